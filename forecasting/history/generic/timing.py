"""From a table's time columns to the start of each row's period."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Ints, Times
from forecasting.history.generic.numbered import NumberedRows
from forecasting.history.generic.second_clock import beside_column
from forecasting.history.generic.stamped import StampedRows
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
    timing = _main_timing(columns, has_values, request)
    for key in () if timing.is_daily else columns.others:
        timing = beside_column(timing, columns, key, has_values)
    return timing


def _main_timing(columns: TimeColumns, has_values: Bools, request: Request) -> Timing:
    table, main, within = columns.table, columns.main, columns.within
    if within is None and columns.has_times_of_day:
        return _stamped("time stamps", columns, read_stamps(table, main), has_values, request)
    days = read_stamps(table, main).wall.astype("M8[D]")
    if within is None:
        if len(np.unique(days)) == len(days):
            return Timing("a row a day", lambda calendar: calendar.midnights(days), is_daily=True)
        if len(days) < 20 * len(np.unique(days)):
            cause = "is a duplicate, and no column gives the hour"
            raise table.error(int(pd.Series(days).duplicated().argmax()), main, cause)
        request.tell(table.path, "no column gives the hour, so each day's rows count in order")
        numbers = np.array(pd.Series(days).groupby(days).cumcount() + 1, dtype=np.int64)
        numbered = NumberedRows(days, numbers, has_values, table.line)
        return Timing("days", partial(_place_numbered, numbered, columns, request))

    which, labels = pd.factorize(np.array(table.columns[within], dtype=object))
    clocks = [TIME_OF_DAY.fullmatch(with_plain_spaces(label)) for label in labels]
    if clocks[0]:
        _require_all(table, within, which, clocks, "is not a time of day, such as 13:00")
        starts = np.array([f" {c['start'] or c['alone']}" for c in clocks if c], dtype=object)
        cells = (np.datetime_as_string(days).astype(object) + starts[which]).tolist()
        stamps = read_stamps(table.with_column(within, cells), within)
        # Where times mark ends, a 00:00 that follows 23:00 of the same date ends that day.
        is_last = (stamps.wall == days) & np.r_[False, days[1:] == days[:-1]]
        is_end = columns.marks_ends or request.options.time_marks == "end"
        if is_end and is_last.any() and stamps.wall[0] < stamps.wall[1]:
            stamps = replace(stamps, wall=stamps.wall + is_last * ONE_DAY)
        return _stamped("days and times of day", columns, stamps, has_values, request)
    found = [PERIOD_NUMBER.fullmatch(label) for label in labels]
    _require_all(table, within, which, found, "is not the number of a period")
    return _numbered(columns, days, which, [each for each in found if each], has_values, request)


def _require_all(table: Table, key: str, which: Ints, found: Sequence[object], cause: str) -> None:
    if None in found:
        raise table.error(int((which == found.index(None)).argmax()), key, cause)


def _stamped(
    description: str, columns: TimeColumns, stamps: Stamps, has_values: Bools, request: Request
) -> Timing:
    options = request.options
    marks = "end" if columns.marks_ends else options.time_marks
    if stamps.has_hour_24 and not marks:
        marks = "end"
    stamped = StampedRows.on_clock(stamps, has_values, marks, columns.clock or options.clock)
    ends = ", at the periods' ends" * (marks == "end")
    return Timing(description + ends, stamped.place, stamped.stamps, marks == "end")


def _numbered(
    columns: TimeColumns,
    days: Times,
    which: Ints,
    labels: list[re.Match[str]],
    has_values: Bools,
    request: Request,
) -> Timing:
    numbers = np.array([int(label["number"]) for label in labels])
    quarters = np.array([int(label["quarter"] or 0) for label in labels])
    if quarters.any():
        numbers = 4 * numbers + np.maximum(quarters, 1) - (4 if numbers.min() else 1)
    is_second = np.array([bool(label["again"]) for label in labels])[which]
    numbered = NumberedRows(days, numbers[which], has_values, columns.table.line, is_second)
    numbered = replace(numbered, minutes=15 if quarters.any() else None)
    return Timing("days and period numbers", partial(_place_numbered, numbered, columns, request))


def _place_numbered(
    numbered: NumberedRows, columns: TimeColumns, request: Request, calendar: Calendar
) -> Times:
    """Count the periods on the table's own clock, or else from the start of the delivery day."""
    if own := columns.clock or request.options.clock:
        return numbered.place(Calendar(own).from_midnight())
    if not calendar.lead or not numbered.numbers.all():  # Hours from 0 are those of the clock.
        return numbered.place(calendar.from_midnight())
    # Britain's auctions number their hours from 23:00, but its settlement periods are half-hours
    # that count from midnight.
    is_hourly = numbered.numbers.max() <= _MOST_HOURS
    request.tell(
        columns.table.path,
        f"period 1 is taken to begin at {'23:00 on the day before' if is_hourly else 'midnight'}; "
        f"to settle it, give the clock {calendar.timezone} for midnight, or {CENTRAL_EUROPE} for "
        f"23:00 ({option('clock', 'NAME')})",
    )
    return numbered.place(calendar if is_hourly else calendar.from_midnight())
