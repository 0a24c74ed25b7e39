"""The rows that tie units together: daily bounds, and the user's own constraint."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.inputs.limits import DailyBound
from bidding.problem.problem import Constraint, Problem
from bidding.problem.usage import Usage, bounded_days
from bidding.solvers.settings import Deadline
from forecasting.common.errors import InputError


def add_couplings(model: Any, problem: Problem, deadline: Deadline, *, elastic: bool) -> None:
    if not problem.is_coupled.any():
        return
    model.daily_bounds, model.use_above_its_pieces = pyo.ConstraintList(), pyo.ConstraintList()
    model.use_rate = pyo.VarList()
    model.excess = pyo.Var(range(len(problem.bounds)), bounds=(0, None if elastic else 0))
    for number, bound in enumerate(problem.bounds):
        usage = Usage.of(problem, bound)
        for periods, amount in bounded_days(problem, bound):
            deadline.check()
            use = sum(
                _use(model, bound, usage, member, t)
                for member in range(len(usage.units))
                for t in periods.tolist()
            )
            beyond = amount - use if bound.is_minimum else use - amount
            model.daily_bounds.add(beyond - model.excess[number] <= 0)  # (19)
    if problem.constraint:
        _add_constraint(model, problem, problem.constraint)
    if problem.in_whole_ticks:
        model.ticks, model.on_the_tick = pyo.VarList(domain=pyo.Integers), pyo.ConstraintList()
        for power in (*model.floor_mw.values(), *model.ceiling_mw.values()):
            model.on_the_tick.add(power == problem.rules.power_tick_mw * model.ticks.add())


def _use(model: Any, bound: DailyBound, usage: Usage, member: int, t: int) -> Any:
    """Return one unit's use in a period: at its floor for a minimum, and else at its ceiling."""
    i, costs = int(usage.units[member]), usage.running[member : member + 1]
    power = (model.floor_mw if bound.is_minimum else model.ceiling_mw)[i, t]
    corners, slopes = costs.piece_from_mw[:, 0, 0], costs.slope[:, 0, 0]
    intercepts = costs.rate(corners)[0] - slopes * corners
    pieces = [
        intercept * model.on[i, t] + slope * power
        for intercept, slope in np.unique(np.c_[intercepts, slopes].round(9), axis=0).tolist()
    ]
    rate = pieces[0] if len(pieces) == 1 else model.use_rate.add()
    for piece in pieces if len(pieces) > 1 else ():
        model.use_above_its_pieces.add(piece - rate <= 0)
    return float(usage.hours[t]) * rate + float(usage.per_start[member]) * model.start[i, t]


def _add_constraint(model: Any, problem: Problem, constraint: Constraint) -> None:
    """Let the user's function add its rows, and refuse what the search could not obey."""
    rows = np.flatnonzero(problem.is_coupled).tolist()
    model.index_of = {problem.units[row].name: row for row in rows}
    model.delivery_day = range(problem.day.stop)
    model.hours, model.times = problem.periods.hours.tolist(), list(problem.periods.times)
    ours = pyo.ComponentMap((each, each.bounds) for each in model.component_data_objects(pyo.Var))
    our_parts = {each.name: each for each in model.component_objects()}
    if constraint(model) is not None:
        raise InputError("constraint: should add its rows to the model, and return nothing")
    for name, part in our_parts.items():
        if model.component(name) is not part or not part.active:
            raise InputError(
                f"constraint: may not replace or switch off the model's own {name}; "
                "give your rows another name"
            )
    added = [each for each in model.component_objects() if each.name not in our_parts]
    _require_linear(added)
    # More of our own parts follow, and one of the same name would replace the user's.
    for part in [each for each in added if each.parent_block() is model]:
        name = part.local_name
        model.del_component(part)
        model.add_component(f"the user's {name}", part)

    # The search moves the bounds of variables itself, so those that the user set become rows.
    model.bounds_as_rows = pyo.ConstraintList()
    for variable in model.component_data_objects(pyo.Var):
        low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
        variable.unfix()
        if (low, high) != (bounds := ours.get(variable, variable.bounds)):
            variable.bounds = bounds
            model.bounds_as_rows.add((low, variable, high))


def _require_linear(parts: list[Any]) -> None:
    for part in parts:
        if part.ctype is pyo.Objective:
            raise InputError("constraint: may not add an objective")
        if part.ctype is pyo.Var and not all(each.is_continuous() for each in part.values()):
            raise InputError(f"constraint: its variable {part.name} should be continuous")
        rows = part.values() if part.ctype is pyo.Constraint else ()
        if any(row.body.polynomial_degree() not in (0, 1) for row in rows):
            raise InputError(f"constraint: {part.name} should be linear")
