"""Whether the fleet can deliver its contracts and, if not, what exactly is missing."""

from collections.abc import Iterator

import numpy as np

from bidding.flow import deliver
from bidding.problem import Problem
from forecasting.arrays import Bools, Floats, alike_periods
from forecasting.files.errors import GencobidError, listing, some_of


class InfeasibleError(GencobidError):
    """No offers can cover the contracts."""


def require_cover(problem: Problem) -> None:
    """Raise, naming each group of contracts that is short, its periods and the missing MW."""
    capacity = problem.offerable.p_max_mw
    shortages: dict[str, Bools] = {}
    for alike in alike_periods(problem.due_mw, capacity):
        due, available = problem.due_mw[:, alike[0]], capacity[:, alike[0]]
        eligible = problem.eligible & (available > 0)
        for group in _rival_groups(deliver(due, available, eligible).short, eligible):
            text = _describe(problem, group, due, available)
            shortages.setdefault(text, np.zeros(len(problem.periods), dtype=bool))[alike] = True
    if shortages:
        lines = [f"{text} in {problem.periods.describe(when)}" for text, when in shortages.items()]
        raise InfeasibleError(listing("the fleet cannot cover its contracts", lines, most=30))


def _rival_groups(short: Bools, eligible: Bools) -> Iterator[Bools]:
    """Split the short contracts into groups that share no unit."""
    remaining = short.copy()
    while remaining.any():
        group = np.arange(len(short)) == remaining.argmax()
        while (rivals := remaining & ~group & (eligible @ eligible[group].any(axis=0))).any():
            group |= rivals
        remaining &= ~group
        yield group


def _describe(problem: Problem, group: Bools, due: Floats, available: Floats) -> str:
    running = problem.eligible[group].any(axis=0) & (available > 0)
    contracts = [problem.contracts[index].name for index in np.flatnonzero(group)]
    units = [problem.units[index].name for index in np.flatnonzero(running)]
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
