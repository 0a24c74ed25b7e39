"""The best offers in the time given: with ramps guaranteed, or with breaches at a price."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bidding.offers.complex_choice import with_complex_orders
from bidding.offers.day_offers import Offers
from bidding.offers.ladder import fit_ladder
from bidding.offers.rounding import round_plan
from bidding.problem.plan import Plan, objective_eur, plan_for
from bidding.problem.problem import Problem
from bidding.search.solve import Solution, solve_program
from bidding.solvers.settings import Deadline, SolverSettings
from forecasting.common.arrays import Bools
from forecasting.common.errors import warn

# Ladders gain far more than this gap, so a closer start or bound would waste time.
_GAP_BESIDE_LADDERS = 1e-4
_LADDER_STEPS, _HEURISTIC_LADDER_STEPS = 300, 100
_FEWEST_TO_HOLD_OUT, _HOLD_OUT_ONE_IN = 15, 5
_ENOUGH_SCENARIOS = 200
_SHARE_BESIDE_COMPLEX_ORDERS = 0.75  # of the time, for the search


@dataclass(frozen=True, eq=False)
class Choice:
    solution: Solution
    offers: Offers


def best_offers(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> Choice:
    has_options = any(unit.complex_order for unit in problem.units)
    search = deadline.share(_SHARE_BESIDE_COMPLEX_ORDERS) if has_options else deadline
    if problem.weighs_breaches:
        solution, offers_of = _with_breaches(problem, covering, settings, search)
    else:
        solution = solve_program(problem, covering, settings, search)
        offers_of = partial(Offers.of, problem)
    offers = with_complex_orders(problem, solution.plan, offers_of, deadline)
    return Choice(solution, offers)


def warn_of_few_scenarios(problem: Problem) -> None:
    if problem.weighs_breaches and 1 < len(problem.scenarios) < _ENOUGH_SCENARIOS:
        warn(
            f"with an imbalance price, curves fitted to {len(problem.scenarios)} scenarios "
            "will breach ramps more often than the profit here assumes; "
            f"use {_ENOUGH_SCENARIOS} or more price paths"
        )


def _with_breaches(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> tuple[Solution, Callable[[Plan], Offers]]:
    """Return the best solution when breaches have a price, and a function from plans to offers."""
    settings = settings.model_copy(update={"gap": max(settings.gap, _GAP_BESIDE_LADDERS)})
    guaranteed = replace(problem, rules=replace(problem.rules, imbalance_price_eur_mwh=None))
    # No offers can beat units that move freely between runnable floors and ceilings.
    free = solve_program(problem, covering, settings, deadline.share(1 / 4))
    safe = solve_program(guaranteed, free.plan.on, settings, deadline.share(1 / 3))
    late = free.out_of_time or safe.out_of_time

    plans = [free.plan]
    if (safe.plan.on != free.plan.on).any():
        plans.append(plan_for(problem, safe.plan.on))
    training, trial = _split(problem)
    steps = _LADDER_STEPS if settings.proves_gap else _HEURISTIC_LADDER_STEPS
    best, to_beat = None, objective_eur(trial, safe.plan)
    for number, plan in enumerate(plans):
        if not deadline.seconds_left:
            late = True
            break
        own_time = deadline.share(0.8 / (len(plans) - number))
        ladder = fit_ladder(training, round_plan(problem, plan), steps, own_time)
        late |= not ladder.finished
        if (earned := ladder.objective_eur(trial)) > to_beat:
            best, to_beat = ladder, earned
    if best and (objective := best.objective_eur(problem)) > safe.objective_eur:
        solution = Solution(best.plan, objective, free.bound_eur, late)
        return solution, partial(Offers.of, problem, ladder=best)
    solution = Solution(safe.plan, safe.objective_eur, free.bound_eur, late)
    return solution, lambda plan: Offers.of(guaranteed, plan).cleared_for(problem)


def _split(problem: Problem) -> tuple[Problem, Problem]:
    """Split the scenarios into a training set and a held-out set, if there are enough for both."""
    possible = np.flatnonzero(problem.scenarios.probabilities)
    if len(possible) < _FEWEST_TO_HOLD_OUT:
        return problem, problem
    held_out = np.random.default_rng(0).permutation(len(possible)) % _HOLD_OUT_ONE_IN == 0
    return problem.among(possible[~held_out]), problem.among(possible[held_out])
