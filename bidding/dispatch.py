"""The least-cost dispatch of the contracts.

With commitment given, these are the best instrumental offers whatever the prices. The expected
profit of a few scenarios is often flat around them, so they also settle the program's ties.
"""

import numpy as np

from bidding.fleet import Fleet
from bidding.flow import deliver
from forecasting.arrays import Bools, Floats, alike_periods


def least_cost_dispatch(fleet: Fleet, due_mw: Floats, eligible: Bools) -> Floats:
    """The cheapest outputs [unit, period] that cover contracts which can be covered."""
    limits = np.stack([fleet.p_min_mw, fleet.p_max_mw])
    costs = np.stack([fleet.marginal_cost(limit) for limit in limits])
    output = fleet.p_min_mw.copy()
    for alike in alike_periods(due_mw, *limits, *costs):
        period = alike[0]
        load = _share_out(due_mw[:, period], eligible, limits[..., period], costs[..., period])
        output[:, alike] = np.maximum(load, limits[0, :, period])[:, None]
    return output


def _share_out(due: Floats, eligible: Bools, limits: Floats, costs: Floats) -> Floats:
    """Each unit's share of the contracts in one period.

    Load all units to one marginal cost. If that leaves some contracts short, their units must
    serve them alone, and the problem falls into two smaller ones.
    """
    load = np.zeros(eligible.shape[1])
    pending = [(due > 0, limits[1] > 0)]
    while pending:
        contracts, units = pending.pop()
        units = units & eligible[contracts].any(axis=0)
        if not units.any():
            continue
        load[units] = _level(due[contracts].sum(), limits[:, units], costs[:, units])
        short = deliver(due * contracts, load * units, eligible & units).short
        if short.any() and not short[contracts].all():
            theirs = units & eligible[short].any(axis=0)
            pending += [(short, theirs), (contracts & ~short, units & ~theirs)]
    return load


def _level(total: float, limits: Floats, costs: Floats) -> Floats:
    """Loads that sum to `total` at one marginal cost. Minimum output comes free."""
    (p_min, p_max), (cost_at_min, cost_at_max) = limits, costs
    # Loads are linear in the marginal cost between these corners. A flat cost jumps at its corner,
    # so each corner gives a stage before the jump and one after.
    corners = np.unique(costs)[:, None]
    rise = cost_at_max - cost_at_min
    sloped = np.clip((corners - cost_at_min) / np.where(rise > 0, rise, 1), 0, 1)
    before = np.where(rise > 0, sloped, corners > cost_at_min)
    after = np.where(rise > 0, sloped, corners >= cost_at_min)
    fractions = np.stack([before, after], axis=1).reshape(-1, len(rise))
    stages = np.vstack([np.zeros_like(p_min), p_min + fractions * (p_max - p_min)])
    totals = stages.sum(axis=1)
    if total >= totals[-1]:
        return np.asarray(p_max)
    upper = np.searchsorted(totals, total)
    part = (total - totals[upper - 1]) / (totals[upper] - totals[upper - 1])
    return np.asarray(stages[upper - 1] + part * (stages[upper] - stages[upper - 1]))
