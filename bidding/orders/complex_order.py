"""Building a unit's scalable complex order: a run that the market takes whole, or not at all."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bidding.inputs.rules import Tick
from bidding.orders.curves import Curves, build_curves
from bidding.orders.earnings import switching_costs_eur
from bidding.orders.order import ComplexOrder
from bidding.orders.rounding import round_plan
from bidding.orders.unit_day import UnitDay, Value
from bidding.problem.plan import Plan, plan_for, unconstrained_margins_eur
from bidding.problem.problem import Problem
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools

# Runs are also planned for the mean of these shares of the scenarios, from the dearest down.
_DEAREST_SHARES = np.array([1, 0.8, 0.6, 0.4, 0.25, 0.12, 0.04])
_MOST_RUNS_OF_PATHS = 12


def obstacle_to_complex_order(unit: UnitDay) -> str | None:
    """Say why the unit cannot send a complex order, whose rejection withdraws all of its steps."""
    described, periods = unit.problem.units[0], unit.problem.periods
    if unit.is_coupled:
        return "its daily limits rule out a complex order"
    is_told_to_run = any(window.touches(periods).any() for window in described.must_run)
    if described.commitment != "optimise" or is_told_to_run:
        return "it is not free to stay off, as a complex order needs"
    if (
        unit.duty_mw[unit.day].any()
        or (unit.base.on > unit.fleet.switching.must_on)[0, unit.day].any()
    ):
        return "its contracts rule out a complex order"
    return None


def promising_runs(unit: UnitDay, if_rejected: Value) -> Iterator[tuple[Bools, Value]]:
    """Yield runs that some scenario would accept, the best first, each with a hopeful value.

    That value ignores ramps and ticks, so the order itself earns about as much or less.
    """
    order = np.argsort(-unit.prices.mean(axis=1), kind="stable")
    above = np.empty(len(order))
    above[order] = unit.chances[order].cumsum() - unit.chances[order]
    weights = (above < _DEAREST_SHARES[:, None]) * unit.chances
    means = weights @ unit.prices / weights.sum(axis=1, keepdims=True)
    for_means = unit.scheduler.best(means, unit.end_value_eur).on
    of_paths, counts = np.unique(unit.best_by_path.on, axis=0, return_counts=True)
    commonest = of_paths[np.argsort(-counts, kind="stable")[:_MOST_RUNS_OF_PATHS]]
    runs = np.unique(np.r_[unit.planned.on[:, unit.day], for_means, commonest], axis=0)
    runs = runs[(runs > unit.base.on[:, unit.day]).any(axis=1)]
    if not len(runs):
        return
    running = unit.values_without_ramps(runs)
    accepted = running.day_eur >= 0
    day = np.where(accepted, running.day_eur, if_rejected.day_eur)
    later = np.where(accepted, running.later_eur, if_rejected.later_eur)
    for run in np.argsort(-(day + later) @ unit.chances, kind="stable"):
        if accepted[run].any():
            yield runs[run], Value(day[run], later[run])


def complex_order_for(unit: UnitDay, run: Bools) -> ComplexOrder:
    """Build the order for a run. Its fixed term is what step 1's price leaves of the run's cost."""
    alone, day = unit.problem, unit.day
    guaranteed = alone.with_guaranteed_ramps()
    plan = round_plan(guaranteed, plan_for(guaranteed, _continued(unit, run)))
    curves, first_price = _curves_of(alone, plan)
    minimum = plan.floor_mw[0, day]
    cost = alone.fleet.costs.rate(minimum)[0] * run @ unit.hours
    cost += switching_costs_eur(alone.fleet, run[None])[0]
    uncovered = cost / alone.rules.net_share - first_price * minimum @ unit.hours
    fixed_term = Tick(alone.rules.fixed_term_tick_eur).round_up(np.round(max(uncovered, 0), 6))
    return ComplexOrder(plan, curves, float(fixed_term), unit.base)


def _continued(unit: UnitDay, run: Bools) -> Bools:
    """Extend a run over the look-ahead, since the ramps at the end of the day depend on that."""
    switching = unit.fleet.switching
    must_on, may_on = switching.must_on.copy(), switching.may_on.copy()
    must_on[:, unit.day] = may_on[:, unit.day] = run
    fixed = replace(switching, must_on=must_on, may_on=may_on)
    return self_schedule(fixed, unconstrained_margins_eur(unit.problem))


def _curves_of(alone: Problem, plan: Plan) -> tuple[Curves, float]:
    """Return the curves and step 1's price, which is 0 if possible since that step always sells."""
    rules, has_minimum = alone.rules, plan.floor_mw[:, alone.day] > 0
    curves = build_curves(alone, plan, np.zeros(has_minimum.shape))
    prices, lowest = curves.price_eur_mwh, rules.instrumental_price_eur_mwh
    cheapest = prices[(curves.power_mw > 0) & (prices > lowest)].min(initial=np.inf)
    first = min(0, cheapest - rules.price_tick_eur_mwh, rules.price_cap_eur_mwh)
    first_price = max(float(rules.price_tick.round_down(np.array(first))), lowest)
    prices[has_minimum, 0] = first_price
    return curves, first_price
