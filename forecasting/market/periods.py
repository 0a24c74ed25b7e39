"""Delivery periods: the time axis that histories, forecasts, scenarios and bids share."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Bools, Floats, Ints, Times, latest_true, runs
from forecasting.common.errors import InputError, some_of
from forecasting.market.calendar import ONE_DAY, Calendar, as_day, day_range

PERIOD_NAMES = {15: "quarter-hour", 30: "half-hour", 60: "hour"}
# These count from the start of the delivery day, which gives Britain its 07:00 to 19:00.
_PEAK_MINUTES = 8 * 60, 20 * 60


@dataclass(frozen=True, eq=False, repr=False)
class Periods:
    """Every period of some delivery days, in order. The period length may differ between days.

    `len` gives the number of periods, which is the length of the time axis of every array.

    Attributes
    ----------
    calendar : Calendar
        The market's clock and holidays, with the attributes `zone` and `holidays`.
    starts : numpy.ndarray of datetime64[m], shape (periods,)
        The start of each period: in UTC if there is a zone, and otherwise as the clock reads.
    """

    calendar: Calendar
    starts: Times
    minutes: Ints

    @classmethod
    @checks_types
    def of_day(
        cls, day: date | str, *, zone: str | None = None, minutes: int = 60, days: int = 1
    ) -> "Periods":
        """Make the periods of one or more consecutive delivery days.

        Parameters
        ----------
        day : datetime.date or str
            The first delivery day, as a date or as "YYYY-MM-DD".
        zone : str, optional
            A bidding zone such as "ES", or a time zone. Without one, every day has 24 hours.
        minutes : {60, 30, 15}, default 60
            The length of a period.
        days : int, default 1
            The number of delivery days.

        Returns
        -------
        Periods
            The periods of those days, of which a clock-change day has 23 or 25 hours. In Britain
            and Ireland a delivery day begins at 23:00 on the day before.

        Raises
        ------
        InputError
            If the day, the zone or the period length is not valid.
        """
        sizes.DAYS.require(days)
        return cls.covering(Calendar(zone), day_range(as_day(day), days), minutes)

    @classmethod
    def covering(cls, calendar: Calendar, days: Times, minutes: int | Ints) -> "Periods":
        """Make the periods of `days`, with one length for all or one for each day."""
        lengths = np.broadcast_to(minutes, days.shape).astype(np.int64)
        if wrong := set(lengths.tolist()) - set(PERIOD_NAMES):
            raise InputError(f"a period lasts 15, 30 or 60 minutes, not {wrong.pop()}")
        begins, ends = calendar.day_starts(np.concatenate([days, days + ONE_DAY])).reshape(2, -1)
        counts = (ends - begins).astype(np.int64) // lengths
        number_in_day = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        each = np.repeat(lengths, counts)
        starts = np.repeat(begins, counts) + (number_in_day * each).astype("m8[m]")
        return cls(calendar, starts, each)

    @classmethod
    def around(cls, calendar: Calendar, instants: Times) -> "Periods":
        """Make the whole days that span `instants`, each divided as finely as they need."""
        wall = calendar.wall_clock(instants)
        day_of = calendar.day_of(wall)
        days = np.arange(day_of.min(), day_of.max() + ONE_DAY)
        minutes = np.zeros(len(days), dtype=np.int64)
        needed = np.gcd(wall.astype(np.int64), 60)
        np.gcd.at(minutes, (day_of - days[0]).astype(np.int64), needed)
        return cls.covering(calendar, days, minutes[latest_true(minutes > 0)])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Bools) -> "Periods":
        chosen = Periods(self.calendar, self.starts[which], self.minutes[which])
        # Reading a time zone's clock is slow, so what has been cached is handed on.
        for name in vars(self).keys() & {"wall", "day_of"}:
            vars(chosen)[name] = vars(self)[name][which]
        return chosen

    def __repr__(self) -> str:
        if not len(self):
            return "no periods"
        lengths = set(self.minutes.tolist())
        name = PERIOD_NAMES[lengths.pop()] if len(lengths) == 1 else "period"
        first, last = self.day_of[0], self.day_of[-1]
        span = f"of {first}" if first == last else f"from {first} to {last}"
        return f"{len(self):,} {name}s {span} ({self.calendar.zone or 'plain clock'})"

    @property
    def hours(self) -> Floats:
        """The length of each period in hours, shape (periods,). MW times this is MWh."""
        return self.minutes / 60

    @cached_property
    def wall(self) -> Times:
        """What the market's clock reads at the start of each period."""
        return self.calendar.wall_clock(self.starts)

    @cached_property
    def day_of(self) -> Times:
        """Each period's delivery day."""
        return self.calendar.day_of(self.wall)

    @property
    def minute_of_day(self) -> Ints:
        """How far the clock has moved since each period's delivery day began, in minutes."""
        return (self.wall + self.calendar.lead - self.day_of).astype(np.int64)

    @cached_property
    def is_peak(self) -> Bools:
        """Whether each period lies in the twelve peak hours of a day from Monday to Friday."""
        minute, (first, end) = self.minute_of_day, _PEAK_MINUTES
        return np.asarray((minute >= first) & (minute < end) & np.is_busday(self.day_of))

    @cached_property
    def days(self) -> Times:
        """The delivery days in order, as datetime64[D], shape (days,)."""
        day_of = self.day_of
        return np.concatenate([day_of[:1], day_of[1:][day_of[1:] != day_of[:-1]]])

    @cached_property
    def day_firsts(self) -> Ints:
        """The index of each day's first period."""
        return np.searchsorted(self.day_of, self.days)

    @cached_property
    def minutes_by_day(self) -> Ints:
        return self.minutes[self.day_firsts]

    @property
    def first_day(self) -> date:
        """The first delivery day."""
        day: date = self.day_of[0].item()
        return day

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period as a pandas index, in the market's time zone if it has one."""
        index = pd.DatetimeIndex(self.starts.astype("M8[s]"), name="time")
        timezone = self.calendar.timezone
        return index.tz_localize("UTC").tz_convert(timezone) if timezone else index

    def label(self, index: int) -> str:
        """Write a period's start as it stands in files."""
        return self[index : index + 1 or None].times[0].isoformat()

    def describe(self, chosen: Bools) -> str:
        """Describe the chosen periods in words, with neighbours joined into ranges."""
        return some_of([self.describe_run(first, last) for first, last in runs(chosen)], 4)

    def describe_run(self, first: int, last: int) -> str:
        return self.label(first) if first == last else f"{self.label(first)} to {self.label(last)}"

    def average(self, values: Floats) -> float:
        """Return the mean over time, in which a longer period counts for more."""
        return float(values @ self.hours / self.hours.sum())

    def price_limits(self) -> tuple[Floats, Floats]:
        """Return each period's floor and cap in EUR/MWh, infinite where they are not known."""
        terms = [self.calendar.terms_on(day) for day in self.days.tolist()]
        by_day = np.array(
            [(t.floor_eur_mwh, t.cap_eur_mwh) if t else (-np.inf, np.inf) for t in terms]
        )
        floor, cap = by_day[np.searchsorted(self.days, self.day_of)].T
        return floor, cap

    def is_on(self, days: Times) -> Bools:
        """Mark the periods of some delivery days."""
        return np.isin(self.day_of.view(np.int64), days.astype("M8[D]").view(np.int64))

    def with_minutes(self, minutes: int | Ints) -> "Periods":
        return Periods.covering(self.calendar, self.days, minutes)

    def resample(self, values: Floats, target: "Periods") -> Floats:
        """Carry values (last axis) to other periods of the same days, by repeating or averaging."""
        if np.array_equal(self.minutes, target.minutes):
            return values
        step = min(self.minutes.min(), target.minutes.min())
        fine = np.repeat(values, self.minutes // step, axis=-1)
        parts = target.minutes // step
        return np.asarray(np.add.reduceat(fine, parts.cumsum() - parts, axis=-1) / parts)
