"""An autoregression for each specific component, of the order that BIC prefers."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.common.arrays import Floats

_FEWEST_DAYS_PER_LAG = 10


def fit_autoregressions(specifics: Floats, most_lags: int) -> Floats:
    """Return coefficients [lag, series], zero beyond each order. Unstable fits are passed over."""
    coefficients = np.zeros(
        (min(most_lags, len(specifics) // _FEWEST_DAYS_PER_LAG), specifics.shape[1])
    )
    for series, own in zip(specifics.T, coefficients.T, strict=True):
        rows = sliding_window_view(series, len(own) + 1)[:, ::-1]
        rows = rows[np.isfinite(rows).all(axis=1)]
        moments, count, best = rows.T @ rows, len(rows), 0.0
        for order in range(1, len(own) + 1 if count > 2 * len(own) and moments[0, 0] else 0):
            lags = slice(1, order + 1)
            solved = np.linalg.lstsq(moments[lags, lags], moments[0, lags])[0]
            unexplained = max(1 - solved @ moments[0, lags] / moments[0, 0], 1e-12)
            criterion = count * np.log(unexplained) + order * np.log(count)
            if criterion < best and np.abs(np.roots([1, *-solved])).max() < 1:
                best, own[:order] = criterion, solved
    return coefficients


def filled_and_residuals(specifics: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """Return the components with their gaps filled, and the autoregressions' residuals.

    The first result starts with one row of zeros for each lag, and has each gap at its conditional
    mean. The residuals are NaN in the gaps.
    """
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
    """Continue the `past` [day, series] under shocks [path, day, series], overwriting them."""
    if len(coefficients):
        for series, own in enumerate(coefficients.T):
            denominator = np.append(1, -own)
            start = np.tile(
                scipy.signal.lfiltic([1], denominator, past[::-1, series][: len(own)]),
                (len(shocks), 1),
            )
            shocks[..., series] = scipy.signal.lfilter(
                [1], denominator, shocks[..., series], zi=start
            )[0]
    return shocks
