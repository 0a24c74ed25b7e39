"""Contracts that may buy: what the units deliver of them, and what is bought instead.

Buying makes such a contract as free as a financial one, so the program owes it nothing. The units
then deliver what costs them no more than buying would.
"""

from dataclasses import replace

import numpy as np

from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from forecasting.common.arrays import Bools, Floats

_BISECTIONS = 40


def with_voluntary_deliveries(
    problem: Problem, plan: Plan, allocation_mw: Floats, is_firm: Bools
) -> tuple[Plan, Floats]:
    """Give these contracts the floors that are spare, and then raise floors where that pays.

    Only units whose steps cannot be withdrawn, by `is_firm`, deliver any.
    """
    if not problem.may_buy.any():
        return plan, allocation_mw
    tick, fleet, day = problem.rules.power_tick, problem.fleet, problem.day
    floor, allocation = plan.floor_mw.copy(), allocation_mw.copy()
    used = tick.round_up(allocation.sum(axis=0))
    # A floor cannot move by itself where a ramp or the user's constraint ties it to others.
    is_tied = fleet.ramps.binding | bool(problem.constraint)
    highest = np.where(is_tied[:, None], floor, plan.ceiling_mw)[:, day]
    by_cost = np.argsort(fleet.costs.marginal(floor[:, day]).mean(axis=1), kind="stable")
    # Bilaterals come first, since only their deliveries save tax.
    contracts = np.flatnonzero(problem.may_buy).tolist()
    for contract in sorted(contracts, key=lambda j: not problem.is_bilateral[j]):
        missing = tick.round_down(problem.sold_mw[contract, day] - allocation[contract].sum(axis=0))
        worthwhile = fleet.costs.best_output(_highest_cost_worth_delivering(problem, contract))
        raised = np.clip(tick.round_down(worthwhile[:, day]), floor[:, day], highest)
        for top in (floor[:, day], raised):
            for unit in by_cost[(problem.eligible[contract] & is_firm)[by_cost]]:
                share = np.clip(top[unit] - used[unit], 0, missing).round(9)
                allocation[contract, unit] += share
                used[unit] += share
                missing = (missing - share).round(9)
        floor[:, day] = np.maximum(floor[:, day], used.round(9))
    return replace(plan, floor_mw=floor), allocation.round(9)


def purchases_mw(problem: Problem, allocation_mw: Floats) -> Floats:
    """Return the power [contract, period] that must be bought, rounded up to the tick."""
    missing = problem.sold_mw[:, problem.day] - allocation_mw.sum(axis=1)
    return problem.rules.power_tick.round_up(missing * problem.may_buy[:, None])


def with_deliveries_due(problem: Problem, allocation_mw: Floats) -> Problem | None:
    """Return the problem in which deliveries that save tax are owed, or None if none does."""
    saves = problem.tax_saved_eur(problem.scenarios.mean[problem.day], allocation_mw) > 0
    if not saves.any():
        return None
    due = problem.due_mw.copy()
    due[saves, problem.day] = allocation_mw[saves].sum(axis=1)
    return replace(problem, due_mw=due)


def _highest_cost_worth_delivering(problem: Problem, contract: int) -> Floats:
    """Return the marginal cost [period] up to which a MW of floor loses no more than it saves.

    It loses wherever the net price is below that cost, and saves the tax on a bilateral.
    """
    prices, possible = problem.prices, problem.net_prices[problem.scenarios.probabilities > 0]
    rate = problem.rules.revenue_tax * problem.is_bilateral[contract]
    saved = np.maximum(rate * problem.scenarios.mean, 0)
    low, high = possible.min(axis=0), prices.mean + saved
    for _ in range(_BISECTIONS if rate else 0):
        middle = (low + high) / 2
        pays = prices.shortfall_from(middle) <= saved
        low, high = np.where(pays, middle, low), np.where(pays, high, middle)
    return np.asarray(low)
