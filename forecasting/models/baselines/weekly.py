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
    window_days: Annotated[Whole, Field(ge=14)] = 728

    @property
    def _weeks(self) -> int:
        return 1

    @property
    def _needed_days(self) -> int:
        return 7 * self._weeks + _FEWEST_ERRORS

    def fit(self, history: PriceHistory) -> "FittedWeekly":
        history.prices_on(self._days_of(history))
        return FittedWeekly(self, history)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedWeekly":
        return FittedWeekly(self, history)


class Naive(_Weekly):
    """The price of the same weekday last week."""

    model: Literal["naive"] = "naive"


class SeasonalMean(_Weekly):
    """The mean price of the same time of the week over the last `weeks` (Taylor)."""

    model: Literal["seasonal-mean"] = "seasonal-mean"
    weeks: Annotated[Whole, Field(ge=1, le=520)] = 24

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
        """The errors are the rule's own at the same lead, each used once added and once taken away,
        so that mean and median are the rule's."""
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
