"""Exponentially weighted sums and means. Row t of each result uses only the rows before t."""

import math

import numpy as np
import scipy

from forecasting.common.arrays import Floats


def past_sum(values: Floats, half_life: float) -> Floats:
    """Sum the earlier rows with decaying weights, of which the previous row's is one.

    The recursion is solved as a bidiagonal system. `scipy.signal.lfilter` gives the same numbers,
    but takes longer to import than a day's refit takes to run.
    """
    rows = len(values) + 2  # SciPy's wrapper needs three rows.
    earlier = np.zeros((rows, math.prod(values.shape[1:])), order="F")
    earlier[1:-1] = np.nan_to_num(values).reshape(earlier[1:-1].shape)
    decays, zeros = np.full(rows - 1, -(0.5 ** (1 / half_life))), np.zeros(rows)
    factors = decays, np.ones(rows), zeros[1:], zeros[2:], np.arange(1, rows + 1)
    sums = (
        scipy.linalg.lapack.dgttrs(*factors, earlier, overwrite_b=True)[0]
        if values.size
        else earlier
    )
    return np.ascontiguousarray(sums[:-2]).reshape(values.shape)


def past_mean(values: Floats, half_life: float) -> Floats:
    """Average the earlier rows. The first row has none, so it keeps its own values."""
    means = past_sum(values, half_life)
    means[1:].T[...] /= past_sum(np.ones(len(values)), half_life)[1:]
    means[:1] = values[:1]
    return means


def shifted(values: Floats, rows: int) -> Floats:
    """Return the values of so many `rows` earlier. The first row stands in for those before it."""
    return values[np.maximum(np.arange(len(values)) - rows, 0)]
