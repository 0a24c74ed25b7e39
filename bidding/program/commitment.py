"""The unit commitment constraints: starts, stops, minimum times and their costs."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.program.components import index_set, rule_adder, total
from bidding.solvers.settings import Deadline
from bidding.thermal.switching import HOUR_SLACK, Switching


def add_commitment(model: Any, switching: Switching, deadline: Deadline) -> None:
    """Add the variables `on`, `start` and `stop`, and the expression `switching_cost_eur`."""
    must_on, may_on, was_on = switching.must_on, switching.may_on, switching.was_on
    min_up, min_down = switching.min_up.tolist(), switching.min_down.tolist()
    is_open = switching.is_open[:, None]
    given_starts, given_stops = switching.changes(must_on)
    may_start = may_on & np.c_[switching.was_off, ~must_on[:, :-1]]
    may_stop = ~must_on & np.c_[was_on, may_on[:, :-1]]
    deciding = np.broadcast_to(is_open, may_on.shape).copy()

    # `may_be_cold` [unit, stage, period] marks the starts that may pay for a stage of cooling.
    cooled_after = np.ceil(switching.cooled_after_h / switching.period_h[:, None] - HOUR_SLACK)
    longest_offline_h = np.arange(may_on.shape[1]) * switching.period_h[:, None]
    longest_offline_h += np.where(was_on, 0, switching.offline_h)[:, None]
    may_be_cold = (
        (longest_offline_h[:, None] >= switching.cooled_after_h[..., None] - HOUR_SLACK)
        & (switching.stage_cost_eur > 0)[..., None]
        & (may_start & is_open)[:, None]
    )
    always_cold = (cooled_after <= switching.min_down[:, None])[..., None] & (
        switching.offline_h[:, None] >= switching.cooled_after_h - HOUR_SLACK
    )[..., None]

    def state_changes(model: Any, i: int, t: int) -> Any:  # (14)
        if t == 0 and not (was_on[i] or switching.was_off[i]):
            return pyo.Constraint.Skip
        before = model.on[i, t - 1] if t else int(was_on[i])
        return model.on[i, t] - before - model.start[i, t] + model.stop[i, t] == 0

    def minimum_up_time(model: Any, i: int, t: int) -> Any:  # (15)
        return total(starts[i][max(t - min_up[i] + 1, 0) : t + 1]) - model.on[i, t] <= 0

    def minimum_down_time(model: Any, i: int, t: int) -> Any:  # (15)
        return total(stops[i][max(t - min_down[i] + 1, 0) : t + 1]) + model.on[i, t] <= 1

    def cold_unless_warm(model: Any, i: int, stage: int, t: int) -> Any:  # (16)
        return model.cold_start[i, stage, t] - model.start[i, t] + model.warm[i, stage, t] >= 0

    def warm_if_stopped_lately(model: Any, i: int, stage: int, t: int) -> Any:  # (16)
        lately = range(max(t - int(cooled_after[i, stage]) + 1, 0), t - min_down[i] + 1)
        return total(stops[i][k] for k in lately) - model.warm[i, stage, t] >= 0

    def one_warm_start_per_stop(model: Any, i: int, stage: int, t: int) -> Any:
        """Let each stop make at most one start warm. This only tightens the LP relaxation."""
        if (before := (i, stage, t - 1)) not in model.cooling:
            return pyo.Constraint.Skip
        left = model.warm[before] - model.start[i, t - 1] + model.cold_start[before]
        rested = model.stop[i, t - min_down[i]] if t >= min_down[i] else 0
        return model.warm[i, stage, t] - left - rested <= 0

    def between(lowest: Any, highest: Any) -> Any:
        bounds = np.stack([lowest, highest], axis=-1).astype(int).tolist()
        return lambda _, i, t: tuple(bounds[i][t])

    def binary_if_open(_: Any, i: int, t: int) -> Any:
        return pyo.Binary if may_on[i, t] and not must_on[i, t] else pyo.Reals

    model.on = pyo.Var(model.unit_periods, domain=binary_if_open, bounds=between(must_on, may_on))
    model.start, model.stop = (
        pyo.Var(model.unit_periods, bounds=between(given & ~is_open, np.where(is_open, may, given)))
        for given, may in ((given_starts, may_start), (given_stops, may_stop))
    )
    starts, stops = (
        [[each[i, t] for t in range(len(row))] for i, row in enumerate(may_on)]
        for each in (model.start, model.stop)
    )
    model.deciding = index_set(deciding)
    model.cooling = index_set(may_be_cold & ~always_cold)
    model.cold_start = pyo.Var(model.cooling, domain=pyo.NonNegativeReals)
    model.warm = pyo.Var(model.cooling, domain=pyo.NonNegativeReals)

    add = rule_adder(model, deadline)
    add(state_changes, model.deciding)
    add(minimum_up_time, model.deciding)
    add(minimum_down_time, model.deciding)
    add(cold_unless_warm, model.cooling)
    add(warm_if_stopped_lately, model.cooling)
    add(one_warm_start_per_stop, model.cooling)

    stage_cost, stop_cost = switching.stage_cost_eur.tolist(), switching.stop_cost_eur.tolist()
    start_cost = (switching.stage_cost_eur * always_cold[..., 0]).sum(axis=1).tolist()
    model.switching_cost_eur = pyo.Expression(
        expr=float((switching.cost_eur(must_on) * ~is_open).sum())
        + total(start_cost[i] * starts[i][t] for i, t in model.deciding)
        + total(stage_cost[i][k] * model.cold_start[i, k, t] for i, k, t in model.cooling)
        + total(stop_cost[i] * stops[i][t] for i, t in model.deciding if stop_cost[i])
    )
