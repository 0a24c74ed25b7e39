"""Solving either form with HiGHS, adding tangents until the bound meets the best known offers."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Protocol

from pydantic import Field
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from bidding.problem import Problem
from bidding.program.extensive import ExtensiveForm
from bidding.program.first_stage import instrumental_values
from bidding.program.recourse import Recourse
from bidding.program.reduced import ReducedForm
from forecasting.arrays import Floats
from forecasting.files.errors import GencobidError
from forecasting.files.settings import Number, Settings, word_among

# A relative gap alone could never close on a profit near zero.
_NEGLIGIBLE_EUR = 1e-3


class SolverError(GencobidError):
    """The solver gave no usable answer."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"


class SolverSettings(Settings):
    gap: Annotated[Number, Field(ge=0, lt=1)] = 1e-6
    time_limit_s: Annotated[Number, Field(gt=0)] = 60.0
    formulation: Annotated[str, word_among("reduced", "extensive")] = "reduced"


@dataclass(frozen=True, eq=False)
class Solution:
    instrumental_mw: Floats
    objective_eur: float
    bound_eur: float
    status: Status

    @property
    def gap(self) -> float:
        """The distance to the bound, as a share of the objective or of 1 EUR if that is more."""
        return abs(self.bound_eur - self.objective_eur) / max(abs(self.objective_eur), 1)


class Form(Protocol):
    """A linear Pyomo model whose optimum bounds the true one from above."""

    model: Any

    def profit_of_solution_eur(self) -> float:
        """The true objective of the values in the model."""

    def tighten(self) -> list[Any]:
        """Add and return the tangents that cut off those values."""


def solve_program(problem: Problem, start_mw: Floats, settings: SolverSettings) -> Solution:
    """Improve on the feasible offers `start_mw`, or prove that nothing can. They win any tie."""
    deadline = time.monotonic() + settings.time_limit_s
    recourse = Recourse(problem)
    best_mw, best = start_mw, recourse.expected_profit_eur(start_mw)
    bound = recourse.expected_profit_eur(problem.fleet.p_min_mw)
    if not problem.fleet.on.any():
        return Solution(best_mw, best, bound, Status.OPTIMAL)

    form: Form = (
        ExtensiveForm(problem)
        if settings.formulation == "extensive"
        else ReducedForm(problem, recourse, start_mw)
    )
    try:
        for bound in _falling_bounds(form, deadline):
            profit = form.profit_of_solution_eur()
            if profit > best + _NEGLIGIBLE_EUR:
                best_mw, best = instrumental_values(form.model, problem), profit
            if bound - best <= max(settings.gap * abs(best), _NEGLIGIBLE_EUR):
                break
    except TimeoutError:
        return Solution(best_mw, best, bound, Status.TIME_LIMIT)
    return Solution(best_mw, best, bound, Status.OPTIMAL)


def _falling_bounds(form: Form, deadline: float) -> Iterator[float]:
    """Solve, yield the bound with the solution loaded, and tighten, until the form is exact."""
    highs = Highs()
    # Searching the model for changes costs more than solving it.
    for search in highs.config.auto_updates:
        highs.config.auto_updates[search] = False
    highs.set_instance(form.model)
    solver_seconds = 0.0
    while (remaining := deadline - time.monotonic()) > 0:
        results = highs.solve(
            form.model,
            time_limit=solver_seconds + remaining,  # HiGHS's clock runs on from solve to solve.
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        solver_seconds = results.timing_info.highs_time
        ending = results.termination_condition
        if ending == TerminationCondition.maxTimeLimit:
            break
        if ending != TerminationCondition.convergenceCriteriaSatisfied:
            raise SolverError(
                f"HiGHS stopped without an answer ({ending.name}); "
                "look for limits, costs or prices of an extreme size"
            )
        results.solution_loader.load_vars()
        yield results.incumbent_objective
        if not (tangents := form.tighten()):
            return
        highs.add_constraints(tangents)
    raise TimeoutError
