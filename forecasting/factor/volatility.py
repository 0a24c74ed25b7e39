"""Scaling past forecast errors to today's volatility."""

import numpy as np

from forecasting.arrays import Floats

_DECAY = 0.5 ** (1 / 10)  # a half-life of ten days
# Part of the long-run variance always stays, so that a calm spell cannot close the interval.
_LONG_RUN_SHARE = 0.2


def running_variance(errors: Floats, long_run: Floats) -> Floats:
    """[day, hour]: the variance expected before each day of `errors`, and after the last."""
    recent = np.empty((len(errors) + 1, len(long_run)))
    recent[0] = long_run
    for day, error in enumerate(errors):
        recent[day + 1] = _DECAY * recent[day] + (1 - _DECAY) * error**2
    return _LONG_RUN_SHARE * long_run + (1 - _LONG_RUN_SHARE) * recent


def coming_variance(current: Floats, long_run: Floats, days: int) -> Floats:
    """[day, hour]: the current variance fading into the long-run one."""
    return np.asarray(long_run + np.outer(_DECAY ** np.arange(days), current - long_run))
