"""Aiube's rule: a day with an extreme change of price is replaced by the day before it."""

import numpy as np

from forecasting.common.arrays import Bools, Floats

_STANDARD_DEVIATIONS = 5.0


def usual_changes(panel: Floats) -> Floats:
    """The least and greatest ordinary change into each slot, as [2, slot]."""
    changes = np.ma.masked_invalid(_changes(panel))
    mean, sd = changes.mean(axis=0).filled(0), changes.std(axis=0).filled(0)
    return np.asarray(mean + np.outer([-1, 1], _STANDARD_DEVIATIONS * sd + 1e-9))


def outlying_days(panel: Floats, usual: Floats) -> Bools:
    """NaN stands for a price without a logarithm, which also makes its day an outlier."""
    changes = _changes(panel)
    return np.asarray((np.isnan(panel) | (changes < usual[0]) | (changes > usual[1])).any(axis=1))


def with_days_replaced(panel: Floats, outlying: Bools) -> Floats:
    ordinary = np.where(outlying, outlying.argmin(), np.arange(len(panel)))
    return panel[np.maximum.accumulate(ordinary)]


def _changes(panel: Floats) -> Floats:
    return np.diff(panel.ravel(), prepend=np.nan).reshape(panel.shape)
