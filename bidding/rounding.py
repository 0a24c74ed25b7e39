"""From the program's instrumental offers to ones on the market's tick that still cover."""

from dataclasses import replace

import numpy as np

from bidding.dispatch import least_cost_dispatch
from bidding.flow import deliver
from bidding.problem import Problem
from forecasting.arrays import Floats, alike_periods


def round_instrumental(problem: Problem, instrumental_mw: Floats) -> Floats:
    """Round up, since rounding to the nearest tick leaves contracts short.

    A unit whose maximum is off the tick must round down, so others first take over that part.
    """
    fleet, tick = problem.offerable, problem.rules.power_tick
    at_least = np.clip(tick.amount(tick.below(instrumental_mw)), fleet.p_min_mw, fleet.p_max_mw)
    covering = least_cost_dispatch(
        replace(fleet, p_min_mw=at_least), problem.due_mw, problem.eligible
    )
    return tick.amount(tick.above(covering))


def allocate(problem: Problem, instrumental_mw: Floats) -> Floats:
    """One split [contract, unit, period] of the contracts in these offers; any costs the same."""
    allocation = np.zeros((*problem.eligible.shape, len(problem.periods)))
    for alike in alike_periods(problem.due_mw, instrumental_mw):
        due, offered = problem.due_mw[:, alike[0]], instrumental_mw[:, alike[0]]
        allocation[..., alike] = deliver(due, offered, problem.eligible).power_mw[..., None]
    return np.round(allocation, 9)
