"""Solving the program, split into as many independent subproblems as it allows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from bidding.errors import BoundError, SolverError
from bidding.problem.cover import competing_groups, short_contracts
from bidding.problem.plan import (
    Plan,
    expected_margins_eur,
    objective_eur,
    plan_for,
    unconstrained_margins_eur,
)
from bidding.problem.problem import Problem
from bidding.problem.usage import holds
from bidding.program.extensive import ExtensiveFormulation
from bidding.program.reduced import ReducedFormulation
from bidding.search.branch_and_cut import Search
from bidding.search.coupled import obeying_plan
from bidding.search.first_commitment import greedy_covering_commitment
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import NEGLIGIBLE_EUR, Deadline, SolverSettings
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools, Floats, Ints
from forecasting.common.errors import warn

# Under couplings, the search that leaves them aside gets this share of the time.
_UNCOUPLED_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Solution:
    """The best plan found, with its exact objective and a proven upper bound on the optimum."""

    plan: Plan
    objective_eur: float
    bound_eur: float
    out_of_time: bool

    @property
    def gap(self) -> float:
        """The distance to the bound, as a share of the objective or of 1 EUR if that is more."""
        return max(self.bound_eur - self.objective_eur, 0) / max(abs(self.objective_eur), 1)


def solve_program(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> Solution:
    """Improve on a commitment that covers on the market's ticks, and return one that does too."""
    if not problem.is_coupled.any():
        return _solve_on_ticks(problem, covering, settings, deadline)
    free = _solve_on_ticks(
        problem.uncoupled(), covering, settings, deadline.share(_UNCOUPLED_SHARE)
    )
    return with_couplings(problem, free, settings, deadline)


def with_couplings(
    problem: Problem, free: Solution, settings: SolverSettings, deadline: Deadline
) -> Solution:
    """Solve again each part of the fleet whose plan breaks a daily bound or may break a row."""
    broken = [bound for bound in problem.bounds if not holds(problem, bound, free.plan)]
    unsure = np.any(
        [problem.is_coupled & bool(problem.constraint), *map(problem.members_of, broken)], 0
    )
    parts = [units for units in independent_parts(problem, settings) if unsure[units].any()]
    plan, objective, late = free.plan, free.objective_eur, free.out_of_time
    gap = free.bound_eur - objective
    for number, units in enumerate(parts):
        part = problem if len(units) == len(unsure) else problem.part(units)
        if part is problem:
            gap, late = 0, False
        own_time = deadline.share(min(2 / (len(parts) - number), 1))
        own, earned, own_gap, is_late = obeying_plan(part, plan[units], settings, own_time)
        objective += earned - objective_eur(part, plan[units])
        plan, gap, late = plan.with_part(units, own), gap + own_gap, late or is_late
    return Solution(plan, objective, objective + gap, late)


def _solve_on_ticks(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> Solution:
    solution = _solve(problem, covering, settings, deadline)
    offerable = problem.on_ticks
    if not short_contracts(offerable, solution.plan.on).any():
        return solution
    # The best plan covers only with fractions of a tick, which cannot be offered.
    mended = greedy_covering_commitment(offerable, kept_on=solution.plan.on)
    start = covering if short_contracts(offerable, mended).any() else mended
    second = _solve(offerable, start, settings, deadline)
    bound = max(min(second.bound_eur, solution.bound_eur), second.objective_eur)
    return Solution(second.plan, second.objective_eur, bound, second.out_of_time)


def _solve(problem: Problem, on: Bools, settings: SolverSettings, deadline: Deadline) -> Solution:
    fleet, worth = problem.fleet, unconstrained_margins_eur(problem)
    alone = self_schedule(fleet.switching, worth)
    most = (alone * worth - fleet.switching.cost_eur(alone)).sum(axis=1)
    # A unit that nothing holds back needs no model, if it starts from its own best commitment.
    is_held = fleet.ramps.binding | problem.eligible.T @ problem.due_mw.any(axis=1)
    plan = plan_for(problem, np.where(is_held[:, None] | bool(problem.risk.cvar_weight), on, alone))
    objective = objective_eur(problem, plan)
    parts = sorted(independent_parts(problem, settings), key=len)
    gaps = _initial_gaps(problem, plan, objective, most, parts, settings)
    is_extensive = settings.formulation == "extensive"
    waiting = [n for n, gap in enumerate(gaps) if gap > NEGLIGIBLE_EUR / len(parts) or is_extensive]
    out_of_time = False
    while waiting:
        number = waiting.pop(0)
        units, others = parts[number], sum(len(parts[n]) for n in waiting)
        # A part gets more than its share of the time, since most need far less than theirs.
        own_time = deadline.share(len(units) / (len(units) + others / 2))
        given_s = own_time.seconds_left
        part = problem if len(parts) == 1 else problem.part(units)
        before = objective_eur(part, plan[units])
        search = Search(part, plan[units], before, before + gaps[number])
        tolerance = partial(
            _tolerance, settings, objective - before, len(units) / len(plan.on), gaps[waiting].sum()
        )
        try:
            form = (ExtensiveFormulation if is_extensive else ReducedFormulation)(part, own_time)
            search.run(form, engine_for(settings.name)(form.matrix), tolerance, own_time)
        except TimeoutError:
            out_of_time = True
            if deadline.seconds_left > given_s:  # It gets a longer try after the others.
                waiting.append(number)
        except BoundError:
            raise
        except SolverError as error:
            warn(f"{error}. The best plan found before that is kept, with its gap")
        plan = plan.with_part(units, search.plan)
        objective += search.objective - before
        gaps[number] = max(search.bound - search.objective, 0)
    out_of_time &= gaps.sum() > settings.tolerance_eur(objective)
    return Solution(plan, objective, objective + float(gaps.sum()), bool(out_of_time))


def _tolerance(
    settings: SolverSettings, rest_eur: float, share: float, later_gain_eur: float, own_eur: float
) -> float:
    """Return a part's share of the allowed gap, in EUR.

    The gap is relative, so this assumes the smallest size that the whole objective may yet have.
    """
    nearest_zero = np.clip(0, rest_eur + own_eur, rest_eur + own_eur + later_gain_eur)
    return share * settings.tolerance_eur(float(nearest_zero))


def independent_parts(problem: Problem, settings: SolverSettings) -> Iterator[Ints]:
    """Yield the groups of units that no contract, coupling or risk term ties to the others."""
    if problem.risk.cvar_weight or problem.constraint or settings.formulation == "extensive":
        yield np.arange(len(problem.units))
        return
    by_contracts = problem.eligible & problem.due_mw.any(axis=1, keepdims=True)
    tied = np.vstack([by_contracts, *map(problem.members_of, problem.bounds)])
    for ties in competing_groups(np.asarray(tied.any(axis=1)), tied):
        yield np.flatnonzero(tied[ties].any(axis=0))
    yield from np.flatnonzero(~tied.any(axis=0))[:, None]


def _initial_gaps(
    problem: Problem,
    plan: Plan,
    objective: float,
    most: Floats,
    parts: list[Ints],
    settings: SolverSettings,
) -> Floats:
    """Bound each part's gain, by the `most` that its units earn free of contracts and ramps."""
    margins = expected_margins_eur(problem, plan).sum(axis=1)
    gaps = np.array([(most - margins)[units].sum() for units in parts])
    if problem.risk.cvar_weight:  # The CVaR is never above the expected profit.
        gaps += margins.sum() + problem.settlement_eur(problem.prices.mean).sum() - objective
    if settings.formulation == "reduced":
        # With nothing to decide but the floors, the dispatch is best in every scenario.
        gaps *= [problem.fleet.has_choices[units].any() for units in parts]
    return np.asarray(np.maximum(gaps, 0))
