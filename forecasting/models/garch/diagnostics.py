"""Checks of a fit: its share of the variance, and what is left in its residuals."""

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.special import chdtrc, fdtrc

from forecasting.common.arrays import Floats
from forecasting.common.charts import autocorrelations


def goodness(values: Floats, shocks: Floats, regressors: int) -> dict[str, float]:
    """Adjusted R squared, and the F test that the `regressors` beside the constant are idle."""
    count, total = len(values), float(np.var(values)) * len(values)
    if not (total and regressors and shocks.any()):
        return dict.fromkeys(["adjusted_r2", "f", "f_p"], np.nan)
    left, freedom = float(shocks @ shocks) / total, count - regressors - 1
    f = (1 - left) / regressors / (left / freedom)
    return {
        "adjusted_r2": 1 - left * (count - 1) / freedom,
        "f": f,
        "f_p": float(fdtrc(regressors, freedom, max(f, 0))),
    }


def partial_autocorrelations(values: Floats, lags: int) -> Floats:
    """At lags 1, 2, ...: the last coefficient of each Yule-Walker autoregression."""
    plain = np.concatenate([[1], autocorrelations(values, lags)])
    return np.array([solve_toeplitz(plain[:n], plain[1 : n + 1])[-1] for n in range(1, lags + 1)])


def arch_lm(residuals: Floats, lags: int) -> tuple[float, float]:
    """Engle's statistic and its p-value: do earlier squares explain a square?"""
    rows = np.lib.stride_tricks.sliding_window_view(residuals**2, lags + 1)
    rows = rows - rows.mean(axis=0)
    products = rows.T @ rows
    weights = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
    statistic = len(rows) * float(weights @ products[:-1, -1]) / max(products[-1, -1], 1e-300)
    return statistic, float(chdtrc(lags, statistic))
