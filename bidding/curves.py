"""Each unit's step curve: the instrumental offer, then the rest of its range at marginal cost."""

from dataclasses import dataclass

import numpy as np

from bidding.problem import Problem
from bidding.rules import DayRules
from forecasting.arrays import Floats, alike_periods


@dataclass(frozen=True, eq=False)
class Curves:
    """Steps [unit, period, step], each with its own power. Unused steps come last, with none."""

    power_mw: Floats
    price_eur_mwh: Floats


def build_curves(problem: Problem, instrumental_mw: Floats) -> Curves:
    fleet, rules = problem.offerable, problem.rules
    limits = np.stack([instrumental_mw, fleet.p_max_mw])
    costs = np.stack([fleet.marginal_cost(limit) for limit in limits])
    power, price = np.zeros((2, *fleet.on.shape, rules.max_steps))
    for unit in range(len(problem.units)):
        for alike in alike_periods(limits[:, unit], costs[:, unit]):
            powers, prices = _curve(limits[:, unit, alike[0]], costs[:, unit, alike[0]], rules)
            power[unit, alike, : len(powers)] = powers
            price[unit, alike, : len(prices)] = prices
    return Curves(power, price)


def _curve(limits_mw: Floats, marginal_costs: Floats, rules: DayRules) -> tuple[Floats, Floats]:
    """Equal steps lose least at the worst price. Each asks its own average cost, rounded up."""
    power_tick, price_tick = rules.power_tick, rules.price_tick
    instrumental, most = limits = power_tick.below(limits_mw)
    count = min(rules.max_steps - int(instrumental > 0), int(most - instrumental))
    edges = np.round(np.linspace(instrumental, most, count + 1))
    costs = np.interp((edges[:-1] + edges[1:]) / 2, limits, marginal_costs)

    lowest, cap = price_tick.below(
        np.array([rules.instrumental_price_eur_mwh, rules.price_cap_eur_mwh])
    )
    asked = np.append(lowest, np.clip(price_tick.above(costs), lowest + 1, cap))
    # Prices must rise strictly, so steps that round to one price become one step.
    prices, step = np.unique(asked, return_inverse=True)
    powers = np.bincount(step, weights=np.diff(edges, prepend=0)).astype(float)
    return power_tick.amount(powers[powers > 0]), price_tick.amount(prices[powers > 0])
