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
    p_min, p_max = fleet.p_min_mw.tolist(), fleet.p_max_mw.tolist()
    up, down = ramps.up_mw.tolist(), ramps.down_mw.tolist()
    at_start, at_stop = ramps.start_mw.tolist(), ramps.stop_mw.tolist()
    min_up = fleet.switching.min_up.tolist()
    binding = np.repeat(ramps.binding[:, None], periods, axis=1)

    model.ramping = index_set(binding | problem.is_coupled[:, None])
    model.ceiling_mw = pyo.Var(model.ramping, domain=pyo.NonNegativeReals)
    floor, ceiling = model.floor_mw, model.ceiling_mw
    pairs = [(floor, floor), (ceiling, ceiling)] if accepts_breaches else [(ceiling, floor)]

    def floor_under_the_ceiling(model: Any, i: int, t: int) -> Any:  # (12)
        return floor[i, t] - ceiling[i, t] <= 0

    def ramp_up(model: Any, pair: int, i: int, t: int) -> Any:  # (17)
        high, low = pairs[pair]
        on, start, stop = model.on[i, t], model.start[i, t], model.stop[i, t]
        allowed = up[i] * (on - start) + at_start[i] * start - p_min[i][t - 1] * stop
        return high[i, t] - low[i, t - 1] - allowed <= 0

    def ramp_down(model: Any, pair: int, i: int, t: int) -> Any:  # (17)
        high, low = pairs[pair]
        on, start, stop = model.on[i, t], model.start[i, t], model.stop[i, t]
        allowed = down[i][t] * (on - start) + at_stop[i][t] * stop - p_min[i][t] * start
        return high[i, t - 1] - low[i, t] - allowed <= 0

    # The next two follow from (17) for integer starts and stops, and tighten its LP relaxation.
    def start_up_trajectory(model: Any, i: int, t: int) -> Any:
        lost = [(p_max[i][t] - at_start[i] - k * up[i], t - k) for k in range(min(min_up[i], t))]
        return under_the_maximum(i, t, [mw * model.start[i, k] for mw, k in lost if mw > 0])

    def shut_down_trajectory(model: Any, i: int, t: int) -> Any:
        stops = range(t + 1, min(t + 1 + min_up[i], periods))
        lost = [(p_max[i][t] - at_stop[i][k] - sum(down[i][t + 1 : k]), k) for k in stops]
        return under_the_maximum(i, t, [mw * model.stop[i, k] for mw, k in lost if mw > 0])

    def under_the_maximum(i: int, t: int, losses: list[Any]) -> Any:
        if not losses:
            return pyo.Constraint.Skip
        return ceiling[i, t] - p_max[i][t] * model.on[i, t] + sum(losses) <= 0

    model.steps = index_set(np.array([binding & (np.arange(periods) > 0)] * len(pairs)))
    model.ramping_and_deciding = index_set(binding & fleet.switching.is_open[:, None])
    add = rule_adder(model, deadline)
    add(floor_under_the_ceiling, model.ramping)
    add(ramp_up, model.steps)
    add(ramp_down, model.steps)
    add(start_up_trajectory, model.ramping_and_deciding)
    add(shut_down_trajectory, model.ramping_and_deciding)
