"""The combination of the members' forecasts into one calibrated distribution."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.ensemble.calibration import calibrated_scores, piecewise_linear
from forecasting.models.ensemble.daily_scale import DailyScale
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.member_weights import online_weights
from forecasting.models.ensemble.network_members import QUANTILE_SCORES
from forecasting.models.ensemble.past_averages import past_mean

# This share of the spread comes from the size of recent errors, because a network trained on few
# days is overconfident.
_EMPIRICAL_SHARE = 0.25
_ERROR_HALF_LIFE_DAYS = 10
_LEAST_GAP = 0.002  # This keeps neighbouring quantiles apart.


@dataclass(frozen=True, eq=False)
class Combination:
    """The members' out-of-sample forecasts, and the weights and quantiles that follow from them.

    Each member's `forecasts` are [day, hour, quantile] on the daily scale, and end with the
    delivery day.
    """

    inputs: Inputs
    forecasts: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.forecasts.values())))

    @cached_property
    def scale(self) -> DailyScale:
        return self.inputs.scale[-len(self) :]

    @property
    def day_weights(self) -> Floats:
        """The sample weights of the past days."""
        return self.inputs.weights[-len(self) : -1]

    @cached_property
    def member_medians(self) -> Floats:
        """The members' medians [day, hour, member]."""
        return np.stack([each[..., each.shape[2] // 2] for each in self.forecasts.values()], -1)

    @cached_property
    def weights(self) -> Floats:
        """The members' weights [day, member], each day's from the errors before it."""
        prices = self.scale.back(self.member_medians.transpose(2, 0, 1))
        errors = np.nan_to_num(self.inputs.prices[-len(self) :] - prices) / self.scale.spread
        return online_weights(errors.transpose(1, 2, 0), self.inputs.weights[-len(self) :])

    @cached_property
    def median(self) -> Floats:
        """The combined median [day, hour]: the weighted mean of the members' medians."""
        return np.asarray((self.member_medians * self.weights[:, None]).sum(axis=2))

    @cached_property
    def normal_scores(self) -> Floats:
        """The normal scores [past day, hour] of the real prices under the combined quantiles.

        A price of zero spans a range of scores on the daily scale. It gets the one nearest the
        median, because any interval that touches zero covers it.
        """
        prices, zero_width = self.inputs.prices[-len(self) :], 1e-8 * self.scale.spread
        nearest = self.median.clip(self.scale.forward(-zero_width), self.scale.forward(zero_width))
        actual = np.where(prices == 0, nearest, self.inputs.targets[-len(self) :])
        return piecewise_linear(actual[:-1], self._quantiles[:-1], QUANTILE_SCORES)

    def quantiles_at(self, levels: Floats) -> Floats:
        """Return the delivery day's calibrated quantiles at probability levels [..., hour]."""
        scores = calibrated_scores(levels, self.normal_scores, self.day_weights)
        return self.scale[-1].back(piecewise_linear(scores, QUANTILE_SCORES, self._quantiles[-1]))

    @cached_property
    def _quantiles(self) -> Floats:
        """The uncalibrated quantiles [day, hour, quantile], centred on the combined median."""
        sizes = np.abs(self.inputs.targets[-len(self) :] - self.median)
        usual_size = past_mean(
            0.8 * sizes + 0.2 * sizes.mean(axis=1, keepdims=True), _ERROR_HALF_LIFE_DAYS
        )
        gaps = usual_size[..., None] * np.diff(QUANTILE_SCORES)
        if network_gaps := [np.diff(each) for each in self.forecasts.values() if each.shape[2] > 1]:
            gaps = _EMPIRICAL_SHARE * gaps + (1 - _EMPIRICAL_SHARE) * np.mean(network_gaps, axis=0)
        quantiles = np.insert(gaps + _LEAST_GAP, 0, 0, axis=2).cumsum(axis=2)
        return np.asarray(
            quantiles + (self.median - quantiles[..., len(QUANTILE_SCORES) // 2])[..., None]
        )
