"""A day's bid, as users read it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bidding.desk.book import Book
from bidding.desk.withheld import withheld_in
from bidding.offers.day_offers import Offers
from bidding.offers.reasons import Reason, reasons_for
from bidding.problem.problem import Problem
from bidding.search.solve import Solution
from forecasting.common.arrays import Bools, Floats, Ints
from scenarios.scenario_set import ScenarioSet


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"  # The search ended by itself, short of the gap asked for.
    TIME_LIMIT = "time_limit"


@dataclass(frozen=True, eq=False, repr=False)
class Bid:
    """The offers for one delivery day and what they earn; made by `solve_bid`.

    Users read `status`, `ramp_cost_eur` and the properties. The other fields are the
    working parts behind them.
    """

    problem: Problem
    solution: Solution
    written: Offers
    status: Status
    # What the objective would gain without ramps; None if none binds, or time ran out first.
    ramp_cost_eur: float | None
    trace_frontier: Callable[[], pd.DataFrame]

    def __repr__(self) -> str:
        return (
            f"Bid({self.status} for {self.scenarios.periods}: expected profit "
            f"{self.expected_profit_eur:,.0f} EUR, CVaR {self.cvar_eur:,.0f} EUR)"
        )

    @property
    def gap(self) -> float:
        return self.solution.gap

    @property
    def objective_eur(self) -> float:
        """The program's objective, look-ahead included, before the offers are rounded; and what
        complex orders add to it."""
        return self.solution.objective_eur + self.written.complex_gain_eur

    @property
    def look_ahead_h(self) -> float:
        return float(self.problem.periods.hours[self.problem.day.stop :].sum())

    @cached_property
    def scenarios(self) -> ScenarioSet:
        """The scenarios of the delivery day, on the market's periods."""
        return self.problem.scenarios.on_day(self.problem.periods.first_day)

    @property
    def profits_eur(self) -> Floats:
        """The delivery day's profit from the offers as written, in each scenario."""
        return self.written.outcome.profit_eur

    @property
    def expected_profit_eur(self) -> float:
        return float(self.scenarios.probabilities @ self.profits_eur)

    @property
    def cvar_eur(self) -> float:
        return self.problem.risk.cvar(self.profits_eur, self.scenarios.probabilities)

    @property
    def loss_probability(self) -> float:
        return float(self.scenarios.probabilities @ (self.profits_eur < 0))

    @property
    def contract_profit_eur(self) -> float:
        """The part of the expected profit that comes from settling contracts."""
        return float(self.problem.settlement_eur(self.scenarios.mean).sum())

    @property
    def switching_cost_eur(self) -> float:
        """What the delivery day's starts and stops are expected to cost."""
        costs = self.problem.fleet.switching.cost_eur(self.written.plan.on)
        by_unit = costs[:, self.problem.day].sum(axis=1)
        for unit, order in self.written.complex_orders.items():
            by_unit[unit] = order.switching_cost_eur
        return float(by_unit.sum())

    @property
    def expected_imbalance_mwh(self) -> float:
        return float(self.scenarios.probabilities @ self.written.outcome.imbalance_mwh)

    @property
    def on(self) -> Bools:
        return self.written.plan.on[:, self.problem.day]

    @property
    def instrumental_mw(self) -> Floats:
        curves = self.written.curves
        accepting = curves.price_eur_mwh[..., 0] == self.problem.rules.instrumental_price_eur_mwh
        return np.asarray(curves.power_mw[..., 0] * accepting)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """Columns `cvar_weight, expected_profit_eur, cvar_eur`, solved for when first read."""
        return self.trace_frontier()

    @cached_property
    def book(self) -> Book:
        problem, written = self.problem, self.written
        fixed_term, minimum = np.full(len(problem.units), np.nan), np.zeros(self.on.shape)
        for unit, order in written.complex_orders.items():
            fixed_term[unit] = order.fixed_term_eur
            minimum[unit] = order.plan.floor_mw[0, problem.day]
        return Book(
            problem.units,
            problem.contracts,
            problem.fuels,
            problem.rules,
            self.scenarios.periods,
            self.on,
            written.curves.power_mw,
            written.curves.price_eur_mwh,
            written.allocation_mw,
            fixed_term,
            minimum,
        )

    @cached_property
    def explained(self) -> list[Reason]:
        return reasons_for(self.problem, self.written)

    @property
    def offers(self) -> pd.DataFrame:
        """Columns `unit, time, step, power_mw, price_eur_mwh`; power is the step's own."""
        curves = self.written.curves
        unit, period, step = used = np.nonzero(curves.power_mw)
        return self._frame(
            unit,
            period,
            step=step + 1,
            power_mw=curves.power_mw[used],
            price_eur_mwh=curves.price_eur_mwh[used],
        )

    @property
    def schedule(self) -> pd.DataFrame:
        """Columns `unit, time, on, instrumental_mw, expected_mw`."""
        unit, period = np.indices(self.on.shape).reshape(2, -1)
        return self._frame(
            unit,
            period,
            on=self.on.ravel().astype(int),
            instrumental_mw=self.instrumental_mw.ravel(),
            expected_mw=self.written.outcome.expected_mw.ravel().round(6),
        )

    @property
    def allocation(self) -> pd.DataFrame:
        """Columns `contract, unit, time, power_mw`, for the units that deliver something."""
        contract, unit, period = used = np.nonzero(self.written.allocation_mw)
        frame = self._frame(unit, period, power_mw=self.written.allocation_mw[used])
        frame.insert(0, "contract", [self.problem.contracts[index].name for index in contract])
        return frame

    @property
    def complex_orders(self) -> pd.DataFrame:
        """Columns `unit, time, fixed_term_eur, minimum_mw`; the fixed term is for the whole day."""
        book = self.book
        unit, period = used = np.nonzero(book.on & book.is_complex[:, None])
        return self._frame(
            unit, period, fixed_term_eur=book.fixed_term_eur[unit], minimum_mw=book.minimum_mw[used]
        )

    @property
    def withheld(self) -> pd.DataFrame:
        """Capacity that is available but not offered, by unit and period, with the reason."""
        return withheld_in(self.book)

    @property
    def reasons(self) -> pd.DataFrame:
        """Why each unit runs or not. For one that stays off, the figures are of its best run."""
        figures = [
            "expected_margin_eur",
            "loss_probability",
            "break_even_eur_mwh",
            "expected_price_eur_mwh",
        ]
        return pd.DataFrame(
            {
                "unit": [unit.name for unit in self.problem.units],
                "hours_on": self.on @ self.scenarios.periods.hours,
                "reason": [reason.text for reason in self.explained],
                **{key: [getattr(reason, key) for reason in self.explained] for key in figures},
            }
        )

    def _frame(self, unit: Ints, period: Ints, **columns: Any) -> pd.DataFrame:
        names = np.array([each.name for each in self.problem.units], dtype=object)
        times = self.problem.periods.times
        return pd.DataFrame({"unit": names[unit], "time": times[period], **columns})
