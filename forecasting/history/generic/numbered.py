"""Periods given as a day and a number: 1 is the one that begins the delivery day."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Bools, Ints, Times
from forecasting.common.errors import InputError
from forecasting.market.calendar import Calendar
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.market.periods import PERIOD_NAMES
from forecasting.market.placing import PLAIN_CLOCK_ADVICE, ZONE_OPTION

_LENGTHS = np.array([60, 30, 15])
_HOUR = np.timedelta64(60, "m")


@dataclass(frozen=True)
class NumberedRows:
    """Rows that each have a day and a period number.

    On a clock-change day the numbers are either consecutive (1 to 23 or 25), or follow the clock,
    with one hour absent or given twice. The day's own numbers show which.
    """

    days: Times
    numbers: Ints  # They start at 1, or at 0 if they are the hours of the clock.
    has_values: Bools
    line: Callable[[int], str]
    is_second: Bools | None = None  # It is true where a label such as 3B marks the repeated hour.
    minutes: int | None = None

    def place(self, calendar: Calendar) -> Times:
        from_zero = bool((self.numbers == 0).any())
        index = self.numbers - (not from_zero)
        days, day = np.unique(self.days, return_inverse=True)
        begins, day_minutes = calendar.day_starts(days), calendar.day_minutes(days)
        counts = np.zeros(len(days), dtype=np.int64)
        np.maximum.at(counts, day, index + 1)
        minutes = self._minutes(counts, day_minutes)
        instants = begins[day] + (index * minutes[day]).astype("m8[m]")

        by_day = np.argsort(day, kind="stable")
        ends = np.searchsorted(day[by_day], np.arange(len(days) + 1))
        is_irregular = (day_minutes != MINUTES_A_DAY) | (counts * minutes != day_minutes)
        is_irregular[day[~self.has_values]] = True
        for number in np.flatnonzero(is_irregular):
            rows = by_day[ends[number] : ends[number + 1]]
            irregular = _IrregularDay(self, calendar, rows, index[rows], int(minutes[number]))
            instants[rows] = irregular.starts(instants[rows], int(day_minutes[number]), from_zero)
        self._refuse_duplicates(instants, calendar)
        return np.asarray(instants)

    def _minutes(self, counts: Ints, day_minutes: Ints) -> Ints:
        if self.minutes:
            return np.full(len(counts), self.minutes)
        minutes = _LENGTHS[np.searchsorted([26, 52], counts)]
        # A day of quarter-hours that is cut short must not pass for one of hours.
        is_short = counts * minutes < np.minimum(day_minutes, MINUTES_A_DAY)
        is_last_or_alone = np.r_[minutes[1:] < minutes[:-1], True]
        for number in np.flatnonzero((is_short | is_last_or_alone)[1:]) + 1:
            minutes[number] = min(minutes[number], minutes[number - 1])
        return np.asarray(minutes)

    def _refuse_duplicates(self, instants: Times, calendar: Calendar) -> None:
        order = np.argsort(instants, kind="stable")
        if (same := instants[order][1:] == instants[order][:-1]).any():
            one, other = order[same.argmax() :][:2]
            hint = f"; if the clocks went back then, name the zone ({ZONE_OPTION})"
            raise InputError(
                f"{self.line(other)}: period {self.numbers[other]} of {self.days[other]} is a "
                f"duplicate of {self.line(one)}{'' if calendar.zone else hint}"
            )


@dataclass(frozen=True)
class _IrregularDay:
    """A day on which the clocks change, or whose periods are too many or too few."""

    file: NumberedRows
    calendar: Calendar
    rows: Ints
    index: Ints
    minutes: int

    def starts(self, consecutive: Times, day_minutes: int, from_zero: bool) -> Times:
        expected, usual = day_minutes // self.minutes, MINUTES_A_DAY // self.minutes
        has_values, count = self.file.has_values[self.rows], int(self.index.max()) + 1
        filled = int(self.index[has_values].max(initial=-1)) + 1
        if expected == usual:
            self._require_usual(filled, usual)
        elif (on_clock := self._starts_by_clock(filled, expected, usual, from_zero)) is not None:
            return on_clock
        elif filled > expected or (expected > usual and count == usual):
            raise self._error(filled if filled > expected else count, expected)
        return np.where(self.index < expected, consecutive, np.datetime64("NaT", "m"))

    def _require_usual(self, count: int, usual: int) -> None:
        day = self.file.days[self.rows[0]].item()
        may_be_spring = day.weekday() == 6 and day.month in (3, 4) and not self.calendar.zone
        is_an_hour_short = (usual - count) * self.minutes == 60
        if count > usual or (may_be_spring and is_an_hour_short):
            raise self._error(count, usual)

    def _starts_by_clock(
        self, filled: int, expected: int, usual: int, from_zero: bool
    ) -> Times | None:
        """Return the starts if the numbers follow the clock, or None if they are consecutive."""
        if filled > usual:
            return None
        days = self.file.days[self.rows]
        elapsed = (self.index * self.minutes).astype("m8[m]")
        wall = days - self.calendar.lead + elapsed
        consecutive = self.calendar.day_starts(days) + elapsed
        first, last = self.calendar.instants(wall)
        # Hour-ending files differ on whether the hour of the change is absent or doubled, or the
        # one before it.
        hours = [first != last, np.not_equal(*self.calendar.instants(wall + _HOUR))]
        if expected < usual:
            has_values = self.file.has_values[self.rows]
            for hour, lead in zip(hours, (0, 1), strict=True):
                if (filled > expected or from_zero) and not has_values[hour].any():
                    is_later = (first < consecutive) | ((first > last) & bool(lead))
                    return np.where(hour, np.datetime64("NaT", "m"), consecutive - is_later * _HOUR)
            return None
        is_second = self._repeats()
        if not is_second.any():
            return first if from_zero else None
        if not any(hour[is_second].all() for hour in hours):
            return first  # The caller then reports the duplicate.
        is_later = is_second | (self.index > self.index[is_second].max())
        return np.asarray(consecutive + is_later * _HOUR)

    def _repeats(self) -> Bools:
        marked = self.file.is_second
        order = np.argsort(0 * self.rows if marked is None else marked[self.rows], kind="stable")
        repeats = np.ones(len(self.rows), dtype=bool)
        repeats[order[np.unique(self.index[order], return_index=True)[1]]] = False
        return repeats

    def _error(self, count: int, expected: int) -> InputError:
        row, zone = int(self.rows[self.index.argmax()]), self.calendar.zone
        where = f"in {zone}" if zone else "on a plain clock"
        message = (
            f"{self.file.line(row)}: {self.file.days[row]} has {count} periods, but that day has "
            f"{expected} {PERIOD_NAMES[self.minutes]}s {where}"
        )
        if not zone:
            message += f"; if the clocks changed then, name the zone ({ZONE_OPTION})"
        elif count * self.minutes == MINUTES_A_DAY:
            message += f"; {PLAIN_CLOCK_ADVICE}"
        return InputError(message)
