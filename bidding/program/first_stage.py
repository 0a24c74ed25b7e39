"""The decisions taken before the price is known, shared by both formulations.

Indices are i for a unit, j for a contract and t for a period, each from 0. Numbers in brackets
are those of the equations in docs/bidding.md.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.problem.problem import Problem
from bidding.program.commitment import add_commitment
from bidding.program.components import index_set, rule_adder
from bidding.program.couplings import add_couplings
from bidding.program.ramping import add_ramps
from bidding.solvers.settings import Deadline


def first_stage(
    problem: Problem, pools: Sequence[Sequence[int]], deadline: Deadline, *, elastic: bool = False
) -> pyo.ConcreteModel:
    """Build the model of commitment, floors, ceilings and the allocation of contracts.

    Contracts are allocated to `pools`, each a group of units that may deliver the same contracts.
    An `elastic` model may leave a contract short, by the variable `missing_mw`, and pass a daily
    bound, by `excess`.
    """
    fleet = problem.fleet
    p_min, p_max = fleet.p_min_mw.tolist(), fleet.p_max_mw.tolist()
    eligible = problem.eligible[:, [pool[0] for pool in pools]]
    delivers = eligible[:, :, None] & (problem.due_mw[:, None] > 0)

    def at_least_the_minimum(model: Any, i: int, t: int) -> Any:  # (12)
        return model.floor_mw[i, t] - p_min[i][t] * model.on[i, t] >= 0

    def at_most_the_maximum(model: Any, i: int, t: int) -> Any:  # (12)
        top = model.ceiling_mw if (i, t) in model.ramping else model.floor_mw
        return top[i, t] - p_max[i][t] * model.on[i, t] <= 0

    def contract_delivered(model: Any, j: int, t: int) -> Any:  # (10)
        shares = [model.allocated_mw[j, k, t] for k in np.flatnonzero(delivers[j, :, t]).tolist()]
        missing = model.missing_mw[j, t] if elastic else 0
        return sum(shares) + missing == problem.due_mw[j, t].item()

    def contracts_within_the_floor(model: Any, k: int, t: int) -> Any:  # (11)
        shares = [model.allocated_mw[j, k, t] for j in np.flatnonzero(delivers[:, k, t]).tolist()]
        return sum(model.floor_mw[i, t] for i in pools[k]) - sum(shares) >= 0

    model = pyo.ConcreteModel("day-ahead bid")
    model.unit_periods = index_set(np.ones(fleet.p_max_mw.shape, dtype=bool))
    model.due = index_set(problem.due_mw > 0)
    model.deliveries = index_set(delivers)
    model.floor_mw = pyo.Var(model.unit_periods, domain=pyo.NonNegativeReals)
    model.allocated_mw = pyo.Var(model.deliveries, domain=pyo.NonNegativeReals)  # (13)
    if elastic:
        model.missing_mw = pyo.Var(model.due, domain=pyo.NonNegativeReals)
    add_commitment(model, fleet.switching, deadline)
    add_ramps(model, problem, deadline)

    add = rule_adder(model, deadline)
    add(at_least_the_minimum, model.unit_periods)
    add(at_most_the_maximum, model.unit_periods)
    add(contract_delivered, model.due)
    add(contracts_within_the_floor, index_set(np.asarray(delivers.any(axis=0))))
    add_couplings(model, problem, deadline, elastic=elastic)
    return model


def pools_of(problem: Problem) -> list[list[int]]:
    """Group the units that may deliver the same contracts, and so can share them in any way."""
    pools: dict[bytes, list[int]] = {}
    for unit, contracts in enumerate(problem.eligible.T):
        pools.setdefault(contracts.tobytes(), []).append(unit)
    return list(pools.values())
