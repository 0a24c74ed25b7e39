"""The open branches of a search over commitments, the one with the highest bound first."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from bidding.solvers.engine import Fixing
from forecasting.common.arrays import Floats, Ints

_WHOLE = 1e-6


@dataclass(frozen=True, order=True)
class _Branch:
    rank: tuple[float, int]  # minus its bound; then the newest first, which is nearest the basis
    fixing: Fixing = field(compare=False)


def fractions(share_on: Floats) -> Floats:
    """How far each [unit, period] is from being wholly on or off."""
    distance = np.minimum(share_on, 1 - share_on)
    return np.where(distance > _WHOLE, distance, 0)


class Tree:
    def __init__(self, on_columns: Ints, p_max_mw: Floats, bound: float) -> None:
        self._on_columns, self._p_max_mw = on_columns, p_max_mw
        self._open = [_Branch((-bound, 0), (np.zeros(0, dtype=np.int64), np.zeros(0)))]
        self._closed_bound = -np.inf
        self.visited = 0

    def __bool__(self) -> bool:
        return bool(self._open)

    @property
    def bound(self) -> float:
        return max(self._closed_bound, -self._open[0].rank[0] if self._open else -np.inf)

    @property
    def fixing(self) -> Fixing:
        """That of the branch in turn, which `close` or `split` then ends."""
        return self._open[0].fixing

    def close(self, bound: float) -> None:
        self._closed_bound = max(self._closed_bound, self._end_turn(bound))

    def split(self, bound: float, share_on: Floats) -> None:
        """On the unit with the most MWh in doubt, in the middle of that doubt: its minimum times
        then settle the periods on both sides."""
        (columns, values), doubt = self.fixing, fractions(share_on) * (self._p_max_mw + 1)
        bound, unit = self._end_turn(bound), doubt.sum(axis=1).argmax()
        so_far = doubt[unit].cumsum()
        columns = np.append(columns, self._on_columns[unit, so_far.searchsorted(so_far[-1] / 2)])
        for state in (0, 1):
            rank = -bound, -2 * self.visited - state
            heapq.heappush(self._open, _Branch(rank, (columns, np.append(values, state))))

    def _end_turn(self, bound: float) -> float:
        self.visited += 1
        return min(bound, -heapq.heappop(self._open).rank[0])
