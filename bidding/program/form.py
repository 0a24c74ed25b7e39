"""What the two forms of the program have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.solvers.matrix import Matrix, Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats

# A tangent that would correct the profit by less than this is lost in the solver's tolerance.
NEGLIGIBLE_EUR_H = 1e-6


@dataclass(frozen=True, eq=False)
class Cuts:
    rows: list[Rows]
    overstated_eur: float  # how far the model's objective lay above the truth at the point


class Form(ABC):
    """A linear model whose optimum bounds the true one from above, and cuts that bring it down."""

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
        """The floors and ceilings at a point, for a unit that is wholly on."""
        fleet, share_on = self.problem.fleet, np.maximum(point[self.on], 1e-9)
        floor = np.clip(point[self.floor] / share_on, fleet.p_min_mw, fleet.p_max_mw)
        ceiling = np.where(self.ceiling < 0, np.inf, point[self.ceiling] / share_on)
        return floor, np.clip(ceiling, floor, fleet.p_max_mw)

    @abstractmethod
    def _build(self, deadline: Deadline) -> Any: ...

    @abstractmethod
    def first_cuts(self, plan: Plan) -> list[Rows]: ...

    @abstractmethod
    def cuts_at(self, point: Floats) -> Cuts:
        """Those that the point breaks."""

    def cuts_around(self, plan: Plan) -> list[Rows]:
        """Those that make the model exact at a plan, if the form has such."""
        return []

    def cuts_of_fractions(self, point: Floats, deadline: Deadline) -> Cuts:
        """Those that the point breaks only because units are partly on, if the form has such."""
        return Cuts([], 0)
