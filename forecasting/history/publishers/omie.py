"""What the readers of OMIE's daily files share. All days are placed together, for speed."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np

from forecasting.common.errors import InputError
from forecasting.history.areas import choose_area
from forecasting.history.generic.numbered import NumberedRows
from forecasting.history.price_history import Source
from forecasting.history.readings import Readings, Request, Timing
from forecasting.market.calendar import Calendar
from forecasting.tables.numbers import is_unknown
from forecasting.tables.stamps import YEARS

_NUMBER = re.compile(r"[+-]?(\d{1,9}([.,]\d*)?|[.,]\d+|\d{1,3}(\.\d{3}){1,2},\d*)", re.ASCII)
IBERIA = Calendar("ES")


@dataclass(frozen=True)
class OmieDay:
    path: Path
    layout: str
    day: date
    prices: dict[str, list[float]]  # Each zone's prices start with period 1.
    last_line: int
    version: int | None = None
    note: str = ""


@lru_cache(maxsize=1 << 16)
def read_price(cell: str) -> float:
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(".", "").replace(",", ".") if "," in cell else cell)
    if is_unknown(cell):
        return np.nan
    raise ValueError(cell)


def day_of(place: str, year: str, month: str, day: str) -> date:
    with suppress(ValueError, OverflowError):
        if int(year) in YEARS:
            return date(int(year), int(month), int(day))
    raise InputError(f"{place}: {f'{year}-{month}-{day}'[:30]!r} is not a day")


def require_in_sequence(
    path: Path, day: date, periods: Sequence[int], lines: Sequence[int]
) -> None:
    for expected, (period, line) in enumerate(zip(periods, lines, strict=True), start=1):
        if period != expected:
            cause = f"{expected} is missing" if period > expected else f"{period} is a duplicate"
            raise InputError(f"{path}, line {line}: period {cause} on {day}")


def omie_readings(days: Sequence[OmieDay], request: Request) -> Iterator[Readings]:
    """Keep the highest version of each day, and join the days into as few readings as possible.

    A day that several files give goes into as many readings, so that merging compares them.
    """
    highest: dict[date, int] = defaultdict(int)
    for each in days:
        highest[each.day] = max(highest[each.day], each.version or 0)
    layers: list[list[OmieDay]] = []
    seen: dict[date, int] = defaultdict(int)
    revised = {each.day for each in days if each.version and each.version < highest[each.day]}
    for each in days:
        if not each.version or each.version == highest[each.day]:
            layers += [[] for _ in range(seen[each.day] + 1 - len(layers))]
            is_revision = each.version and each.day in revised
            noted = replace(each, note="replaces an earlier version") if is_revision else each
            layers[seen[each.day]].append(noted)
            seen[each.day] += 1
    return (_layer_readings(layer, request) for layer in layers)


def _layer_readings(days: list[OmieDay], request: Request) -> Readings:
    is_zone_given = request.zone or request.options.column or request.options.area
    zones = [
        "ES"
        if not is_zone_given and each.prices.get("ES") == each.prices.get("PT")
        else choose_area(each.path, list(each.prices), request)[0]
        for each in days
    ]
    by_day = [each.prices[zone] for each, zone in zip(days, zones, strict=True)]
    counts = np.array(list(map(len, by_day)))
    day_of_row = np.repeat(np.arange(len(days)), counts)
    dates = np.array([each.day for each in days], dtype="M8[D]")
    numbered = NumberedRows(
        dates[day_of_row],
        np.arange(len(day_of_row)) - (counts.cumsum() - counts)[day_of_row] + 1,
        np.ones(len(day_of_row), dtype=bool),
        lambda row: f"{days[day_of_row[row]].path}, line {days[day_of_row[row]].last_line}",
        whole_days=True,
    )
    return Readings(
        str(days[0].path),
        days[0].layout,
        {"price": np.concatenate(by_day)},
        Timing("period numbers", lambda _: numbered.place(IBERIA)),  # always on Madrid's clock
        {"price": zones[0]},
        sources=tuple(
            Source(each.path, day, day, each.layout, (each.note,) if each.note else ())
            for each, day in zip(days, dates, strict=True)
        ),
    )
