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
from forecasting.history.price_history import Source
from forecasting.history.readings import Readings, Request, Timing
from forecasting.market.calendar import Calendar
from forecasting.market.periods import PERIOD_NAMES, Periods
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
    by_day = defaultdict(list)
    for each in days:
        by_day[each.day].append(each)
    layers = defaultdict(list)
    for files in by_day.values():
        highest = max(each.version or 0 for each in files)
        kept = [each for each in files if (each.version or highest) == highest]
        for layer, each in enumerate(kept):
            is_revision = each.version and len(kept) < len(files)
            noted = replace(each, note="replaces an earlier version") if is_revision else each
            layers[layer].append(noted)
    return (_layer_readings(layer, request) for layer in layers.values())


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
    dates = np.array([each.day for each in days], dtype="M8[D]")
    minutes = np.select([counts <= 26, counts <= 52], [60, 30], 15)
    expected = IBERIA.day_minutes(dates) // minutes
    if (wrong := counts != expected).any():
        at = int(wrong.argmax())
        raise InputError(
            f"{days[at].path}, line {days[at].last_line}: {dates[at]} has {counts[at]} periods, "
            f"but that day has {expected[at]} {PERIOD_NAMES[minutes[at]]}s in ES"
        )
    starts = Periods.covering(IBERIA, dates, minutes).starts  # They always follow Madrid's clock.
    sources = tuple(
        Source(each.path, day, day, each.layout, (each.note,) if each.note else ())
        for each, day in zip(days, dates, strict=True)
    )
    columns, timing = {"price": np.concatenate(by_day)}, Timing(lambda _: starts)
    return Readings(str(days[0].path), "", columns, timing, {"price": zones[0]}, sources=sources)
