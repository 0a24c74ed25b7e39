"""Goodness of fit, and tests of the residuals."""

import numpy as np
import scipy

from forecasting.common.arrays import Floats
from forecasting.common.autocorrelation import autocorrelations


def goodness_of_fit(values: Floats, shocks: Floats, regressors: int) -> dict[str, float]:
    """Return adjusted R squared, and the F test of all `regressors` other than the constant."""
    count, total = len(values), float(np.var(values)) * len(values)
    if not (total and regressors and shocks.any()):
        return dict.fromkeys(["adjusted_r2", "f", "f_p"], np.nan)
    unexplained, degrees_of_freedom = float(shocks @ shocks) / total, count - regressors - 1
    f = (1 - unexplained) / regressors / (unexplained / degrees_of_freedom)
    return {
        "adjusted_r2": 1 - unexplained * (count - 1) / degrees_of_freedom,
        "f": f,
        "f_p": float(scipy.special.fdtrc(regressors, degrees_of_freedom, max(f, 0))),
    }


def partial_autocorrelations(values: Floats, lags: int) -> Floats:
    """Return the partial autocorrelations at lags 1 to `lags`, by the Yule-Walker equations."""
    acf = np.concatenate([[1], autocorrelations(values, lags)])
    return np.array(
        [scipy.linalg.solve_toeplitz(acf[:n], acf[1 : n + 1])[-1] for n in range(1, lags + 1)]
    )


def arch_lm(residuals: Floats, lags: int) -> tuple[float, float]:
    """Return Engle's Lagrange multiplier statistic for ARCH effects, and its p-value."""
    rows = np.lib.stride_tricks.sliding_window_view(residuals**2, lags + 1)
    rows = rows - rows.mean(axis=0)
    products = rows.T @ rows
    weights = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
    statistic = len(rows) * float(weights @ products[:-1, -1]) / max(products[-1, -1], 1e-300)
    return statistic, float(scipy.special.chdtrc(lags, statistic))
