"""HiGHS through its own interface, which keeps the LP basis from one round of cuts to the next."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from bidding.errors import SolverError
from bidding.solvers.engine import Fixing, SolveResult
from bidding.solvers.matrix import Matrix, Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Bools, Floats, Ints

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
# Presolve costs more than it saves here, and exact edge weights are made anew after every cut.
_LP_OPTIONS: dict[str, bool | float | str] = {
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # This is Devex.
}
_BRANCHING_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_improving_solution_save": True,
    # Our search supplies a good incumbent, and these heuristics take most of a small solve.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class HighsEngine:
    """The `Engine` for HiGHS. It minimises the negated objective, less its constant, because HiGHS
    heeds a cutoff only when it minimises."""

    warm_starts = True

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._relaxation = highs = new_lp(*matrix.bounds)
        set_costs(highs, -matrix.objective)
        add_rows(highs, *matrix.row_bounds, matrix.rows)

    def add(self, rows: Rows) -> None:
        add_rows(self._relaxation, np.full(len(rows), -np.inf), rows.limits, rows.coefficients)

    def start_from(self, basis: highspy.HighsBasis, rows: Ints, prices: Floats) -> None:
        """Let the next solve start from a basis in which these rows have these shadow prices.

        Each row gets one more column, which the basis must hold. Its cost sets the row's price, and
        it is fixed at zero, so the dual simplex drives it out and the optimum stays as it is.
        """
        count = len(rows)
        zeros, starts = np.zeros(count), np.arange(count, dtype=np.int32)
        entries = count, starts, rows.astype(np.int32), np.ones(count)
        self._relaxation.addCols(count, prices, zeros, zeros, *entries)
        self._relaxation.setBasis(basis)

    def solve_lp(
        self, deadline: Deadline, fixing: Fixing | None = None, cutoff: float = -np.inf
    ) -> SolveResult:
        highs, offset = self._relaxation, self._matrix.offset
        highs.setOptionValue("objective_bound", offset - cutoff)
        with self._with_fixed_columns(fixing):
            status = run_until(highs, deadline)
            if status == _Status.kOptimal:
                point = self._point(highs.getSolution())
                return SolveResult([point], offset - highs.getInfo().objective_function_value)
        if status == _Status.kObjectiveBound:
            return SolveResult([], cutoff)
        return SolveResult([], -np.inf if status in _INFEASIBLE else np.inf)

    def solve_milp(
        self,
        deadline: Deadline,
        gap_eur: float,
        start: Floats | None = None,
        fixing: Fixing | None = None,
    ) -> SolveResult:
        if not self._matrix.is_integer.any():
            return self.solve_lp(deadline, fixing)
        highs = _quiet_highs()  # Branching on the original would wipe out its LP basis.
        with self._with_fixed_columns(fixing):
            highs.passModel(self._relaxation.getLp())
        whole = np.flatnonzero(self._matrix.is_integer).astype(np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        for option, value in (_BRANCHING_OPTIONS | {"mip_abs_gap": gap_eur}).items():
            highs.setOptionValue(option, value)
        if start is not None:
            highs.setSolution(len(whole), whole, start[whole])
        if run_until(highs, deadline) in _INFEASIBLE:
            return SolveResult([], -np.inf)
        points = [self._point(found) for found in highs.getSavedMipSolutions()[-2::-1]]
        if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            points.insert(0, self._point(highs.getSolution()))
        bound = self._matrix.offset - highs.getInfo().mip_dual_bound
        return SolveResult(points, bound if np.isfinite(bound) else np.inf)

    def _point(self, solution: Any) -> Floats:
        return np.array(solution.col_value)[: len(self._matrix.variables)]

    @contextmanager
    def _with_fixed_columns(self, fixing: Fixing | None) -> Iterator[None]:
        if fixing is None:
            yield
            return
        columns, values = fixing[0].astype(np.int32), fixing[1]
        self._relaxation.changeColsBounds(len(columns), columns, values, values)
        try:
            yield
        finally:
            lower, upper = (bound[columns] for bound in self._matrix.bounds)
            self._relaxation.changeColsBounds(len(columns), columns, lower, upper)


class ConvexCombinationLp:
    """An LP for the cheapest convex combination of some rows, with a limit on each column.

    A combination may pass a limit at a cost, so the LP is always feasible.
    """

    def __init__(self, rows: Floats) -> None:
        self._count, columns = rows.shape
        self._highs = highs = _quiet_highs()
        highs.setOptionValue("presolve", "off")
        highs.addVars(self._count + columns, *np.outer([0, 1e30], np.ones(self._count + columns)))
        uses = np.block([[rows.T, -np.eye(columns)], [np.ones(self._count), np.zeros(columns)]])
        add_rows(highs, np.ones(len(uses)), np.ones(len(uses)), sparse.csr_array(uses))

    def cheapest(self, costs: Floats, limits: Floats, excess_costs: Floats) -> tuple[Bools, Floats]:
        """Return which rows the optimum uses, and the shadow price of each column's limit."""
        highs, costs = self._highs, np.append(costs, excess_costs)
        set_costs(highs, costs)
        for column, limit in enumerate(limits.tolist()):
            highs.changeRowBounds(column, -np.inf, limit)
        highs.run()
        solution = highs.getSolution()
        return np.array(solution.col_value[: self._count]) > 0, -np.array(solution.row_dual[:-1])


def new_lp(lower: Floats, upper: Floats) -> highspy.Highs:
    """Return an LP with these columns, set up to be solved again after each small change."""
    highs = _quiet_highs()
    for option, value in _LP_OPTIONS.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(lower), lower, upper)
    return highs


def set_costs(highs: highspy.Highs, costs: Floats) -> None:
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)


def add_rows(highs: highspy.Highs, lower: Floats, upper: Floats, rows: sparse.csr_array) -> None:
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    highs.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)


def _quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    return highs


def run_until(highs: highspy.Highs, deadline: Deadline) -> highspy.HighsModelStatus:
    for _ in range(2):
        deadline.check()
        # HiGHS's clock runs on from solve to solve.
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.seconds_left)
        highs.run()
        status = highs.getModelStatus()
        if status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kObjectiveBound, *_INFEASIBLE):
            return status
        highs.clearSolver()  # An old basis can be too ill-conditioned to go on from.
    raise SolverError(
        f"HiGHS stopped without an answer ({highs.modelStatusToString(status)}); "
        "look for limits, costs or prices of an extreme size"
    )
