"""From a table's time columns to the start of each row's period."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Times
from forecasting.history.generic.numbered import NumberedRows
from forecasting.history.generic.second_clock import beside_column
from forecasting.history.generic.stamped import stamped_timing
from forecasting.history.generic.time_columns import (
    PERIOD_NUMBER,
    TIME_OF_DAY,
    TimeColumns,
    with_plain_spaces,
)
from forecasting.history.readings import Request, Timing
from forecasting.market.calendar import ONE_DAY, Calendar
from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.options import option
from forecasting.tables.stamps import Stamps, read_stamps
from forecasting.tables.table import Table

_MOST_HOURS = 25


def timing_of(columns: TimeColumns, has_values: Bools, request: Request) -> Timing:
    """Read the times from the main columns, and check them against any that give them again."""
    marks = "end" if columns.marks_ends else request.options.time_marks
    clock = columns.clock or request.options.clock
    kind, rows = _rows(columns, has_values, marks == "end", request)
    if isinstance(rows, Stamps):
        marks = marks or ("end" if rows.has_hour_24 else None)
        timing = stamped_timing(rows, has_values, marks, clock)
        kind += ", at the periods' ends" * timing.marks_ends
    elif isinstance(rows, NumberedRows):
        timing = Timing(partial(_place_numbered, rows, clock, columns.table, request))
    else:
        return Timing(lambda calendar: calendar.day_starts(rows), description=kind, is_daily=True)
    for key in columns.others:
        timing = beside_column(timing, columns, key, has_values)
    return replace(timing, description=kind)


def _rows(
    columns: TimeColumns, has_values: Bools, marks_ends: bool, request: Request
) -> tuple[str, Stamps | NumberedRows | Times]:
    """Return the kind of table, and its time stamps, its numbered periods, or its days alone."""
    table, main, within = columns.table, columns.main, columns.within
    stamps = read_stamps(table, main)
    if within is None and columns.has_times_of_day:
        return "time stamps", stamps
    days = stamps.wall.astype("M8[D]")
    if within is None:
        numbers = np.array(pd.Series(days).groupby(days).cumcount() + 1, dtype=np.int64)
        if numbers.max() == 1:
            return "a row a day", days
        if len(days) < 20 * (numbers == 1).sum():
            cause = "is a duplicate, and no column gives the hour"
            raise table.error(int((numbers > 1).argmax()), main, cause)
        request.tell(table.path, "no column gives the hour, so each day's rows count in order")
        return "days", NumberedRows(days, numbers, has_values, table.line)
    return _rows_within_days(table, within, days, has_values, marks_ends)


def _rows_within_days(
    table: Table, within: str, days: Times, has_values: Bools, marks_ends: bool
) -> tuple[str, Stamps | NumberedRows]:
    """Join the days to the column `within`, which holds times of day or period numbers."""
    which, labels = pd.factorize(np.array(table.columns[within], dtype=object))
    found = [TIME_OF_DAY.fullmatch(with_plain_spaces(label)) for label in labels]
    is_clock = bool(found[0])
    found = found if is_clock else list(map(PERIOD_NUMBER.fullmatch, labels))
    if len(parts := [each for each in found if each]) < len(found):
        kind = "a time of day, such as 13:00" if is_clock else "the number of a period"
        raise table.error(int((which == found.index(None)).argmax()), within, f"is not {kind}")
    if is_clock:
        starts = np.array([f" {each['start'] or each['alone']}" for each in parts], dtype=object)
        cells = (np.datetime_as_string(days).astype(object) + starts[which]).tolist()
        stamps = read_stamps(table.with_column(within, cells), within)
        # Where times mark ends, a 00:00 that follows 23:00 of the same date ends that day.
        is_last = (stamps.wall == days) & np.r_[False, days[1:] == days[:-1]]
        if marks_ends and is_last.any() and stamps.wall[0] < stamps.wall[1]:
            stamps = replace(stamps, wall=stamps.wall + is_last * ONE_DAY)
        return "days and times of day", stamps
    numbers = np.array([int(each["number"]) for each in parts])
    quarters = np.array([int(each["quarter"] or 0) for each in parts])
    if minutes := 15 if quarters.any() else None:
        numbers = 4 * numbers + np.maximum(quarters, 1) - (4 if numbers.min() else 1)
    is_second = np.array([bool(each["again"]) for each in parts])[which]
    numbered = NumberedRows(days, numbers[which], has_values, table.line, is_second, minutes)
    return "days and period numbers", numbered


def _place_numbered(
    numbered: NumberedRows, clock: str | None, table: Table, request: Request, calendar: Calendar
) -> Times:
    """Count the periods on the table's own clock, or else from the start of the delivery day."""
    if clock:
        return numbered.place(Calendar(clock).from_midnight())
    if not calendar.lead or not numbered.numbers.all():  # Hours from 0 are those of the clock.
        return numbered.place(calendar.from_midnight())
    # Britain's auctions number their hours from 23:00, but its settlement periods are half-hours
    # that count from midnight.
    is_hourly = numbered.numbers.max() <= _MOST_HOURS
    request.tell(
        table.path,
        f"period 1 is taken to begin at {'23:00 on the day before' if is_hourly else 'midnight'}; "
        f"to settle it, give the clock {calendar.timezone} for midnight, or {CENTRAL_EUROPE} for "
        f"23:00 ({option('clock', 'NAME')})",
    )
    return numbered.place(calendar if is_hourly else calendar.from_midnight())
