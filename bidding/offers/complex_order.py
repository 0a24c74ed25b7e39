"""A unit's best scalable complex order: a run that the market takes whole, or not at all."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bidding.offers.curves import Curves, build_curves
from bidding.offers.rounding import round_plan
from bidding.problem.plan import Plan, expected_margins_eur, plan_for, unconstrained_margins_eur
from bidding.problem.problem import Problem
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools, Floats

# A run is first planned for each of these shares of the probability, from the best scenario down.
_BEST_SHARES = (1, 0.8, 0.6, 0.4, 0.25, 0.12, 0.04)
_ROUNDS = 3
_SAME_AMOUNT_EUR = 1e-6


@dataclass(frozen=True, eq=False)
class ComplexOrder:
    """One unit's complex order and its outcome. The plan's floor is the minimum volume."""

    plan: Plan
    curves: Curves
    fixed_term_eur: float
    accepted: Bools  # [scenario]
    acceptance: float  # the probability of that
    margin_eur: Floats  # [scenario]
    expected_mw: Floats  # [period]
    switching_cost_eur: float  # expected
    later_eur: float  # expected from the look-ahead


def best_complex_order(problem: Problem, unit: int, own_on: Bools) -> ComplexOrder | None:
    """Return the best order among some runs, or None if no scenario would accept any.

    `own_on` is the first run. Each round plans new ones for the scenarios that accepted one before.
    """
    alone = replace(
        problem,
        eligible=np.zeros_like(problem.eligible),
        rules=replace(problem.rules, imbalance_price_eur_mwh=None),
    ).part(np.array([unit]))
    day, chances, switching = alone.day, alone.scenarios.probabilities, alone.fleet.switching
    expected, by_scenario = unconstrained_margins_eur(alone), _worth_eur(alone)
    later = np.arange(len(alone.periods)) >= day.stop
    resting = self_schedule(replace(switching, may_on=switching.may_on & later), expected)
    if_rejected = expected_margins_eur(alone, plan_for(alone, resting))[0]

    ranked = np.argsort(-by_scenario.clip(0).sum(axis=1), kind="stable")
    above = np.empty(len(chances))
    above[ranked] = chances[ranked].cumsum() - chances[ranked]
    groups, runs = [above < share for share in _BEST_SHARES], [own_on]
    orders: dict[bytes, ComplexOrder] = {}
    for _ in range(_ROUNDS):
        worth = np.repeat(expected, len(groups), axis=0)
        worth[:, day] = [np.average(by_scenario, axis=0, weights=chances * g) for g in groups]
        runs += list(self_schedule(switching[np.zeros(len(groups), dtype=np.int64)], worth))
        fresh = {on.tobytes(): on for on in runs if on[day].any() and on.tobytes() not in orders}
        orders |= {key: _order_for(alone, on, if_rejected) for key, on in fresh.items()}
        if not (groups := [orders[key].accepted for key in fresh if orders[key].acceptance]):
            break
    return max(
        (order for order in orders.values() if order.acceptance),
        key=lambda order: float(chances @ order.margin_eur) + order.later_eur,
        default=None,
    )


def _worth_eur(alone: Problem) -> Floats:
    """Return what being on earns [scenario, period], ignoring ramps."""
    fleet, day = alone.fleet, alone.day
    prices = alone.scenarios.prices[:, day]
    output = np.clip(
        fleet.costs.best_output(prices), fleet.p_min_mw[:, day], fleet.p_max_mw[:, day]
    )
    return np.asarray((prices * output - fleet.costs.rate(output)) * alone.periods.hours[day])


def _order_for(alone: Problem, on: Bools, if_rejected_eur: Floats) -> ComplexOrder:
    """Build the order for a run. Its fixed term is what step 1's price leaves of the run's cost."""
    day, costs, chances = alone.day, alone.fleet.costs, alone.scenarios.probabilities
    plan = round_plan(alone, plan_for(alone, on[None]))
    hours, minimum = alone.periods.hours[day], plan.floor_mw[0, day]
    curves, first_price = _curves_of(alone, plan)
    switching_cost = float(alone.fleet.switching.cost_eur(plan.on)[0, day].sum())
    uncovered = (costs.rate(minimum)[0] - first_price * minimum) * on[day] @ hours + switching_cost
    fixed_term = max(math.ceil(round(100 * uncovered, 4)), 0) / 100

    prices = alone.scenarios.prices[:, day]
    sold, surplus = np.zeros(prices.shape), np.zeros(len(prices))
    for t in np.flatnonzero(on[day]):
        gain = prices[:, t, None] - curves.price_eur_mwh[0, t]
        matched = curves.power_mw[0, t] * (gain >= 0)
        matched[:, 0] = np.maximum(matched[:, 0], minimum[t])
        sold[:, t] = matched.sum(axis=1)
        surplus += hours[t] * (matched * gain).sum(axis=1)
    accepted = surplus >= fixed_term - _SAME_AMOUNT_EUR
    acceptance = min(float(chances @ accepted), 1)

    running = (prices * sold - costs.rate(sold)) @ (hours * on[day]) - switching_cost
    idle, later = if_rejected_eur[day].sum(), slice(day.stop, None)
    later_eur = expected_margins_eur(alone, plan)[0, later].sum(), if_rejected_eur[later].sum()
    return ComplexOrder(
        plan,
        curves,
        fixed_term,
        accepted,
        acceptance,
        np.where(accepted, running, idle),
        (chances * accepted) @ sold,
        acceptance * switching_cost - (1 - acceptance) * idle,
        acceptance * later_eur[0] + (1 - acceptance) * later_eur[1],
    )


def _curves_of(alone: Problem, plan: Plan) -> tuple[Curves, float]:
    """Return the curves and step 1's price, which is 0 if possible since that step always sells."""
    rules, has_minimum = alone.rules, plan.floor_mw[:, alone.day] > 0
    curves = build_curves(alone, plan, np.zeros(has_minimum.shape), None)
    prices, lowest = curves.price_eur_mwh, rules.instrumental_price_eur_mwh
    cheapest = prices[(curves.power_mw > 0) & (prices > lowest)].min(initial=np.inf)
    first = min(0, cheapest - rules.price_tick_eur_mwh, rules.price_cap_eur_mwh)
    first_price = max(float(rules.price_tick.round_down(np.array(first))), lowest)
    prices[has_minimum, 0] = first_price
    return curves, first_price
