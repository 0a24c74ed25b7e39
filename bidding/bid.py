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
    """How the search for the best plan ended.

    Attributes
    ----------
    OPTIMAL
        The plan is proven to lie within `SolverSettings.gap` of the best.
    FEASIBLE
        The search ended by itself without that proof. The offers are valid.
    TIME_LIMIT
        The time ran out before that proof. The offers are valid.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    TIME_LIMIT = "time_limit"


@dataclass(frozen=True, eq=False, repr=False)
class Bid:
    """The offers for one delivery day and what they earn. `solve_bid` makes it.

    Attributes
    ----------
    status : Status
        How the search ended.
    ramp_cost_eur : float or None
        What the objective would gain if there were no ramps. It is None if no ramp binds, or if the
        time ran out first.
    """

    # Only `status` and `ramp_cost_eur` are public. The other fields lie behind the properties.
    problem: Problem
    solution: Solution
    written: Offers
    status: Status
    ramp_cost_eur: float | None
    trace_frontier: Callable[[], pd.DataFrame]

    def __repr__(self) -> str:
        return (
            f"Bid({self.status} for {self.scenarios.periods}: expected profit "
            f"{self.expected_profit_eur:,.0f} EUR, CVaR {self.cvar_eur:,.0f} EUR)"
        )

    @property
    def gap(self) -> float:
        """The distance from the plan to the proven upper bound, as a share of the objective."""
        return self.solution.gap

    @property
    def objective_eur(self) -> float:
        """The program's objective in EUR, with the look-ahead and before the offers are rounded.

        It includes what complex orders add.
        """
        return self.solution.objective_eur + self.written.complex_gain_eur

    @property
    def look_ahead_h(self) -> float:
        """How many hours past the delivery day the program planned."""
        return float(self.problem.periods.hours[self.problem.day.stop :].sum())

    @cached_property
    def scenarios(self) -> ScenarioSet:
        """The scenarios of the delivery day, on the market's periods."""
        return self.problem.scenarios.on_day(self.problem.periods.first_day)

    @property
    def profits_eur(self) -> Floats:
        """The delivery day's profit from the offers as written, in EUR, of shape (scenarios,)."""
        return self.written.outcome.profit_eur

    @property
    def expected_profit_eur(self) -> float:
        """The delivery day's expected profit from the offers as written, in EUR."""
        return float(self.scenarios.probabilities @ self.profits_eur)

    @property
    def cvar_eur(self) -> float:
        """The mean of the delivery day's profit over its worst scenarios, in EUR."""
        return self.problem.risk.cvar(self.profits_eur, self.scenarios.probabilities)

    @property
    def loss_probability(self) -> float:
        """The probability that the delivery day's profit is negative."""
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
        """The expected energy by which output misses what was sold, in MWh."""
        return float(self.scenarios.probabilities @ self.written.outcome.imbalance_mwh)

    @property
    def on(self) -> Bools:
        """Whether each unit is scheduled on, of shape (units, periods)."""
        return self.written.plan.on[:, self.problem.day]

    @property
    def instrumental_mw(self) -> Floats:
        """Each unit's price-accepting offer in MW, of shape (units, periods)."""
        curves = self.written.curves
        accepting = curves.price_eur_mwh[..., 0] == self.problem.rules.instrumental_price_eur_mwh
        return np.asarray(curves.power_mw[..., 0] * accepting)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The expected profit and the CVaR of offers made with other risk weights.

        The columns are `cvar_weight, expected_profit_eur, cvar_eur`. It is solved when first read.
        """
        return self.trace_frontier()

    @cached_property
    def book(self) -> Book:
        """The offers as the desk's check and settlement take them."""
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
        """The steps of each unit's curves.

        The columns are `unit, time, step, power_mw, price_eur_mwh`. Power is not cumulative.
        """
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
        """Each unit's commitment and output.

        The columns are `unit, time, on, instrumental_mw, expected_mw`.
        """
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
        """Each unit's share of each contract that it delivers.

        The columns are `contract, unit, time, power_mw`.
        """
        contract, unit, period = used = np.nonzero(self.written.allocation_mw)
        frame = self._frame(unit, period, power_mw=self.written.allocation_mw[used])
        frame.insert(0, "contract", [self.problem.contracts[index].name for index in contract])
        return frame

    @property
    def complex_orders(self) -> pd.DataFrame:
        """The conditions of the scalable complex orders.

        The columns are `unit, time, fixed_term_eur, minimum_mw`. The fixed term is for the whole
        day.
        """
        book = self.book
        unit, period = used = np.nonzero(book.on & book.is_complex[:, None])
        return self._frame(
            unit, period, fixed_term_eur=book.fixed_term_eur[unit], minimum_mw=book.minimum_mw[used]
        )

    @property
    def withheld(self) -> pd.DataFrame:
        """The capacity that is available but not offered, by unit and period, with the reason."""
        return withheld_in(self.book)

    @property
    def reasons(self) -> pd.DataFrame:
        """Why each unit runs or stays off, with its margin and break-even price.

        For a unit that stays off, the figures are those of its best possible run.
        """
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
