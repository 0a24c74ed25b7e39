"""Say what a what-if's level of prices rests on, and doubt it where there is cause."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bidding.inputs.fuels import PLANNING_KEYS
from cases.case_file.case import Case
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.variants import Variant
from forecasting import PriceHistory
from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import counted, some_of
from scenarios.forward import Quote

_YEAR_DAYS, _RECENT_DAYS = 365, 28
# The mean, the 5% and the 95% quantile may lie this far outside the past year's range, in multiples
# of its mean absolute price. The last is widest, since a price can rise further than it can fall.
_MEAN_TOLERANCE, _LOW_TOLERANCE, _HIGH_TOLERANCE = 0.5, 0.75, 2.0
_FAR_SHARE, _FAR_EUR_MWH = 0.1, 3.0
_FUEL_PRICE_KEYS = {"price_eur_mwh", "co2_price_eur_t", *PLANNING_KEYS}


def level_basis(
    case: Case, quotes: Sequence[Quote], days: Times, heat_rate: float, heat_rate_source: str
) -> str:
    """Say what the level of power prices on these `days` rests on."""
    delivering = [quote for quote in quotes if quote.covers(days).any()]
    fuel = case.prices.follow_fuel
    if delivering:
        traded_on = delivering[0].traded_on
        text = f"It is anchored to {counted(len(delivering), 'quote')}"
        text += f" of {traded_on}." if traded_on else "."
        if unquoted := int((~np.any([q.covers(days) for q in delivering], axis=0)).sum()):
            text += f" No quote covers {counted(unquoted, 'day')}, which follow those near them."
    elif case.scenarios.file:
        text = f"Its level is that of {case.scenarios.file.name}."
    else:
        also = f", and on the cost of {fuel}" if fuel else ""
        text = f"Without quotes (forward.file), its level rests on past prices alone{also}."
    if fuel:
        text += f" Power follows {fuel} at a heat rate of {heat_rate:.2f}, {heat_rate_source}."
    return text


def unlinked_fuel_warnings(base: Horizon, variants: Sequence[Variant]) -> list[str]:
    """Return a warning if a fuel's price varies, by variant, path or day, and power does not."""
    market = base.market
    moving = {
        name
        for prices in (market.fuel_eur_mwh, market.co2_eur_t)
        for name, paths in prices.items()
        if np.ptp(paths[:, : base.days])
    }
    names = [
        fuel.name
        for each in variants
        if each.followed_fuel is None
        for fuel in each.case.fuels
        if fuel.name in moving
        or any(getattr(fuel, key) != getattr(each.usual(fuel), key) for key in _FUEL_PRICE_KEYS)
    ]
    if not names:
        return []
    return [
        f"the cost of {some_of(list(dict.fromkeys(names)))} varies, but power prices do not follow "
        "it, so its effect on margins is overstated where that fuel sets the price; link them "
        f"with --set prices.follow_fuel={names[0]}"
    ]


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
            "them. Anchor them with --set forward.file=..., move them with --set "
            "prices.shift_eur_mwh=..., narrow them with --set "
            "prices.volatility_scale=..., or give another model or your own scenarios.file"
        ]

    def futures_price_warnings(self, price_eur_mwh: float | None) -> list[str]:
        """Return a warning if a futures price is so far off that trading it looks like profit."""
        mean = self._simulated()[0]
        far = max(_FAR_SHARE * abs(mean), _FAR_EUR_MWH)
        if price_eur_mwh is None or abs(price_eur_mwh - mean) <= far:
            return []
        return [
            f"the futures price, {price_eur_mwh:g} EUR/MWh, is far from the forecast's mean of "
            f"{mean:.2f}, so the futures table shows a bet on the forecast more than a hedge; if "
            "the market is right, anchor the prices to its quotes with --set forward.file=..."
        ]

    def _simulated(self) -> tuple[float, float, float]:
        """Return the mean and the 5% and 95% quantiles of the horizon's mean price."""
        probabilities = self.probabilities
        low, high = np.quantile(
            self.means, [0.05, 0.95], weights=probabilities, method="inverted_cdf"
        )
        return float(probabilities @ self.means), float(low), float(high)
