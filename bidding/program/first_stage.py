"""The decisions taken before the price is known, shared by both forms of the program.

Indices are i for a unit, j for a contract and t for a period, each from 0. Numbers in brackets
are those of the equations in docs/bidding.md.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.problem import Problem
from forecasting.arrays import Floats

# A tangent that would correct the profit by less than this is lost in the solver's tolerance.
NEGLIGIBLE_EUR_H = 1e-6


def first_stage(problem: Problem) -> pyo.ConcreteModel:
    fleet, eligible = problem.fleet, problem.eligible
    delivers = eligible[:, :, None] & fleet.on & (problem.due_mw[:, None] > 0)

    def operating_range(_: Any, i: int, t: int) -> tuple[float, float]:  # (12)
        return fleet.p_min_mw[i, t].item(), fleet.p_max_mw[i, t].item()

    def contract_delivered(model: Any, j: int, t: int) -> Any:  # (10)
        units = np.flatnonzero(delivers[j, :, t]).tolist()
        return sum(model.allocated_mw[j, i, t] for i in units) == problem.due_mw[j, t].item()

    def futures_in_instrumental_offer(model: Any, i: int, t: int) -> Any:  # (11)
        contracts = np.flatnonzero(delivers[:, i, t]).tolist()
        if not contracts:
            return pyo.Constraint.Skip
        return model.instrumental_mw[i, t] >= sum(model.allocated_mw[j, i, t] for j in contracts)

    model = pyo.ConcreteModel("day-ahead bid")
    model.running = _set_of(fleet.on)
    model.due = _set_of(delivers.any(axis=1))
    model.deliveries = _set_of(delivers)
    model.instrumental_mw = pyo.Var(model.running, bounds=operating_range)
    model.allocated_mw = pyo.Var(model.deliveries, domain=pyo.NonNegativeReals)  # (13)
    model.contract_delivered = pyo.Constraint(model.due, rule=contract_delivered)
    model.futures_in_instrumental_offer = pyo.Constraint(
        model.running, rule=futures_in_instrumental_offer
    )
    return model


def instrumental_values(model: pyo.ConcreteModel, problem: Problem) -> Floats:
    """The solved offers [unit, period]. One that no row mentions stays at its minimum."""
    fleet = problem.fleet
    values = fleet.p_min_mw.copy()
    for index, variable in model.instrumental_mw.items():
        if variable.value is not None:
            values[index] = variable.value
    return np.clip(values, fleet.p_min_mw, fleet.p_max_mw)


def _set_of(mask: Any) -> pyo.Set:
    return pyo.Set(initialize=list(map(tuple, np.argwhere(mask).tolist())), dimen=mask.ndim)
