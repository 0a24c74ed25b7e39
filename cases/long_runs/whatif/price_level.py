"""The scenarios' mean price over the horizon, beside the past's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting import PriceHistory
from forecasting.common.arrays import Floats

_YEAR_DAYS, _RECENT_DAYS = 365, 28
# In shares of the past year's mean price. A price can rise further than it can fall.
_MEAN_STRAYS, _LOW_STRAYS, _HIGH_STRAYS = 0.5, 0.75, 2.0


def past_year(history: PriceHistory | None) -> Floats:
    """The mean price of each of the last 365 days that has one."""
    if history is None:
        return np.empty(0)
    own = np.isin(history.periods.day_of, history.past_days()[-_YEAR_DAYS:])
    means = pd.Series(history.prices[own]).groupby(history.periods.day_of[own]).mean()
    return np.array(means.dropna(), dtype=float)


@dataclass(frozen=True, eq=False)
class PriceLevel:
    means: Floats  # each scenario's, over the horizon
    probabilities: Floats
    days: int
    past: Floats  # by day

    def table(self) -> pd.DataFrame:
        rows = [("simulated", self.days, *self._simulated())]
        for count in sorted({len(self.past), min(len(self.past), _RECENT_DAYS)} - {0}):
            rows.append(("past", count, float(self.past[-count:].mean()), np.nan, np.nan))
        columns = ["prices", "days", "mean_eur_mwh", "q05_eur_mwh", "q95_eur_mwh"]
        return pd.DataFrame(rows, columns=columns).round(2)

    def doubts(self) -> list[str]:
        """A warning if it lies far outside the past year's stretches of the same length."""
        if not len(self.past):
            return []
        mean, low, high = self._simulated()
        stretches = pd.Series(self.past).rolling(min(self.days, len(self.past))).mean().dropna()
        seen = [*stretches, self.past[-_RECENT_DAYS:].mean()]
        least, most, size = min(seen), max(seen), np.abs(self.past).mean()
        if (
            least - _MEAN_STRAYS * size <= mean <= most + _MEAN_STRAYS * size
            and low >= least - _LOW_STRAYS * size
            and high <= most + _HIGH_STRAYS * size
        ):
            return []
        return [
            f"the simulated prices are implausible: their mean over {self.days} days is {mean:.0f} "
            f"EUR/MWh, and from {low:.0f} to {high:.0f} in 90% of scenarios, while the past "
            f"{len(self.past)} days had {self.past.mean():.0f}. Every profit and CVaR rests on "
            "them. Move them with --set prices.shift_eur_mwh=..., narrow them with --set "
            "prices.volatility_scale=..., or give another model or your own scenarios.file"
        ]

    def _simulated(self) -> tuple[float, float, float]:
        """The mean, and the 5% and 95% quantiles."""
        chances = self.probabilities
        low, high = np.quantile(self.means, [0.05, 0.95], weights=chances, method="inverted_cdf")
        return float(chances @ self.means), float(low), float(high)
