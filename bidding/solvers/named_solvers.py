"""Choosing the solver by name, and driving any but HiGHS through Pyomo."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.tee import capture_output

from bidding.errors import SolverError
from bidding.solvers.engine import Engine, Fixing, SolveResult
from bidding.solvers.highs import HighsEngine
from bidding.solvers.matrix import Matrix, Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, nearest

# Pyomo's older interfaces pass options on as they are. These are the time limit and the gap.
_OPTION_NAMES = {
    "cbc": ("seconds", "ratioGap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "scip": ("limits/time", "limits/gap"),
    # Xpress's older "maxtime" would go on until it has a solution.
    "xpress": ("timelimit", "miprelstop"),
}


@cache
def engine_for(name: str) -> Callable[[Matrix], Engine]:
    """Return the maker of engines for a solver's name, or raise if that solver cannot be used."""
    if name == "highs":
        return HighsEngine
    from pyomo.environ import SolverFactory  # Slow, since it loads every plugin.

    if name not in SolverFactory:
        close = nearest(name, SolverFactory)
        hint = f"did you mean {close!r}?" if close else 'the default is "highs"'
        raise InputError(f'solver.name = "{name}": Pyomo knows no such solver; {hint}')
    with _quiet_pyomo():
        solver = SolverFactory(name)
        available = solver.available(exception_flag=False)
    if not available:
        raise InputError(f'solver.name = "{name}": is not installed, or has no licence')
    if not _gap_setting(solver) and _family(name) not in _OPTION_NAMES:
        raise InputError(
            f'solver.name = "{name}": gencobid cannot tell it to solve in whole numbers within a '
            f"time limit; choose from highs, {', '.join(_OPTION_NAMES)}"
        )
    return partial(PyomoEngine, name, partial(SolverFactory, name))


class PyomoEngine:
    """The `Engine` for any solver that Pyomo drives.

    It solves to a gap of zero and takes a bound only from an optimum, because the interfaces differ
    in the bounds that they report.
    """

    warm_starts = False

    def __init__(self, name: str, make_solver: Callable[[], Any], matrix: Matrix) -> None:
        self._name, self._make_solver, self._matrix = name, make_solver, matrix
        self._cuts = matrix.model.cuts = pyo.ConstraintList()

    def add(self, rows: Rows) -> None:
        variables, coefficients = self._matrix.variables, rows.coefficients
        for row, limit in enumerate(rows.limits.tolist()):
            own = slice(*coefficients.indptr[row : row + 2])
            terms = zip(coefficients.indices[own], coefficients.data[own].tolist(), strict=True)
            self._cuts.add(sum(value * variables[column] for column, value in terms) <= limit)

    def solve_lp(
        self, deadline: Deadline, fixing: Fixing | None = None, cutoff: float = -np.inf
    ) -> SolveResult:
        return self._solve(pyo.Reals, deadline, fixing)

    def solve_milp(
        self,
        deadline: Deadline,
        gap_eur: float,
        start: Floats | None = None,
        fixing: Fixing | None = None,
    ) -> SolveResult:
        return self._solve(pyo.Integers, deadline, fixing)

    def _solve(self, domain: Any, deadline: Deadline, fixing: Fixing | None) -> SolveResult:
        deadline.check()
        matrix = self._matrix
        lower, upper = (bound.copy() for bound in matrix.bounds)
        if fixing is not None:
            lower[fixing[0]] = upper[fixing[0]] = fixing[1]
        for column in np.flatnonzero(matrix.is_integer).tolist():
            matrix.variables[column].domain = domain
        for variable, low, high in zip(matrix.variables, lower, upper, strict=True):
            variable.bounds = low.item(), high.item()

        with _quiet_pyomo():
            results = self._run(deadline.seconds_left)
            ending = str(results.solver.termination_condition)
            if ending in ("infeasible", "infeasibleOrUnbounded"):
                return SolveResult([], -np.inf)
            has_point = len(results.solution) and (
                ending == "optimal"
                or (domain is pyo.Integers and ending in ("feasible", "maxTimeLimit"))
            )
            if not has_point:
                deadline.check()
                raise SolverError(f"{self._name} stopped without an answer ({ending})")
            matrix.model.solutions.load_from(results)
        point = np.clip([variable.value or 0.0 for variable in matrix.variables], lower, upper)
        return SolveResult(
            [point], matrix.objective @ point + matrix.offset if ending == "optimal" else np.inf
        )

    def _run(self, seconds: float) -> Any:
        solver = self._make_solver()
        if gap := _gap_setting(solver):
            solver.config[gap] = 0
            settings: dict[str, Any] = {"timelimit": seconds}
        else:
            time_limit, gap = _OPTION_NAMES[_family(self._name)]
            settings = {"options": {time_limit: math.ceil(seconds), gap: 0}}
        if self._name.endswith("_persistent") and not hasattr(solver, "config"):
            solver.set_instance(self._matrix.model)
        try:
            return solver.solve(self._matrix.model, load_solutions=False, **settings)
        except Exception as error:  # Each interface has errors of its own.
            raise SolverError(f"{self._name} failed: {error}") from error


def _family(name: str) -> str:
    return name.removeprefix("appsi_").partition("_")[0]


def _gap_setting(solver: Any) -> str | None:
    """Return the name of the gap option in Pyomo's newer interfaces, or None in an older one."""
    return next(
        (key for key in ("rel_gap", "mip_gap") if key in getattr(solver, "config", ())), None
    )


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """Silence Pyomo's log, and what a solver's library prints, such as its licence banner."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with capture_output(capture_fd=True):
            yield
    finally:
        logger.setLevel(level)
