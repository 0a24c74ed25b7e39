"""Tightening a form until its bound meets the best known plan."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bidding.errors import SolverError
from bidding.problem.cover import short_contracts
from bidding.problem.plan import Plan, objective_eur, plan_for
from bidding.problem.problem import Problem
from bidding.program.form import Form
from bidding.solvers.engine import Engine, Fixing
from bidding.solvers.matrix import Rows
from bidding.solvers.settings import Deadline
from bidding.solvers.tree import Tree, fractions
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools, Floats

_TIE_EUR = 1e-6
_POINTS_A_ROUND = 5
_PATIENCE = 4  # rounds of cuts in which the bound must move
_MOST_BRANCHES, _SKETCHED_BRANCHES = 60, 12


class Search:
    """`plan`, `objective` and `bound` are valid at every moment, so it can be stopped at any."""

    def __init__(self, problem: Problem, plan: Plan, objective: float, bound: float) -> None:
        self._problem = problem
        self.plan, self.objective, self.bound = plan, objective, bound
        self._has_ramps = problem.fleet.ramps.binding.any()
        self._seen = {plan.on.tobytes()}
        self._rows = 0

    def run(
        self,
        form: Form,
        engine: Engine,
        tolerance: Callable[[float], float],
        deadline: Deadline,
        *,
        prove: bool,
    ) -> None:
        """Ends within `tolerance(objective)` of the bound, or by a TimeoutError.

        A few branches of our own close most cases, since cuts can be added at each. The solver's
        branching must start anew for every round of cuts, but is far better at a large tree.
        """
        self._form, self._engine, self._tolerance = form, engine, tolerance
        self._add(form.first_cuts(self.plan))
        share_on = self._tighten_relaxation(deadline)
        if engine.keeps_its_basis:
            with suppress(TimeoutError):
                branches = _MOST_BRANCHES if prove else _SKETCHED_BRANCHES
                self._branch_and_cut(branches, deadline.share(0.5 if prove else 1))
        if not prove or self._is_done:
            return
        if self._problem.fleet.switching.is_open.any():
            # First among the few choices on which the relaxation and the best plan differ.
            settled = np.abs(share_on - self.plan.on) < 1e-6
            with suppress(TimeoutError):
                self._branch(
                    deadline.share(0.5), (form.on[settled], self.plan.on[settled].astype(float))
                )
        while not self._is_done and self._branch(deadline):
            pass
        if not self._is_done:
            deadline.check()

    @property
    def _gap(self) -> float:
        return self.bound - self.objective

    @property
    def _is_done(self) -> bool:
        return self._gap <= self._tolerance(self.objective)

    def _tighten_relaxation(self, deadline: Deadline) -> Floats:
        """Cut until that no longer pays, and return how far each unit is then on."""
        bounds = [np.inf] * 2
        while True:
            point = self._solve_relaxation(deadline)
            bounds.append(self.bound)
            if self._is_done or bounds[-3] - bounds[-1] < 0.05 * self._gap:
                break
            cuts = self._form.cuts_of_fractions(point, deadline)
            if cuts.overstated_eur < 0.05 * self._gap:
                break
            self._add(cuts.rows)
        return point[self._form.on]

    def _solve_relaxation(self, deadline: Deadline) -> Floats:
        bounds = [np.inf] * _PATIENCE
        while True:
            answer = self._engine.relax(deadline)
            self._lower_bound(answer.bound)
            if not answer.points:
                raise TimeoutError
            point = answer.points[0]
            cuts = self._form.cuts_at(point)
            is_exact = not self._add(cuts.rows)
            bounds.append(answer.bound)
            is_stuck = is_exact or bounds[-1 - _PATIENCE] - bounds[-1] < 0.05 * self._gap
            if is_stuck or cuts.overstated_eur < 0.2 * self._gap or len(bounds) % _PATIENCE == 1:
                self._round(point)
            if is_stuck or self._is_done or cuts.overstated_eur < 0.02 * self._gap:
                return point

    def _branch_and_cut(self, most_branches: int, deadline: Deadline) -> None:
        tree = Tree(self._form.on, self._problem.fleet.p_max_mw, self.bound)
        while tree and tree.visited < most_branches and not self._is_done:
            bound, point = self._solve_branch(tree.fixing, deadline)
            if point is None:
                tree.close(bound)
            else:
                tree.split(bound, point[self._form.on])
                if tree.visited % _PATIENCE == 0:
                    self._round(point)
            self._lower_bound(max(tree.bound, self.objective))

    def _solve_branch(self, fixing: Fixing, deadline: Deadline) -> tuple[float, Floats | None]:
        """Its bound, and a fractional point if it needs splitting."""
        while True:
            cutoff = self.objective + 0.9 * self._tolerance(self.objective)
            answer, rows = self._engine.relax(deadline, fixing, cutoff), self._rows
            if answer.bound == np.inf:
                raise TimeoutError
            if answer.bound <= cutoff:
                return answer.bound, None
            point, promise = answer.points[0], answer.bound - self.objective
            cuts = self._form.cuts_at(point)
            is_close = not self._add(cuts.rows) or cuts.overstated_eur < 0.2 * promise
            if is_close and fractions(point[self._form.on]).any():
                return answer.bound, point
            if is_close:
                self._consider(point[self._form.on] > 0.5, point)
            if self._rows == rows:
                return answer.bound, None

    def _round(self, point: Floats) -> None:
        """Try the commitments nearest to the fractions, leaning ever more towards running."""
        for threshold in (0.5, 0.1, 0.001):
            on = self_schedule(
                self._problem.fleet.switching, 1e9 * (point[self._form.on] - threshold)
            )
            if self._consider(on, point):
                return

    def _branch(self, deadline: Deadline, fixing: Fixing | None = None) -> bool:
        """Solve in whole numbers, and say whether the form has learnt anything from it."""
        form, rows = self._form, self._rows
        start = np.zeros(len(form.matrix.variables))
        start[form.on] = self.plan.on
        answer = self._engine.branch(deadline, 0.5 * self._tolerance(self.objective), start, fixing)
        if fixing is None:
            self._lower_bound(answer.bound)
        for point in answer.points[:_POINTS_A_ROUND]:
            self._consider(point[form.on] > 0.5, point)
            if self._is_done:
                break
            deadline.check()
            self._add(form.cuts_at(point).rows)
        if answer.points and self._has_ramps:
            self._polish(answer.points[0][form.on] > 0.5, deadline)
        return self._rows > rows

    def _polish(self, on: Bools, deadline: Deadline) -> None:
        """Find the best bands for one commitment, which costs far less than branching again."""
        fixing = self._form.on.ravel(), on.ravel().astype(float)
        while not self._is_done and (points := self._engine.relax(deadline, fixing).points):
            cuts = self._form.cuts_at(points[0])
            good_enough = max(0.1 * self._tolerance(self.objective), 0.01 * self._gap)
            if not self._add(cuts.rows) or cuts.overstated_eur < good_enough:
                self._consider(on, points[0])
                return

    def _consider(self, on: Bools, point: Floats) -> bool:
        """Keep the commitment's plan if it is the best so far. False if it does not cover."""
        problem = self._problem
        if on.tobytes() in self._seen and not self._has_ramps:
            return True
        if short_contracts(problem, on).any():
            return False
        self._seen.add(on.tobytes())
        plan = plan_for(problem, on, self._form.bands_at(point)[0])
        if (objective := objective_eur(problem, plan)) > self.objective + _TIE_EUR:
            self.plan, self.objective = plan, objective
        self._add(self._form.cuts_around(plan))
        return True

    def _lower_bound(self, bound: float) -> None:
        if bound == -np.inf:
            raise SolverError(
                "the solver found no plan, although one is known; "
                "look for limits, costs or prices of an extreme size"
            )
        self.bound = min(self.bound, bound)

    def _add(self, cuts: list[Rows]) -> int:
        for rows in filter(len, cuts):
            self._engine.add(rows)
        added = sum(map(len, cuts))
        self._rows += added
        return added
