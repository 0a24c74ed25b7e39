"""Periods given by time stamps, which may be on a clock of their own or mark the periods' ends."""

from dataclasses import replace
from functools import partial

import numpy as np

from forecasting.common.arrays import Bools, Times
from forecasting.common.errors import InputError
from forecasting.history.readings import Timing
from forecasting.market.calendar import Calendar
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.market.placing import place
from forecasting.tables.stamps import Stamps


def stamped_timing(
    stamps: Stamps, has_values: Bools, marks: str | None = "start", clock: str | None = None
) -> Timing:
    """With a `clock`, the stamps get its offsets, as if the file had them."""
    starts = partial(_starts, stamps, has_values, marks)
    if clock is None or stamps.has_offset.all():
        return Timing(starts, stamps, marks_ends=marks == "end")
    instants = _starts(stamps, has_values, marks or "start", Calendar(clock))
    known = np.where(np.isnat(instants), stamps.wall, instants)
    wall = Calendar(clock).wall_clock(known)
    offsets, everywhere = (wall - known).astype(np.int64), np.ones(len(wall), dtype=bool)
    shown = replace(stamps, wall=wall, has_offset=everywhere, offset_minutes=offsets)
    return Timing(lambda _: instants, shown, marks_ends=marks == "end")


def _starts(stamps: Stamps, has_values: Bools, marks: str | None, calendar: Calendar) -> Times:
    if marks != "end":
        instants = _placed(stamps, has_values, calendar)
        if marks is None and not stamps.has_offset.all():
            _refuse_likely_ends(stamps)
        return instants
    day = np.unique((stamps.wall - np.timedelta64(1, "m")).astype("M8[D]"), return_inverse=True)[1]
    minutes = np.full(day.max() + 1, 60)
    np.gcd.at(minutes, day, stamps.wall.astype(np.int64))
    lengths = minutes[day].astype("m8[m]")
    try:
        return _placed(replace(stamps, wall=stamps.wall - lengths), has_values, calendar)
    except InputError:
        # At a clock change, an end may be written on the old clock or on the new.
        return np.asarray(_placed(stamps, has_values, calendar) - lengths)


def _placed(stamps: Stamps, has_values: Bools, calendar: Calendar) -> Times:
    """Place the stamps, but give NaT to an empty row in the hour that is skipped in spring."""
    is_skipped = ~has_values & ~stamps.has_offset
    is_skipped[is_skipped] = np.greater(*calendar.instants(stamps.wall[is_skipped]))
    instants = np.full(len(is_skipped), np.datetime64("NaT", "m"))
    kept = stamps.where(~is_skipped) if is_skipped.any() else stamps
    instants[~is_skipped] = place(kept, calendar)
    return instants


def _refuse_likely_ends(stamps: Stamps) -> None:
    minutes, advice = stamps.wall.astype(np.int64), stamps.table.spelling.advice
    step = np.gcd.reduce(np.gcd(minutes, 60))
    if minutes.min() % MINUTES_A_DAY == step and minutes.max() % MINUTES_A_DAY == 0:
        raise stamps.error(
            minutes == minutes.min(),
            "is the first time and midnight the last, so the times could mark the periods' "
            f"ends, or be on another clock; say which ({advice('time_marks', 'end|start')}; "
            f"{advice('clock', 'Europe/Helsinki')})",
        )
