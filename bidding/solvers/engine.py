"""What the search needs from a solver."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bidding.solvers.matrix import Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats, Ints

# A fixing names columns, and the values at which they are held.
Fixing = tuple[Ints, Floats]


@dataclass(frozen=True, eq=False)
class SolveResult:
    """The feasible solutions found, the best first, and an upper bound on the objective.

    The bound is infinite if nothing was proven, and minus infinity if the problem is infeasible.
    """

    points: list[Floats]
    bound: float


class Engine(Protocol):
    """A solver that holds one linear model, to which cuts can be added between solves."""

    warm_starts: bool  # If it does, solving again after a small change costs little.

    def add(self, rows: Rows) -> None: ...

    def solve_lp(
        self, deadline: Deadline, fixing: Fixing | None = None, cutoff: float = -np.inf
    ) -> SolveResult:
        """Solve the LP relaxation.

        It may stop without a solution once it has proven that none lies above `cutoff`.
        """

    def solve_milp(
        self,
        deadline: Deadline,
        gap_eur: float,
        start: Floats | None = None,
        fixing: Fixing | None = None,
    ) -> SolveResult:
        """Solve the MILP, until the bound is within `gap_eur` or the time is over."""
