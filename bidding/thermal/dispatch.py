"""The least-cost dispatch of the contracts.

With commitment given and no ramps, these are the best floors whatever the prices. The expected
profit of a few scenarios is often flat around them, so they also settle the program's ties.
"""

import numpy as np

from bidding.thermal.costs import Costs
from bidding.thermal.flow import deliver
from forecasting.common.arrays import Bools, Floats, alike_periods


def least_cost_dispatch(
    costs: Costs, least_mw: Floats, most_mw: Floats, due_mw: Floats, eligible: Bools
) -> Floats:
    """Return the cheapest outputs [unit, period] within the limits that cover the contracts."""
    output = least_mw.copy()
    if not due_mw.any():
        return output
    ends = np.stack([costs.within_pieces(least_mw), costs.within_pieces(most_mw)])
    pieces = np.stack([*(costs.slope + 2 * costs.quadratic * ends), ends[1] - ends[0]])
    for alike in alike_periods(due_mw, least_mw, most_mw):
        period = alike[0]
        load = _share_out(due_mw[:, period], eligible, least_mw[:, period], pieces[..., period])
        output[:, alike] = np.clip(load, least_mw[:, period], most_mw[:, period])[:, None]
    return output


def _share_out(due: Floats, eligible: Bools, least: Floats, pieces: Floats) -> Floats:
    """Return each unit's share of the contracts in one period.

    All units are loaded to one marginal cost. If that leaves some contracts short, their units must
    serve them alone, and the problem splits into two smaller ones.
    """
    load = np.zeros(eligible.shape[1])
    pending = [(due > 0, least + pieces[2].sum(axis=0) > 0)]
    while pending:
        contracts, units = pending.pop()
        units = units & eligible[contracts].any(axis=0)
        if not units.any():
            continue
        load[units] = _equal_marginal_cost_loads(
            due[contracts].sum(), least[units], pieces[..., units]
        )
        if contracts.sum() == 1:
            continue
        short = deliver(due * contracts, load * units, eligible & units).short
        if short.any() and not short[contracts].all():
            theirs = units & eligible[short].any(axis=0)
            pending += [(short, theirs), (contracts & ~short, units & ~theirs)]
    return load


def _equal_marginal_cost_loads(total: float, least: Floats, pieces: Floats) -> Floats:
    """Return loads that sum to `total` at one marginal cost. Minimum outputs are used first."""
    if total <= least.sum():
        return np.asarray(least * (total / least.sum()))
    cheapest, dearest, width = pieces
    if total >= least.sum() + width.sum():
        return np.asarray(least + width.sum(axis=0))
    # Loads are linear in the marginal cost between these corners. A flat cost jumps at its corner,
    # so each corner gives a stage before the jump and one after.
    corners = np.unique(pieces[:2, width > 0])[:, None, None]
    rise = dearest - cheapest
    sloped = np.clip((corners - cheapest) / np.where(rise > 0, rise, 1), 0, 1)
    before = np.where(rise > 0, sloped, corners > cheapest)
    after = np.where(rise > 0, sloped, corners >= cheapest)
    stages = least + (np.stack([before, after], axis=1) * width).sum(axis=2).reshape(-1, len(least))
    totals = stages.sum(axis=1)
    upper = np.searchsorted(totals, total)
    if upper in (0, len(totals)):  # Only rounding error leads here.
        return np.asarray(stages[min(upper, len(totals) - 1)])
    part = (total - totals[upper - 1]) / (totals[upper] - totals[upper - 1])
    return np.asarray(stages[upper - 1] + part * (stages[upper] - stages[upper - 1]))
