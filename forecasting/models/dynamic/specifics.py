"""An autoregression for each specific component, of the order that BIC prefers."""

import numpy as np
import scipy  # Loads scipy.signal, which is slow, only when it is used.
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.common.arrays import Floats

_DAYS_A_LAG = 10


def fit_autoregressions(specifics: Floats, most_lags: int) -> Floats:
    """Coefficients [lag, series], zero beyond each series' order. Only stable fits count."""
    coefficients = np.zeros((min(most_lags, len(specifics) // _DAYS_A_LAG), specifics.shape[1]))
    for series, own in zip(specifics.T, coefficients.T, strict=True):
        rows = sliding_window_view(series, len(own) + 1)[:, ::-1]
        rows = rows[np.isfinite(rows).all(axis=1)]
        moments, count, best = rows.T @ rows, len(rows), 0.0
        for order in range(1, len(own) + 1 if count > 2 * len(own) and moments[0, 0] else 0):
            lags = slice(1, order + 1)
            solved = np.linalg.lstsq(moments[lags, lags], moments[0, lags])[0]
            left = max(1 - solved @ moments[0, lags] / moments[0, 0], 1e-12)
            criterion = count * np.log(left) + order * np.log(count)
            if criterion < best and np.abs(np.roots([1, *-solved])).max() < 1:
                best, own[:order] = criterion, solved
    return coefficients


def fill_and_whiten(specifics: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """The components with each gap at its expectation, after as many zeros as there are lags, and
    their shocks, which are NaN in the gaps."""
    lags = len(coefficients)
    filled = np.vstack([np.zeros((lags, specifics.shape[1])), specifics])
    for day in np.flatnonzero(np.isnan(specifics).any(axis=1)).tolist():
        expected = (coefficients[::-1] * filled[day : day + lags]).sum(axis=0)
        filled[day + lags] = np.where(np.isnan(specifics[day]), expected, specifics[day])
    shocks = specifics.copy()
    for lag, row in enumerate(coefficients, start=1):
        shocks -= row * filled[lags - lag : -lag]
    return filled, shocks


def run_autoregressions(past: Floats, coefficients: Floats, shocks: Floats) -> Floats:
    """[path, day, series] from the days before and from shocks of that shape."""
    if len(coefficients):
        for series, own in enumerate(coefficients.T):
            poles = np.append(1, -own)
            start = np.tile(
                scipy.signal.lfiltic([1], poles, past[::-1, series][: len(own)]), (len(shocks), 1)
            )
            shocks[..., series] = scipy.signal.lfilter([1], poles, shocks[..., series], zi=start)[0]
    return shocks
