"""Paths that have given quantiles in every period."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from forecasting.common.arrays import Floats

# Quantiles say nothing of how periods move together, so this much is assumed of their ranks.
_COMMON_SHARE = 0.3
_FADING_HOURS = 5.0


def paths_through(
    levels: Floats, quantiles: Floats, hours: Floats, count: int, random: np.random.Generator
) -> Floats:
    """From quantiles [level, period] of periods that last `hours`.

    Between and beyond the levels, prices are linear in the normal score.
    """
    drawn = (np.arange(count) + 0.5) / count
    # A sample's quantile lies between two of its values; with both on the level, it is exact.
    for level in sorted(levels.tolist(), key=lambda level: -abs(level - 0.5)):
        position = level * (count - 1)
        drawn[[int(np.floor(position)), int(np.ceil(position))]] = level
    ordered = make_interp_spline(ndtri(levels), quantiles, k=1)(ndtri(np.sort(drawn)))

    scores = random.standard_normal((len(hours), count))
    for period, kept in enumerate(np.exp(-hours[:-1] / _FADING_HOURS), start=1):
        scores[period] = kept * scores[period - 1] + np.sqrt(1 - kept**2) * scores[period]
    scores += np.sqrt(_COMMON_SHARE / (1 - _COMMON_SHARE)) * random.standard_normal(count)
    return np.take_along_axis(ordered, scores.argsort().argsort().T, axis=0)
