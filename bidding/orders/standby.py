"""Standby steps, which offer the capacity that a unit is not expected to run."""

from dataclasses import replace

import numpy as np

from bidding.inputs.rules import STANDBY_MARGIN_EUR_MWH
from bidding.orders.curves import Curves
from bidding.orders.order import CurveOrder
from bidding.problem.problem import Problem
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Floats

_ALWAYS_EUR = 1e12  # This reward for a period on outweighs any start or stop cost.


def deliverable_mw(problem: Problem) -> Floats:
    """Return the output [unit, period of the day] of units that run as much as they can."""
    fleet = problem.on_ticks.fleet
    # The delivery day comes first, since only that is offered.
    worth = np.where(np.arange(len(problem.periods)) < problem.day.stop, _ALWAYS_EUR, 1e9)
    on = self_schedule(fleet.switching, np.broadcast_to(worth, fleet.p_max_mw.shape))
    on &= ~problem.is_coupled[:, None]  # A coupling must hold at any prices.
    return fleet.ramps.highest(on, fleet.p_max_mw)[:, problem.day]


def with_standby_steps(alone: Problem, order: CurveOrder, room_mw: Floats) -> CurveOrder:
    """Add a last step wherever the order offers less than `room_mw`."""
    rules, on = alone.rules, order.plan.on[0, alone.day]
    spare = rules.power_tick.round_down(np.maximum(room_mw - order.offered_mw, 0))
    spare *= on | (alone.units[0].commitment == "optimise")
    if not spare.any():
        return order
    asked = _standby_prices(alone, np.where(on, room_mw, spare))
    power, price = order.curves.power_mw[0].copy(), order.curves.price_eur_mwh[0].copy()
    cap = rules.highest_price_eur_mwh
    for t in np.flatnonzero(spare):
        step = int((power[t] > 0).sum())
        if step == rules.max_steps > 2:  # The last two steps merge, to make room.
            step -= 1
            power[t, step - 1], price[t, step - 1] = power[t, step - 1 :].sum(), price[t, step]
            power[t, step] = 0
        below = price[t, step - 1] if step else rules.instrumental_price_eur_mwh
        if step == rules.max_steps or below >= cap:
            step -= 1
        power[t, step] += spare[t]
        price[t, step] = min(max(asked[t], below + rules.price_tick_eur_mwh), cap)
    return replace(order, curves=Curves(power.round(9)[None], price.round(9)[None]))


def _standby_prices(alone: Problem, power_mw: Floats) -> Floats:
    """Return prices at which one period's sale pays for a cold start and a whole shortest run.

    The market matches each period by itself, so the rest of that run may earn nothing.
    """
    described, costs, switching = alone.units[0], alone.fleet.costs, alone.fleet.switching
    period_h = float(switching.period_h[0])
    run_h = max(described.min_up_h, period_h)
    power = np.maximum(power_mw, alone.rules.power_tick_mw)
    at_least, at_most = costs.rate(np.array([described.p_min_mw, described.p_max_mw]))[0]
    start = switching.stage_cost_eur.sum()
    rest = start + described.stop_cost_eur + max(at_least, 0) * (run_h - period_h)
    own = costs.rate(np.maximum(power, described.p_min_mw))[0] * period_h
    # The check tells a standby step from any other by this margin over a run at full output.
    kept = alone.rules.net_share
    marked = (start / run_h + at_most) / described.p_max_mw / kept + STANDBY_MARGIN_EUR_MWH
    needed = (rest + own) / (power * period_h) / kept
    return alone.rules.price_tick.round_up(np.maximum(needed, marked))
