"""Array types, and small operations along the time axis."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
# Instants are held to the minute ("M8[m]"), delivery days to the day ("M8[D]").
Times: TypeAlias = NDArray[np.datetime64]


def runs(mask: Bools) -> list[tuple[int, int]]:
    """Return the first and last index of each unbroken run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(first), int(stop) - 1) for first, stop in edges.reshape(-1, 2)]


def latest_true(mask: Bools) -> Ints:
    """Return, for each place, the index of the last true value up to it, or 0 if there is none."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), 0))


def alike_periods(*arrays: Floats) -> list[Ints]:
    """Group the periods in which all these [..., period] arrays have equal values.

    A caller then needs to solve only one period of each group.
    """
    groups: dict[bytes, list[int]] = {}
    for period, column in enumerate(np.vstack(arrays).T):
        groups.setdefault(column.tobytes(), []).append(period)
    return [np.array(group) for group in groups.values()]


def recency(count: int, half_life: float) -> Floats:
    """Return exponentially decaying weights for `count` days. The last day's weight is 1."""
    return np.asarray(0.5 ** (np.arange(count)[::-1] / half_life))
