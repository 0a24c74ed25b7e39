"""From the program's plan to one on the market's tick that still covers, and can still be run."""

import numpy as np

from bidding.problem.plan import Plan, ceiling_over
from bidding.problem.problem import Problem
from bidding.thermal.dispatch import least_cost_dispatch
from bidding.thermal.flow import deliver
from forecasting.common.arrays import Floats, alike_periods

_NEGLIGIBLE_TICKS = 1e-6


def round_plan(problem: Problem, plan: Plan) -> Plan:
    """Move a plan onto the power tick.

    A unit whose maximum is off the tick must round down, so other units first take over that part.
    """
    offerable, tick = problem.on_ticks, problem.rules.power_tick
    fleet = offerable.fleet
    lowest, highest = fleet.envelope(plan.on)
    at_least = np.clip(tick.round_down(plan.floor_mw), lowest, highest)
    covering = least_cost_dispatch(
        fleet.costs, at_least, highest, offerable.due_mw, problem.eligible
    )
    floor = tick.round_up(fleet.ramps.lowest(plan.on, _covering_ticks(offerable, covering)))
    allowed = np.where(problem.is_coupled[:, None], np.maximum(plan.ceiling_mw, floor), np.inf)
    ceiling = np.minimum(ceiling_over(offerable, plan.on, floor), allowed)
    return Plan(plan.on, floor, tick.round_down(ceiling))


def _covering_ticks(offerable: Problem, exact_mw: Floats) -> Floats:
    """Round the floors so that they cover the contracts, and sell as little extra as possible.

    The nearest ticks would leave contracts short, and rounding all up would sell too much. So of
    the units that share a load at one marginal cost, as many round down as the cover allows.
    """
    tick, fleet, eligible = offerable.rules.power_tick, offerable.fleet, offerable.eligible
    floor, marginal = tick.round_up(exact_mw), fleet.costs.marginal(exact_mw).round(6)
    # A floor that a ramp holds up is worth more than its rounding costs.
    excess = (floor - exact_mw) / tick.size * ~fleet.ramps.binding[:, None]
    for alike in alike_periods(offerable.due_mw, exact_mw):
        t, down = alike[0], np.zeros(len(floor), dtype=bool)
        raised = np.flatnonzero(excess[:, t] > _NEGLIGIBLE_TICKS)
        raised = raised[np.argsort(-excess[raised, t].round(6), kind="stable")]
        for level in np.unique(marginal[raised, t]):
            sharing = raised[marginal[raised, t] == level]
            down[sharing[: int(excess[sharing, t].sum() + _NEGLIGIBLE_TICKS)]] = True
        while down.any():
            short = deliver(offerable.due_mw[:, t], floor[:, t] - tick.size * down, eligible).short
            if not short.any():
                break
            theirs = down & eligible[short].any(axis=0)
            down &= ~theirs & theirs.any()
        floor[:, alike] -= tick.size * down[:, None]
    return floor


def allocate(problem: Problem, floor_mw: Floats) -> Floats:
    """Split the contracts over the floors, as [contract, unit, period]. All splits cost alike."""
    due, rounded = problem.due_mw[:, problem.day], problem.on_ticks.due_mw[:, problem.day]
    floor = floor_mw[:, problem.day]
    allocation = np.zeros((len(due), *floor.shape))
    for alike in alike_periods(rounded, floor):
        shares = deliver(rounded[:, alike[0]], floor[:, alike[0]], problem.eligible).power_mw
        allocation[..., alike] = shares[..., None]
    kept = np.divide(due, rounded, out=np.zeros_like(due), where=rounded > 0)
    return np.round(allocation * kept[:, None], 9)
