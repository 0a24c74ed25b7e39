"""The features of every day so far, and the two ridge regressions' forecasts from them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.ensemble.features import Features
from forecasting.models.ensemble.guidance import guidance
from forecasting.models.ensemble.hour_arrays import join_features, stack_features
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.kriging import kriged_prices
from forecasting.models.ensemble.network import Float32s
from forecasting.models.ensemble.past_averages import past_mean, shifted
from forecasting.models.ensemble.ridge import RunningRidge
from forecasting.models.ensemble.supply_curves import SupplyCurves

FIRST_TRAINING_ROW = 8  # Earlier days lack a week of lags.
# Errors above these count for less, so that spikes do not distort the regressions.
_POOLED_HUBER_THRESHOLD, _HOURLY_HUBER_THRESHOLD = 0.1, 0.3
# The coefficients change slowly, so after the first days they are solved for only once a week.
_DAILY_SOLVES, _SOLVE_DAYS = 91, 7
_STEEPNESS_SPAN, _STEEPNESS_LIMITS = 0.5, (0.3, 3)
_MOST_SHARES = 250_000
Ridges = tuple[RunningRidge, RunningRidge]


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """Features and ridge forecasts by day. Each forecast was fitted only on the rows before it."""

    inputs: Inputs
    whole_day: Float32s  # [day, feature]
    by_hour: Float32s  # [day, hour, feature]
    guidance: Float32s  # [day, hour, feature]: what only the guided members get
    kriged: Floats  # [day, hour]
    pooled: Floats  # [day, hour]: one regression for all hours
    hourly: Floats  # [day, hour]: a regression for each hour
    # These two made the last row's forecasts.
    ridges: Ridges
    curves: SupplyCurves | None

    @classmethod
    def of(cls, inputs: Inputs, earlier: "FeatureTable | None" = None) -> "FeatureTable":
        """Build the table, reusing the rows of an `earlier` one if the inputs extend its inputs."""
        if earlier is not None and not inputs.extends(earlier.inputs):
            earlier = None
        start = len(earlier.inputs) - 1 if earlier else 0

        def joined(name: str, rows: Floats, kind: type = np.float32) -> np.ndarray:
            before = [getattr(earlier, name)[:start]] if earlier else []
            return np.concatenate([*before, rows], dtype=kind)

        features = Features(inputs, np.arange(start, len(inputs)))
        by_day, by_hour, linear = (
            features.whole_day(),
            features.by_hour(),
            features.by_hour_linear(),
        )
        curves, kriged = None, np.zeros_like(inputs.prices)
        if inputs.edition > 1:
            curves, of_curves = SupplyCurves.extended(
                inputs, start, earlier.curves if earlier else None
            )
            kriged = joined("kriged", kriged_prices(inputs, features.rows), float)
            missed = shifted(inputs.targets - kriged, 1)
            local = join_features(
                *np.moveaxis(of_curves, 2, 0), stack_features(kriged, missed)[start:]
            ).clip(-4, 4)
            by_hour, linear = join_features(by_hour, local), join_features(linear, local)
        ridges, *forecasts = _ridge_forecasts(
            inputs, linear, by_day, earlier.ridges if earlier else None
        )
        pooled, hourly = (
            joined("pooled", forecasts[0], float),
            joined("hourly", forecasts[1], float),
        )
        guiding = features.analogue_terms
        if inputs.edition > 1:
            rivals = join_features(
                stack_features(pooled, kriged)[start:],
                of_curves[..., 0],
                of_curves[..., 0] + of_curves[..., 1],
            )
            guiding = join_features(guiding, guidance(features, (pooled + hourly) / 2, rivals))
        return cls(
            inputs,
            joined("whole_day", by_day),
            joined("by_hour", by_hour),
            joined("guidance", guiding.clip(-4, 4)),
            *(kriged, pooled, hourly, ridges, curves),
        )

    @cached_property
    def first_forecast(self) -> Floats:
        """The mean [day, hour] of the two regressions."""
        return (self.pooled + self.hourly) / 2

    @cached_property
    def steepness(self) -> Floats:
        """The price [day, hour], in spreads, of a unit of the daily scale around the forecast.

        The scale compresses peaks and stretches prices near zero. Drawing hours in proportion to
        this makes a learner spend its effort where errors cost most in money.
        """
        scale, forecast = self.inputs.scale, self.first_forecast
        rise = scale.back(forecast + _STEEPNESS_SPAN / 2) - scale.back(
            forecast - _STEEPNESS_SPAN / 2
        )
        return np.asarray((rise / scale.spread / _STEEPNESS_SPAN).clip(*_STEEPNESS_LIMITS))

    def training_weights(self, days: int) -> Floats:
        """Return the sample weights of the first `days`, which are zero until the lags exist."""
        return np.asarray(self.inputs.weights[:days] * (np.arange(days) >= FIRST_TRAINING_ROW))

    def drawn_hours(
        self, day_weights: Floats, shape: tuple[int, ...], random: np.random.Generator
    ) -> Ints:
        """Draw hours of the first days, as flat indices, by their day's weight and `steepness`."""
        ends = (day_weights[:, None] * self.steepness[: len(day_weights)]).cumsum()
        # Searching for evenly spaced shares is many times faster than for each draw.
        count = min(math.prod(shape), _MOST_SHARES)
        pool = ends.searchsorted((np.arange(1, count + 1) - random.random()) * (ends[-1] / count))
        return np.asarray(pool[random.integers(count, size=shape)].clip(max=len(ends) - 1))

    def hourly_samples(self, rows: slice, *, guided: bool) -> Float32s:
        """Return all features [day, hour, feature] of a member that takes an hour at a time."""
        parts = [self.by_hour, self.volatility, *[self.ridge_features, self.guidance] * guided]
        return np.concatenate([part[rows] for part in parts], axis=-1)

    @cached_property
    def ridge_features(self) -> Float32s:
        """The regressions' forecasts and recent biases [day, hour, feature], for guided nets."""
        errors = self._errors
        yesterday = np.vstack([errors[:1], errors[:-1]])
        biases = 2 * yesterday, 2 * yesterday.mean(axis=1, keepdims=True), 3 * past_mean(errors, 5)
        return _bounded(self.pooled, self.hourly, *biases)

    @cached_property
    def volatility(self) -> Float32s:
        """The size of the regressions' recent errors [day, hour, feature], by hour and by day."""
        sizes = 4 * np.abs(self._errors)
        daily = sizes.mean(axis=1, keepdims=True)
        by_hour = past_mean(sizes, 3), past_mean(sizes, 20)
        return _bounded(*by_hour, past_mean(daily, 1), past_mean(daily, 7))

    @cached_property
    def _errors(self) -> Floats:
        errors = self.inputs.targets - self.first_forecast
        errors[:FIRST_TRAINING_ROW] = 0
        return np.asarray(errors)


def _ridge_forecasts(
    inputs: Inputs, linear: Floats, by_day: Floats, earlier: Ridges | None
) -> tuple[Ridges, Floats, Floats]:
    """Forecast the last rows of the inputs, whose features are given, and learn from each."""
    start = len(inputs) - len(by_day)
    pooled, hourly = np.zeros((2, len(by_day), 24))
    pooled_ridge, hourly_ridge = earlier or (
        RunningRidge.unfitted(linear.shape[2], 1),
        RunningRidge.unfitted(by_day.shape[1], 24),
    )
    for row in range(max(start, FIRST_TRAINING_ROW), len(inputs)):
        new, actual, weight = row - start, inputs.targets[row], inputs.weights[row]
        is_due = row < _DAILY_SOLVES or inputs.days[row].astype(int) % _SOLVE_DAYS == 0
        if is_due or inputs.edition == 1:
            pooled_ridge, hourly_ridge = pooled_ridge.solved(), hourly_ridge.solved()
        pooled[new] = pooled_ridge.predict(linear[new])[:, 0]
        hourly[new] = hourly_ridge.predict(by_day[new, None])[0]
        if row < len(inputs) - 1:
            excess = np.maximum(np.abs(actual - pooled[new]) / _POOLED_HUBER_THRESHOLD, 1)
            pooled_ridge = pooled_ridge.updated(linear[new], actual[:, None], weight / excess)
            error = (actual - hourly[new]).clip(-_HOURLY_HUBER_THRESHOLD, _HOURLY_HUBER_THRESHOLD)
            hourly_ridge = hourly_ridge.updated(
                by_day[new, None], hourly[new] + error[None], weight
            )
    return (pooled_ridge, hourly_ridge), pooled, hourly


def _bounded(*parts: Floats) -> Float32s:
    return stack_features(*parts).astype(np.float32).clip(-4, 4)
