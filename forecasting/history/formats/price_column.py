"""Which rows and which column of a table hold the wanted prices."""

import re
from dataclasses import dataclass, field

from forecasting.common.errors import InputError, some_of
from forecasting.history.formats import names
from forecasting.history.formats.areas import area_of, choose_area, fitting, is_bidding_zone
from forecasting.history.formats.auctions import choose_auction
from forecasting.history.formats.readings import Request
from forecasting.tables.numbers import holds_text
from forecasting.tables.options import option
from forecasting.tables.table import Table, key_of
from forecasting.tables.text import words_of

_AREA_COLUMN = re.compile(
    r"(bidding |price |delivery |market )?(zone|area)( ?(code|name))?|pricearea|country( code)?"
    r"|pais|zona|land|geo ?name|bzn|map ?code|market|region|iso3 code|sistema"
)
# Both are more than the hours that clock changes repeat.
_FEWEST_SHARED_PERIODS, _LEAST_SHARED_SHARE = 23, 0.001


@dataclass(frozen=True)
class Choice:
    keys: list[str] = field(default_factory=list)  # several where one area succeeded another
    rivals: list[str] = field(default_factory=list)  # other areas' prices, which are left out
    area: str | None = None
    is_guess: bool = False


def wanted_rows(
    table: Table, headings: dict[str, str], times: list[str], request: Request, home: str | None
) -> tuple[Table, str | None, list[str]]:
    """The rows of one area and one auction; the area; and the columns that told them apart."""
    area, used = None, []
    for key, heading in headings.items():
        words = names.bare_words(heading)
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
        elif words == "sequence" and _numbers_auctions(table, key, times):
            used.append(key)
            numbers = {cell: _auction_in(cell) for cell in set(table.columns[key])}
            auction = choose_auction(table.path, set(numbers.values()), request)
            if len(numbers) > 1:
                table = table.where([numbers[cell] == auction for cell in table.columns[key]])
    return table, area, used


def _numbers_auctions(table: Table, key: str, times: list[str]) -> bool:
    """Bare numbers may as well count rows, days or quarters; only auctions share times."""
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
) -> Choice:
    """Among the columns that have entries and are not times."""
    priced = [key for key in headings if _is_day_ahead_price(headings[key])]
    by_area = [key for key in priced if area_of(headings[key])]
    wanted = request.options.column
    if named := [k for k in headings if wanted and key_of(wanted) in (k, _bare_key(headings[k]))]:
        request.used_options.add("column")
        return Choice(named[:1], by_area, area_of(headings[named[0]]))
    if "price" in headings:
        return Choice(["price"])
    if home:  # SMARD names every day-ahead price by its area. Its "Price" is that of imbalances.
        priced = by_area
    plain = [key for key in priced if names.bare_words(headings[key]) == "price"]
    if len(plain) == 1 and plain[0] not in by_area:
        return Choice(plain)
    if not priced:
        is_other = is_about_something_else(title)
        return Choice() if is_other else _among_unnamed(name, headings, request, home)

    others = [key for key in priced if key not in by_area]
    zone = request.zone if is_bidding_zone(request.zone) else None
    has_zone = zone and fitting([headings[key] for key in by_area], zone)
    if len(by_area) > 1 or not others or has_zone:
        # EXAA holds an auction of its own, before the coupled one.
        coupled = [key for key in by_area if "exaa" not in key] or by_area
        return _by_area(name, {headings[key]: key for key in coupled}, priced, request, home)
    return _among_prices(name, {key: headings[key] for key in (others if zone else priced)})


def _by_area(
    name: object, keys: dict[str, str], rivals: list[str], request: Request, home: str | None
) -> Choice:
    """`keys` are by heading."""
    chosen = choose_area(name, list(keys), request, home)
    return Choice([keys[heading] for heading in chosen], rivals, area_of(chosen[0]))


def _among_prices(name: object, headings: dict[str, str]) -> Choice:
    best = [key for key in headings if _says_day_ahead(headings[key])] or list(headings)
    in_euros = {key: headings[key] for key in best if not names.other_currency(headings[key])}
    twins = set(map(names.without_currency, in_euros.values()))
    converted = [
        key
        for key in best
        if key not in in_euros and names.without_currency(headings[key]) in twins
    ]
    best = [key for key in best if key not in converted]
    if len(best) > 1:
        raise InputError(
            f"{name}: {some_of([repr(headings[key][:60]) for key in best])} could each be the "
            f"day-ahead price; name the column ({option('column', 'NAME')})"
        )
    return Choice(best, converted, area_of(headings[best[0]]))


def _among_unnamed(
    name: object, headings: dict[str, str], request: Request, home: str | None
) -> Choice:
    """No heading names a price, but some may name areas, or one may say nothing."""
    possible = [key for key in headings if not names.names_a_quantity(headings[key])]
    by_area = {headings[key]: key for key in possible if area_of(headings[key])}
    if by_area and list(by_area.values()) != ["no"]:  # Alone, that counts rows and is not Norway.
        return _by_area(name, by_area, possible, request, home)
    unnamed = [key for key in headings if names.says_nothing(headings[key])]
    return Choice(unnamed, list(by_area.values()), is_guess=True) if len(unnamed) == 1 else Choice()


def _says_day_ahead(text: str) -> bool:
    return bool(re.search(r"day ?ahead|\bda\b", words_of(text)))


def taken_as_price(key: str) -> str:
    advice = f"to settle that, give {option('column', key)}"
    return f"no column is named as a price, so {key!r} is taken for it; {advice}"


def is_about_something_else(title: str) -> bool:
    """By the lines above the header and the file's name, for columns that do not say."""
    if names.names_a_price(title):
        return names.names_another_market(title)
    return names.names_a_quantity(title) or names.names_another_price(title)


def _is_day_ahead_price(heading: str) -> bool:
    is_volume = re.search(r"volume|\b(load|demand|generation)\b", words_of(heading))
    return names.names_a_price(heading) and not names.names_another_price(heading) and not is_volume


def _bare_key(heading: str) -> str:
    return key_of(names.bare_words(heading))
