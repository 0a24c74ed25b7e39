"""Forecasts from the same time of the week in earlier weeks."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Floats
from forecasting.common.settings import Whole
from forecasting.history.panel import from_panel, to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods
from forecasting.models.base import FittedAsGiven, Model, even_draws

_FEWEST_ERRORS = 7


class _Weekly(Model):
    """A rule that averages the same time of the week over the last `_weeks` weeks."""

    window_days: Annotated[Whole, Field(ge=14)] = 728
    """The most days to use, at least 14. The paths draw on the rule's errors in this window."""

    @property
    def _weeks(self) -> int:
        return 1

    @property
    def _needed_days(self) -> int:
        return 7 * self._weeks + _FEWEST_ERRORS

    def fit(self, history: PriceHistory) -> "FittedWeekly":
        days = self._days_of(history)
        history.prices_on(days)
        return FittedWeekly(self, history)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedWeekly":
        return FittedWeekly(self, history)


class Naive(_Weekly):
    """The weekly naive forecast: each period's price is that of the same weekday last week.

    The paths add the rule's past errors. It needs 14 days of prices. The options are keyword
    arguments, and an invalid one raises `ValueError`.
    """

    model: Literal["naive"] = "naive"
    """The name that selects this model in a case file or a command."""


class SeasonalMean(_Weekly):
    """The mean price at the same time of the week over the last `weeks` weeks (Taylor).

    The paths add the rule's past errors. It needs one week of prices more than `weeks`. The options
    are keyword arguments, and an invalid one raises `ValueError`.
    """

    model: Literal["seasonal-mean"] = "seasonal-mean"
    """The name that selects this model in a case file or a command."""
    weeks: Annotated[Whole, Field(ge=1, le=520)] = 24
    """The number of past weeks to average, from 1 to 520."""

    @property
    def _weeks(self) -> int:
        return self.weeks


@dataclass(frozen=True, eq=False, repr=False)
class FittedWeekly(FittedAsGiven[_Weekly]):
    def summary(self) -> str:
        weeks = self.specification._weeks
        source = "last week" if weeks == 1 else f"the mean of the last {weeks} weeks"
        return f"{self.specification.model}: each period from {source}; nothing is estimated"

    def _saved_estimates(self) -> dict[str, Any]:
        return {}

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        """Add the rule's past errors at the same lead time, in antithetic pairs.

        The paths' mean and median therefore equal the rule's point forecast.
        """
        weeks, days = self.specification._weeks, self.specification._days_of(self.history)
        panel = to_panel(*self.history.prices_on(days), int(periods.minutes.min()))
        count = len(panel) - 7 * (weeks - 1)
        means = np.mean([panel[7 * week :][:count] for week in range(weeks)], axis=0)
        simulated = np.empty((paths, len(periods.days), panel.shape[1]))
        for day in range(len(periods.days)):
            lead = 7 * max(min(day // 7 + 1, count // 14), 1)
            errors = panel[lead - count :] - means[:-lead]
            drawn = errors[even_draws(len(errors), paths // 2, random)]
            none = np.zeros((paths % 2, panel.shape[1]))
            simulated[:, day] = means[day % 7 - 7] + np.vstack([drawn, -drawn, none])
        return from_panel(simulated, periods)
