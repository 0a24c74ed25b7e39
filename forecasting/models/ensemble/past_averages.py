"""Exponentially weighted sums and means. Row t of each result uses only the rows before t."""

import numpy as np
import scipy

from forecasting.common.arrays import Floats


def past_sum(values: Floats, half_life: float) -> Floats:
    """Sum the earlier rows with decaying weights, of which the previous row's is one."""
    return np.asarray(
        scipy.signal.lfilter([0, 1], [1, -(0.5 ** (1 / half_life))], np.nan_to_num(values), 0)
    )


def past_mean(values: Floats, half_life: float) -> Floats:
    """Average the earlier rows. The first row has none, so it keeps its own values."""
    means = past_sum(values, half_life)
    means[1:].T[...] /= past_sum(np.ones(len(values)), half_life)[1:]
    means[:1] = values[:1]
    return means


def lagged(values: Floats, rows: int) -> Floats:
    """Return the values of so many `rows` earlier. The first row stands in for those before it."""
    return values[np.maximum(np.arange(len(values)) - rows, 0)]
