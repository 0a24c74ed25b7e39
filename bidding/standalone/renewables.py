"""A wind or solar plant's curve: at each price, the quantile of its output that earns most.

One more MWh sold gains the surplus penalty if it is generated, and loses the shortfall penalty if
it is not. Near its own cost the plant would rather stop than spill, so the gain is smaller there,
and so is the offer.
"""

import numpy as np

from bidding.inputs.renewables import Renewable
from bidding.problem.problem import Problem
from bidding.standalone.order import PlantOrder
from forecasting.common.arrays import Floats

# The output is taken to be one of so many equally likely values, whatever the price.
_LEVELS = (np.arange(100) + 0.5) / 100
_MOST_STEPS = 6


def renewable_order(problem: Problem, plant: Renewable) -> PlantOrder:
    rules, day, cost = problem.rules, problem.periods[problem.day], plant.linear_cost_eur_mwh
    levels, quantiles = plant.forecast_mw(day)
    short, over = plant.penalties_eur_mwh(rules.imbalance_price_eur_mwh)
    weighs_errors = len(levels) > 1 and short + over > 0

    def output_at(wanted: Floats) -> Floats:
        return np.array([np.interp(wanted, levels, column) for column in quantiles.T])

    count = min(_MOST_STEPS, rules.max_steps) if weighs_errors and over else 1
    asked = np.linspace(cost / rules.net_share, max(cost + over, cost / rules.net_share), count)
    asked = np.clip(asked, rules.price_floor_eur_mwh, rules.highest_price_eur_mwh)
    asked = np.unique(rules.price_tick.round_up(asked))
    best_levels = np.array([0.5])
    if weighs_errors:
        typical = (asked + np.append(asked[1:], max(asked[-1], cost + over) + 1)) / 2
        gain = np.maximum(
            rules.net_share * typical - cost - np.maximum(typical - over - cost, 0), 0
        )
        loss = np.maximum(rules.revenue_tax * typical + short, 1e-9)
        best_levels = np.maximum.accumulate(gain / (gain + loss))
    offered = np.c_[np.zeros(len(day)), rules.power_tick.round_down(output_at(best_levels))]

    # Without penalties, errors cost nothing, and the plant is taken to generate what it sold.
    possible = output_at(_LEVELS if weighs_errors else np.array([0.5]))
    delivered = np.minimum(possible[:, None], offered[..., None]).mean(axis=2)
    prices, periods = problem.scenarios.prices[:, problem.day], np.arange(len(day))
    matched = asked.searchsorted(prices, "right")
    sold, given = offered[periods, matched], delivered[periods, matched]
    spilled = (possible.mean(axis=1) - given) * (prices - over > cost) * weighs_errors
    rate = rules.net_share * prices * sold - (prices + short) * (sold - given)
    rate += (prices - over) * spilled - cost * (given + spilled)

    steps = np.diff(offered, axis=1).round(9)
    used_first = np.argsort(steps == 0, axis=1, kind="stable")
    what = "the best quantile of its forecast" if weighs_errors else "its forecast"
    return PlantOrder(
        np.take_along_axis(steps, used_first, axis=1),
        asked[used_first],
        purchase_mw=np.zeros(len(day)),
        purchase_price_eur_mwh=np.zeros(len(day)),
        margin_eur=rate @ day.hours,
        imbalance_mwh=(sold - given + spilled) @ day.hours,
        expected_mw=problem.scenarios.probabilities @ (given + spilled),
        later_eur=0.0,
        reason=f"offers {what}, and stops below {asked[0]:g} EUR/MWh",
    )
