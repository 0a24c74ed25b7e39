"""What the offers, as written, earn when they are cleared in each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bidding.offers.ramp_following import RampFollower
from bidding.orders.curves import Curves
from bidding.orders.earnings import earnings_of
from bidding.orders.order import CurveOrder
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.thermal.flow import NEGLIGIBLE_MW
from forecasting.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    """The delivery day's result. A margin is a unit's output at the net price less its costs."""

    profit_eur: Floats  # [scenario], contract settlement included
    margin_eur: Floats  # [unit, scenario]
    expected_mw: Floats  # [unit, period]
    imbalance_mwh: Floats  # [scenario]
    switching_cost_eur: Floats  # [unit], expected
    contract_eur: Floats  # [contract], expected
    accepted: Mapping[int, Ints]  # This is `Clearing.accepted` for each conditional order, by unit.


def clear(problem: Problem, orders: Sequence[CurveOrder], allocation_mw: Floats) -> Outcome:
    """Clear the orders in each scenario.

    Orders whose schedule is the same in every scenario are cleared together, which is far quicker.
    """
    chances, highest = problem.scenarios.probabilities, problem.scenarios.prices.max(axis=0)
    bilateral_mw = allocation_mw[problem.is_bilateral].sum(axis=0)
    is_fixed = np.array([_has_one_schedule(order, highest[problem.day]) for order in orders])
    plan = Plan.stacked([order.plan for order in orders])
    curves, kept = Curves.stacked([order.curves for order in orders]), is_fixed[:, None]
    margin, expected_mw, imbalance, switching_cost = _clear_curves(
        problem,
        Plan(plan.on & kept, plan.floor_mw * kept, plan.ceiling_mw * kept),
        Curves(curves.power_mw * kept[..., None], curves.price_eur_mwh),
        bilateral_mw * kept,
    )
    accepted = {}
    for unit in np.flatnonzero(~is_fixed).tolist():
        earned = earnings_of(problem.alone(unit), orders[unit], bilateral_mw[unit])
        margin[unit], expected_mw[unit] = earned.margin_eur, chances @ earned.output_mw
        switching_cost[unit], accepted[unit] = chances @ earned.switching_cost_eur, earned.accepted
        imbalance += earned.imbalance_mwh
    settlement = problem.settlement_eur(problem.net_prices[:, problem.day])
    settlement += problem.tax_saved_eur(problem.scenarios.prices[:, problem.day], allocation_mw)
    profit = margin.sum(axis=0) + settlement.sum(axis=1) + problem.outside_eur
    return Outcome(
        profit, margin, expected_mw, imbalance, switching_cost, chances @ settlement, accepted
    )


def _has_one_schedule(order: CurveOrder, highest_price: Floats) -> bool:
    """Tell whether it is a curve of which no scenario matches more than its plan's ceiling."""
    power, price = order.curves.power_mw[0], order.curves.price_eur_mwh[0]
    most = (power * (price <= highest_price[:, None])).sum(axis=1)
    within = most <= order.plan.ceiling_mw[0, : len(most)] + NEGLIGIBLE_MW
    return type(order) is CurveOrder and bool(within.all())


def _clear_curves(
    problem: Problem, plan: Plan, curves: Curves, bilateral_mw: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the margins, expected output, imbalance and switching costs, as in `Outcome`.

    A step is matched when the price reaches it. A running unit always bears its fixed cost.
    """
    fleet, scenarios = problem.fleet, problem.scenarios
    prices, follower = scenarios.prices[:, problem.day], RampFollower(fleet, plan)
    switching_cost = fleet.switching.cost_eur(plan.on)[:, problem.day].sum(axis=1)
    margin = np.repeat(-switching_cost[:, None], len(prices), axis=1)
    expected_mw, imbalance = np.zeros(bilateral_mw.shape), np.zeros(len(prices))
    output = np.zeros(margin.shape)
    for period, price in enumerate(np.ascontiguousarray(prices.T)):
        hours = problem.periods.hours[period]
        sold = _matched(curves, period, price) + bilateral_mw[:, period, None]
        if (penalty := problem.rules.imbalance_price_eur_mwh) is None:
            output = sold
        else:
            output = follower.output(period, sold, output)
            missed = np.abs(sold - output)
            missed *= hours * (missed > NEGLIGIBLE_MW)
            margin -= penalty * missed
            imbalance += missed.sum(axis=0)
        earned = price * output - fleet.costs.rate_as_sold(output)
        if tax := problem.rules.revenue_tax:
            margin -= tax * hours * price * sold
        margin += (hours * plan.on[:, period, None]) * earned
        expected_mw[:, period] = output @ scenarios.probabilities
    return margin, expected_mw, imbalance, switching_cost


def _matched(curves: Curves, period: int, prices: Floats) -> Floats:
    """Return the MW matched [unit, scenario], by one search in the merit order of all steps."""
    power, price = curves.power_mw[:, period], curves.price_eur_mwh[:, period]
    asked = np.unique(price)
    by_level = np.zeros((len(power), len(asked) + 1))
    np.add.at(by_level, (np.arange(len(power))[:, None], asked.searchsorted(price, "right")), power)
    return by_level.cumsum(axis=1).take(asked.searchsorted(prices, "right"), axis=1)
