"""Each hour's mean and yearly seasonality, as a regression on harmonics of the year."""

import numpy as np

from forecasting.common.arrays import Floats, Times

_DAYS_A_YEAR = 365.2425


def yearly_terms(days: Times, harmonics: int) -> Floats:
    """Return the regressors [day, term]: a constant, the cosines and then the sines."""
    angles = 2 * np.pi * np.outer(days.astype(np.int64) / _DAYS_A_YEAR, np.arange(1, harmonics + 1))
    return np.asarray(np.c_[np.ones(len(days)), np.cos(angles), np.sin(angles)])


def fit_yearly(days: Times, panel: Floats, harmonics: int) -> Floats:
    """Return the coefficients [term, hour], by least squares on the complete days."""
    complete = np.isfinite(panel).all(axis=1)
    return np.asarray(np.linalg.lstsq(yearly_terms(days[complete], harmonics), panel[complete])[0])
