"""Which column of a table holds the wanted prices."""

from collections.abc import Collection
from dataclasses import dataclass, field

from forecasting.common.errors import InputError, some_of
from forecasting.history.areas import (
    area_of,
    choose_area,
    is_bidding_zone,
    labels_named,
    labels_of_zone,
)
from forecasting.history.generic import vocabulary
from forecasting.history.price_history import is_neighbour_price
from forecasting.history.readings import Request
from forecasting.tables.headings import bare_words
from forecasting.tables.money import other_currency, without_currency
from forecasting.tables.options import option
from forecasting.tables.table import key_of


@dataclass(frozen=True)
class PriceChoice:
    keys: list[str] = field(default_factory=list)  # There are several if one area followed another.
    left_out: list[str] = field(default_factory=list)  # These hold other areas' prices.
    area: str | None = None
    is_guess: bool = False


def choose_price(
    name: object, headings: dict[str, str], title: str, request: Request, home: str | None
) -> PriceChoice:
    """Choose the price column among `headings`, which have entries and are not times."""
    priced = [key for key in headings if vocabulary.names_the_day_ahead_price(headings[key])]
    by_area = [key for key in priced if area_of(headings[key])]
    wanted = request.options.column
    if named := [k for k in headings if wanted and key_of(wanted) in (k, _bare_key(headings[k]))]:
        request.used_options.add("column")
        return PriceChoice(named[:1], by_area, area_of(headings[named[0]]))
    if "price" in headings:
        return PriceChoice(["price"])
    is_asked_for = labels_named(list(headings.values()), request.options.area or wanted)
    if not is_asked_for and holds_only_neighbours(headings.values(), request.zone):
        return PriceChoice()
    if home:  # SMARD names every day-ahead price by its area. Its "Price" is that of imbalances.
        priced = by_area
    plain = [key for key in priced if bare_words(headings[key]) == "price"]
    if len(plain) == 1 and plain[0] not in by_area:
        return PriceChoice(plain)

    def of_area(keys: list[str], left_out: list[str]) -> PriceChoice:
        chosen = choose_area(name, [headings[key] for key in keys], request, home)
        key_by_heading = {headings[key]: key for key in keys}
        return PriceChoice([key_by_heading[each] for each in chosen], left_out, area_of(chosen[0]))

    if priced:
        others = [key for key in priced if key not in by_area]
        zone = request.zone if is_bidding_zone(request.zone) else None
        has_zone = zone and labels_of_zone([headings[key] for key in by_area], zone)
        if len(by_area) > 1 or not others or has_zone:
            # EXAA holds an auction of its own, before the coupled one.
            return of_area([key for key in by_area if "exaa" not in key] or by_area, priced)
        return _among_prices(name, {key: headings[key] for key in (others if zone else priced)})
    if is_about_something_else(title):
        return PriceChoice()
    # No heading names a price, so one that names an area is taken, or else a neutral one.
    possible = [key for key in headings if not vocabulary.names_a_quantity(headings[key])]
    by_area = [key for key in possible if area_of(headings[key])]
    if by_area and by_area != ["no"]:  # A lone "no" counts rows; it is not Norway.
        return of_area(by_area, possible)
    neutral = [key for key in headings if vocabulary.is_neutral(headings[key])]
    return PriceChoice(neutral, by_area, is_guess=True) if len(neutral) == 1 else PriceChoice()


def _among_prices(name: object, headings: dict[str, str]) -> PriceChoice:
    best = [key for key in headings if vocabulary.says_day_ahead(headings[key])] or list(headings)
    in_euros = {key: headings[key] for key in best if not other_currency(headings[key])}
    twins = set(map(without_currency, in_euros.values()))
    converted = [
        key for key in best if key not in in_euros and without_currency(headings[key]) in twins
    ]
    best = [key for key in best if key not in converted]
    if len(best) > 1:
        raise InputError(
            f"{name}: {some_of([repr(headings[key][:60]) for key in best])} could each be the "
            f"day-ahead price; name the column ({option('column', 'NAME')})"
        )
    return PriceChoice(best, converted, area_of(headings[best[0]]))


def holds_only_neighbours(headings: Collection[str], zone: str | None) -> bool:
    """Tell whether all are named as covariates such as `fr_price` are, and none for the zone."""
    are_prices = bool(headings) and all(map(is_neighbour_price, headings))
    return are_prices and is_bidding_zone(zone) and not labels_of_zone([*headings], zone or "")


def taken_as_price(key: str) -> str:
    advice = f"to settle that, give {option('column', key)}"
    return f"no column is named as a price, so {key!r} is taken for it; {advice}"


def is_about_something_else(title: str) -> bool:
    """Tell whether a file's name and title lines say that it holds no day-ahead prices."""
    if vocabulary.names_a_price(title):
        return vocabulary.names_another_market(title)
    return vocabulary.names_a_quantity(title) or vocabulary.names_another_price(title)


def _bare_key(heading: str) -> str:
    return key_of(bare_words(heading))
