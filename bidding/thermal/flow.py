"""How much of each contract its eligible units can deliver, as a maximum flow.

SciPy's maximum flow takes only whole numbers, and the dispatch needs fractions of a MW.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Bools, Floats, Ints

NEGLIGIBLE_MW = 1e-7


@dataclass(frozen=True, eq=False)
class Delivery:
    power_mw: Floats  # [contract, unit]
    # This marks the set of contracts with the largest joint shortfall: the minimum cut.
    short: Bools


def deliver(due_mw: Floats, capacity_mw: Floats, eligible: Bools) -> Delivery:
    """Share the units' capacity among contracts, for one period."""
    power = np.zeros(eligible.shape)
    spare = capacity_mw.copy()
    short = np.zeros(len(due_mw), dtype=bool)
    # Contracts with few units choose first, so that little has to be moved later.
    for contract in np.argsort(eligible.sum(axis=1), kind="stable").tolist():
        missing = due_mw[contract]
        while missing > NEGLIGIBLE_MW:
            unit, reached, via = _find_spare(contract, power, spare, eligible)
            if unit is None:
                short[list(reached)] = True
                break
            gains, losses = [(via[unit], unit)], []
            while (given_up := reached[gains[-1][0]]) is not None:
                losses.append((gains[-1][0], given_up))
                gains.append((via[given_up], given_up))
            moved = min(missing, spare[unit], *(power[pair] for pair in losses))
            for pair in gains:
                power[pair] += moved
            for pair in losses:
                power[pair] -= moved
            spare[unit] -= moved
            missing -= moved
    return Delivery(power, short)


def _find_spare(
    start: int, power: Floats, spare: Floats, eligible: Bools
) -> tuple[int | None, dict[int, int | None], Ints]:
    """Search breadth first for an augmenting path from a contract to a unit with spare capacity.

    Return that unit, the unit through which each contract was reached, and the contract through
    which each unit was reached.
    """
    reached: dict[int, int | None] = {start: None}
    via = np.full(len(spare), -1)
    queue = deque([start])
    while queue:
        contract = queue.popleft()
        fresh = eligible[contract] & (via < 0)
        via[fresh] = contract
        if (free := fresh & (spare > 0)).any():
            return int(free.argmax()), reached, via
        holds = (power > 0) & fresh
        for other in np.flatnonzero(holds.any(axis=1)).tolist():
            if other not in reached:
                reached[other] = int(holds[other].argmax())
                queue.append(other)
    return None, reached, via
