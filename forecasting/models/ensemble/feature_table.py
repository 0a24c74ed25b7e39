"""The features of every day so far, and the two ridge regressions' forecasts from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.ensemble.features import Features
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.network import Float32s
from forecasting.models.ensemble.past_averages import past_mean
from forecasting.models.ensemble.ridge import RunningRidge

FIRST_TRAINING_ROW = 8  # Earlier days lack a week of lags.
# Errors above these count for less, so that spikes do not distort the regressions.
_POOLED_HUBER_THRESHOLD, _HOURLY_HUBER_THRESHOLD = 0.1, 0.3


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """Features and ridge forecasts by day. Each forecast was fitted only on the rows before it."""

    inputs: Inputs
    whole_day: Float32s  # [day, feature]
    by_hour: Float32s  # [day, hour, feature]
    analogue_terms: Float32s  # [day, hour, 2]
    pooled: Floats  # [day, hour]: one regression for all hours
    hourly: Floats  # [day, hour]: a regression for each hour
    ridges: tuple[RunningRidge, RunningRidge]  # These made the last row's forecasts.

    @classmethod
    def of(cls, inputs: Inputs, earlier: "FeatureTable | None" = None) -> "FeatureTable":
        """Build the table, reusing the rows of an `earlier` one if the inputs extend its inputs."""
        if earlier is not None and not inputs.extends(earlier.inputs):
            earlier = None
        start = len(earlier.inputs) - 1 if earlier else 0
        features = Features(inputs, np.arange(start, len(inputs)))
        by_day, linear = features.whole_day(), features.by_hour_linear()
        pooled, hourly = np.zeros((2, len(by_day), 24))
        pooled_ridge, hourly_ridge = (
            earlier.ridges
            if earlier
            else (
                RunningRidge.unfitted(linear.shape[2], 1),
                RunningRidge.unfitted(by_day.shape[1], 24),
            )
        )
        for row in range(max(start, FIRST_TRAINING_ROW), len(inputs)):
            new, actual, weight = row - start, inputs.targets[row], inputs.weights[row]
            pooled[new] = pooled_ridge.predict(linear[new])[:, 0]
            hourly[new] = hourly_ridge.predict(by_day[new, None])[0]
            if row < len(inputs) - 1:
                excess = np.maximum(np.abs(actual - pooled[new]) / _POOLED_HUBER_THRESHOLD, 1)
                pooled_ridge = pooled_ridge.updated(linear[new], actual[:, None], weight / excess)
                error = (actual - hourly[new]).clip(
                    -_HOURLY_HUBER_THRESHOLD, _HOURLY_HUBER_THRESHOLD
                )
                hourly_ridge = hourly_ridge.updated(
                    by_day[new, None], hourly[new] + error[None], weight
                )

        def joined(name: str, rows: Floats, kind: type = np.float32) -> np.ndarray:
            before = [getattr(earlier, name)[:start]] if earlier else []
            return np.concatenate([*before, rows], dtype=kind)

        return cls(
            inputs,
            joined("whole_day", by_day),
            joined("by_hour", features.by_hour()),
            joined("analogue_terms", features.analogue_terms),
            joined("pooled", pooled, float),
            joined("hourly", hourly, float),
            (pooled_ridge, hourly_ridge),
        )

    @cached_property
    def ridge_features(self) -> Float32s:
        """The regressions' forecasts and recent biases [day, hour, feature], for guided nets."""
        errors = self._errors
        yesterday = np.vstack([errors[:1], errors[:-1]])
        biases = 2 * yesterday, 2 * yesterday.mean(axis=1, keepdims=True), 3 * past_mean(errors, 5)
        return _stack_features(
            self.pooled, self.hourly, *biases, *np.moveaxis(self.analogue_terms, 2, 0)
        )

    @cached_property
    def volatility(self) -> Float32s:
        """The size of the regressions' recent errors [day, hour, feature], by hour and by day."""
        sizes = 4 * np.abs(self._errors)
        daily = sizes.mean(axis=1, keepdims=True)
        by_hour = past_mean(sizes, 3), past_mean(sizes, 20)
        return _stack_features(*by_hour, past_mean(daily, 1), past_mean(daily, 7))

    @cached_property
    def _errors(self) -> Floats:
        errors = self.inputs.targets - (self.pooled + self.hourly) / 2
        errors[:FIRST_TRAINING_ROW] = 0
        return np.asarray(errors)


def _stack_features(*parts: Floats) -> Float32s:
    return np.stack(np.broadcast_arrays(*parts), axis=-1, dtype=np.float32).clip(-4, 4)
