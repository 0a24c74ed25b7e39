"""Joining the orders of storage, wind and solar plants to those of the program's units."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bidding.inputs.storage import Storage
from bidding.offers.day_offers import Offers
from bidding.offers.reasons import Reason
from bidding.orders.curves import Curves
from bidding.orders.order import CurveOrder
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.solvers.settings import SolverSettings
from bidding.standalone.order import PlantOrder
from bidding.standalone.renewables import renewable_order
from bidding.standalone.storage import storage_order


def orders_alone(problem: Problem, settings: SolverSettings) -> dict[int, PlantOrder]:
    """Return each standalone plant's best order for its own expected profit, by its row."""
    return {
        row: storage_order(problem, plant, settings)
        if isinstance(plant, Storage)
        else renewable_order(problem, plant)
        for row, plant in problem.assets.standalone(problem.units).items()
    }


def beside(problem: Problem, orders: Mapping[int, PlantOrder]) -> Problem:
    """Return the problem in which the units' risk counts what these orders earn."""
    if not (orders and problem.risk.cvar_weight):
        return problem
    earned = np.sum([order.margin_eur for order in orders.values()], axis=0)
    return replace(problem, outside_eur=earned - problem.scenarios.probabilities @ earned)


def with_plants(
    problem: Problem, offers: Offers, first: Mapping[int, PlantOrder], settings: SolverSettings
) -> Offers:
    """Add the plants' orders. With a risk weight, storage first plans again beside all the rest."""
    if not first:
        return offers
    risk, chances, plants = problem.risk, problem.scenarios.probabilities, dict(first)
    outcome, orders = offers.outcome, list(offers.orders)
    profits = outcome.profit_eur - problem.outside_eur + sum(o.margin_eur for o in first.values())
    for row, plant in problem.assets.standalone(problem.units).items():
        if risk.cvar_weight and isinstance(plant, Storage):
            others = profits - plants[row].margin_eur
            plants[row] = storage_order(problem, plant, settings, others)
            profits = others + plants[row].margin_eur
    margins, expected = outcome.margin_eur.copy(), outcome.expected_mw.copy()
    for row, own in plants.items():
        margins[row], expected[row], orders[row] = (
            own.margin_eur,
            own.expected_mw,
            _sales(problem, own),
        )
    gain = risk.objective_eur(profits, chances) - risk.objective_eur(outcome.profit_eur, chances)
    outcome = replace(
        outcome,
        profit_eur=profits,
        margin_eur=margins,
        expected_mw=expected,
        imbalance_mwh=outcome.imbalance_mwh + sum(own.imbalance_mwh for own in plants.values()),
    )
    gain += sum(own.later_eur for own in plants.values())
    return replace(offers, orders=tuple(orders), outcome=outcome, plants=plants, plants_eur=gain)


def with_plants_reasons(problem: Problem, offers: Offers, reasons: list[Reason]) -> list[Reason]:
    """Put the plants' own reasons in their rows. They have no break-even price."""
    chances, day = problem.scenarios.probabilities, problem.periods[problem.day]
    reasons = list(reasons)
    for row, own in offers.plants.items():
        sells, mean = offers.plan.on[row, problem.day], problem.scenarios.mean[problem.day]
        price = day[sells].average(mean[sells]) if sells.any() else np.nan
        margin, chance = float(chances @ own.margin_eur), float(chances @ (own.margin_eur < 0))
        reasons[row] = Reason(own.reason, sells, margin, chance, np.nan, price)
    return reasons


def _sales(problem: Problem, own: PlantOrder) -> CurveOrder:
    unused = (0, 0), (0, problem.rules.max_steps - own.power_mw.shape[1])
    power, price = (
        np.pad(each * (own.power_mw > 0), unused) for each in (own.power_mw, own.price_eur_mwh)
    )
    ceiling = np.pad(power.sum(axis=1), (0, len(problem.periods) - len(power)))[None]
    return CurveOrder(
        Plan(ceiling > 0, 0 * ceiling, ceiling), Curves(power[None], price[None] + 0.0)
    )
