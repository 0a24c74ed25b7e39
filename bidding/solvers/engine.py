"""What the search needs from a solver."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bidding.solvers.matrix import Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats, Ints

Fixing = tuple[Ints, Floats]  # columns, and the values that they are held at


@dataclass(frozen=True, eq=False)
class Answer:
    points: list[Floats]  # feasible ones, the best first
    bound: float  # infinite if nothing was proven, and minus infinity if nothing is feasible


class Engine(Protocol):
    keeps_its_basis: bool  # If so, solving again after a small change costs little.

    def add(self, rows: Rows) -> None: ...

    def relax(
        self, deadline: Deadline, fixing: Fixing | None = None, cutoff: float = -np.inf
    ) -> Answer:
        """Solve with the integer variables free to take fractions.

        It may stop without a point once it has proven that none lies above `cutoff`.
        """

    def branch(
        self,
        deadline: Deadline,
        gap_eur: float,
        start: Floats | None = None,
        fixing: Fixing | None = None,
    ) -> Answer:
        """Solve in whole numbers, until the bound is within `gap_eur` or the time is over."""
