"""Each unit's duty: the power that it must deliver for contracts, whatever order it sends.

A unit with a duty must run, which leaves the market less to choose. So duties go first to the
units that would not gain from that freedom.
"""

import numpy as np

from bidding.problem.plan import Plan, ceiling_over
from bidding.problem.problem import Problem
from bidding.thermal.dispatch import least_cost_dispatch
from bidding.thermal.flow import NEGLIGIBLE_MW, deliver
from forecasting.common.arrays import Floats, Ints, alike_periods


def duty_within(problem: Problem, limit_mw: Floats) -> Floats:
    """Return duties [unit, period] on the tick that cover the contracts within a limit."""
    due, ranking, duty = problem.on_ticks.due_mw, _ranking(problem), np.zeros(limit_mw.shape)
    for alike in alike_periods(due, limit_mw) if due.any() else ():
        delivery = deliver(
            due[:, alike[0]], limit_mw[ranking, alike[0]], problem.eligible[:, ranking]
        )
        duty[np.ix_(ranking, alike)] = delivery.power_mw.sum(axis=0)[:, None]
    return problem.rules.power_tick.round_up(duty * (duty > NEGLIGIBLE_MW))


def on_fewer_units(problem: Problem, plan: Plan) -> Plan | None:
    """Return the plan with its contracts moved to as few units as can carry them.

    Those units then run higher than is cheapest. It is None if that would free no unit today.
    """
    offerable = problem.on_ticks
    fleet, day = offerable.fleet, problem.day
    # The bands of units under a coupling stay as they are.
    lowest, highest = np.where(problem.is_coupled[:, None], plan.floor_mw, fleet.envelope(plan.on))
    carries = duty_within(problem, highest) > 0
    if not ((duty_within(problem, plan.floor_mw) > 0) & ~carries)[:, day].any():
        return None
    least = np.where(fleet.ramps.binding[:, None], plan.floor_mw, lowest)
    loads = least_cost_dispatch(
        fleet.costs, least * carries, highest * carries, offerable.due_mw, problem.eligible
    )
    floor = fleet.ramps.lowest(plan.on, np.maximum(least, problem.rules.power_tick.round_up(loads)))
    coupled = np.flatnonzero(problem.is_coupled)
    return Plan(plan.on, floor, ceiling_over(offerable, plan.on, floor)).with_part(
        coupled, plan[coupled]
    )


def _ranking(problem: Problem) -> Ints:
    """Order the units: those with nothing for the market to choose first, and then by cost."""
    fleet = problem.fleet
    is_conditional = [unit.order_types != ("curve",) for unit in problem.units]
    full = np.maximum(fleet.p_max_mw.max(axis=1, keepdims=True), problem.rules.power_tick_mw)
    return np.lexsort(
        ((fleet.costs.rate(full) / full)[:, 0], fleet.switching.is_open & is_conditional)
    )
