"""Compare the scenarios' mean price over the horizon with that of the past year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting import PriceHistory
from forecasting.common.arrays import Floats

_YEAR_DAYS, _RECENT_DAYS = 365, 28
# The mean, the 5% and the 95% quantile may lie this far outside the past year's range, in multiples
# of its mean absolute price. The last is widest, since a price can rise further than it can fall.
_MEAN_TOLERANCE, _LOW_TOLERANCE, _HIGH_TOLERANCE = 0.5, 0.75, 2.0


def past_year(history: PriceHistory | None) -> Floats:
    """Return the mean price of each of the last 365 days that has prices."""
    if history is None:
        return np.empty(0)
    own = np.isin(history.periods.day_of, history.past_days()[-_YEAR_DAYS:])
    means = pd.Series(history.prices[own]).groupby(history.periods.day_of[own]).mean()
    return np.array(means.dropna(), dtype=float)


@dataclass(frozen=True, eq=False)
class PriceLevel:
    means: Floats  # This is each scenario's mean price over the horizon.
    probabilities: Floats
    days: int
    past: Floats  # This is the mean price of each past day.

    def table(self) -> pd.DataFrame:
        rows = [("simulated", self.days, *self._simulated())]
        for count in sorted({len(self.past), min(len(self.past), _RECENT_DAYS)} - {0}):
            rows.append(("past", count, float(self.past[-count:].mean()), np.nan, np.nan))
        columns = ["prices", "days", "mean_eur_mwh", "q05_eur_mwh", "q95_eur_mwh"]
        return pd.DataFrame(rows, columns=columns).round(2)

    def plausibility_warnings(self) -> list[str]:
        """Return a warning if the level lies far outside any equally long stretch of the past."""
        if not len(self.past):
            return []
        mean, low, high = self._simulated()
        stretches = pd.Series(self.past).rolling(min(self.days, len(self.past))).mean().dropna()
        seen = [*stretches, self.past[-_RECENT_DAYS:].mean()]
        least, most, size = min(seen), max(seen), np.abs(self.past).mean()
        if (
            least - _MEAN_TOLERANCE * size <= mean <= most + _MEAN_TOLERANCE * size
            and low >= least - _LOW_TOLERANCE * size
            and high <= most + _HIGH_TOLERANCE * size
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
        """Return the mean and the 5% and 95% quantiles of the horizon's mean price."""
        probabilities = self.probabilities
        low, high = np.quantile(
            self.means, [0.05, 0.95], weights=probabilities, method="inverted_cdf"
        )
        return float(probabilities @ self.means), float(low), float(high)
