"""A variance-stabilising transform for each day, which makes calm years and crises comparable."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.ensemble.past_averages import past_mean

_LEVEL_HALF_LIFE, _SPREAD_HALF_LIFE, _LONG_HALF_LIFE = 4, 14, 180
_SPREAD_IN_DEVIATIONS = 3.0
_CAP_MULTIPLE, _CAP_QUANTILE = 4, 0.6  # A day's deviations are capped at a multiple of a quantile.
_LARGEST_VALUE = 7.0  # This is the asinh of about 500 spreads.
# Prices pile up at and around zero. Stretching that band gives it more probability under a smooth
# distribution, so that paths have whole runs of hours in it. Each price in `_NEAR_ZERO` is moved by
# the matching `_STRETCH`, both in spreads.
_NEAR_ZERO = np.array([-0.03, -0.003, -1e-9, 1e-9, 0.003, 0.03])
_STRETCH = np.array([-0.45, -0.27, -0.14, 0.14, 0.17, 0.21])


@dataclass(frozen=True, eq=False)
class DailyScale:
    """The transform asinh((price - level) / spread).

    Each day's `level` and `spread` [day, 1] are moving averages over the days before it.
    """

    level: Floats
    spread: Floats

    @classmethod
    def of(cls, prices: Floats) -> "DailyScale":
        middle = np.quantile(prices, [0.25, 0.5, 0.75], axis=1).mean(axis=0)
        level = past_mean(middle, _LEVEL_HALF_LIFE)[:, None]
        distances = np.abs(prices - level)
        # One spike must not widen the scale for weeks.
        cap = _CAP_MULTIPLE * np.quantile(distances, _CAP_QUANTILE, axis=1, keepdims=True)
        daily = np.minimum(distances, cap).mean(axis=1)
        usual = 0.8 * past_mean(daily, _SPREAD_HALF_LIFE) + 0.2 * past_mean(daily, _LONG_HALF_LIFE)
        floor = 1e-3 * past_mean(np.abs(prices).mean(axis=1), _LONG_HALF_LIFE) + 1e-9
        return cls(level, (_SPREAD_IN_DEVIATIONS * usual + floor)[:, None])

    def __getitem__(self, rows: Ints | slice | int) -> "DailyScale":
        return DailyScale(self.level[rows], self.spread[rows])

    def forward(self, prices: Floats) -> Floats:
        moved = _stretched(prices / self.spread) - _stretched(self.level / self.spread)
        return np.asarray(np.arcsinh(moved).clip(-_LARGEST_VALUE, _LARGEST_VALUE))

    def back(self, values: Floats) -> Floats:
        stretched = np.sinh(values.clip(-_LARGEST_VALUE, _LARGEST_VALUE)) + _stretched(
            self.level / self.spread
        )
        ratios = stretched - np.interp(stretched, _NEAR_ZERO + _STRETCH, _STRETCH)
        return np.asarray(self.spread * np.where(np.abs(ratios) < 2e-9, 0.0, ratios))


def _stretched(ratios: Floats) -> Floats:
    return np.asarray(ratios + np.interp(ratios, _NEAR_ZERO, _STRETCH))
