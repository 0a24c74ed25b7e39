"""The search for units under daily bounds or a user's constraint.

NumPy cannot tell whether a plan obeys such rows, so every plan here is a solution of the model.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.core as pyo

from bidding.errors import InfeasibleError, SolverError
from bidding.problem.plan import Plan, objective_eur, plan_for
from bidding.problem.problem import Problem
from bidding.problem.usage import NEGLIGIBLE_USE
from bidding.program.extensive import ExtensiveFormulation
from bidding.program.first_stage import first_stage, pools_of
from bidding.program.formulation import Formulation
from bidding.program.reduced import ReducedFormulation
from bidding.search.branch_and_cut import Search
from bidding.solvers.engine import Fixing
from bidding.solvers.matrix import Matrix
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import Deadline, SolverSettings
from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import listing, some_of

_MOST_ROUNDS, _EXACT_SHARE = 60, 0.1
# The first plan and the last step onto the ticks need only come this near to their optimum.
_FIRST_GAP, _TICK_GAP = 1e-2, 1e-4
_TICKS_TO_MOVE = 3
_SEARCH_SHARE = 0.8
# No valid offers exist before a first plan on the ticks, so those steps get at least this long.
_LEAST_SECONDS = 10


class _ObeyingSearch(Search):
    def __init__(self, problem: Problem, start: Plan, settings: SolverSettings, until: Deadline):
        """Find a first plan, with the commitment of `start` if that is possible."""
        super().__init__(problem, start, -np.inf, np.inf)
        self._seen, self._has_ramps = set(), False  # Each commitment's bands are solved in full.
        self._settings, self._until = settings, until
        is_extensive = settings.formulation == "extensive"
        self._form = (ExtensiveFormulation if is_extensive else ReducedFormulation)(problem, until)
        self._engine = engine_for(settings.name)(self._form.matrix)
        self._add_cuts(self._form.initial_cuts(start))
        self.bound = self._engine.solve_lp(until).bound
        if self.bound > -np.inf and not self._try_commitment(start.on, np.empty(0)):
            answer = self._engine.solve_milp(until, _FIRST_GAP * abs(self.bound))
            self.bound = min(self.bound, answer.bound)
            self._until = _with_grace(until)  # A plan found as the time ran out must not be lost.
            for point in answer.points[:1]:
                self._try_commitment(point[self._form.on] > 0.5, point)

    def improve(self, until: Deadline) -> None:
        self._until = until
        self.run(self._form, self._engine, self._settings.tolerance_eur, until)

    def on_the_ticks(self, until: Deadline) -> Plan:
        """Return the plan on the power tick, with bands as wide as the rows allow.

        Where the scenarios are indifferent the solver's band is arbitrary, and a narrow one would
        lose money at other prices.
        """
        found, tick = self.plan, self._problem.rules.power_tick
        free = plan_for(self._problem, found.on)
        floors = np.minimum(free.floor_mw, found.floor_mw), found.floor_mw
        ceilings = np.maximum(free.ceiling_mw, found.ceiling_mw), found.ceiling_mw
        for floor, ceiling in product(floors, ceilings):
            floor = tick.round_up(floor.round(6))
            plan = Plan(found.on, floor, np.maximum(tick.round_down(ceiling.round(6)), floor))
            if self._engine.solve_lp(until, _fixing(self._form, plan)).points:
                return plan
        return self._nearest_whole_ticks(until)

    def _nearest_whole_ticks(self, until: Deadline) -> Plan:
        tick, found = self._problem.rules.power_tick, self.plan
        form = ReducedFormulation(replace(self._problem, in_whole_ticks=True), until)
        engine, (columns, values) = (
            engine_for(self._settings.name)(form.matrix),
            _fixing(form, found),
        )
        reach = _TICKS_TO_MOVE * tick.size
        near = [
            form.matrix.sparse_rows([(columns, np.full(len(columns), sign))], sign * values + reach)
            for sign in (1.0, -1.0)
        ]
        for rows in filter(len, [*form.initial_cuts(found), *near]):
            engine.add(rows)
        fixing = form.on.ravel(), found.on.ravel().astype(float)
        answer = engine.solve_milp(until, 1 + _TICK_GAP * abs(self.objective), None, fixing)
        if not answer.points:
            raise SolverError(
                f"no offers in whole ticks of {tick.size:g} MW were found that keep "
                f"{_couplings_of(self._problem)}; leave a little more room"
            )
        bands = (np.round(each / tick.size) for each in form.bands_at(answer.points[0]))
        return Plan(found.on, *(found.on * tick.amount_of(each) for each in bands))

    def _plan_for(self, on: Bools, point: Floats) -> Plan | None:
        fixing = self._form.on.ravel(), on.ravel().astype(float)
        for _ in range(_MOST_ROUNDS):
            answer = self._engine.solve_lp(self._until, fixing)
            if not answer.points:
                return None
            cuts = self._form.violated_cuts(answer.points[0])
            tolerance = _EXACT_SHARE * self._settings.tolerance_eur(answer.bound)
            if not self._add_cuts(cuts.rows) or cuts.overstated_eur < tolerance:
                break
        return Plan(on, *(on * band for band in self._form.bands_at(answer.points[0])))


def obeying_plan(
    problem: Problem, start: Plan, settings: SolverSettings, deadline: Deadline
) -> tuple[Plan, float, float, bool]:
    """Return the best plan that keeps the couplings, its objective, its gap, and if time ran out.

    The plan lies on the ticks, and the objective is that before it was rounded.
    """
    problem = problem.on_ticks
    # Tomorrow's contracts may need more than a limit allows, which must not block today's offers.
    today = [replace(b, later_amount=0 if b.is_minimum else np.inf) for b in problem.bounds]
    try:
        for attempt in (problem, replace(problem, bounds=tuple(today))):
            search = _ObeyingSearch(attempt, start, settings, _with_grace(deadline))
            if search.bound > -np.inf:
                break
        else:
            raise _conflict(attempt, settings, _with_grace(deadline))
        if search.objective == -np.inf:
            raise TimeoutError
        out_of_time = True
        with suppress(TimeoutError):
            search.improve(deadline.share(_SEARCH_SHARE))
            out_of_time = False
        plan = search.on_the_ticks(_with_grace(deadline))
    except TimeoutError:
        raise SolverError(
            f"no offers that keep {_couplings_of(problem)} were found within "
            f"solver.time_limit_s = {settings.time_limit_s:g}"
        ) from None
    objective = max(search.objective, objective_eur(problem, plan))
    return plan, objective, max(search.bound - objective, 0), out_of_time


def _with_grace(deadline: Deadline) -> Deadline:
    return Deadline.after(max(deadline.seconds_left, _LEAST_SECONDS))


def _fixing(form: Formulation, plan: Plan) -> Fixing:
    columns = np.array([form.on, form.floor, form.ceiling])
    values = np.array([plan.on, plan.floor_mw, plan.ceiling_mw], dtype=float)
    return columns[columns >= 0], values[columns >= 0]


def _couplings_of(problem: Problem) -> str:
    return some_of([*map(str, problem.bounds), *["your constraint"] * bool(problem.constraint)])


def _conflict(problem: Problem, settings: SolverSettings, deadline: Deadline) -> InfeasibleError:
    """Name the bounds that the closest plan passes, and by how much."""
    model = first_stage(problem, pools_of(problem), deadline, elastic=True)
    for missing in model.missing_mw.values():
        missing.setub(0)
    shares = (model.excess[n] / max(bound.amount, 1) for n, bound in enumerate(problem.bounds))
    model.kept = pyo.Objective(expr=-sum(shares), sense=pyo.maximize)
    matrix, day = Matrix(model, deadline), problem.periods[problem.day]
    answer = engine_for(settings.name)(matrix).solve_milp(deadline, NEGLIGIBLE_USE)
    if not answer.points:
        return InfeasibleError(
            f"no offers for {day.first_day} keep your constraint beside the units' rules and "
            "the contracts"
        )
    excesses = answer.points[0][matrix.columns(model.excess, (len(problem.bounds),))]
    lines = [
        f"{bound} = {bound.amount:g}: {some_of(bound.units)} "
        + (
            f"can be sure of only {bound.amount - excess:,.6g}"
            if bound.is_minimum
            else f"cannot do with less than {bound.amount + excess:,.6g}"
        )
        + f" {bound.measure} in the {day}, a difference of {excess:,.6g}"
        for bound, excess in zip(problem.bounds, excesses, strict=True)
        if excess > NEGLIGIBLE_USE
    ]
    heading = "the daily limits cannot be kept beside the units' rules and the contracts"
    return InfeasibleError(listing(heading, lines))
