"""What the reduced and the extensive formulation have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.program.trajectory_cuts import trajectory_cuts
from bidding.solvers.matrix import Matrix, Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats, Ints

# A tangent that would correct the profit by less than this is lost in the solver's tolerance.
NEGLIGIBLE_EUR_H = 1e-6


@dataclass(frozen=True, eq=False)
class Cuts:
    """Cutting planes, and how far the model overstated the true objective without them."""

    rows: list[Rows]
    overstated_eur: float


class Formulation(ABC):
    """A linear outer approximation of the program, and the cuts that tighten it.

    Its optimum is always an upper bound on the true one. A `point` is an LP solution, with a value
    for each column of `matrix`. The attributes `on`, `floor` and `ceiling` hold the columns [unit,
    period] of those variables.
    """

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self.problem = problem
        with PauseGC():  # Collecting among so many new objects would take longer than making them.
            self.model = self._build(deadline)
            self.matrix = Matrix(self.model, deadline)
        shape = problem.fleet.p_max_mw.shape
        self.on = self.matrix.columns(self.model.on, shape)
        self.floor = self.matrix.columns(self.model.floor_mw, shape)
        self.ceiling = self.matrix.columns(self.model.ceiling_mw, shape)

    def bands_at(self, point: Floats) -> tuple[Floats, Floats]:
        """Return an LP solution's floors and ceilings, scaled up as if each unit were fully on."""
        fleet, share_on = self.problem.fleet, np.maximum(point[self.on], 1e-9)
        floor = np.clip(point[self.floor] / share_on, fleet.p_min_mw, fleet.p_max_mw)
        ceiling = np.where(self.ceiling < 0, np.inf, point[self.ceiling] / share_on)
        return floor, np.clip(ceiling, floor, fleet.p_max_mw)

    def initial_cuts(self, plan: Plan) -> list[Rows]:
        """Return the cuts with which the search starts, given its first plan."""
        trajectories = trajectory_cuts(self.problem.fleet, self.matrix, self.on, self.ceiling)
        return [*trajectories, *self._first_tangents(plan)]

    @abstractmethod
    def _build(self, deadline: Deadline) -> Any:
        """Build the Pyomo model, without any cuts."""

    @abstractmethod
    def _first_tangents(self, plan: Plan) -> list[Rows]:
        """Return the tangents with which the search starts."""

    @abstractmethod
    def violated_cuts(self, point: Floats) -> Cuts:
        """Return the cuts that this LP solution violates."""

    def unit_of_column(self) -> Ints | None:
        """Return each column's unit, or -1, if only the contracts tie the units together."""
        return None

    def cuts_at_plan(self, plan: Plan) -> list[Rows]:
        """Return cuts that make the model exact at a plan, if this formulation has any."""
        return []

    def fractional_cover_cuts(self, point: Floats, deadline: Deadline) -> Cuts:
        """Return cuts that an LP solution violates only because its units are partly on."""
        return Cuts([], 0)
