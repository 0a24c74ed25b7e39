"""From forecast quantiles to a calibrated distribution of whole days.

A past price's score is where it fell among its own forecast's quantiles. Were the forecasts right,
scores would be standard normal. Their real distribution corrects today's quantiles, and their
pattern within past days ties today's hours together.
"""

import numpy as np
from scipy.special import ndtri

from forecasting.common.arrays import Floats, recency
from forecasting.models.ensemble.moving import past_mean

_SIZE_HALF_LIFE_DAYS, _SHAPE_HALF_LIFE_DAYS, _PATTERN_HALF_LIFE_DAYS = 7, 90, 120
_MARGIN = 1.02  # Estimated quantiles cover a little less than true ones.
_FRESH_SHARE = 0.15  # of a path's variance is new noise, so that no two paths are the same


def along(points: Floats, knots: Floats, values: Floats) -> Floats:
    """The broken line through [..., knot] at `points` [...], with straight ends."""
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


def calibrated(levels: Floats, scores: Floats, day_weights: Floats) -> Floats:
    """The scores' quantiles at `levels`: the shape of the last months, at the size of the last
    days. The median, which is better known, stays at zero."""
    sizes = np.log(np.minimum(np.abs(scores), 3).mean(axis=1) + 0.05)
    expected = np.exp(past_mean(np.append(sizes, 0), _SIZE_HALF_LIFE_DAYS))
    standard = (scores / expected[:-1, None]).ravel()
    order = standard.argsort()
    weights = np.repeat(day_weights * recency(len(scores), _SHAPE_HALF_LIFE_DAYS), 24)[order]
    shares = (weights.cumsum() - weights / 2) / weights.sum()
    quantiles, median = (np.interp(each, shares, standard[order]) for each in (levels, 0.5))
    return np.asarray(_MARGIN * expected[-1] * (quantiles - median))


def dependent_levels(
    errors: Floats, day_weights: Floats, paths: int, random: np.random.Generator
) -> Floats:
    """Probabilities [path, hour], even in each hour, that move together as `errors` did."""
    normal = ndtri(_levels(errors))
    chances = day_weights * recency(len(errors), _PATTERN_HALF_LIFE_DAYS)
    chances /= chances.sum()
    marks = random.permutation((np.arange(paths) + random.random()) / paths)
    replayed = normal[np.searchsorted(chances.cumsum()[:-1], marks)]
    fresh = random.standard_normal((paths, len(errors))) * np.sqrt(chances) @ normal
    return _levels(np.sqrt(1 - _FRESH_SHARE) * replayed + np.sqrt(_FRESH_SHARE) * fresh)


def _levels(values: Floats) -> Floats:
    return (values.argsort(axis=0).argsort(axis=0) + 0.5) / len(values)
