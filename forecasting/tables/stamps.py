"""Time stamps from table cells, as written: a wall-clock time and perhaps an offset."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from forecasting.common.arrays import Bools, Ints, Times
from forecasting.common.errors import InputError
from forecasting.tables.date_shapes import (
    SHAPE,
    STANDARD_TIMES,
    SUMMER_TIMES,
    DateShape,
    date_shape,
)
from forecasting.tables.numbers import is_unknown
from forecasting.tables.options import option
from forecasting.tables.table import Table

YEARS = range(1980, 2101)
_NOT_A_TIME = "is not a time; write it like 2025-02-11T13:00 or 2025-02-11T13:00+01:00"
_NOT_A_DAY = "is not a day; write it like 2025-02-11"
_FIRST, _END = np.array([str(YEARS.start), str(YEARS.stop)], dtype="M8[s]").astype(np.int64)
_EXCEL_SERIAL = re.compile(r"00000([.,]0{1,20})?")
_EXCEL_SERIAL_OF_1970 = 25569
_UNIX_TIME = re.compile(r"0{9,10}|0{13}")
# Ten digits that start so are YYYYMMDDHH, not the seconds since 1970.
_DECADES = ("199", "200", "201", "202", "203")
_DAY_AND_MONTH = re.compile(r"(?<![\d./-])(\d\d?)([./-]) ?(\d\d?)\2 ?\d\d", re.ASCII)
_TENS = np.array([1000, 100, 10, 1])
Fields = dict[str, Ints]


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
        """Right only in the rows that have an offset."""
        return np.asarray(self.wall - self.offset_minutes.astype("m8[m]"))

    def where(self, kept: Bools) -> "Stamps":
        return replace(
            self,
            table=self.table.where(kept.tolist()),
            wall=self.wall[kept],
            has_offset=self.has_offset[kept],
            offset_minutes=self.offset_minutes[kept],
        )

    def error(self, wrong: Bools, cause: str) -> InputError:
        return self.table.error(int(wrong.argmax()), self.column, cause)


def read_stamps(table: Table, column: str = "time", *, of_days: bool = False) -> Stamps:
    """Read a column of times, or of intervals by their starts, in any usual spelling."""
    cells = table.columns[column]
    fields = _fields_of(cells)
    if fields["first"].any():
        is_day_first = _is_day_first(table, column, fields)
        fields["day"] += fields["first" if is_day_first else "second"]
        fields["month"] += fields["second" if is_day_first else "first"]
    seconds, is_valid = _seconds_of(fields)
    for wrong, cause in [
        (~is_valid, _NOT_A_TIME),
        (seconds % 900 != 0, "does not start a period of 15, 30 or 60 minutes"),
    ]:
        if wrong.any():
            raise table.error(int(wrong.argmax()), column, _NOT_A_DAY if of_days else cause)
    has_offset, offsets = fields["has_offset"] > 0, fields["offset"]
    lengths = (-offsets - seconds // 60) % 1440
    if len(set(offsets.tolist())) > 2 and np.isin(lengths, (15, 30, 60)).mean() > 0.9:
        has_offset, offsets = has_offset & False, 0 * offsets  # 13:00-14:00 is an interval.
    wall = (seconds // 60).astype("M8[m]")
    return Stamps(table, wall, has_offset, offsets, column, bool((fields["hour"] == 24).any()))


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


def _fields_of(cells: Sequence[str]) -> Fields:
    """Year, month and so on for each row. A row that is not a time has none of them."""
    fields: Fields = defaultdict(lambda: np.zeros(len(cells), dtype=np.int64))
    if not cells:
        return fields
    joined = "\0".join(cells)
    digits = np.frombuffer(joined.encode("ascii", "replace") + b"\0", dtype=np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(digits == 0)[:-1] + 1])
    groups = _by_shape(joined, digits, len(cells))
    shapes = [date_shape(shape) for shape, _ in groups]
    # Some write CET all year for the Central European clock, so it counts only beside CEST.
    knows_summer = any(s and s.words.get("abbreviation") in SUMMER_TIMES for s in shapes)
    for (text, rows), shape in zip(groups, shapes, strict=True):
        if _EXCEL_SERIAL.fullmatch(text):
            days = np.array([float(cells[row].replace(",", ".")) for row in rows.tolist()])
            fields["epoch"][rows] = 60 * np.rint((days - _EXCEL_SERIAL_OF_1970) * 1440)
        elif _UNIX_TIME.fullmatch(text) and not (shape and cells[rows[0]][:3] in _DECADES):
            fields["epoch"][rows] = [int(cells[row][:10]) for row in rows.tolist()]
            fields["has_offset"][rows] = 1
        elif shape:
            written = sliding_window_view(digits, len(text))[starts[rows]] - ord("0")
            for key, places in shape.digits.items():
                fields[key][rows] = written[:, places.start : places.stop] @ _TENS[-len(places) :]
            _apply_words(shape, fields, rows, knows_summer)
    return fields


def _by_shape(joined: str, codes: NDArray[np.uint8], count: int) -> list[tuple[str, Ints]]:
    width = len(codes) // count
    if joined.isascii() and width * count == len(codes):  # Most columns have a single shape.
        by_row = codes.reshape(count, width)
        is_digit = by_row[0] - ord("0") < 10
        least, most = by_row.min(axis=0), by_row.max(axis=0)
        if np.where(is_digit, (least >= ord("0")) & (most <= ord("9")), least == most).all():
            return [(joined[: width - 1].translate(SHAPE), np.arange(count))]
    which, shapes = pd.factorize(np.array(joined.translate(SHAPE).split("\0"), dtype=object))
    order = np.argsort(which, kind="stable")
    return list(zip(shapes, np.split(order, np.bincount(which).cumsum()[:-1]), strict=True))


def _apply_words(shape: DateShape, fields: Fields, rows: Ints, knows_summer: bool) -> None:
    words = shape.words
    if shape.month:
        fields["month"][rows] = shape.month
    if len(shape.digits["year"]) == 2:
        fields["year"][rows] += np.where(fields["year"][rows] < YEARS.start % 100, 2000, 1900)
    if words.get("mark") == ".":
        fields["is_dotted"][rows] = 1
    if "half" in words:
        hours = fields["hour"][rows]
        on_24 = hours % 12 + 12 * words["half"].startswith("P")
        fields["hour"][rows] = np.where(hours > 12, hours, on_24)
    named = words.get("abbreviation", "")
    if "sign" in words:
        east = 60 * fields["hours_east"][rows] + fields["minutes_east"][rows]
        fields["offset"][rows] = east if words["sign"] == "+" else -east
    elif named and knows_summer:
        fields["offset"][rows] = (STANDARD_TIMES | SUMMER_TIMES).get(named, 0)
    elif "utc" not in words and named != "UTC":
        return
    fields["has_offset"][rows] = 1


def _seconds_of(fields: Fields) -> tuple[Ints, Bools]:
    month = ((fields["year"] - 1970) * 12 + fields["month"] - 1).astype("M8[M]")
    day = month.astype("M8[D]") + (fields["day"] - 1).astype("m8[D]")
    in_day = 3600 * fields["hour"] + 60 * fields["minute"] + fields["seconds"]
    in_day += fields["tenths"] >= 5
    is_valid = (fields["month"] >= 1) & (fields["month"] <= 12) & (day.astype("M8[M]") == month)
    is_valid &= (fields["minute"] < 60) & (fields["seconds"] < 60) & (in_day <= 86400)
    is_counted = fields["epoch"] != 0
    seconds = np.where(is_counted, fields["epoch"], day.astype(np.int64) * 86400 + in_day)
    is_valid = (is_valid | is_counted) & (np.abs(fields["offset"]) <= 1440)
    return seconds, is_valid & (seconds >= _FIRST) & (seconds < _END)


def _is_day_first(table: Table, column: str, fields: Fields) -> bool:
    first, second = fields["first"], fields["second"]
    if (telling := (first > 12) | (second > 12)).any():
        return bool(first[telling.argmax()] > 12)
    if (first == second).all():
        return True
    for cells in table.columns.values():
        for found in filter(None, map(_DAY_AND_MONTH.match, dict.fromkeys(cells))):
            if max(int(found[1]), int(found[3])) > 12:
                return int(found[1]) > 12
    if fields["is_dotted"].any():  # No country writes the month first with dots.
        return True
    if table.spelling.date_order:
        return table.spelling.date_order == "day-first"
    advice = option("date_order", "day-first|month-first")
    cause = f"could be day first or month first; say which ({advice}), or write YYYY-MM-DD"
    raise table.error(int((first != second).argmax()), column, cause)
