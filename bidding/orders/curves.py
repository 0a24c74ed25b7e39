"""Each unit's step curve: the instrumental offer, then the rest of its band."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bidding.inputs.rules import DayRules
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.thermal.costs import Costs
from forecasting.common.arrays import Floats, alike_periods

# A staircase has outputs in ticks, rising from the floor, and a price for each step between them.
Staircase = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Curves:
    """The steps [unit, period, step]. Power is not cumulative, and unused steps come last."""

    power_mw: Floats
    price_eur_mwh: Floats

    @classmethod
    def stacked(cls, parts: Sequence["Curves"]) -> "Curves":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def build_curves(
    problem: Problem,
    plan: Plan,
    bilateral_mw: Floats,
    fitted: Mapping[int, Staircase] | None = None,
) -> Curves:
    """Build the delivery day's curves at marginal cost, or from a unit's `fitted` staircases.

    Those have outputs in MW and prices for each period.
    """
    rules, fitted = problem.rules, fitted or {}
    bands = rules.power_tick.count_down(
        np.stack(
            [plan.floor_mw[:, problem.day], plan.ceiling_mw[:, problem.day], bilateral_mw], axis=1
        )
    )
    power, price = np.zeros((2, *bilateral_mw.shape, rules.max_steps))
    for unit, band in enumerate(bands):
        costs = problem.fleet.costs[unit : unit + 1]
        for alike in np.arange(band.shape[1])[:, None] if unit in fitted else alike_periods(band):
            floor, ceiling, outside = band[:, alike[0]]
            if unit in fitted:
                outputs_mw, asked = (by_period[alike[0]] for by_period in fitted[unit])
                outputs = np.clip(np.round(outputs_mw / rules.power_tick_mw), floor, ceiling)
            else:
                room = rules.max_steps - int(floor > outside)
                outputs, asked = _at_marginal_cost(costs, floor, ceiling, room, rules)
            powers, prices = _steps(outputs - outside, asked, rules)
            power[unit, alike, : len(powers)] = powers
            price[unit, alike, : len(prices)] = prices
    return Curves(power, price)


def _at_marginal_cost(
    costs: Costs, floor: float, ceiling: float, steps: int, rules: DayRules
) -> Staircase:
    """Cut a band into steps, each of which asks its own average cost, with the tax on top.

    Steps end at the cost's kinks. Along a quadratic they are equal, which loses least at the worst
    price.
    """
    kinks = np.unique(np.round(costs.piece_from_mw[1:, 0, 0] / rules.power_tick_mw))
    kinks = kinks[(floor < kinks) & (kinks < ceiling)]
    if len(kinks) >= steps:
        kinks = kinks[np.linspace(-1, len(kinks), steps + 1)[1:-1].round().astype(int)]
    equal = np.linspace(floor, ceiling, steps - len(kinks) + 1 if costs.quadratic.any() else 2)
    outputs = np.union1d(equal.round(), kinks)
    ends = costs.within_pieces(outputs * rules.power_tick_mw)[:, 0]
    widths = np.diff(ends)
    at_middles = costs.slope[:, 0] + costs.quadratic * (ends[:, :-1] + ends[:, 1:])
    return outputs, (widths * at_middles).sum(axis=0) / widths.sum(axis=0) / rules.net_share


def _steps(offered: Floats, asked: Floats, rules: DayRules) -> tuple[Floats, Floats]:
    power_tick, price_tick = rules.power_tick, rules.price_tick
    lowest, cap = price_tick.count_down(
        np.array([rules.instrumental_price_eur_mwh, rules.price_cap_eur_mwh])
    )
    asked = np.append(lowest, np.clip(price_tick.count_up(asked), lowest + 1, cap))
    # Prices must rise strictly, so steps that round to one price become one step.
    prices, step = np.unique(asked, return_inverse=True)
    powers = np.bincount(step, weights=np.diff(offered, prepend=0)).astype(float)
    return power_tick.amount_of(powers[powers > 0]), price_tick.amount_of(prices[powers > 0])
