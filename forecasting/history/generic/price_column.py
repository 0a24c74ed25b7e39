"""Which rows and which column of a table hold the wanted prices."""

import re
from dataclasses import dataclass, field

from forecasting.common.errors import InputError, some_of
from forecasting.history.areas import (
    area_of,
    choose_area,
    choose_auction,
    is_bidding_zone,
    labels_of_zone,
)
from forecasting.history.generic import vocabulary
from forecasting.history.readings import Request
from forecasting.tables.headings import bare_words
from forecasting.tables.money import other_currency, without_currency
from forecasting.tables.numbers import holds_text
from forecasting.tables.options import option
from forecasting.tables.table import Table, key_of
from forecasting.tables.text import words_of

_AREA_COLUMN = re.compile(
    r"(bidding |price |delivery |market )?(zone|area)( ?(code|name))?|pricearea|country( code)?"
    r"|pais|zona|land|geo ?name|bzn|map ?code|market|region|iso3 code|sistema"
)
# Both thresholds lie above the number of periods that clock changes repeat.
_FEWEST_SHARED_PERIODS, _LEAST_SHARED_SHARE = 23, 0.001


@dataclass(frozen=True)
class PriceChoice:
    keys: list[str] = field(default_factory=list)  # There are several if one area followed another.
    left_out: list[str] = field(default_factory=list)  # These hold other areas' prices.
    area: str | None = None
    is_guess: bool = False


def wanted_rows(
    table: Table, headings: dict[str, str], times: list[str], request: Request, home: str | None
) -> tuple[Table, str | None, list[str]]:
    """Return the rows of one area and auction, that area, and the columns that selected them."""
    area, used = None, []
    for key, heading in headings.items():
        words = bare_words(heading)
        if _AREA_COLUMN.fullmatch(words) and holds_text(table.columns[key]):
            used.append(key)
            labels = list(dict.fromkeys(table.columns[key]))
            chosen = choose_area(table.path, labels, request, home)
            area = area or area_of(chosen[0])
            if len(chosen) < len(labels):
                table = table.where([cell in chosen for cell in table.columns[key]])
        elif words == "contract type" and any(map(_says_day_ahead, set(table.columns[key]))):
            used.append(key)
            table = table.where(list(map(_says_day_ahead, table.columns[key])))
        elif words == "sequence" and _holds_auction_numbers(table, key, times):
            used.append(key)
            numbers = {cell: _auction_in(cell) for cell in set(table.columns[key])}
            auction = choose_auction(table.path, set(numbers.values()), request)
            if len(numbers) > 1:
                table = table.where([numbers[cell] == auction for cell in table.columns[key]])
    return table, area, used


def _holds_auction_numbers(table: Table, key: str, times: list[str]) -> bool:
    """Tell auction numbers from counters of rows or days: only auctions share their times."""
    cells = table.columns[key]
    if holds_text(cells) or len(set(cells)) == 1:
        return True
    moments = list(zip(*(table.columns[each] for each in times), strict=True))
    repeats = len(set(zip(moments, cells, strict=True))) - len(set(moments))
    return repeats >= max(_FEWEST_SHARED_PERIODS, _LEAST_SHARED_SHARE * len(moments))


def _auction_in(cell: str) -> int:
    return int(found[0]) if (found := re.search(r"[0-9]{1,3}", cell)) else 1


def choose_price(
    name: object, headings: dict[str, str], title: str, request: Request, home: str | None
) -> PriceChoice:
    """Choose the price column among `headings`, which have entries and are not times."""
    priced = [key for key in headings if _is_day_ahead_price(headings[key])]
    by_area = [key for key in priced if area_of(headings[key])]
    wanted = request.options.column
    if named := [k for k in headings if wanted and key_of(wanted) in (k, _bare_key(headings[k]))]:
        request.used_options.add("column")
        return PriceChoice(named[:1], by_area, area_of(headings[named[0]]))
    if "price" in headings:
        return PriceChoice(["price"])
    if home:  # SMARD names every day-ahead price by its area. Its "Price" is that of imbalances.
        priced = by_area
    plain = [key for key in priced if bare_words(headings[key]) == "price"]
    if len(plain) == 1 and plain[0] not in by_area:
        return PriceChoice(plain)
    if not priced:
        is_other = is_about_something_else(title)
        return PriceChoice() if is_other else _among_unnamed(name, headings, request, home)

    others = [key for key in priced if key not in by_area]
    zone = request.zone if is_bidding_zone(request.zone) else None
    has_zone = zone and labels_of_zone([headings[key] for key in by_area], zone)
    if len(by_area) > 1 or not others or has_zone:
        # EXAA holds an auction of its own, before the coupled one.
        coupled = [key for key in by_area if "exaa" not in key] or by_area
        return _by_area(name, {headings[key]: key for key in coupled}, priced, request, home)
    return _among_prices(name, {key: headings[key] for key in (others if zone else priced)})


def _by_area(
    name: object,
    key_of_heading: dict[str, str],
    left_out: list[str],
    request: Request,
    home: str | None,
) -> PriceChoice:
    chosen = choose_area(name, list(key_of_heading), request, home)
    return PriceChoice(
        [key_of_heading[heading] for heading in chosen], left_out, area_of(chosen[0])
    )


def _among_prices(name: object, headings: dict[str, str]) -> PriceChoice:
    best = [key for key in headings if _says_day_ahead(headings[key])] or list(headings)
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


def _among_unnamed(
    name: object, headings: dict[str, str], request: Request, home: str | None
) -> PriceChoice:
    """Without a heading that names a price, take one that names an area or is neutral."""
    possible = [key for key in headings if not vocabulary.names_a_quantity(headings[key])]
    by_area = {headings[key]: key for key in possible if area_of(headings[key])}
    if by_area and list(by_area.values()) != ["no"]:  # A lone "no" counts rows; it is not Norway.
        return _by_area(name, by_area, possible, request, home)
    unnamed = [key for key in headings if vocabulary.is_neutral(headings[key])]
    return (
        PriceChoice(unnamed, list(by_area.values()), is_guess=True)
        if len(unnamed) == 1
        else PriceChoice()
    )


def _says_day_ahead(text: str) -> bool:
    return bool(re.search(r"day ?ahead|\bda\b", words_of(text)))


def taken_as_price(key: str) -> str:
    advice = f"to settle that, give {option('column', key)}"
    return f"no column is named as a price, so {key!r} is taken for it; {advice}"


def is_about_something_else(title: str) -> bool:
    """Tell whether a file's name and title lines say that it holds no day-ahead prices."""
    if vocabulary.names_a_price(title):
        return vocabulary.names_another_market(title)
    return vocabulary.names_a_quantity(title) or vocabulary.names_another_price(title)


def _is_day_ahead_price(heading: str) -> bool:
    is_volume = re.search(r"volume|\b(load|demand|generation)\b", words_of(heading))
    return (
        vocabulary.names_a_price(heading)
        and not vocabulary.names_another_price(heading)
        and not is_volume
    )


def _bare_key(heading: str) -> str:
    return key_of(bare_words(heading))
