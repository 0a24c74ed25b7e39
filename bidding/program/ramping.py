"""The ramp constraints. Each period's offered band must lie within a ramp of its neighbours'."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.problem.problem import Problem
from bidding.program.components import index_set, rule_adder
from bidding.solvers.settings import Deadline


def add_ramps(model: Any, problem: Problem, deadline: Deadline) -> None:
    """Add `ceiling_mw` where a ramp or a coupling may lower it, and the ramp constraints.

    If breaches are accepted, the floors need only be a runnable schedule, and so do the ceilings.
    """
    fleet, accepts_breaches = problem.fleet, problem.accepts_breaches
    ramps, periods = fleet.ramps, fleet.p_max_mw.shape[1]
    p_min, up, down = fleet.p_min_mw.tolist(), ramps.up_mw.tolist(), ramps.down_mw.tolist()
    at_start, at_stop = ramps.start_mw.tolist(), ramps.stop_mw.tolist()
    binding = np.repeat(ramps.binding[:, None], periods, axis=1)

    model.ramping = index_set(binding | problem.is_coupled[:, None])
    model.ceiling_mw = pyo.Var(model.ramping, domain=pyo.NonNegativeReals)
    floor, ceiling = model.floor_mw, model.ceiling_mw
    pairs = [(floor, floor), (ceiling, ceiling)] if accepts_breaches else [(ceiling, floor)]

    def floor_under_the_ceiling(model: Any, i: int, t: int) -> Any:  # (12)
        return floor[i, t] - ceiling[i, t] <= 0

    # These two are (17), with one term for each variable, since Pyomo is slow with nested sums.
    def ramp_up(model: Any, pair: int, i: int, t: int) -> Any:
        high, low = pairs[pair]
        return (
            high[i, t]
            - low[i, t - 1]
            - up[i] * model.on[i, t]
            + (up[i] - at_start[i]) * model.start[i, t]
            + p_min[i][t - 1] * model.stop[i, t]
            <= 0
        )

    def ramp_down(model: Any, pair: int, i: int, t: int) -> Any:
        high, low = pairs[pair]
        return (
            high[i, t - 1]
            - low[i, t]
            - down[i][t] * model.on[i, t]
            + (down[i][t] + p_min[i][t]) * model.start[i, t]
            - at_stop[i][t] * model.stop[i, t]
            <= 0
        )

    model.steps = index_set(np.array([binding & (np.arange(periods) > 0)] * len(pairs)))
    add = rule_adder(model, deadline)
    add(floor_under_the_ceiling, model.ramping)
    add(ramp_up, model.steps)
    add(ramp_down, model.steps)
