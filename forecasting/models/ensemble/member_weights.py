"""The members' weights, estimated each day from their errors on earlier days."""

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.ensemble.past_averages import past_sum

_HALF_LIFE_DAYS = 30
# The weights are shrunk towards equal ones by a ridge term. It is this share of the errors'
# variance, and larger while there are few days.
_SHRINKAGE, _SHRINKAGE_DAYS = 0.1, 2.0


def online_weights(errors: Floats, day_weights: Floats) -> Floats:
    """Return minimum-variance combination weights [day, member] for errors [day, hour, member].

    Negative weights are set to zero, and each day's weights sum to one.
    """
    members = errors.shape[2]
    sizes = np.abs(errors).mean(axis=2, keepdims=True)
    # A squared error divided by its size acts as an absolute error, so one spike does not set the
    # weights.
    robust = errors / np.sqrt(sizes + 0.2 * sizes.mean(axis=1, keepdims=True) + 1e-12)
    products = past_sum(robust.mT @ robust * day_weights[:, None, None], _HALF_LIFE_DAYS)
    days = past_sum(day_weights, _HALF_LIFE_DAYS) + 1e-9
    shrinkage = (
        np.trace(products, axis1=1, axis2=2) / members * (_SHRINKAGE + _SHRINKAGE_DAYS / days)
        + 1e-12
    )
    ones = np.ones((len(errors), members, 1))
    weights = np.linalg.solve(products + shrinkage[:, None, None] * np.eye(members), ones)[..., 0]
    weights = weights.clip(0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
