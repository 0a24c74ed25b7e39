"""A Gaussian process on the last ten days' hours, which is fitted anew for every day.

Two hours' prices are alike if they are close in time, at the same time of day, or have a similar
net load. It needs no training, so it is quick to follow a change in the market.
"""

from functools import cache

import numpy as np
import scipy

from forecasting.common.arrays import Floats, Ints
from forecasting.models.ensemble.hour_arrays import HOURS, daily_mean, harmonics
from forecasting.models.ensemble.inputs import WORKING_DAY, Inputs
from forecasting.models.ensemble.network import Float32s

_DAYS = 10
_LARGEST_TARGET = 1.5  # Spikes are cut to this on the daily scale.


def kriged_prices(inputs: Inputs, rows: Ints) -> Floats:
    """Return each row's posterior mean [day, hour], on its daily scale."""
    means = np.zeros((len(rows), 24))
    by_time, fading = _fixed_kernels()
    is_day_off = (inputs.day_types != WORKING_DAY).astype(float)
    day_off_shape = 0.3 * np.c_[np.ones(24), harmonics(2)]
    share = 0.4 / np.sqrt(max(inputs.forecast_scores.shape[2], 1))
    for number, row in enumerate(rows):
        if row == 0:
            continue
        days = slice(max(row - _DAYS, 0), row + 1)
        load = inputs.net_load[days] - inputs.net_load[days].mean()
        day_load, day_off = np.repeat(daily_mean(load), 24), np.repeat(is_day_off[days], 24)
        scores = share * inputs.forecast_scores[days].reshape(load.size, -1)
        scores -= scores.mean(axis=0)
        place = np.column_stack([1.2 * load.ravel(), 0.5 * day_load, scores, 0.4 * day_off])
        shapes = (is_day_off[days, None, None] * day_off_shape).reshape(load.size, -1)
        slopes = np.column_stack([0.6 * load.ravel(), 0.4 * day_load, scores, shapes])
        kernel = _by_distance(place.astype(np.float32))
        kernel += slopes.astype(np.float32) @ slopes.astype(np.float32).T
        kernel *= fading[: load.size, : load.size]
        kernel += by_time[: load.size, : load.size]
        prices = inputs.scale[row].forward(inputs.prices[days][:-1]).ravel()
        targets = prices.clip(-_LARGEST_TARGET, _LARGEST_TARGET).astype(np.float32)
        factor = scipy.linalg.cho_factor(kernel[:-24, :-24], check_finite=False)
        means[number] = kernel[-24:, :-24] @ scipy.linalg.cho_solve(factor, targets, False, False)
    return means


def _by_distance(points: Float32s) -> Float32s:
    """Return the exponential kernel of the distances between `points` [sample, axis]."""
    squares = (points * points).sum(axis=1)
    kernel = points @ (-2 * points.T)
    kernel += squares
    kernel += squares[:, None]
    np.sqrt(np.abs(kernel, out=kernel), out=kernel)
    kernel *= -0.7
    return np.asarray(0.8 * np.exp(kernel, out=kernel))


@cache
def _fixed_kernels() -> tuple[Float32s, Float32s]:
    """Return the covariance that time alone gives, and how that of the covariates fades."""
    times = np.arange((_DAYS + 1) * len(HOURS))
    apart = np.abs(times[:, None] - times)
    by_clock = np.minimum(apart % 24, -apart % 24)
    daily_shape = (0.2 * np.exp(-by_clock / 3) + 0.05 * (by_clock == 0)) * np.exp(-apart / 200)
    drift = 1 + 0.2 * np.exp(-apart / 8) + 0.2 * np.exp(-apart / 72)
    fading = np.exp(-apart / 400) * (0.7 + 0.3 * np.cos(by_clock * np.pi / 12))
    noise = 0.04 * (apart == 0)
    return (drift + daily_shape + noise).astype(np.float32), fading.astype(np.float32)
