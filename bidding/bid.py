"""A day's bid, and the steps that make it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bidding.contracts import Contract
from bidding.cover import require_cover
from bidding.curves import Curves, build_curves
from bidding.dispatch import least_cost_dispatch
from bidding.outcome import Outcome, clear
from bidding.price_warnings import warn_of_price_limits
from bidding.problem import Problem
from bidding.program.extensive import literal_model
from bidding.program.solver import Solution, SolverSettings, Status, solve_program
from bidding.risk import Risk
from bidding.rounding import allocate, round_instrumental
from bidding.rules import OfferRules
from bidding.units import Unit
from forecasting.arrays import Floats, Ints
from forecasting.files.errors import require_type, warn
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False, repr=False)
class Bid:
    """The offers for one delivery day and what they earn; made by `solve_bid`.

    Users read the properties. The fields are the working parts behind them.
    """

    problem: Problem
    risk: Risk
    solution: Solution
    instrumental_mw: Floats
    allocation_mw: Floats
    curves: Curves
    outcome: Outcome

    def __repr__(self) -> str:
        return (
            f"Bid({self.status} for {self.problem.periods}: expected profit "
            f"{self.expected_profit_eur:,.0f} EUR, CVaR {self.cvar_eur:,.0f} EUR)"
        )

    @property
    def status(self) -> Status:
        return self.solution.status

    @property
    def gap(self) -> float:
        return self.solution.gap

    @property
    def objective_eur(self) -> float:
        """The program's expected profit, before the offers are cut into steps and rounded."""
        return self.solution.objective_eur

    @property
    def scenarios(self) -> ScenarioSet:
        """The scenarios of the delivery day, on the market's periods."""
        return self.problem.scenarios

    @property
    def profits_eur(self) -> Floats:
        """The profit of the offers as written, in each scenario."""
        return self.outcome.profit_eur

    @property
    def expected_profit_eur(self) -> float:
        return float(self.scenarios.probabilities @ self.profits_eur)

    @property
    def cvar_eur(self) -> float:
        return self.risk.cvar(self.profits_eur, self.scenarios.probabilities)

    @property
    def loss_probability(self) -> float:
        return float(self.scenarios.probabilities @ (self.profits_eur < 0))

    @property
    def contract_profit_eur(self) -> float:
        """The part of the expected profit that comes from settling contracts."""
        return self.problem.expected_settlement_eur

    @property
    def offers(self) -> pd.DataFrame:
        """Columns `unit, time, step, power_mw, price_eur_mwh`; power is the step's own."""
        unit, period, step = used = np.nonzero(self.curves.power_mw)
        return self._frame(
            unit,
            period,
            step=step + 1,
            power_mw=self.curves.power_mw[used],
            price_eur_mwh=self.curves.price_eur_mwh[used],
        )

    @property
    def schedule(self) -> pd.DataFrame:
        """Columns `unit, time, on, instrumental_mw, expected_mw`."""
        unit, period = np.indices(self.instrumental_mw.shape).reshape(2, -1)
        return self._frame(
            unit,
            period,
            on=self.problem.fleet.on.ravel().astype(int),
            instrumental_mw=self.instrumental_mw.ravel(),
            expected_mw=self.outcome.expected_mw.ravel().round(6),
        )

    @property
    def allocation(self) -> pd.DataFrame:
        """Columns `contract, unit, time, power_mw`, for the units that deliver something."""
        contract, unit, period = used = np.nonzero(self.allocation_mw)
        frame = self._frame(unit, period, power_mw=self.allocation_mw[used])
        frame.insert(0, "contract", [self.problem.contracts[index].name for index in contract])
        return frame

    def _frame(self, unit: Ints, period: Ints, **columns: Any) -> pd.DataFrame:
        names = np.array([each.name for each in self.problem.units], dtype=object)
        times = self.problem.periods.times
        return pd.DataFrame({"unit": names[unit], "time": times[period], **columns})


def solve_bid(
    units: Sequence[Unit],
    contracts: Sequence[Contract],
    scenarios: ScenarioSet,
    *,
    rules: OfferRules | None = None,
    risk: Risk | None = None,
    solver: SolverSettings | None = None,
) -> Bid:
    """The best offers for the first day of `scenarios`."""
    problem = _feasible_problem(units, contracts, scenarios, rules)
    warn_of_price_limits(problem)
    dispatch = least_cost_dispatch(problem.fleet, problem.due_mw, problem.eligible)
    solution = solve_program(problem, dispatch, solver or SolverSettings())
    if solution.status is Status.TIME_LIMIT:
        warn(
            "the solver ran out of time (solver.time_limit_s); the offers are valid, and at most "
            f"{solution.bound_eur - solution.objective_eur:,.0f} EUR short of the best"
        )
    instrumental = round_instrumental(problem, solution.instrumental_mw)
    curves = build_curves(problem, instrumental)
    allocation = allocate(problem, instrumental)
    return Bid(
        problem, risk or Risk(), solution, instrumental, allocation, curves, clear(problem, curves)
    )


def extensive_form(
    units: Sequence[Unit],
    contracts: Sequence[Contract],
    scenarios: ScenarioSet,
    *,
    rules: OfferRules | None = None,
) -> Any:
    """The paper's quadratic program as an unsolved Pyomo model, to extend or solve elsewhere."""
    return literal_model(_feasible_problem(units, contracts, scenarios, rules))


def _feasible_problem(
    units: Sequence[Unit],
    contracts: Sequence[Contract],
    scenarios: ScenarioSet,
    rules: OfferRules | None,
) -> Problem:
    require_type("scenarios", scenarios, ScenarioSet)
    require_type("rules", rules or OfferRules(), OfferRules)
    for argument, entries, kind in (("units", units, Unit), ("contracts", contracts, Contract)):
        require_type(argument, entries, Sequence)
        for entry in entries:
            require_type(f"each of the {argument}", entry, kind)
    problem = Problem.of(units, contracts, scenarios, rules or OfferRules())
    require_cover(problem)
    return problem
