"""The features of every day so far, and the two regressions' forecasts made from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.ensemble.features import Features
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.moving import past_mean
from forecasting.models.ensemble.network import Singles
from forecasting.models.ensemble.ridge import RunningRidge

FIRST_TAUGHT_ROW = 8  # Earlier days lack a week of lags.
# Larger errors count for less, so that spikes do not bend the regressions.
_USUAL_POOLED_ERROR, _USUAL_HOURLY_ERROR = 0.1, 0.3


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """Each row's forecast is out of sample: the regressions had seen only the rows before it."""

    inputs: Inputs
    whole_day: Singles  # [day, feature]
    by_hour: Singles  # [day, hour, feature]
    analogue_terms: Singles  # [day, hour, 2]
    pooled: Floats  # [day, hour]: one regression for all hours
    hourly: Floats  # [day, hour]: a regression for each hour
    ridges: tuple[RunningRidge, RunningRidge]  # as they were for the last row

    @classmethod
    def of(cls, inputs: Inputs, earlier: "FeatureTable | None" = None) -> "FeatureTable":
        """An `earlier` table spares the work on its rows, if the inputs continue its own."""
        if earlier is not None and not inputs.continues(earlier.inputs):
            earlier = None
        start = len(earlier.inputs) - 1 if earlier else 0
        features = Features(inputs, np.arange(start, len(inputs)))
        by_day, linear = features.whole_day(), features.by_hour_linear()
        pooled, hourly = np.zeros((2, len(by_day), 24))
        for_all, for_each = (
            earlier.ridges
            if earlier
            else (
                RunningRidge.untaught(linear.shape[2], 1),
                RunningRidge.untaught(by_day.shape[1], 24),
            )
        )
        for row in range(max(start, FIRST_TAUGHT_ROW), len(inputs)):
            new, actual, weight = row - start, inputs.targets[row], inputs.weights[row]
            pooled[new] = for_all.predict(linear[new])[:, 0]
            hourly[new] = for_each.predict(by_day[new, None])[0]
            if row < len(inputs) - 1:
                excess = np.maximum(np.abs(actual - pooled[new]) / _USUAL_POOLED_ERROR, 1)
                for_all = for_all.taught(linear[new], actual[:, None], weight / excess)
                error = (actual - hourly[new]).clip(-_USUAL_HOURLY_ERROR, _USUAL_HOURLY_ERROR)
                for_each = for_each.taught(by_day[new, None], hourly[new] + error[None], weight)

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
            (for_all, for_each),
        )

    @cached_property
    def guidance(self) -> Singles:
        """[day, hour, feature]: what the regressions expect, and which way they have erred."""
        errors = self._errors
        eve = np.vstack([errors[:1], errors[:-1]])
        biases = 2 * eve, 2 * eve.mean(axis=1, keepdims=True), 3 * past_mean(errors, 5)
        return _layers(self.pooled, self.hourly, *biases, *np.moveaxis(self.analogue_terms, 2, 0))

    @cached_property
    def volatility(self) -> Singles:
        """[day, hour, feature]: the size of their recent errors, in the hour and over the day."""
        sizes = 4 * np.abs(self._errors)
        daily = sizes.mean(axis=1, keepdims=True)
        by_hour = past_mean(sizes, 3), past_mean(sizes, 20)
        return _layers(*by_hour, past_mean(daily, 1), past_mean(daily, 7))

    @cached_property
    def _errors(self) -> Floats:
        errors = self.inputs.targets - (self.pooled + self.hourly) / 2
        errors[:FIRST_TAUGHT_ROW] = 0
        return np.asarray(errors)


def _layers(*parts: Floats) -> Singles:
    return np.stack(np.broadcast_arrays(*parts), axis=-1, dtype=np.float32).clip(-4, 4)
