"""The likelihood's gradient, from one pass backwards through the recursions.

`kernels.differentiate` gives each step's derivatives, which the search needs only now and then.
Their sum alone costs about as much as the likelihood, however many parameters there are.
"""

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.common.compiling import compiled
from forecasting.models.garch.kernels import news, state_of, usual_news
from forecasting.models.garch.process import Coefficients
from forecasting.models.garch.variance import EGARCH


@compiled
def carry_back(
    c: Coefficients,
    pad: int,
    shocks: Floats,
    variances: Floats,
    by_shock: Floats,
    by_variance: Floats,
) -> Floats:
    """The slopes by `in_mean`, `omega`, `arch`, `asymmetry` and `garch`.

    `by_shock` and `by_variance` come with each step's own slope by its shock and its log variance.
    They are left with what these do to all later steps added.
    """
    arch, asymmetry, garch, ma, ma_lags = c.arch, c.asymmetry, c.garch, c.ma, c.ma_lags
    garch_at = 2 + 2 * len(arch)
    slopes = np.zeros(garch_at + len(garch))
    for t in range(len(shocks) - 1, pad - 1, -1):
        for j in range(len(ma)):
            by_shock[t - ma_lags[j]] -= ma[j] * by_shock[t]
        by_in_mean = -by_shock[t] * np.sqrt(variances[t])
        slopes[0] += by_in_mean
        by_variance[t] += c.in_mean * by_in_mean / 2
        by_state = by_variance[t] if c.equation == EGARCH else by_variance[t] / variances[t]
        slopes[1] += by_state
        for i in range(len(arch)):
            s = t - 1 - i
            if s < pad:
                term = usual_news(c.equation, arch[i], asymmetry[i], variances[s])
            else:
                term = news(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])
            by_shock[s] += by_state * term[1]
            by_variance[s] += by_state * term[2]
            slopes[2 + i] += by_state * term[3]
            slopes[2 + len(arch) + i] += by_state * term[4]
        for j in range(len(garch)):
            s = t - 1 - j
            by_variance[s] += by_state * garch[j] * (1.0 if c.equation == EGARCH else variances[s])
            slopes[garch_at + j] += by_state * state_of(c.equation, variances[s])
    return slopes


def lagged_products(weights: Floats, series: Floats, lags: Ints) -> Floats:
    """For each lag, the weights times the series that much earlier. They end together."""
    start = len(series) - len(weights)
    return np.array([weights @ series[start - lag : len(series) - lag] for lag in lags])
