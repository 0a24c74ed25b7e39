"""Calibration of the forecast quantiles, and the dependence between a day's hours.

The normal score of a past price is its probability level under that day's forecast, passed through
the inverse normal distribution function. The scores of a calibrated forecast are standard normal.
Their observed distribution corrects today's quantiles, and their ranks within past days give the
copula of today's hours.
"""

import numpy as np
import scipy

from forecasting.common.arrays import Floats, recency
from forecasting.models.ensemble.past_averages import past_mean

_SIZE_HALF_LIFE_DAYS, _SHAPE_HALF_LIFE_DAYS, _COPULA_HALF_LIFE_DAYS = 7, 90, 120
_WIDENING = 1.02  # Estimated quantiles cover a little less than true ones.
# This share of a path's variance is Gaussian noise, so that no two paths are the same.
_NOISE_SHARE = 0.15
# A day's mean score is capped against spikes, and offset so that its logarithm is finite.
_LARGEST_SCORE, _SIZE_OFFSET = 3, 0.05


def piecewise_linear(points: Floats, knots: Floats, values: Floats) -> Floats:
    """Interpolate `values` [..., knot] linearly at `points` [...], extrapolating at both ends."""
    knots, values = (
        np.broadcast_to(each, (*points.shape, each.shape[-1])) for each in (knots, values)
    )
    left = (points[..., None] > knots[..., 1:-1]).sum(axis=-1, keepdims=True)
    x0, x1, y0, y1 = (
        np.take_along_axis(each, left + step, -1)[..., 0]
        for each in (knots, values)
        for step in (0, 1)
    )
    return np.asarray(y0 + (points - x0) * (y1 - y0) / (x1 - x0))


def calibrated_scores(levels: Floats, scores: Floats, day_weights: Floats) -> Floats:
    """Return the quantiles at `levels` of past normal `scores` [day, hour].

    The distribution has the shape of the last months and the scale of the last days. Its median is
    moved to zero, so calibration never shifts the point forecast.
    """
    sizes = np.log(np.minimum(np.abs(scores), _LARGEST_SCORE).mean(axis=1) + _SIZE_OFFSET)
    expected_size = np.exp(past_mean(np.append(sizes, 0), _SIZE_HALF_LIFE_DAYS))
    standardised = (scores / expected_size[:-1, None]).ravel()
    order = standardised.argsort()
    weights = np.repeat(day_weights * recency(len(scores), _SHAPE_HALF_LIFE_DAYS), 24)[order]
    shares = (weights.cumsum() - weights / 2) / weights.sum()
    quantiles, median = (np.interp(each, shares, standardised[order]) for each in (levels, 0.5))
    return np.asarray(_WIDENING * expected_size[-1] * (quantiles - median))


def copula_levels(
    errors: Floats, day_weights: Floats, paths: int, random: np.random.Generator
) -> Floats:
    """Draw probability levels [path, hour] with the rank dependence of `errors` [day, hour].

    Each path resamples one past day and adds correlated noise. Within an hour the levels are evenly
    spaced, so that hour's quantiles do not depend on the seed.
    """
    normal = scipy.special.ndtri(_rank_levels(errors))
    probabilities = day_weights * recency(len(errors), _COPULA_HALF_LIFE_DAYS)
    probabilities /= probabilities.sum()
    stratified = random.permutation((np.arange(paths) + random.random()) / paths)
    resampled = normal[np.searchsorted(probabilities.cumsum()[:-1], stratified)]
    noise = random.standard_normal((paths, len(errors))) * np.sqrt(probabilities) @ normal
    return _rank_levels(np.sqrt(1 - _NOISE_SHARE) * resampled + np.sqrt(_NOISE_SHARE) * noise)


def _rank_levels(values: Floats) -> Floats:
    return (values.argsort(axis=0).argsort(axis=0) + 0.5) / len(values)
