"""Which of the units that may send a complex order do so."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from bidding.offers.complex_order import ComplexOrder, best_complex_order
from bidding.offers.curves import Curves
from bidding.offers.day_offers import Offers
from bidding.problem.cover import short_contracts
from bidding.problem.plan import Plan, expected_margins_eur
from bidding.problem.problem import Problem
from bidding.solvers.settings import Deadline
from forecasting.common.errors import some_of, warn

_NO_TIME = "no time was left to try a complex order"
_NO_GAIN = "a complex order would earn no more"
_WORTH_IT_EUR = 0.01


def with_complex_orders(
    problem: Problem, plan: Plan, offers_of: Callable[[Plan], Offers], deadline: Deadline
) -> Offers:
    """Return the plan's offers, with each unit in turn changed to a complex order if that gains.

    The fleet's objective must rise, and the delivery day's part of it must not fall. Other running
    units take over the unit's contracts.
    """
    best = simple = offers_of(plan)
    kept_simple: dict[int, str] = {}
    gain_eur = 0.0
    for unit in [index for index, each in enumerate(problem.units) if each.complex_order]:
        freed = _without(simple.plan, unit)
        if problem.fleet.switching.must_on[unit].any():
            kept_simple[unit] = "it is not free to stay off, as a complex order needs"
        elif short_contracts(problem.on_ticks, freed.on).any():
            kept_simple[unit] = "its contracts rule out a complex order"
        elif not deadline.seconds_left:
            kept_simple[unit] = _NO_TIME
        elif (order := best_complex_order(problem, unit, simple.plan.on[unit])) is None:
            kept_simple[unit] = "no scenario would accept a complex order"
        else:
            others = offers_of(freed) if simple.plan.on[unit].any() else simple
            trial = _joined(problem, others, {**best.complex_orders, unit: order})
            today, later = np.subtract(_worth_eur(problem, trial), _worth_eur(problem, best))
            if today >= 0 and today + later > _WORTH_IT_EUR:
                best, simple, gain_eur = trial, others, gain_eur + float(today + later)
            else:
                kept_simple[unit] = _NO_GAIN
    return replace(best, kept_simple=kept_simple, complex_gain_eur=gain_eur)


def warn_of_untried_orders(problem: Problem, offers: Offers) -> None:
    untried = [unit for unit, why in offers.kept_simple.items() if why == _NO_TIME]
    if untried:
        names = some_of([problem.units[unit].name for unit in untried])
        warn(f"{_NO_TIME} for {names}; raise solver.time_limit_s")


def _without(plan: Plan, unit: int) -> Plan:
    kept = (np.arange(len(plan.on)) != unit)[:, None]
    return Plan(plan.on & kept, plan.floor_mw * kept, plan.ceiling_mw * kept)


def _joined(problem: Problem, simple: Offers, orders: Mapping[int, ComplexOrder]) -> Offers:
    """Add complex orders to simple offers in which their units are off."""
    plan, before = simple.plan, simple.outcome
    power, price = simple.curves.power_mw.copy(), simple.curves.price_eur_mwh.copy()
    margin, expected_mw = before.margin_eur.copy(), before.expected_mw.copy()
    for unit, order in orders.items():
        plan = plan.with_part(np.array([unit]), order.plan)
        power[unit], price[unit] = order.curves.power_mw[0], order.curves.price_eur_mwh[0]
        margin[unit], expected_mw[unit] = order.margin_eur, order.expected_mw
    profit = before.profit_eur + (margin - before.margin_eur).sum(axis=0)
    outcome = replace(before, profit_eur=profit, margin_eur=margin, expected_mw=expected_mw)
    curves = Curves(power, price)
    return replace(simple, plan=plan, curves=curves, outcome=outcome, complex_orders=orders)


def _worth_eur(problem: Problem, offers: Offers) -> tuple[float, float]:
    """Return the delivery day's part of the objective, and the look-ahead's."""
    profits, chances = offers.outcome.profit_eur, problem.scenarios.probabilities
    later = expected_margins_eur(problem, offers.plan)[:, problem.day.stop :].sum(axis=1)
    for unit, order in offers.complex_orders.items():
        later[unit] = order.later_eur
    return float(chances @ profits) - problem.risk.premium_eur(profits, chances), later.sum()
