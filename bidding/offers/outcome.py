"""What the offers, as written, earn when they are cleared in each scenario."""

from dataclasses import dataclass

import numpy as np

from bidding.offers.curves import Curves
from bidding.offers.ramp_following import RampFollower
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.thermal.flow import NEGLIGIBLE_MW
from forecasting.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """The delivery day's result. A margin is a unit's output at the market price less its costs."""

    profit_eur: Floats  # [scenario], contract settlement included
    margin_eur: Floats  # [unit, scenario]
    expected_mw: Floats  # [unit, period]
    imbalance_mwh: Floats  # [scenario]


def clear(problem: Problem, plan: Plan, curves: Curves, bilateral_mw: Floats) -> Outcome:
    """Clear the curves in each scenario.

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
        margin += (hours * plan.on[:, period, None]) * earned
        expected_mw[:, period] = output @ scenarios.probabilities
    profit = margin.sum(axis=0) + problem.settlement_eur(prices).sum(axis=1)
    return Outcome(profit, margin, expected_mw, imbalance)


def _matched(curves: Curves, period: int, prices: Floats) -> Floats:
    """Return the MW matched [unit, scenario], by one search in the merit order of all steps."""
    power, price = curves.power_mw[:, period], curves.price_eur_mwh[:, period]
    asked = np.unique(price)
    by_level = np.zeros((len(power), len(asked) + 1))
    np.add.at(by_level, (np.arange(len(power))[:, None], asked.searchsorted(price, "right")), power)
    return by_level.cumsum(axis=1).take(asked.searchsorted(prices, "right"), axis=1)
