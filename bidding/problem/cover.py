"""Whether the fleet can deliver its contracts and, if not, what exactly is missing."""

from collections.abc import Iterator

import numpy as np

from bidding.errors import InfeasibleError
from bidding.problem.problem import Problem
from bidding.thermal.flow import Delivery, deliver
from forecasting.common.arrays import Bools, Floats, Ints, alike_periods
from forecasting.common.errors import listing, some_of

CANNOT_COVER = "the fleet cannot cover its contracts"


def cover_error(lines: list[str], cause: str = "") -> InfeasibleError:
    heading = f"{CANNOT_COVER} {cause}".strip()
    hint = "To buy what is missing in the auction, set contracts.NAME.may_buy = true."
    return InfeasibleError(f"{listing(heading, lines, most=30)}\n{hint}")


def short_contracts(problem: Problem, on: Bools) -> Bools:
    """Return which contracts [contract, period] this commitment cannot cover."""
    short = np.zeros(problem.due_mw.shape, dtype=bool)
    for alike, delivery in _deliveries(problem, on):
        short[:, alike] = delivery.short[:, None]
    return short


def missing_mw(problem: Problem, on: Bools) -> Floats:
    """Return the undelivered MW [contract, period] when the units deliver all that they can."""
    missing = problem.due_mw.copy()
    for alike, delivery in _deliveries(problem, on):
        missing[:, alike] -= delivery.power_mw.sum(axis=1)[:, None]
    return missing


def _deliveries(problem: Problem, on: Bools) -> Iterator[tuple[Ints, Delivery]]:
    if problem.due_mw.any():
        capacity = problem.fleet.ramps.highest(on, problem.fleet.p_max_mw)
        for alike in alike_periods(problem.due_mw, capacity):
            due, available = problem.due_mw[:, alike[0]], capacity[:, alike[0]]
            yield alike, deliver(due, available, problem.eligible)


def require_capacity(problem: Problem) -> None:
    """Raise if the delivery day is short with every unit on that may be.

    The error names each group of contracts that is short, its periods and the missing MW.
    """
    fleet, may_on = problem.fleet, problem.fleet.switching.may_on
    as_given = fleet.ramps.highest(may_on, fleet.p_max_mw)
    capacity = np.where(fleet.switching.is_open[:, None], may_on * fleet.p_max_mw, as_given)
    shortages: dict[str, Bools] = {}
    for alike in alike_periods(problem.due_mw[:, problem.day], capacity[:, problem.day]):
        due, available = problem.due_mw[:, alike[0]], capacity[:, alike[0]]
        eligible = problem.eligible & (available > 0)
        for group in competing_groups(deliver(due, available, eligible).short, eligible):
            text = _describe(problem, group, due, available)
            shortages.setdefault(text, np.zeros(len(problem.periods), dtype=bool))[alike] = True
    if shortages:
        lines = [f"{text} in {problem.periods.describe(when)}" for text, when in shortages.items()]
        raise cover_error(lines)


def competing_groups(chosen: Bools, eligible: Bools) -> Iterator[Bools]:
    """Split the chosen contracts into groups, so that no two groups share a unit."""
    remaining = chosen.copy()
    while remaining.any():
        group = np.arange(len(chosen)) == remaining.argmax()
        while (rivals := remaining & ~group & (eligible @ eligible[group].any(axis=0))).any():
            group |= rivals
        remaining &= ~group
        yield group


def _with_limit(problem: Problem, index: int, available_mw: float) -> str:
    unit = problem.units[index]
    if available_mw > unit.p_max_mw - problem.rules.power_tick.size:
        return unit.name
    return f"{unit.name} held to {available_mw:.10g} MW by an outage or its ramps"


def _describe(problem: Problem, group: Bools, due: Floats, available: Floats) -> str:
    running = problem.eligible[group].any(axis=0) & (available > 0)
    contracts = [problem.contracts[index].name for index in np.flatnonzero(group)]
    units = [_with_limit(problem, i, available[i]) for i in np.flatnonzero(running).tolist()]
    needed, offered = due[group].sum(), available[running].sum()
    demand = (
        f"contract {contracts[0]} needs"
        if len(contracts) == 1
        else f"contracts {', '.join(contracts)} together need"
    )
    supply = (
        f"the eligible units that run ({some_of(units, 12)}) can offer {offered:.10g} MW"
        if units
        else "no eligible unit runs"
    )
    return f"{demand} {needed:.10g} MW, but {supply}: {round(needed - offered, 7):.10g} MW missing"
