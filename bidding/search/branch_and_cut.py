"""Branch and cut: tightening a formulation until its upper bound meets the best known plan."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bidding.errors import BoundError
from bidding.problem.cover import short_contracts
from bidding.problem.plan import Plan, objective_eur, plan_for
from bidding.problem.problem import Problem
from bidding.program.cover_cuts import MOST_UNDECIDED_UNITS
from bidding.program.formulation import Formulation
from bidding.search.contract_prices import ContractPrices
from bidding.solvers.engine import Engine, Fixing
from bidding.solvers.highs import HighsEngine
from bidding.solvers.highs_blocks import HighsBlocks
from bidding.solvers.matrix import Rows
from bidding.solvers.settings import NEGLIGIBLE_EUR, Deadline
from bidding.solvers.tree import INTEGER_TOLERANCE, Tree, fractions
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools, Floats

_TIE_EUR = 1e-6
# A bound may lie below the incumbent by this share of the size of the objective's terms.
_BOUND_TOLERANCE = 1e-6

# These are shares of the remaining gap. Cutting has stalled when some rounds close less than the
# first. An LP solution that overstates the profit by less than the others is, in turn, worth
# rounding or branching on, not worth another round of cuts, and as good as exact.
_LEAST_PROGRESS, _ROUGHLY_EXACT, _NEARLY_EXACT, _EXACT = 0.05, 0.2, 0.02, 0.01
_STALL_ROUNDS, _COVER_STALL_ROUNDS = 4, 2

# These are shares of the allowed gap. They leave room for the error of the cuts.
_PRUNING_SHARE, _MILP_SHARE, _POLISHING_SHARE = 0.9, 0.5, 0.1
# This is the share of the time left for each step that cannot by itself finish the proof.
_STEP_TIME_SHARE = 0.5

# An LP with this many rows is first solved in blocks of about that many. The prices have settled
# when some rounds add less than this share to what they have taken off the bound.
_ROWS_WORTH_PRICING, _BLOCK_ROWS, _SETTLED = 10_000, 2_500, 1e-3
_SETTLING_ROUNDS, _MOST_PRICING_ROUNDS = 3, 30

_MOST_NODES = 60
_ROUNDING_INTERVAL = 4  # The rounding heuristic runs once in this many rounds or nodes.
_ROUNDING_THRESHOLDS = (0.5, 0.1, 0.001)
_ROUNDING_REWARD_EUR = 1e9  # It outweighs any start or stop cost.
_SOLUTIONS_PER_MILP = 5
# Beyond this gap, as a share of the objective, rounding has likely failed and a dive does better.
_GAP_WORTH_A_DIVE = 0.03
# If a large fleet's cover cuts leave this gap, the solver branches far better without them.
_GAP_WORTH_A_FRESH_START = 0.015


class Search:
    """The search for the best plan of one independent part of the problem.

    `plan` is the incumbent, `objective` its exact value, and `bound` a proven upper bound. All
    three are valid at every moment, so the search can be stopped at any time.
    """

    def __init__(self, problem: Problem, plan: Plan, objective: float, bound: float) -> None:
        self._problem = problem
        self.plan, self.objective, self.bound = plan, objective, bound
        self._has_ramps = bool(problem.fleet.ramps.binding.any())
        self._seen = {plan.on.tobytes()}
        self._cut_count, self._has_cover_cuts = 0, False

    def run(
        self,
        form: Formulation,
        engine: Engine,
        tolerance: Callable[[float], float],
        deadline: Deadline,
    ) -> None:
        """Search until the gap is within `tolerance(objective)`, or raise a TimeoutError."""
        self._form, self._engine, self._tolerance = form, engine, tolerance
        try:
            self._close_gap(deadline)
        finally:
            self._require_at_least_the_incumbent(self.bound)
        if engine.warm_starts:
            self._confirm_incumbent(deadline)

    def _close_gap(self, deadline: Deadline) -> None:
        """Cut at the root, branch on a few nodes here, and leave a larger tree to the solver."""
        form, engine = self._form, self._engine
        self._add_cuts(cuts := form.initial_cuts(self.plan))
        self._price_contracts(cuts, deadline)
        if self._is_done:
            return
        share_on = self._solve_root(deadline)
        if engine.warm_starts:
            with suppress(TimeoutError):
                if self._gap > _GAP_WORTH_A_DIVE * abs(self.objective):
                    self._dive(deadline.share(_STEP_TIME_SHARE))
                self._branch_and_cut(_MOST_NODES, deadline.share(_STEP_TIME_SHARE))
            if self._have_cover_cuts_failed:
                share_on = self._start_afresh(deadline)
        if self._is_done:
            return
        if self._problem.fleet.switching.is_open.any():
            # A small MILP comes first, over the choices where the LP and the incumbent differ.
            agreed = np.abs(share_on - self.plan.on) < INTEGER_TOLERANCE
            with suppress(TimeoutError):
                self._solve_milp(
                    deadline.share(_STEP_TIME_SHARE),
                    (form.on[agreed], self.plan.on[agreed].astype(float)),
                )
        while not self._is_done and self._solve_milp(deadline):
            pass
        if not self._is_done:
            deadline.check()

    @property
    def _gap(self) -> float:
        return self.bound - self.objective

    @property
    def _is_done(self) -> bool:
        return self._gap <= self._tolerance(self.objective)

    @property
    def _have_cover_cuts_failed(self) -> bool:
        is_large = self._problem.fleet.switching.is_open.sum() > MOST_UNDECIDED_UNITS
        is_wide = not self._is_done and self._gap > _GAP_WORTH_A_FRESH_START * abs(self.objective)
        return bool(self._has_cover_cuts and is_large and is_wide)

    def _start_afresh(self, deadline: Deadline) -> Floats:
        """Solve the root of a new model without cover cuts, and return the LP's commitments."""
        self._form = type(self._form)(self._problem, deadline)
        self._engine = HighsEngine(self._form.matrix)
        self._add_cuts(self._form.initial_cuts(self.plan))
        return self._add_tangents_at_root(deadline)[self._form.on]

    def _price_contracts(self, cuts: list[Rows], deadline: Deadline) -> None:
        """Bring a large LP near its optimum by solving its units apart, with priced floors."""
        form, engine, rows = self._form, self._engine, self._form.matrix.rows.shape[0]
        if rows < _ROWS_WORTH_PRICING or not isinstance(engine, HighsEngine):
            return
        if (unit := form.unit_of_column()) is None:
            return
        blocks = HighsBlocks(form.matrix, unit // max(_BLOCK_ROWS * len(form.on) // rows, 1))
        prices, bounds = ContractPrices(self._problem), []
        while True:
            for each in filter(len, cuts):
                blocks.add(each)
            answer = blocks.solve(prices.by_row, deadline)
            if not answer.points:
                raise TimeoutError
            self._tighten_upper_bound(answer.bound)
            bounds.append(answer.bound)
            progress = min(bounds[:-_SETTLING_ROUNDS], default=np.inf) - min(bounds)
            is_settled = progress <= _SETTLED * (bounds[0] - min(bounds))
            if self._is_done or is_settled or len(bounds) == _MOST_PRICING_ROUNDS:
                blocks.hand_over_to(engine)
                return
            prices.adjust(answer.points[0][form.floor])
            self._add_cuts(cuts := form.violated_cuts(answer.points[0]).rows)

    def _solve_root(self, deadline: Deadline) -> Floats:
        """Add tangents and cover cuts until the bound stalls, and return the LP's commitments."""
        bounds = [np.inf] * _COVER_STALL_ROUNDS
        while True:
            point = self._add_tangents_at_root(deadline)
            bounds.append(self.bound)
            progress = bounds[-1 - _COVER_STALL_ROUNDS] - bounds[-1]
            if self._is_done or progress < _LEAST_PROGRESS * self._gap:
                break
            cuts = self._form.fractional_cover_cuts(point, deadline)
            if cuts.overstated_eur < _LEAST_PROGRESS * self._gap:
                break
            self._has_cover_cuts |= bool(self._add_cuts(cuts.rows))
        return point[self._form.on]

    def _add_tangents_at_root(self, deadline: Deadline) -> Floats:
        """Solve the LP and add its violated cuts until it is nearly exact; return its solution."""
        bounds = [np.inf] * _STALL_ROUNDS
        while True:
            answer = self._engine.solve_lp(deadline)
            self._tighten_upper_bound(answer.bound)
            if not answer.points:
                raise TimeoutError
            point = answer.points[0]
            cuts = self._form.violated_cuts(point)
            is_exact = not self._add_cuts(cuts.rows)
            bounds.append(answer.bound)
            progress = bounds[-1 - _STALL_ROUNDS] - bounds[-1]
            is_stuck = is_exact or progress < _LEAST_PROGRESS * self._gap
            is_due = len(bounds) % _ROUNDING_INTERVAL == 1
            if is_stuck or is_due or cuts.overstated_eur < _ROUGHLY_EXACT * self._gap:
                self._try_rounding(point)
            if is_stuck or self._is_done or cuts.overstated_eur < _NEARLY_EXACT * self._gap:
                return point

    def _branch_and_cut(self, most_nodes: int, deadline: Deadline) -> None:
        tree = Tree(self._form.on, self._problem.fleet.p_max_mw, self.bound)
        while tree and tree.visited < most_nodes and not self._is_done:
            bound, point = self._solve_node(tree.fixing, deadline)
            if point is None:
                tree.close(bound)
            else:
                tree.split(bound, point[self._form.on])
                if tree.visited % _ROUNDING_INTERVAL == 0:
                    self._try_rounding(point)
            self._tighten_upper_bound(max(tree.bound, self.objective))

    def _dive(self, deadline: Deadline) -> None:
        """Turn on what the LP has most nearly on, again and again, to reach a whole commitment."""
        columns, is_fixed = self._form.on, np.zeros(self._form.on.shape, dtype=bool)
        while not self._is_done:
            _, point = self._solve_node((columns[is_fixed], np.ones(is_fixed.sum())), deadline)
            if point is None:
                return
            partly_on = point[columns] * (fractions(point[columns]) > 0)
            is_fixed |= partly_on >= partly_on.max() - INTEGER_TOLERANCE

    def _solve_node(self, fixing: Fixing, deadline: Deadline) -> tuple[float, Floats | None]:
        """Return a node's bound, and its fractional LP solution if it needs branching."""
        while True:
            cutoff = self.objective + _PRUNING_SHARE * self._tolerance(self.objective)
            answer, rows = self._engine.solve_lp(deadline, fixing, cutoff), self._cut_count
            if answer.bound == np.inf:
                raise TimeoutError
            if answer.bound <= cutoff:
                return answer.bound, None
            point, node_gap = answer.points[0], answer.bound - self.objective
            cuts = self._form.violated_cuts(point)
            is_close = (
                not self._add_cuts(cuts.rows) or cuts.overstated_eur < _ROUGHLY_EXACT * node_gap
            )
            if is_close and fractions(point[self._form.on]).any():
                return answer.bound, point
            if is_close:
                self._try_commitment(point[self._form.on] > 0.5, point)
            if self._cut_count == rows:
                return answer.bound, None

    def _try_rounding(self, point: Floats) -> None:
        """Round an LP solution to a valid commitment, with ever more units on until it covers."""
        share_on = point[self._form.on]
        if not fractions(share_on).any() and self._try_commitment(share_on > 0.5, point):
            return
        for threshold in _ROUNDING_THRESHOLDS:
            on = self_schedule(
                self._problem.fleet.switching,
                _ROUNDING_REWARD_EUR * (share_on - threshold),
            )
            if self._try_commitment(on, point):
                return

    def _solve_milp(self, deadline: Deadline, fixing: Fixing | None = None) -> bool:
        """Solve the MILP, try its solutions, and tell whether they gave any new cuts."""
        form, rows = self._form, self._cut_count
        start = np.zeros(len(form.matrix.variables))
        start[form.on] = self.plan.on
        answer = self._engine.solve_milp(
            deadline, _MILP_SHARE * self._tolerance(self.objective), start, fixing
        )
        if fixing is None:
            self._tighten_upper_bound(answer.bound)
        for point in answer.points[:_SOLUTIONS_PER_MILP]:
            self._try_commitment(point[form.on] > 0.5, point)
            if self._is_done:
                break
            deadline.check()
            self._add_cuts(form.violated_cuts(point).rows)
        if answer.points and self._has_ramps:
            self._polish(answer.points[0][form.on] > 0.5, deadline)
        return self._cut_count > rows

    def _polish(self, on: Bools, deadline: Deadline) -> None:
        """Find the best bands for one commitment by LP, which costs far less than another MILP."""
        fixing = self._form.on.ravel(), on.ravel().astype(float)
        while not self._is_done and (points := self._engine.solve_lp(deadline, fixing).points):
            cuts = self._form.violated_cuts(points[0])
            good_enough = max(
                _POLISHING_SHARE * self._tolerance(self.objective), _EXACT * self._gap
            )
            if not self._add_cuts(cuts.rows) or cuts.overstated_eur < good_enough:
                self._try_commitment(on, points[0])
                return

    def _try_commitment(self, on: Bools, point: Floats) -> bool:
        """Keep a commitment's plan if it is the best so far. Return whether it covers."""
        problem = self._problem
        if on.tobytes() in self._seen and not self._has_ramps:
            return True
        if short_contracts(problem, on).any():
            return False
        self._seen.add(on.tobytes())
        if (plan := self._plan_for(on, point)) is None:
            return False
        if (objective := objective_eur(problem, plan)) > self.objective + _TIE_EUR:
            self.plan, self.objective = plan, objective
        self._add_cuts(self._form.cuts_at_plan(plan))
        return True

    def _plan_for(self, on: Bools, point: Floats) -> Plan | None:
        """Return a valid plan near an LP solution, for a commitment that covers the contracts."""
        return plan_for(self._problem, on, self._form.bands_at(point)[0])

    def _tighten_upper_bound(self, bound: float) -> None:
        self._require_at_least_the_incumbent(bound)
        self.bound = min(self.bound, bound)

    def _confirm_incumbent(self, deadline: Deadline) -> None:
        """Check that the model admits the incumbent's commitment, at its value.

        Plans are built and valued in NumPy, and nodes below the incumbent are pruned unseen. So a
        row that only the Pyomo model has could otherwise go unnoticed.
        """
        fixing = self._form.on.ravel(), self.plan.on.ravel().astype(float)
        with suppress(TimeoutError):
            self._require_at_least_the_incumbent(self._engine.solve_lp(deadline, fixing).bound)

    def _require_at_least_the_incumbent(self, bound: float) -> None:
        matrix = self._form.matrix
        size = abs(matrix.offset) + np.abs(matrix.objective).sum() + abs(self.objective)
        if bound < self.objective - _BOUND_TOLERANCE * size - NEGLIGIBLE_EUR:
            allowed = "no plan" if bound == -np.inf else f"at most {bound:,.2f} EUR"
            raise BoundError(
                f"the Pyomo model allows {allowed} where a plan of {self.objective:,.2f} EUR is "
                "known; either the model has a constraint that the plans do not obey, or some "
                "limits, costs or prices are too extreme for the solver"
            )

    def _add_cuts(self, cuts: list[Rows]) -> int:
        for rows in filter(len, cuts):
            self._engine.add(rows)
        added = sum(map(len, cuts))
        self._cut_count += added
        return added
