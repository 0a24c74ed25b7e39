"""What the offers, as written, earn when they are cleared in each scenario."""

from dataclasses import dataclass

import numpy as np

from bidding.curves import Curves
from bidding.problem import Problem
from forecasting.arrays import Floats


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
        # The whole fleet's steps as one merit order, so each scenario needs a single search.
        asked, rank = np.unique(curves.price_eur_mwh[:, period].ravel(), return_inverse=True)
        reached = np.searchsorted(asked, prices, side="right")
        sold, spent = (
            np.bincount(rank + 1, each.ravel()).cumsum()[reached] for each in (power, cost)
        )
        profit += hours[period] * (prices * sold - spent)

        chance, price_if_matched = (
            np.bincount(reached, weights, len(asked) + 1)[::-1].cumsum()[::-1][rank + 1]
            for weights in (scenarios.probabilities, scenarios.probabilities * prices)
        )
        expected_mw[:, period] = (power * chance.reshape(power.shape)).sum(axis=1)
        margins = power.ravel() * price_if_matched - cost.ravel() * chance
        unit_profit += hours[period] * margins.reshape(power.shape).sum(axis=1)
    return Outcome(profit, expected_mw, unit_profit)
