"""Periods given by time stamps, which may be on a clock of their own or mark the periods' ends."""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.common.arrays import Bools, Times
from forecasting.common.errors import InputError
from forecasting.market.calendar import Calendar
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.market.placing import place
from forecasting.tables.stamps import Stamps

_NO_TIME = np.datetime64("NaT", "m")


@dataclass(frozen=True)
class StampedRows:
    stamps: Stamps
    has_values: Bools
    marks: str | None
    on_own_clock: Times | None = None

    @classmethod
    def on_clock(
        cls, stamps: Stamps, has_values: Bools, marks: str | None, clock: str | None
    ) -> "StampedRows":
        """Give the stamps the offsets of `clock`, if there is one, as if the file had them."""
        stamped = cls(stamps, has_values, marks)
        if clock is None or stamps.has_offset.all():
            return stamped
        calendar = Calendar(clock)
        instants = stamped._starts(calendar)
        known = np.where(np.isnat(instants), stamps.wall, instants)
        wall = calendar.wall_clock(known)
        offsets, everywhere = (wall - known).astype(np.int64), np.ones(len(wall), dtype=bool)
        shown = replace(stamps, wall=wall, has_offset=everywhere, offset_minutes=offsets)
        return cls(shown, has_values, marks or "start", instants)

    def place(self, calendar: Calendar) -> Times:
        instants = self._starts(calendar) if self.on_own_clock is None else self.on_own_clock
        if self.marks is None and not self.stamps.has_offset.all():
            self._refuse_likely_ends()
        return instants

    def _starts(self, calendar: Calendar) -> Times:
        stamps = self.stamps
        if self.marks != "end":
            return self._placed(stamps, calendar)
        day = np.unique(
            (stamps.wall - np.timedelta64(1, "m")).astype("M8[D]"), return_inverse=True
        )[1]
        minutes = np.full(day.max() + 1, 60)
        np.gcd.at(minutes, day, stamps.wall.astype(np.int64))
        lengths = minutes[day].astype("m8[m]")
        try:
            return self._placed(replace(stamps, wall=stamps.wall - lengths), calendar)
        except InputError:
            # At a clock change, an end may be written on the old clock or on the new.
            return np.asarray(self._placed(stamps, calendar) - lengths)

    def _placed(self, stamps: Stamps, calendar: Calendar) -> Times:
        """Place the stamps, but give NaT to an empty row in the hour that is skipped in spring."""
        is_skipped = ~self.has_values & ~stamps.has_offset
        is_skipped[is_skipped] = np.greater(*calendar.instants(stamps.wall[is_skipped]))
        if not is_skipped.any():
            return place(stamps, calendar)
        kept = ~is_skipped
        instants = np.full(len(kept), _NO_TIME)
        instants[kept] = place(stamps.where(kept), calendar)
        return instants

    def _refuse_likely_ends(self) -> None:
        minutes = self.stamps.wall.astype(np.int64)
        step = np.gcd.reduce(np.gcd(minutes, 60))
        first, last = minutes.min(), minutes.max()
        if first % MINUTES_A_DAY == step and last % MINUTES_A_DAY == 0:
            advice = self.stamps.table.spelling.advice
            raise self.stamps.error(
                minutes == first,
                "is the first time and midnight the last, so the times could mark the periods' "
                f"ends, or be on another clock; say which ({advice('time_marks', 'end|start')}; "
                f"{advice('clock', 'Europe/Helsinki')})",
            )
