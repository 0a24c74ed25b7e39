"""What the offers, as written, earn when they are cleared in each scenario."""

from dataclasses import dataclass

import numpy as np

from bidding.curves import Curves
from bidding.problem import Problem
from forecasting.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    profit_eur: Floats  # [scenario], contract settlement included
    expected_mw: Floats  # [unit, period]
    unit_profit_eur: Floats  # [unit]: expected sales at the market price less costs


def clear(problem: Problem, curves: Curves) -> Outcome:
    """A step is matched when the price reaches it. A running unit always bears its fixed cost."""
    fleet, scenarios, hours = problem.fleet, problem.scenarios, problem.periods.hours
    output = np.moveaxis(curves.power_mw.cumsum(axis=-1), -1, 0)
    fixed = fleet.cost_rate(np.zeros(fleet.on.shape))
    step_cost = np.moveaxis(np.diff(fleet.cost_rate(output), axis=0, prepend=fixed[None]), 0, -1)

    unit_profit = -(fixed @ hours)
    profit = problem.settlement_eur(scenarios.prices).sum(axis=1) + unit_profit.sum()
    expected_mw = np.zeros(fleet.on.shape)
    for period, prices in enumerate(scenarios.prices.T):
        power, cost = curves.power_mw[:, period], step_cost[:, period]
        # The whole fleet's steps form one merit order, so each scenario needs a single search.
        # Its levels count from 1, and level 0 is a price that matches nothing.
        asked = np.unique(curves.price_eur_mwh[:, period])
        step_level = np.searchsorted(asked, curves.price_eur_mwh[:, period], side="right")
        price_level = np.searchsorted(asked, prices, side="right")

        sold = _sum_up_to(price_level, step_level, power)
        spent = _sum_up_to(price_level, step_level, cost)
        profit += hours[period] * (prices * sold - spent)

        # With the levels upside down, the same sum runs over the scenarios that reach each step.
        reaching = len(asked) - step_level, len(asked) - price_level
        chance = _sum_up_to(*reaching, scenarios.probabilities)
        income_per_mw = _sum_up_to(*reaching, scenarios.probabilities * prices)
        expected_mw[:, period] = (power * chance).sum(axis=1)
        unit_profit += hours[period] * (power * income_per_mw - cost * chance).sum(axis=1)
    return Outcome(profit, expected_mw, unit_profit)


def _sum_up_to(limits: Ints, levels: Ints, values: Floats) -> Floats:
    """For each limit, the sum of the values whose level is at most that."""
    totals = np.bincount(levels.ravel(), values.ravel(), limits.max() + 1).cumsum()
    return np.asarray(totals[limits])
