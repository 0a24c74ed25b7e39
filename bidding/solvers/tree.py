"""The branch-and-bound tree over the commitment variables, explored best bound first.

HiGHS can branch too, but it starts anew after each round of cuts, whereas this tree keeps the LP's
basis and adds cuts at its nodes.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from bidding.solvers.engine import Fixing
from forecasting.common.arrays import Floats, Ints

INTEGER_TOLERANCE = 1e-6


@dataclass(frozen=True, order=True)
class _Node:
    # Nodes sort by their bound, and then newest first, since that is nearest to the LP basis.
    rank: tuple[float, int]
    fixing: Fixing = field(compare=False)


def fractions(share_on: Floats) -> Floats:
    """Return how far each commitment [unit, period] is from 0 or 1."""
    distance = np.minimum(share_on, 1 - share_on)
    return np.where(distance > INTEGER_TOLERANCE, distance, 0)


class Tree:
    """The open nodes. The caller solves the node of `fixing`, then calls `close` or `split`."""

    def __init__(self, on_columns: Ints, p_max_mw: Floats, bound: float) -> None:
        self._on_columns, self._p_max_mw = on_columns, p_max_mw
        self._open = [_Node((-bound, 0), (np.zeros(0, dtype=np.int64), np.zeros(0)))]
        self._closed_bound = -np.inf
        self.visited = 0

    def __bool__(self) -> bool:
        return bool(self._open)

    @property
    def bound(self) -> float:
        return max(self._closed_bound, -self._open[0].rank[0] if self._open else -np.inf)

    @property
    def fixing(self) -> Fixing:
        """The commitments that are fixed in the open node with the highest bound."""
        return self._open[0].fixing

    def close(self, bound: float) -> None:
        self._closed_bound = max(self._closed_bound, self._pop_node(bound))

    def split(self, bound: float, share_on: Floats) -> None:
        """Branch on the most fractional unit, at the median of its fractional periods.

        The unit's minimum times then settle the periods on both sides.
        """
        (columns, values), fractional_mw = self.fixing, fractions(share_on) * (self._p_max_mw + 1)
        bound, unit = self._pop_node(bound), fractional_mw.sum(axis=1).argmax()
        so_far = fractional_mw[unit].cumsum()
        columns = np.append(columns, self._on_columns[unit, so_far.searchsorted(so_far[-1] / 2)])
        for state in (0, 1):
            rank = -bound, -2 * self.visited - state
            heapq.heappush(self._open, _Node(rank, (columns, np.append(values, state))))

    def _pop_node(self, bound: float) -> float:
        self.visited += 1
        return min(bound, -heapq.heappop(self._open).rank[0])
