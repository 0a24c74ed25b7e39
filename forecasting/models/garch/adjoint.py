"""The gradient of the likelihood by reverse-mode differentiation of the recursions.

It costs about as much as one likelihood, however many parameters there are. The scores of single
steps cost more, and come from `kernels.step_derivatives`. A name `d_x` is the derivative of the
objective with respect to x.
"""

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.common.compiling import compiled
from forecasting.models.garch.kernels import news_term, presample_news, variance_state
from forecasting.models.garch.process import Coefficients
from forecasting.models.garch.variance import EGARCH


@compiled
def density_adjoints(d_z: Floats, z: Floats, sd: Floats, pad: int) -> tuple[Floats, Floats]:
    """Return `d_shock` and `d_log_variance` of each step's own density, after `pad` zeros."""
    d_shock, d_log_variance = np.zeros(pad + len(z)), np.zeros(pad + len(z))
    by_shock, by_variance = d_shock[pad:], d_log_variance[pad:]
    for t in range(len(z)):
        by_shock[t], by_variance[t] = d_z[t] / sd[t], -(1 + d_z[t] * z[t]) / 2
    return d_shock, d_log_variance


@compiled
def backpropagate(
    c: Coefficients,
    pad: int,
    shocks: Floats,
    variances: Floats,
    d_shock: Floats,
    d_log_variance: Floats,
) -> Floats:
    """Return the gradient with respect to `in_mean`, `omega`, `arch`, `asymmetry` and `garch`.

    On entry, `d_shock` and `d_log_variance` hold the derivatives of each step's own log density.
    The effects through all later steps are added to them in place.
    """
    arch, asymmetry, garch, ma, ma_lags = c.arch, c.asymmetry, c.garch, c.ma, c.ma_lags
    garch_at = 2 + 2 * len(arch)
    gradient = np.zeros(garch_at + len(garch))
    for t in range(len(shocks) - 1, pad - 1, -1):
        for j in range(len(ma)):
            d_shock[t - ma_lags[j]] -= ma[j] * d_shock[t]
        d_in_mean = -d_shock[t] * np.sqrt(variances[t])
        gradient[0] += d_in_mean
        d_state = d_log_variance[t]
        if c.in_mean:
            d_state += c.in_mean * d_in_mean / 2
        if c.equation != EGARCH:
            d_state *= 1 / variances[t]  # Unlike a division, this need not wait for the later step.
        gradient[1] += d_state
        for i in range(len(arch)):
            s = t - 1 - i
            if s < pad:
                term = presample_news(c.equation, arch[i], asymmetry[i], variances[s])
            else:
                term = news_term(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])
            d_shock[s] += d_state * term[1]
            d_log_variance[s] += d_state * term[2]
            gradient[2 + i] += d_state * term[3]
            gradient[2 + len(arch) + i] += d_state * term[4]
        for j in range(len(garch)):
            s = t - 1 - j
            d_log_variance[s] += (
                d_state * garch[j] * (1.0 if c.equation == EGARCH else variances[s])
            )
            gradient[garch_at + j] += d_state * variance_state(c.equation, variances[s])
    return gradient


@compiled
def backpropagate_first_order(
    c: Coefficients,
    pad: int,
    shocks: Floats,
    variances: Floats,
    d_shock: Floats,
    d_log_variance: Floats,
) -> Floats:
    """Do what `backpropagate` does, for the recursion of `kernels.first_order_variances`."""
    equation, arch, asymmetry, garch = c.equation, c.arch[0], c.asymmetry[0], c.garch.sum()
    d_omega = d_arch = d_asymmetry = d_garch = d_state = carried = 0.0
    for t in range(len(shocks) - 1, pad - 1, -1):
        now, before = np.uint64(t), np.uint64(t - 1)  # These spare the test for a negative index.
        earlier = variances[before]
        if t == pad:
            term = presample_news(equation, arch, asymmetry, earlier)
        else:
            term = news_term(equation, arch, asymmetry, shocks[before], earlier)
        scale = 1.0 if equation == EGARCH else 1 / variances[now]
        d_state = scale * d_log_variance[now] + scale * carried * d_state
        carried = term[2] + garch * (1.0 if equation == EGARCH else earlier)
        d_shock[before] += d_state * term[1]
        d_omega += d_state
        d_arch += d_state * term[3]
        d_asymmetry += d_state * term[4]
        d_garch += d_state * variance_state(equation, earlier)
    d_log_variance[pad - 1] += carried * d_state
    gradient = np.zeros(5)
    gradient[1], gradient[2], gradient[3], gradient[4] = d_omega, d_arch, d_asymmetry, d_garch
    return gradient[: 4 + len(c.garch)]


def lagged_products(weights: Floats, series: Floats, lags: Ints) -> Floats:
    """Return the dot product of `weights` with the series at each lag.

    The two arrays are aligned at their last entries.
    """
    start = len(series) - len(weights)
    return np.array([weights @ series[start - lag : len(series) - lag] for lag in lags])
