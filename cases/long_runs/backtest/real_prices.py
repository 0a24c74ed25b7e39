"""The delivery days of a backtest, and their real prices."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from cases.long_runs.store import digest
from forecasting import InputError, Periods, PriceHistory
from forecasting.common.arrays import Floats
from forecasting.market.calendar import ONE_DAY, day_range
from scenarios import ScenarioSet


@dataclass(frozen=True, eq=False)
class RealPrices:
    """The price history, with the backtest's delivery days. Days are numbered from 0."""

    history: PriceHistory
    days: list[date]

    @classmethod
    def of(cls, history: PriceHistory, first: date, last: date) -> "RealPrices":
        """Select the days, and raise `InputError` if they or the day before them lack a price."""
        if last < first:
            raise InputError(f"there is no day from {first} to {last}")
        periods = history.periods
        if not periods.first_day < first <= last < history.next_day:
            raise InputError(
                f"{history.name}: a backtest from {first} to {last} needs those days' prices and "
                f"earlier ones, but they run from {periods.first_day} to {history.past_days()[-1]}"
            )
        days = day_range(first, (last - first).days + 1)
        needed = (days[0] - ONE_DAY <= periods.day_of) & (periods.day_of <= days[-1])
        if (missing := needed & np.isnan(history.prices)).any():
            raise InputError(
                f"{history.name}: has no price for {periods.describe(missing)}, and a backtest "
                "cannot skip a day; supply those prices, or change --from or --to"
            )
        return cls(history, days.tolist())

    def real(self, number: int, count: int = 1) -> ScenarioSet:
        """Return the real prices of `count` days as one scenario, but none past the last day."""
        own = slice(self._start(number), self._start(min(number + count, len(self.days))))
        return ScenarioSet(self.history.periods[own], self.history.prices[own], np.ones(1))

    def on(self, periods: Periods) -> Floats:
        """Return the real price of each of a forecast's periods, or NaN where there is none yet."""
        own, prices = self.history.periods, np.full(len(periods), np.nan)
        for day in periods.days:
            if (known := own.day_of == day).any():
                wanted = periods.day_of == day
                prices[wanted] = own[known].resample(self.history.prices[known], periods[wanted])
        return prices

    def as_yesterday(self, number: int) -> ScenarioSet:
        """Return the previous day's prices as one scenario on this day's periods."""
        yesterday, today = self.real(number - 1), self.real(number).periods
        then, now = (np.linspace(0, 1, len(each)) for each in (yesterday.periods, today))
        return ScenarioSet(today, np.interp(now, then, yesterday.mean), np.ones(1))

    @cached_property
    def error_of_yesterday(self) -> float:
        """The mean absolute change of a price from the day before."""
        changes = (self.real(n).mean - self.as_yesterday(n).mean for n in range(len(self.days)))
        return float(np.mean([np.abs(change).mean() for change in changes]))

    @cached_property
    def digests(self) -> list[str]:
        """A digest of the history up to the end of each day, which later prices cannot change."""
        history, found, start = self.history, [""], 0
        for number in range(len(self.days)):
            own = slice(start, start := self._start(number + 1))
            columns = {name: values[own] for name, values in history.covariates.items()}
            late = [
                (name, day, usable_from)
                for name, by_day in history.late_forecasts.items()
                for day, usable_from in by_day.items()
                if day <= self.days[number] < usable_from
            ]
            found.append(
                digest(found[-1], history.periods[own], history.prices[own], columns, late)
            )
        return found[1:]

    def _start(self, number: int) -> int:
        day = np.datetime64(self.days[0]) + number * ONE_DAY
        return int(self.history.periods.day_of.searchsorted(day))
