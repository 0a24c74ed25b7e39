"""The members' out-of-sample forecasts of the last months, and what follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.ensemble.blend import online_weights
from forecasting.models.ensemble.calibration import along, calibrated
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.learners import KNOTS
from forecasting.models.ensemble.moving import past_mean
from forecasting.models.ensemble.scale import DailyScale

# Part of the spread is simply that of recent errors: a network with few days is too sure of itself.
_PLAIN_SHARE = 0.25
_LEAST_GAP = 0.002  # between neighbouring quantiles


@dataclass(frozen=True, eq=False)
class Record:
    """`forecasts` are [day, hour, quantile] on the daily scale, and end with the delivery day."""

    inputs: Inputs
    forecasts: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.forecasts.values())))

    @cached_property
    def scale(self) -> DailyScale:
        return self.inputs.scale[-len(self) :]

    @property
    def day_weights(self) -> Floats:
        """Of the past days."""
        return self.inputs.weights[-len(self) : -1]

    @cached_property
    def medians(self) -> Floats:
        """[day, hour, member]."""
        return np.stack([each[..., each.shape[2] // 2] for each in self.forecasts.values()], -1)

    @cached_property
    def weights(self) -> Floats:
        """[day, member]."""
        prices = self.scale.back(self.medians.transpose(2, 0, 1))
        errors = np.nan_to_num(self.inputs.prices[-len(self) :] - prices) / self.scale.spread
        return online_weights(errors.transpose(1, 2, 0), self.inputs.weights[-len(self) :])

    @cached_property
    def centre(self) -> Floats:
        """[day, hour]."""
        return np.asarray((self.medians * self.weights[:, None]).sum(axis=2))

    @cached_property
    def scores(self) -> Floats:
        """[past day, hour]. A price of zero spans many scores, and gets the one nearest the median,
        because any interval that touches zero holds it."""
        prices, edge = self.inputs.prices[-len(self) :], 1e-8 * self.scale.spread
        nearest = self.centre.clip(self.scale.forward(-edge), self.scale.forward(edge))
        actual = np.where(prices == 0, nearest, self.inputs.targets[-len(self) :])
        return along(actual[:-1], self._quantiles[:-1], KNOTS)

    def prices_at(self, levels: Floats) -> Floats:
        """The delivery day's price quantiles, at probabilities [..., hour]."""
        scores = calibrated(levels, self.scores, self.day_weights)
        return self.scale[-1].back(along(scores, KNOTS, self._quantiles[-1]))

    @cached_property
    def _quantiles(self) -> Floats:
        sizes = np.abs(self.inputs.targets[-len(self) :] - self.centre)
        usual = past_mean(0.8 * sizes + 0.2 * sizes.mean(axis=1, keepdims=True), 10)
        gaps = usual[..., None] * np.diff(KNOTS)
        if learnt := [np.diff(each) for each in self.forecasts.values() if each.shape[2] > 1]:
            gaps = _PLAIN_SHARE * gaps + (1 - _PLAIN_SHARE) * np.mean(learnt, axis=0)
        ladder = np.insert(gaps + _LEAST_GAP, 0, 0, axis=2).cumsum(axis=2)
        return np.asarray(ladder + (self.centre - ladder[..., len(KNOTS) // 2])[..., None])
