"""Each hour's mean, and its yearly wave."""

import numpy as np

from forecasting.common.arrays import Floats, Times

_DAYS_A_YEAR = 365.2425


def yearly_terms(days: Times, harmonics: int) -> Floats:
    """[day, term]: a one, then the cosines, then the sines."""
    angles = 2 * np.pi * np.outer(days.astype(np.int64) / _DAYS_A_YEAR, np.arange(1, harmonics + 1))
    return np.asarray(np.c_[np.ones(len(days)), np.cos(angles), np.sin(angles)])


def fit_yearly(days: Times, panel: Floats, harmonics: int) -> Floats:
    """[term, hour], by least squares on the complete days."""
    complete = np.isfinite(panel).all(axis=1)
    return np.asarray(np.linalg.lstsq(yearly_terms(days[complete], harmonics), panel[complete])[0])
