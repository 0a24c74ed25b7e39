"""Price paths that reproduce given quantiles in every period."""

import numpy as np
import scipy

from forecasting.common.arrays import Floats

# Quantiles say nothing of dependence, so a Gaussian copula is assumed. This share of its
# correlation is common to all periods, and the rest decays with the hours between them.
_COMMON_SHARE = 0.3
_FADING_HOURS = 5.0


def paths_from_quantiles(
    levels: Floats, quantiles: Floats, hours: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Return `count` paths [path, period] from quantiles [level, period].

    `hours` holds the periods' lengths. Between and beyond the levels, prices are linear in the
    normal score.
    """
    path_levels = (np.arange(count) + 0.5) / count
    # A sample quantile interpolates between two paths, so both are put on the level to make it
    # exact.
    for level in sorted(levels.tolist(), key=lambda level: -abs(level - 0.5)):
        position = level * (count - 1)
        path_levels[[int(np.floor(position)), int(np.ceil(position))]] = level
    ordered = scipy.interpolate.make_interp_spline(scipy.special.ndtri(levels), quantiles, k=1)(
        scipy.special.ndtri(np.sort(path_levels))
    )

    scores = random.standard_normal((len(hours), count))
    for period, correlation in enumerate(np.exp(-hours[:-1] / _FADING_HOURS), start=1):
        scores[period] = (
            correlation * scores[period - 1] + np.sqrt(1 - correlation**2) * scores[period]
        )
    scores += np.sqrt(_COMMON_SHARE / (1 - _COMMON_SHARE)) * random.standard_normal(count)
    return np.take_along_axis(ordered, scores.argsort().argsort().T, axis=0)
