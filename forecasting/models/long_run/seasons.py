"""The distribution of each hour's price at each time of the year, as recent years had it."""

from dataclasses import dataclass

import numpy as np
import scipy

from forecasting.common.arrays import Floats, Ints, Times, recency

_DAYS_A_YEAR, _SOLSTICE = 365.2425, 171.5
_SEASONS = 122  # Each lasts three days.
_WIDTH_DAYS = 15.0
# A season with fewer days than this near it borrows the days with as much sun across the solstice,
# and failing those, all days.
_ENOUGH_DAYS = 15.0
_SCORES = np.linspace(-3.2, 3.2, 129)


@dataclass(frozen=True, eq=False)
class Seasons:
    """Turns prices into standard normal scores and back, by their season's and hour's quantiles.

    As the quantiles are those of real prices, any mass at zero and below comes back with them.
    """

    quantiles: Floats  # This is [season, hour, score].

    @classmethod
    def of(cls, days: Times, panel: Floats, half_life_days: float) -> "Seasons":
        """Weigh the prices [day, hour] by their age, and by their distance from each season."""
        middles = (np.arange(_SEASONS)[:, None] + 0.5) * _DAYS_A_YEAR / _SEASONS
        own = _day_of_year(days)
        weights = _near(middles - own)
        for borrowed in (_near(middles + own - 2 * _SOLSTICE), np.full(len(days), 1 / len(days))):
            weights += borrowed * np.maximum(1 - weights.sum(axis=1) / _ENOUGH_DAYS, 0)[:, None]
        weights *= recency(len(days), half_life_days)
        quantiles, levels = np.empty((_SEASONS, 24, len(_SCORES))), scipy.special.ndtr(_SCORES)
        for hour, prices in enumerate(panel.T):
            order = np.argsort(prices)[: np.isfinite(prices).sum()]
            for season, ordered in enumerate(weights[:, order]):
                shares = (ordered.cumsum() - ordered / 2) / ordered.sum()
                quantiles[season, hour] = np.interp(levels, shares, prices[order])
        return cls(quantiles)

    def scores(self, days: Times, panel: Floats) -> Floats:
        """Return the scores of prices [day, hour]. Equal prices take the middle of their ranks."""
        quantiles, prices = self.quantiles[_season_of(days)], panel[..., None]
        edges = np.r_[
            scipy.special.ndtr(_SCORES[0]),
            scipy.special.ndtr((_SCORES[1:] + _SCORES[:-1]) / 2),
            scipy.special.ndtr(_SCORES[-1]),
        ]
        below, up_to = (quantiles < prices).sum(axis=-1), (quantiles <= prices).sum(axis=-1)
        return np.where(
            np.isnan(panel), np.nan, scipy.special.ndtri((edges[below] + edges[up_to]) / 2)
        )

    def prices(self, days: Times, scores: Floats) -> Floats:
        """Return the prices of scores [path, day, hour]."""
        prices, hours = np.empty(scores.shape), np.arange(24)
        for day, quantiles in enumerate(self.quantiles[season] for season in _season_of(days)):
            place = np.interp(scores[:, day], _SCORES, np.arange(len(_SCORES)))
            lower = np.minimum(place.astype(int), len(_SCORES) - 2)
            low, high = quantiles[hours, lower], quantiles[hours, lower + 1]
            prices[:, day] = low + (place - lower) * (high - low)
        return prices


def _day_of_year(days: Times) -> Floats:
    return np.asarray(days.astype(np.int64) % _DAYS_A_YEAR)


def _season_of(days: Times) -> Ints:
    return (_day_of_year(days) / _DAYS_A_YEAR * _SEASONS).astype(np.int64)


def _near(days_apart: Floats) -> Floats:
    around_the_year = (days_apart + _DAYS_A_YEAR / 2) % _DAYS_A_YEAR - _DAYS_A_YEAR / 2
    return np.asarray(np.exp(-((around_the_year / _WIDTH_DAYS) ** 2) / 2))
