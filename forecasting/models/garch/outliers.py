"""Aiube's rule: a day with an extreme change of price is replaced by the day before it."""

import numpy as np

from forecasting.common.arrays import Bools, Floats

_STANDARD_DEVIATIONS = 5.0


def change_limits(panel: Floats) -> Floats:
    """Return the lowest and highest ordinary change into each step of the day, as [2, step]."""
    changes = np.ma.masked_invalid(_changes(panel))
    mean, sd = changes.mean(axis=0).filled(0), changes.std(axis=0).filled(0)
    return np.asarray(mean + np.outer([-1, 1], _STANDARD_DEVIATIONS * sd + 1e-9))


def outlying_days(panel: Floats, limits: Floats) -> Bools:
    """Mark the days with a change beyond the limits, or with a NaN (a price with no logarithm)."""
    changes = _changes(panel)
    return np.asarray((np.isnan(panel) | (changes < limits[0]) | (changes > limits[1])).any(axis=1))


def with_days_replaced(panel: Floats, outlying: Bools) -> Floats:
    """Replace each outlier day by the last ordinary day, or by the first if none precedes it."""
    ordinary = np.where(outlying, outlying.argmin(), np.arange(len(panel)))
    return panel[np.maximum.accumulate(ordinary)]


def _changes(panel: Floats) -> Floats:
    return np.diff(panel.ravel(), prepend=np.nan).reshape(panel.shape)
