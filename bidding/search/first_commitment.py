"""A first commitment that covers the contracts, so that the search always has an incumbent."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from bidding.errors import SolverError
from bidding.problem.cover import (
    CANNOT_COVER,
    cover_error,
    missing_mw,
    require_capacity,
    short_contracts,
)
from bidding.problem.plan import unconstrained_margins_eur
from bidding.problem.problem import Problem
from bidding.program.first_stage import first_stage, pools_of
from bidding.solvers.matrix import Matrix
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import Deadline, SolverSettings
from bidding.thermal.flow import NEGLIGIBLE_MW
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import some_of, warn

_BONUSES_EUR_MWH = (1, 2, 4, 8, 16, 32, 128, 1024, 1e5)
# These rewards for a period on outweigh any real cost, and each outweighs the one before.
_PREFERRED_EUR, _ALWAYS_EUR, _FIXED_EUR = 1e9, 1e12, 1e13


def covering_commitment(
    problem: Problem, settings: SolverSettings, deadline: Deadline
) -> tuple[Problem, Bools]:
    """Return the problem, and a commitment that covers its contracts on the market's ticks.

    In the problem returned, the look-ahead owes only what the fleet can deliver, because tomorrow's
    shortage must not block today's offers.
    """
    offerable, day = problem.on_ticks, problem.day
    require_capacity(offerable)
    on = greedy_covering_commitment(offerable)
    if short_contracts(offerable, on)[:, day].any():
        worth = np.full(on.shape, _PREFERRED_EUR)
        worth[:, day] = _FIXED_EUR * (
            _covering_the_day(offerable, settings, deadline)[:, day] - 0.5
        )
        on = self_schedule(problem.fleet.switching, worth)
    missing = missing_mw(offerable, on)
    missing[:, day] = 0
    if not (short := missing > NEGLIGIBLE_MW).any():
        return problem, on
    warn(
        f"{CANNOT_COVER} after the delivery day, so the look-ahead counts only what it can: "
        f"{some_of(_shortages(problem, missing), 3)}"
    )
    deliverable = problem.rules.power_tick.round_down(offerable.due_mw - missing)
    problem = replace(problem, due_mw=np.where(short, deliverable, problem.due_mw))
    leaner = greedy_covering_commitment(problem.on_ticks)
    return problem, on if short_contracts(problem.on_ticks, leaner).any() else leaner


def greedy_covering_commitment(problem: Problem, kept_on: Bools | bool = False) -> Bools:
    """Let each unit schedule itself, with a rising bonus wherever its contracts are short.

    If that does not cover them, every unit runs as much as it can.
    """
    fleet, worth = problem.fleet, unconstrained_margins_eur(problem) + _PREFERRED_EUR * kept_on
    energy = fleet.p_max_mw * problem.periods.hours
    for bonus in _BONUSES_EUR_MWH:
        on = self_schedule(fleet.switching, worth)
        short = short_contracts(problem, on)
        if not short.any():
            return on
        worth += bonus * energy * (problem.eligible.T @ short)
    return self_schedule(fleet.switching, np.full(worth.shape, _ALWAYS_EUR))


def nearest_covering_commitment(problem: Problem, wished: Bools, covering: Bools) -> Bools:
    """Return a valid commitment close to `wished` that covers on the ticks, or else `covering`."""
    offerable = problem.on_ticks
    on = self_schedule(problem.fleet.switching, _PREFERRED_EUR * (wished - 0.5))
    if short_contracts(offerable, on).any():
        on = greedy_covering_commitment(offerable, kept_on=on)
    return covering if short_contracts(offerable, on).any() else on


def _covering_the_day(problem: Problem, settings: SolverSettings, deadline: Deadline) -> Bools:
    """Find a commitment that covers the delivery day by MILP, or raise with what is missing."""
    due = np.zeros(problem.due_mw.shape)
    due[:, problem.day] = problem.due_mw[:, problem.day]
    problem = replace(problem.uncoupled(), due_mw=due)
    with suppress(TimeoutError):
        model = first_stage(problem, pools_of(problem), deadline, elastic=True)
        model.delivered = pyo.Objective(expr=-sum(model.missing_mw.values()), sense=pyo.maximize)
        matrix = Matrix(model, deadline)
        answer = engine_for(settings.name)(matrix).solve_milp(deadline, NEGLIGIBLE_MW)
        for point in answer.points[:1]:
            on = point[matrix.columns(model.on, problem.fleet.p_max_mw.shape)] > 0.5
            if not (lines := _shortages(problem, missing_mw(problem, on))):
                return on
            if answer.bound < -NEGLIGIBLE_MW or deadline.seconds_left:
                cause = "within the units' minimum times and ramps; the closest commitment leaves"
                raise cover_error(lines, cause)
    raise SolverError(
        "no commitment that covers the contracts was found within "
        f"solver.time_limit_s = {settings.time_limit_s:g}"
    )


def _shortages(problem: Problem, by_contract_mw: Floats) -> list[str]:
    return [
        f"contract {contract.name} up to {round(missing.max(), 6):.10g} MW short in "
        f"{problem.periods.describe(missing > NEGLIGIBLE_MW)}"
        for contract, missing in zip(problem.contracts, by_contract_mw, strict=True)
        if missing.max() > NEGLIGIBLE_MW
    ]
