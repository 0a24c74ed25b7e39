"""A table that gives its times twice: both must agree, and those with a known clock count."""

import re
from dataclasses import replace
from typing import cast

import numpy as np

from forecasting.common.arrays import Bools, Times
from forecasting.common.errors import InputError
from forecasting.history.generic.stamped import stamped_timing
from forecasting.history.generic.time_columns import TimeColumns
from forecasting.history.generic.vocabulary import clock_in
from forecasting.history.readings import Timing
from forecasting.market.calendar import Calendar
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.tables.headings import time_role
from forecasting.tables.stamps import Stamps, read_stamps

_MOST_DRIFT_MINUTES = 120  # Two clocks may change for summer on different days.
_PUBLICATION = re.compile("updat|creat|publi|modif|issue|actuali|retriev|download")


def beside_column(timing: Timing, columns: TimeColumns, key: str, has_values: Bools) -> Timing:
    """Return the timing of the main columns, checked against the time stamps under `key`."""
    table, own = columns.table, timing.stamps
    is_own_known = own is not None and bool(own.has_offset.all())
    clock = clock_in(table.headings[key])
    is_labelled = bool(clock or time_role(table.headings[key]))
    advice = f"name the one that counts ({table.spelling.advice('time_column', 'NAME')})"
    if (is_own_known and not is_labelled) or _PUBLICATION.search(key):
        return timing
    try:
        # Some write CET for an offset of one hour all year, so it cannot contradict UTC.
        clock = clock if clock == "UTC" or not is_own_known else None
        other = stamped_timing(read_stamps(table, key), has_values, clock=clock)
    except InputError as error:
        if is_own_known or not is_labelled:
            return timing
        raise InputError(f"{error}\nThe column {columns.main} has times too; {advice}.") from error
    stamps = cast(Stamps, other.stamps)
    is_known = bool(stamps.has_offset.all())
    if len(np.unique(stamps.wall)) <= max(len(stamps.wall) / 2, 1) or not has_values.any():
        return timing
    period = np.gcd.reduce(np.gcd(stamps.wall.astype(np.int64), 60))

    def place(calendar: Calendar) -> Times:
        if not is_own_known and not calendar.zone:  # A plain clock takes times as they are written.
            return timing.place(calendar)
        if own is not None and not is_own_known and not timing.marks_ends:
            wall, may_be_ends = own.wall, not is_labelled
        else:
            wall, may_be_ends = calendar.wall_clock(timing.place(calendar)), True
        theirs = calendar.wall_clock(stamps.utc) if is_known else stamps.wall
        shifts = np.where(has_values, theirs - wall, (theirs - wall)[has_values][0]).astype(int)
        fits = np.abs(shifts).max() < MINUTES_A_DAY and np.ptp(shifts) <= _MOST_DRIFT_MINUTES
        if fits and is_known and not is_own_known:
            if not (may_be_ends and (shifts == period).all()):
                return other.place(calendar)
        elif not shifts.any() or not is_labelled or (fits and is_own_known and not is_known):
            return timing.place(calendar)
        usual = 0 if fits else np.median(shifts)
        cause = f"is not the time that the column {columns.main} gives; {advice}"
        raise stamps.error(shifts != usual, cause)

    return replace(timing, place=place)
