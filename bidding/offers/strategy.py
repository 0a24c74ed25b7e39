"""The best offers in the time given: the program's curves, and then the orders that beat them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bidding.offers.day_offers import Offers
from bidding.offers.duty import on_fewer_units
from bidding.offers.ladder import fit_ladder
from bidding.offers.order_choice import (
    OrderChoice,
    choose_orders,
    conditional_units,
    has_untried_orders,
)
from bidding.offers.purchases import with_deliveries_due
from bidding.offers.standalone_plants import beside, orders_alone, with_plants
from bidding.orders.rounding import round_plan
from bidding.problem.cover import short_contracts
from bidding.problem.plan import Plan, objective_eur, plan_for
from bidding.problem.problem import Problem
from bidding.search.first_commitment import greedy_covering_commitment, nearest_covering_commitment
from bidding.search.solve import Solution, solve_program, with_couplings
from bidding.solvers.settings import Deadline, SolverSettings
from forecasting.common.arrays import Bools
from forecasting.common.errors import warn

# Ladders and blocks gain far more than this gap, so a closer start or bound would waste time.
_GAP_BESIDE_LADDERS = _GAP_BESIDE_BLOCKS = 1e-4
_WORTH_IT_EUR = 0.01
_LARGEST_FINISHED_GAP = 1e-3
_LADDER_STEPS = 300
_FEWEST_TO_HOLD_OUT, _HOLD_OUT_ONE_IN = 15, 5
_ENOUGH_SCENARIOS = 200
# Beside conditional orders, each search of the program gets this share of the time that is left.
_SEARCH_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Choice:
    solution: Solution
    offers: Offers

    @property
    def objective_eur(self) -> float:
        return self.solution.objective_eur + self.offers.gain_eur + self.offers.plants_eur

    @property
    def is_finished(self) -> bool:
        """Whether more time would have given about the same offers."""
        is_cut_short = self.solution.out_of_time and self.solution.gap > _LARGEST_FINISHED_GAP
        return not (is_cut_short or has_untried_orders(self.offers))


# This is a solved program, and the function that turns a plan like its own into curves.
_Curves = tuple[Solution, Callable[[Plan], Offers]]


def best_offers(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> Choice:
    plants = orders_alone(problem, settings)
    problem = beside(problem, plants)
    if conditional_units(problem):
        choice = _with_conditional_orders(problem, covering, settings, deadline)
    else:
        solution, offers_of = _best_curves(problem, covering, settings, deadline)
        choice = Choice(solution, offers_of(solution.plan))
    offers = choice.offers.with_standby(problem) if problem.rules.offer_all else choice.offers
    return replace(choice, offers=with_plants(problem, offers, plants, settings))


def leaves_ramps_to_blocks(problem: Problem) -> bool:
    """Tell whether some ramps bind, and every unit that has them may send a group."""
    ramping = np.flatnonzero(problem.fleet.ramps.binding).tolist()
    may = [u for u in conditional_units(problem) if "blocks" in problem.units[u].order_types]
    return bool(ramping) and set(ramping) <= set(may)


def _best_curves(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> _Curves:
    if problem.weighs_breaches:
        return _with_breaches(problem, covering, settings, deadline)
    return solve_program(problem, covering, settings, deadline), partial(Offers.of, problem)


def _with_conditional_orders(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> Choice:
    """Choose the orders on top of a plan for curves.

    Blocks keep ramps at little cost, and the program with ramps is slow. So if all the units with
    ramps may send blocks, it is solved without them first, and with them only if curves may win.
    """
    is_shortcut = leaves_ramps_to_blocks(problem)
    solve = _curves_planned_without_ramps if is_shortcut else _best_curves
    curves = solve(problem, covering, settings, deadline.share(_SEARCH_SHARE))
    choice, orders = _best_orders(problem, curves, deadline)
    if is_shortcut and orders.curves_may_win and deadline.seconds_left:
        settings = settings.model_copy(update={"gap": max(settings.gap, _GAP_BESIDE_BLOCKS)})
        curves = _best_curves(problem, curves[0].plan.on, settings, deadline.share(_SEARCH_SHARE))
        other, its_orders = _best_orders(problem, curves, deadline)
        if its_orders.judged_eur > orders.judged_eur + _WORTH_IT_EUR:
            return other
    return choice


def _best_orders(
    problem: Problem, curves: _Curves, deadline: Deadline
) -> tuple[Choice, OrderChoice]:
    """Choose the orders for the plan's own split of the contracts, and for other splits."""
    solution, offers_of = curves
    planned = offers_of(solution.plan)
    best = first = choose_orders(problem, planned, deadline)
    for split in _other_splits(problem, planned, offers_of) if deadline.seconds_left else ():
        other = choose_orders(*split, deadline)
        if other.judged_eur > best.judged_eur + _WORTH_IT_EUR:
            best = other
    offers = replace(best.offers, gain_eur=best.fitted_eur - first.curves_eur)
    return Choice(solution, offers), best


def _other_splits(
    problem: Problem, planned: Offers, offers_of: Callable[[Plan], Offers]
) -> Iterator[tuple[Problem, Offers]]:
    """Yield the contracts on fewer units, and then with the deliveries that save tax as duties."""
    if plan := on_fewer_units(problem, planned.plan):
        yield problem, offers_of(plan)
    if delivering := with_deliveries_due(problem, planned.allocation_mw):
        yield delivering, planned


def _curves_planned_without_ramps(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> _Curves:
    """Take the commitment from the program without ramps, and give it runnable bands."""
    unramped = problem.without_ramps().uncoupled()
    # Without contracts this start is already the best, and no model has to be built.
    start = greedy_covering_commitment(unramped.on_ticks)
    if short_contracts(unramped.on_ticks, start).any():
        start = covering
    free = solve_program(unramped, start, settings, deadline)
    guaranteed = problem.with_guaranteed_ramps()
    plan = plan_for(guaranteed, nearest_covering_commitment(problem, free.plan.on, covering))
    objective = objective_eur(guaranteed, plan)
    bound = objective + max(free.bound_eur - free.objective_eur, 0)
    solution = with_couplings(
        guaranteed, Solution(plan, objective, bound, free.out_of_time), settings, deadline
    )
    return solution, partial(_guaranteed_curves, problem)


def _guaranteed_curves(problem: Problem, plan: Plan) -> Offers:
    offers = Offers.of(problem.with_guaranteed_ramps(), plan)
    return offers.cleared_for(problem) if problem.accepts_breaches else offers


def warn_of_few_scenarios(problem: Problem) -> None:
    if problem.weighs_breaches and 1 < len(problem.scenarios) < _ENOUGH_SCENARIOS:
        warn(
            f"with an imbalance price, curves fitted to {len(problem.scenarios)} scenarios "
            "will breach ramps more often than the profit here assumes; "
            f"use {_ENOUGH_SCENARIOS} or more price paths"
        )


def _with_breaches(
    problem: Problem, covering: Bools, settings: SolverSettings, deadline: Deadline
) -> _Curves:
    """Solve for curves that may breach their ramps at the imbalance price."""
    settings = settings.model_copy(update={"gap": max(settings.gap, _GAP_BESIDE_LADDERS)})
    guaranteed = problem.with_guaranteed_ramps()
    # No offers can beat units that move freely between runnable floors and ceilings.
    free = solve_program(problem, covering, settings, deadline.share(1 / 4))
    safe = solve_program(guaranteed, free.plan.on, settings, deadline.share(1 / 3))
    late = free.out_of_time or safe.out_of_time

    plans = [free.plan]
    if (safe.plan.on != free.plan.on).any() and not problem.is_coupled.any():
        plans.append(plan_for(problem, safe.plan.on))
    training, trial = _split(problem)
    best, to_beat = None, objective_eur(trial, safe.plan)
    for number, plan in enumerate(plans):
        if not deadline.seconds_left:
            late = True
            break
        own_time = deadline.share(0.8 / (len(plans) - number))
        ladder = fit_ladder(training, round_plan(problem, plan), _LADDER_STEPS, own_time)
        late |= not ladder.finished
        if (earned := ladder.objective_eur(trial)) > to_beat:
            best, to_beat = ladder, earned
    if best and (objective := best.objective_eur(problem)) > safe.objective_eur:
        solution = Solution(best.plan, objective, free.bound_eur, late)
        return solution, partial(Offers.of, problem, ladder=best)
    solution = Solution(safe.plan, safe.objective_eur, free.bound_eur, late)
    return solution, partial(_guaranteed_curves, problem)


def _split(problem: Problem) -> tuple[Problem, Problem]:
    """Split the scenarios into a training set and a held-out set, if there are enough for both."""
    possible = np.flatnonzero(problem.scenarios.probabilities)
    if len(possible) < _FEWEST_TO_HOLD_OUT:
        return problem, problem
    held_out = np.random.default_rng(0).permutation(len(possible)) % _HOLD_OUT_ONE_IN == 0
    return problem.among(possible[~held_out]), problem.among(possible[held_out])
