"""Solving the program, in as many independent parts as it falls into."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from bidding.errors import SolverError
from bidding.problem.cover import rival_groups, short_contracts
from bidding.problem.plan import Plan, expected_margins_eur, objective_eur, open_worth_eur, plan_for
from bidding.problem.problem import Problem
from bidding.program.extensive import ExtensiveForm
from bidding.program.reduced import ReducedForm
from bidding.search.first_plan import coaxed
from bidding.search.search import Search
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import NEGLIGIBLE_EUR, Deadline, SolverSettings
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools, Floats, Ints
from forecasting.common.errors import warn


@dataclass(frozen=True, eq=False)
class Solution:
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
    solution = _solve(problem, covering, settings, deadline)
    offerable = problem.on_ticks
    if not short_contracts(offerable, solution.plan.on).any():
        return solution
    # The best plan leans on fractions of a tick, which cannot be offered.
    mended = coaxed(offerable, kept_on=solution.plan.on)
    start = covering if short_contracts(offerable, mended).any() else mended
    second = _solve(offerable, start, settings, deadline)
    bound = max(min(second.bound_eur, solution.bound_eur), second.objective_eur)
    return Solution(second.plan, second.objective_eur, bound, second.out_of_time)


def _solve(problem: Problem, on: Bools, settings: SolverSettings, deadline: Deadline) -> Solution:
    plan = plan_for(problem, on)
    objective = objective_eur(problem, plan)
    parts = sorted(_parts(problem, settings), key=len)
    gaps = _first_gaps(problem, plan, objective, parts, settings)
    is_extensive = settings.formulation == "extensive"
    waiting = [n for n, gap in enumerate(gaps) if gap > NEGLIGIBLE_EUR / len(parts) or is_extensive]
    out_of_time = False
    while waiting:
        number = waiting.pop(0)
        units, others = parts[number], sum(len(parts[n]) for n in waiting)
        # More than its share of the time, since most parts need far less than theirs.
        own_time = deadline.share(len(units) / (len(units) + others / 2))
        given_s = own_time.seconds_left
        part = problem if len(parts) == 1 else problem.part(units)
        before = objective_eur(part, plan[units])
        search = Search(part, plan[units], before, before + gaps[number])
        tolerance = partial(
            _tolerance, settings, objective - before, len(units) / len(plan.on), gaps[waiting].sum()
        )
        try:
            form = (ExtensiveForm if is_extensive else ReducedForm)(part, own_time)
            search.run(
                form,
                engine_for(settings.name)(form.matrix),
                tolerance,
                own_time,
                prove=settings.proves_gap,
            )
        except TimeoutError:
            out_of_time = True
            if deadline.seconds_left > given_s:  # Worth starting over, once the others are done.
                waiting.append(number)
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
    """A part's share of the gap, for the smallest size that the whole objective may yet have."""
    nearest_zero = np.clip(0, rest_eur + own_eur, rest_eur + own_eur + later_gain_eur)
    return share * settings.tolerance_eur(float(nearest_zero))


def _parts(problem: Problem, settings: SolverSettings) -> Iterator[Ints]:
    """Groups of units that no contract and no risk term ties to the others."""
    if problem.risk.cvar_weight or settings.formulation == "extensive":
        yield np.arange(len(problem.units))
        return
    tied = problem.eligible & problem.due_mw.any(axis=1, keepdims=True)
    for contracts in rival_groups(np.asarray(tied.any(axis=1)), tied):
        yield np.flatnonzero(tied[contracts].any(axis=0))
    yield from np.flatnonzero(~tied.any(axis=0))[:, None]


def _first_gaps(
    problem: Problem, plan: Plan, objective: float, parts: list[Ints], settings: SolverSettings
) -> Floats:
    """How much each part could gain at most: what its units earn free of contracts and ramps."""
    fleet, worth = problem.fleet, open_worth_eur(problem)
    alone = self_schedule(fleet.switching, worth)
    most = (alone * worth - fleet.switching.cost_eur(alone)).sum(axis=1)
    margins = expected_margins_eur(problem, plan).sum(axis=1)
    gaps = np.array([(most - margins)[units].sum() for units in parts])
    if problem.risk.cvar_weight:  # The CVaR is never above the expected profit.
        gaps += margins.sum() + problem.settlement_eur(problem.prices.mean).sum() - objective
    if settings.formulation == "reduced":
        # With nothing to decide but the floors, the dispatch is best in every scenario.
        gaps *= [fleet.has_choices[units].any() for units in parts]
    return np.asarray(np.maximum(gaps, 0))
