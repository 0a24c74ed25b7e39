"""Time stamps from table cells, as written: a wall-clock time and perhaps an offset."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats, Ints, Times
from forecasting.common.errors import InputError
from forecasting.tables import date_spellings as spellings
from forecasting.tables.cells import TypedColumn
from forecasting.tables.numbers import is_unknown
from forecasting.tables.table import Table

YEARS = range(1980, 2101)
_NOT_A_TIME = "is not a time; write it like 2025-02-11T13:00 or 2025-02-11T13:00+01:00"
_NOT_A_DAY = "is not a day; write it like 2025-02-11"
_FIRST, _END = np.array([str(YEARS.start), str(YEARS.stop)], dtype="M8[s]")
_EXCEL_SERIAL = re.compile(r"00000([.,]0{1,20})?")
_EXCEL_SERIAL_OF_1970 = 25569
_UNIX_TIME = re.compile(r"0{9,10}|0{13}")
# Ten digits that start so are YYYYMMDDHH, not the seconds since 1970.
_DECADES = ("199", "200", "201", "202", "203")
_DAY_AND_MONTH = re.compile(r"(?<![\d./-])(\d\d?)([./-]) ?(\d\d?)\2 ?\d\d", re.ASCII)
_Parts = dict[str, str]


@dataclass(frozen=True)
class Stamps:
    """One column of times, row by row."""

    table: Table
    wall: Times
    has_offset: Bools
    offset_minutes: Ints
    column: str = "time"
    # Whether midnight is written 24:00, as it is where times mark the ends of periods.
    has_hour_24: bool = False

    @property
    def utc(self) -> Times:
        """The instants in UTC. They are meaningful only in the rows that have an offset."""
        return np.asarray(self.wall - self.offset_minutes.astype("m8[m]"))

    def where(self, kept: Bools) -> "Stamps":
        return replace(
            self,
            table=self.table.where(kept),
            wall=self.wall[kept],
            has_offset=self.has_offset[kept],
            offset_minutes=self.offset_minutes[kept],
        )

    def error(self, wrong: Bools, cause: str) -> InputError:
        return self.table.error(int(wrong.argmax()), self.column, cause)


def read_stamps(table: Table, column: str = "time", *, of_days: bool = False) -> Stamps:
    """Read a column of times, or of intervals by their starts, in any usual spelling."""
    cells = table.columns[column]
    if isinstance(cells, TypedColumn) and isinstance(times := cells.values, pd.DatetimeIndex):
        wall, has_hour_24 = times.tz_localize(None).to_numpy(), False
        utc = times.tz_convert(None).to_numpy() if times.tz else np.full_like(wall, "NaT")
        offsets = (wall - utc) / np.timedelta64(1, "m")
    else:
        wall, offsets, has_hour_24 = _parse(table, column)
    for wrong, cause in [
        (~((wall >= _FIRST) & (wall < _END)) | (np.abs(offsets) > 1440), _NOT_A_TIME),
        (wall.astype(np.int64) % 900 != 0, "does not start a period of 15, 30 or 60 minutes"),
    ]:
        if wrong.any():
            raise table.error(int(wrong.argmax()), column, _NOT_A_DAY if of_days else cause)
    wall, minutes_east = wall.astype("M8[m]"), np.nan_to_num(offsets).astype(np.int64)
    stamps = Stamps(table, wall, ~np.isnan(offsets), minutes_east, column, has_hour_24)
    # In 13:00-14:00, what looks like an offset is the end of an interval.
    lengths = (-minutes_east - wall.astype(np.int64)) % 1440
    if len(pd.unique(minutes_east)) > 2 and np.isin(lengths, (15, 30, 60)).mean() > 0.9:
        return replace(stamps, has_offset=np.zeros(len(wall), bool), offset_minutes=0 * lengths)
    return stamps


def read_days(table: Table, column: str) -> list[date | None]:
    """Read a column of days, in the same spellings; an empty cell gives None."""
    is_given = [not is_unknown(cell) for cell in table.columns[column]]
    if not any(is_given):
        return [None] * len(is_given)
    # The other columns stay whole, since their dates may show the order of day and month.
    given = table.where(is_given)
    given = replace(given, columns={**table.columns, column: given.columns[column]})
    wall = read_stamps(given, column, of_days=True).wall
    if (within := wall != wall.astype("M8[D]")).any():
        raise given.error(int(within.argmax()), column, "is a time of day; give the day alone")
    days = iter(wall.astype("M8[D]").tolist())
    return [next(days) if present else None for present in is_given]


def _parse(table: Table, column: str) -> tuple[Times, Floats, bool]:
    """Return each row's wall-clock time or NaT, its offset or NaN, and whether any hour is 24."""
    cells = list(table.columns[column])
    shapes = "\0".join(cells).translate(spellings.SHAPE).split("\0")[: len(cells)]
    date_of_row, dates = _distinct("date", cells, shapes)
    time_of_row, times = _distinct("time", cells, shapes)
    is_day_first = _is_day_first(table, column, dates, date_of_row)
    texts = [_iso_date(parts, is_day_first) for parts in dates]
    days = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce", cache=False).to_numpy("M8[s]")
    wall = days[date_of_row] + np.array(list(map(_seconds_in_day, times)), "m8[s]")[time_of_row]
    # Some write CET all year for the Central European clock, so it counts only beside CEST.
    has_summer = any(parts.get("abbreviation") in spellings.SUMMER_TIMES for parts in times)
    offsets = np.array([_minutes_east(parts, has_summer) for parts in times])[time_of_row]

    for shape in set(shapes):
        if (is_serial := _EXCEL_SERIAL.fullmatch(shape)) or _UNIX_TIME.fullmatch(shape):
            rows = [row for row, own in enumerate(shapes) if own == shape]
            if is_serial:
                serials = np.array([float(cells[row].replace(",", ".")) for row in rows])
                wall[rows] = np.rint((serials - _EXCEL_SERIAL_OF_1970) * 1440).astype("M8[m]")
            elif len(shape) != 10 or not cells[rows[0]].startswith(_DECADES):
                wall[rows], offsets[rows] = [int(cells[row][:10]) for row in rows], 0
                time_of_row[rows] = -1
    hours_24 = [number for number, parts in enumerate(times) if parts.get("hour") == "24"]
    return wall, offsets, bool(hours_24 and np.isin(time_of_row, hours_24).any())


def _distinct(part: str, cells: list[str], shapes: list[str]) -> tuple[Ints, list[_Parts]]:
    """Number the distinct dates or times of day in the cells, so that each is parsed only once."""
    places = {shape: spellings.places_in(shape).get(part, slice(0, 0)) for shape in set(shapes)}
    texts = [cell[places[shape]] for cell, shape in zip(cells, shapes, strict=True)]
    numbers, parts = pd.factorize(np.array(texts, dtype=object))[0], []
    for row in np.unique(numbers, return_index=True)[1].tolist():
        # The rest of the cell is left as zeros, so that the cache serves the next file too.
        shape, place = shapes[row], places[shapes[row]]
        parts.append(spellings.parts_of(shape[: place.start] + texts[row] + shape[place.stop :]))
    return numbers, parts


def _iso_date(parts: _Parts, is_day_first: bool) -> str:
    if len(year := parts.get("year", "")) == 2:
        year = f"{20 if int(year) < YEARS.start % 100 else 19}{year}"
    if "first" in parts:
        day, month = ("first", "second") if is_day_first else ("second", "first")
        return f"{year}-{parts[month]}-{parts[day]}"
    if "month_name" in parts:
        return f"{year}-{spellings.month_number(parts['month_name'])}-{parts['day']}"
    return f"{year}-{parts['month']}-{parts['day']}" if parts else ""


def _seconds_in_day(parts: _Parts) -> int | None:
    """Return None for an impossible time of day. Unlike strptime, this accepts 24:00."""
    hour, minute, second = (int(parts.get(key, 0)) for key in ("hour", "minute", "seconds"))
    if "am_pm" in parts and hour <= 12:
        hour = hour % 12 + 12 * parts["am_pm"].startswith("P")
    seconds = 3600 * hour + 60 * minute + second + (parts.get("tenths", "0") >= "5")
    return seconds if minute < 60 and second < 60 and seconds <= 86400 else None


def _minutes_east(parts: _Parts, has_summer: bool) -> float:
    if "sign" in parts:
        minutes = 60.0 * int(parts["hours_east"]) + int(parts.get("minutes_east", 0))
        return minutes if parts["sign"] == "+" else -minutes
    if "utc" in parts or parts.get("abbreviation") == "UTC":
        return 0.0
    known = spellings.STANDARD_TIMES | spellings.SUMMER_TIMES if has_summer else {}
    return float(known.get(parts.get("abbreviation", ""), np.nan))


def _is_day_first(table: Table, column: str, dates: list[_Parts], date_of_row: Ints) -> bool:
    """Settle whether 01/02 is in February, from any number above 12 in the table, or else ask."""
    pairs = [(int(parts.get("first", 0)), int(parts.get("second", 0))) for parts in dates]
    if telling := next((pair for pair in pairs if max(pair) > 12), None):
        return telling[0] > 12
    differs = np.array([first != second for first, second in pairs])
    if not differs.any():
        return True
    for cells in table.columns.values():
        for found in filter(None, map(_DAY_AND_MONTH.match, dict.fromkeys(cells))):
            if max(int(found[1]), int(found[3])) > 12:
                return int(found[1]) > 12
    if any(parts.get("mark") == "." for parts in dates):  # No country writes month.day.year.
        return True
    if table.spelling.date_order:
        return table.spelling.date_order == "day-first"
    advice = table.spelling.advice("date_order", "day-first|month-first")
    cause = f"could be day first or month first; say which ({advice}), or write YYYY-MM-DD"
    raise table.error(int(differs[date_of_row].argmax()), column, cause)
