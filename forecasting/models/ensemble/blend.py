"""The members' weights, learnt each day from their errors on the days before."""

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.ensemble.moving import past_sum

_HALF_LIFE_DAYS = 30
# The pull towards equal weights: a share of the errors' variance, and more while days are few.
_PULL, _PULL_DAYS = 0.1, 2.0


def online_weights(errors: Floats, day_weights: Floats) -> Floats:
    """[day, member], from errors [day, hour, member]: near those that would have erred least."""
    members = errors.shape[2]
    sizes = np.abs(errors).mean(axis=2, keepdims=True)
    # Squares over sizes add up to absolute errors, so that one spike does not set the weights.
    tamed = errors / np.sqrt(sizes + 0.2 * sizes.mean(axis=1, keepdims=True) + 1e-12)
    products = past_sum(tamed.mT @ tamed * day_weights[:, None, None], _HALF_LIFE_DAYS)
    days = past_sum(day_weights, _HALF_LIFE_DAYS) + 1e-9
    pull = np.trace(products, axis1=1, axis2=2) / members * (_PULL + _PULL_DAYS / days) + 1e-12
    ones = np.ones((len(errors), members, 1))
    weights = np.linalg.solve(products + pull[:, None, None] * np.eye(members), ones)[..., 0]
    weights = weights.clip(0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
