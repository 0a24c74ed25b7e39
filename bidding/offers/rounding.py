"""From the program's plan to one on the market's tick that still covers, and can still be run."""

import numpy as np

from bidding.problem.plan import Plan, ceiling_over
from bidding.problem.problem import Problem
from bidding.thermal.dispatch import least_cost_dispatch
from bidding.thermal.flow import deliver
from forecasting.common.arrays import Floats, alike_periods

_HAIR = 1e-6  # of a tick


def round_plan(problem: Problem, plan: Plan) -> Plan:
    """A unit whose maximum is off the tick must round down, so others first take over that part."""
    offerable, tick = problem.on_ticks, problem.rules.power_tick
    fleet = offerable.fleet
    lowest, highest = fleet.envelope(plan.on)
    at_least = np.clip(tick.down(plan.floor_mw), lowest, highest)
    covering = least_cost_dispatch(
        fleet.costs, at_least, highest, offerable.due_mw, problem.eligible
    )
    floor = tick.up(fleet.ramps.lowest(plan.on, _covering_ticks(offerable, covering)))
    return Plan(plan.on, floor, tick.down(ceiling_over(offerable, plan.on, floor)))


def _covering_ticks(offerable: Problem, exact_mw: Floats) -> Floats:
    """The nearest ticks would leave contracts short, and all rounded up would sell too much.

    So of the units that share a load at one marginal cost, as many round down as it allows.
    """
    tick, fleet, eligible = offerable.rules.power_tick, offerable.fleet, offerable.eligible
    floor, marginal = tick.up(exact_mw), fleet.costs.marginal(exact_mw).round(6)
    # A floor that a ramp holds up is worth more than its rounding costs.
    excess = (floor - exact_mw) / tick.size * ~fleet.ramps.binding[:, None]
    for alike in alike_periods(offerable.due_mw, exact_mw):
        t, down = alike[0], np.zeros(len(floor), dtype=bool)
        raised = np.flatnonzero(excess[:, t] > _HAIR)
        raised = raised[np.argsort(-excess[raised, t].round(6), kind="stable")]
        for level in np.unique(marginal[raised, t]):
            sharing = raised[marginal[raised, t] == level]
            down[sharing[: int(excess[sharing, t].sum() + _HAIR)]] = True
        while down.any():
            short = deliver(offerable.due_mw[:, t], floor[:, t] - tick.size * down, eligible).short
            if not short.any():
                break
            theirs = down & eligible[short].any(axis=0)
            down &= ~theirs & theirs.any()
        floor[:, alike] -= tick.size * down[:, None]
    return floor


def allocate(problem: Problem, plan: Plan) -> Floats:
    """One split [contract, unit, period of the day] of the contracts; any costs the same."""
    due, rounded = problem.due_mw[:, problem.day], problem.on_ticks.due_mw[:, problem.day]
    floor = plan.floor_mw[:, problem.day]
    allocation = np.zeros((len(due), *floor.shape))
    for alike in alike_periods(rounded, floor):
        shares = deliver(rounded[:, alike[0]], floor[:, alike[0]], problem.eligible).power_mw
        allocation[..., alike] = shares[..., None]
    kept = np.divide(due, rounded, out=np.zeros_like(due), where=rounded > 0)
    return np.round(allocation * kept[:, None], 9)
