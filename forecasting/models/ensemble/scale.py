"""Each day's own price scale, so that a calm year and a crisis teach the same lessons."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.ensemble.moving import past_mean

_LEVEL_HALF_LIFE, _SPREAD_HALF_LIFE, _LONG_HALF_LIFE = 4, 14, 180
_SPREAD_IN_DEVIATIONS = 3.0
_WIDEST = 7.0  # asinh of about 500 spreads
# Prices pile up at and around zero. Stretching that band makes it a wide target, so that a smooth
# distribution puts whole runs of hours into it. Both lists are in spreads.
_NEAR_ZERO = np.array([-0.03, -0.003, -1e-9, 1e-9, 0.003, 0.03])
_STRETCH = np.array([-0.45, -0.27, -0.14, 0.14, 0.17, 0.21])


@dataclass(frozen=True, eq=False)
class DailyScale:
    """asinh((price - level) / spread), with the level and spread [day, 1] of the days before."""

    level: Floats
    spread: Floats

    @classmethod
    def of(cls, prices: Floats) -> "DailyScale":
        middle = np.quantile(prices, [0.25, 0.5, 0.75], axis=1).mean(axis=0)
        level = past_mean(middle, _LEVEL_HALF_LIFE)[:, None]
        distances = np.abs(prices - level)
        # One spike must not widen the scale for weeks.
        capped = np.minimum(distances, 4 * np.quantile(distances, 0.6, axis=1, keepdims=True))
        daily = capped.mean(axis=1)
        usual = 0.8 * past_mean(daily, _SPREAD_HALF_LIFE) + 0.2 * past_mean(daily, _LONG_HALF_LIFE)
        least = 1e-3 * past_mean(np.abs(prices).mean(axis=1), _LONG_HALF_LIFE) + 1e-9
        return cls(level, (_SPREAD_IN_DEVIATIONS * usual + least)[:, None])

    def __getitem__(self, rows: Ints | slice | int) -> "DailyScale":
        return DailyScale(self.level[rows], self.spread[rows])

    def forward(self, prices: Floats) -> Floats:
        moved = _stretched(prices / self.spread) - _stretched(self.level / self.spread)
        return np.asarray(np.arcsinh(moved).clip(-_WIDEST, _WIDEST))

    def back(self, values: Floats) -> Floats:
        stretched = np.sinh(values.clip(-_WIDEST, _WIDEST)) + _stretched(self.level / self.spread)
        ratios = stretched - np.interp(stretched, _NEAR_ZERO + _STRETCH, _STRETCH)
        return np.asarray(self.spread * np.where(np.abs(ratios) < 2e-9, 0.0, ratios))


def _stretched(ratios: Floats) -> Floats:
    return np.asarray(ratios + np.interp(ratios, _NEAR_ZERO, _STRETCH))
