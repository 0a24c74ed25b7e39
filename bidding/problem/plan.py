"""The first-stage decisions, and their exact value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bidding.problem.problem import Problem
from bidding.thermal.dispatch import least_cost_dispatch
from bidding.thermal.recourse import Recourse
from forecasting.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Plan:
    """Each unit's commitment and offered band, as [unit, period].

    A unit that is on runs between its floor and its ceiling, as the price decides. The floor holds
    its minimum output and its contracts. Both are 0 while it is off.
    """

    on: Bools
    floor_mw: Floats
    ceiling_mw: Floats

    @classmethod
    def stacked(cls, parts: Sequence["Plan"]) -> "Plan":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, units: Ints) -> "Plan":
        return Plan(self.on[units], self.floor_mw[units], self.ceiling_mw[units])

    def with_part(self, units: Ints, part: "Plan") -> "Plan":
        """Return a copy in which these units follow `part`."""
        merged = self[np.arange(len(self.on))]
        for whole, own in zip(vars(merged).values(), vars(part).values(), strict=True):
            whole[units] = own
        return merged


def plan_for(problem: Problem, on: Bools, wished_floor_mw: Floats | None = None) -> Plan:
    """Return a runnable plan for a commitment that can cover the contracts.

    Without ramps it is the best plan. With ramps, its floors are as near to `wished_floor_mw` as
    ramps and contracts allow.
    """
    fleet, ramps = problem.fleet, problem.fleet.ramps
    lowest, highest = fleet.envelope(on)

    def dispatched(least: Floats, most: Floats) -> Floats:
        least = np.clip(least, lowest, most)
        return least_cost_dispatch(fleet.costs, least, most, problem.due_mw, problem.eligible)

    if not ramps.binding.any():
        return Plan(on, dispatched(lowest, highest), highest)
    if wished_floor_mw is None:
        # The floor lies one ramp below the best output, so that the ceiling can reach that output.
        room = np.inf if problem.accepts_breaches else ramps.up_mw[:, None]
        wished_floor_mw = fleet.costs.best_output(problem.prices.mean) - room
    floor = ramps.lowest(on, dispatched(wished_floor_mw, highest))
    if not problem.accepts_breaches:
        # A floor that supports no ceiling and no contract is lowered, since it can only lose money.
        ceiling = ceiling_over(problem, on, floor)
        floor = dispatched(ramps.support(ceiling), ceiling)
    return Plan(on, floor, ceiling_over(problem, on, floor))


def ceiling_over(problem: Problem, on: Bools, floor_mw: Floats) -> Floats:
    """Return the highest ceilings that runnable floors allow. A higher one is never worse."""
    fleet = problem.fleet
    ceiling = fleet.ramps.highest(on, fleet.p_max_mw)
    if not problem.accepts_breaches:
        ceiling = np.minimum(ceiling, fleet.ramps.reach(on, floor_mw))
    return np.maximum(ceiling, floor_mw)


def unconstrained_margins_eur(problem: Problem) -> Floats:
    """Return the expected margin [unit, period] of being on, free of contracts and ramps."""
    fleet = problem.fleet
    rate = Recourse(fleet.costs, problem.prices).profit_rate(fleet.p_min_mw, fleet.p_max_mw)
    return rate * problem.periods.hours


def expected_margins_eur(problem: Problem, plan: Plan) -> Floats:
    """Return the expected sales less running, start and stop costs, as [unit, period]."""
    rate = Recourse(problem.fleet.costs, problem.prices).profit_rate(plan.floor_mw, plan.ceiling_mw)
    return plan.on * rate * problem.periods.hours - problem.fleet.switching.cost_eur(plan.on)


def objective_eur(problem: Problem, plan: Plan) -> float:
    """Return the horizon's expected profit, less the premium for the delivery day's risk."""
    settlement = problem.settlement_eur(problem.prices.mean).sum()
    expected = float(expected_margins_eur(problem, plan).sum() + settlement)
    if not problem.risk.cvar_weight:
        return expected
    profits = running_profits_eur(problem, plan.on.astype(float), plan.floor_mw, plan.ceiling_mw)
    return expected - problem.risk.premium_eur(profits, problem.scenarios.probabilities)


def running_profits_eur(
    problem: Problem, share_on: Floats, floor_mw: Floats, ceiling_mw: Floats
) -> Floats:
    """Return the delivery day's profit in each scenario, before start and stop costs."""
    costs, prices = problem.fleet.costs, problem.net_prices[:, problem.day]
    profits = problem.settlement_eur(prices).sum(axis=1) + problem.outside_eur
    for t, price in enumerate(np.ascontiguousarray(prices.T)):
        output = np.clip(costs.best_output(price), floor_mw[:, t, None], ceiling_mw[:, t, None])
        profits += problem.periods.hours[t] * share_on[:, t] @ (price * output - costs.rate(output))
    return np.asarray(profits)
