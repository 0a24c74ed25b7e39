"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from math import isqrt

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.evaluation.bootstrap import normal_score, resampled_sums
from forecasting.evaluation.losses import FEWEST_DAYS, rounding_noise

_FEWEST_BLOCKS = 3


def confidence_p_values(losses: Floats, horizon: int) -> Floats:
    """Return each model's p-value from daily losses [day, model], by the range statistic.

    The confidence set at a level holds the models whose p-value is at least 1 less that level. All
    are NaN if there are too few days for forecasts that overlap by `horizon` - 1 of them.
    """
    days, models = losses.shape
    length = max(isqrt(days), 3 * (horizon - 1))
    if days < max(FEWEST_DAYS, _FEWEST_BLOCKS * length):
        return np.full(models, np.nan)
    first, second = np.triu_indices(models, 1)
    means, noise = losses.mean(axis=0), rounding_noise(losses)
    # Blocks cut apart days whose forecasts overlap, and so keep only this share of the variance.
    kept = 1 - (horizon**2 - 1) / (3 * horizon * length)
    deviations = resampled_sums(losses - means, length) / (days * kept**0.5)
    gaps, resampled = means[first] - means[second], deviations[:, first] - deviations[:, second]
    errors = np.sqrt((resampled**2).mean(axis=0))
    # A gap that never varies is either nothing, as between twins, or certain.
    varies, certain = errors > noise, np.where(np.abs(gaps) > noise, np.inf, 0)
    statistics = np.divide(np.abs(gaps), errors, out=certain, where=varies)
    by_chance = np.abs(resampled) / np.where(varies, errors, np.inf)

    p_values, is_left, highest = np.ones(models), np.ones(models, dtype=bool), 0.0
    while (pairs := np.flatnonzero(is_left[first] & is_left[second])).size:
        widest = pairs[statistics[pairs].argmax()]
        score = normal_score(statistics[widest], days / length)
        highest = max(highest, (by_chance[:, pairs].max(axis=1) >= score).mean())
        worse = first[widest] if gaps[widest] > 0 else second[widest]
        p_values[worse], is_left[worse] = highest, False
    return p_values
