"""A day's bid, as users read it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bidding.desk import orders as sent
from bidding.desk.book import Book
from bidding.desk.daily_bounds import worst_use
from bidding.desk.withheld import withheld_in
from bidding.offers.day_offers import Offers
from bidding.offers.purchases import purchases_mw
from bidding.offers.reasons import Reason, reasons_for
from bidding.offers.standalone_plants import with_plants_reasons
from bidding.offers.strategy import Choice
from bidding.orders.order import BlockGroup, ComplexOrder, CurveOrder
from bidding.problem.problem import Problem
from bidding.search.solve import Solution
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Bools, Floats, Ints
from forecasting.common.errors import InputError, suggestion
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import plot
from scenarios.scenario_set import ScenarioSet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bidding.charts.day import BidCharts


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
        What the objective would gain if there were no ramps. It is None if no ramp binds, if
        blocks keep the ramps, or if the time ran out first.
    """

    # Only `status` and `ramp_cost_eur` are public. The other fields lie behind the properties.
    problem: Problem
    choice: Choice
    status: Status
    ramp_cost_eur: float | None
    trace_frontier: Callable[[], pd.DataFrame]
    cost_of_limits: Callable[[], pd.DataFrame]

    @property
    def solution(self) -> Solution:
        return self.choice.solution

    @property
    def written(self) -> Offers:
        return self.choice.offers

    def __repr__(self) -> str:
        return (
            f"Bid({self.status} for {self.scenarios.periods}: expected profit "
            f"{self.expected_profit_eur:,.0f} EUR, CVaR {self.cvar_eur:,.0f} EUR)"
        )

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), {"Units": self.reasons})

    @property
    def gap(self) -> float:
        """The distance from the plan to the proven upper bound, as a share of the objective."""
        return self.solution.gap

    @property
    def objective_eur(self) -> float:
        """The program's objective in EUR, with the look-ahead and before the offers are rounded.

        It includes what complex orders, blocks and the plants that bid by themselves add.
        """
        return self.choice.objective_eur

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
    def held_out_profit_eur(self) -> float:
        """The expected profit in EUR, with each group judged on paths that it was not fitted to.

        It is `expected_profit_eur` if there are no groups, or too few scenarios to hold any out.
        """
        return self.expected_profit_eur - self.written.overfit_eur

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
        return float(self.written.outcome.contract_eur.sum())

    @property
    def switching_cost_eur(self) -> float:
        """What the delivery day's starts and stops are expected to cost."""
        return float(self.written.outcome.switching_cost_eur.sum())

    @property
    def expected_imbalance_mwh(self) -> float:
        """The expected energy by which output misses what was sold, in MWh."""
        return float(self.scenarios.probabilities @ self.written.outcome.imbalance_mwh)

    @property
    def on(self) -> Bools:
        """Whether each unit is scheduled on, of shape (units, periods). A block may add to that."""
        return self.written.plan.on[:, self.problem.day]

    @property
    def instrumental_mw(self) -> Floats:
        """Each unit's price-accepting offer in MW, of shape (units, periods)."""
        curves = self.written.curves
        accepting = curves.price_eur_mwh[..., 0] <= self.problem.rules.instrumental_price_eur_mwh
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
        orders = tuple(_as_sent(order, problem.day) for order in written.orders)
        fleet = problem.units, problem.contracts, problem.fuels
        periods = self.scenarios.periods
        bought = purchases_mw(problem, written.allocation_mw)
        purchases = sent.Purchases(bought, np.sign(bought) * problem.rules.highest_price_eur_mwh)
        charging = np.zeros((2, *self.on.shape))
        for row, plant in written.plants.items():
            charging[:, row] = plant.purchase_mw, plant.purchase_price_eur_mwh
        sales = orders, self.on, written.allocation_mw
        buying = purchases, sent.Purchases(*charging)
        return Book(*fleet, problem.assets, problem.rules, periods, *sales, *buying)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """Each daily limit, with a hydro plant's own, and what it costs. It is solved when read.

        The columns are `name, key, limit, worst_use, cost_eur, shadow_price_eur`. The use is that
        at the prices which come nearest to the limit. The cost is what the objective would gain
        without the limit on the delivery day, and the shadow price what it would gain for each
        MWh, tonne or start of room. Either is NaN if the time limit left no room to work it out.
        """
        bounds = pd.DataFrame(
            [(b.name, b.key, b.amount, worst_use(self.book, b)) for b in self.book.bounds],
            columns=["name", "key", "limit", "worst_use"],
        )
        return bounds.merge(self.cost_of_limits().drop(columns="limit"), on=["name", "key"])

    @cached_property
    def explained(self) -> list[Reason]:
        return with_plants_reasons(
            self.problem, self.written, reasons_for(self.problem, self.written)
        )

    @cached_property
    def likeliest_on(self) -> Bools:
        return self.written.likeliest_on(self.problem)[:, self.problem.day]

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

    @checks_types
    def to_wide(self, column: str = "expected_mw") -> pd.DataFrame:
        """Lay one column of the `schedule` out by time and unit.

        Parameters
        ----------
        column : {"expected_mw", "instrumental_mw", "on"}, default "expected_mw"
            The column to take.

        Returns
        -------
        pandas.DataFrame
            A row for each period, indexed by its start, and a column for each unit.

        Raises
        ------
        InputError
            If the schedule has no such column.
        """
        schedule = self.schedule
        if column not in (choices := list(schedule.columns[2:])):
            raise InputError(
                f"the schedule has no column {column!r}; {suggestion(column, choices)}"
            )
        wide = schedule.pivot(index="time", columns="unit", values=column)
        return wide[[unit.name for unit in self.problem.units]]

    @property
    def outcomes(self) -> pd.DataFrame:
        """The `probability`, `mean_price_eur_mwh` and `profit_eur` by the scenario's name."""
        scenarios = self.scenarios
        columns = {
            "probability": scenarios.probabilities,
            "mean_price_eur_mwh": np.average(scenarios.prices, 1, scenarios.periods.hours),
            "profit_eur": self.profits_eur,
        }
        return pd.DataFrame(columns, pd.Index(scenarios.names, name="scenario"))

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
        fixed_term, minimum = np.zeros(len(self.on)), np.zeros(self.on.shape)
        listed = np.zeros(self.on.shape, dtype=bool)
        for index, order in self.written.orders_of(ComplexOrder).items():
            fixed_term[index], listed[index] = order.fixed_term_eur, self.on[index]
            minimum[index] = order.plan.floor_mw[0, self.problem.day]
        unit, period = used = np.nonzero(listed)
        return self._frame(unit, period, fixed_term_eur=fixed_term[unit], minimum_mw=minimum[used])

    @property
    def blocks(self) -> pd.DataFrame:
        """The blocks of each unit's exclusive group, whose power comes on top of its steps.

        The columns are `unit, block, time, power_mw, price_eur_mwh`. A block's price is repeated
        in its rows. The market takes the one block with the greatest positive surplus, or none.
        """
        groups = self.written.orders_of(BlockGroup)
        most = max((len(group.block_mw) for group in groups.values()), default=0)
        power, price = (
            np.zeros((len(self.on), most, self.on.shape[1])),
            np.zeros((len(self.on), most)),
        )
        for index, group in groups.items():
            power[index, : len(group.block_mw)] = group.block_mw
            price[index, : len(group.block_mw)] = group.block_price_eur_mwh
        unit, block, period = used = np.nonzero(power)
        frame = self._frame(unit, period, power_mw=power[used], price_eur_mwh=price[unit, block])
        frame.insert(1, "block", block + 1)
        return frame

    @property
    def purchases(self) -> pd.DataFrame:
        """The orders that charge storage plants, and that cover contracts with `may_buy`.

        The columns are `name, time, power_mw, price_eur_mwh`. Each buys at any price up to its own.
        """
        names, orders = self.book.all_purchases
        buyer, period = used = np.nonzero(orders.power_mw)
        return pd.DataFrame(
            {
                "name": np.array(names, dtype=object)[buyer],
                "time": self.problem.periods.times[period],
                "power_mw": orders.power_mw[used],
                "price_eur_mwh": orders.price_eur_mwh[used],
            }
        )

    @property
    def withheld(self) -> pd.DataFrame:
        """The capacity that is available but not offered, by unit and period, with the reason."""
        return withheld_in(self.book)

    @property
    def reasons(self) -> pd.DataFrame:
        """Why each unit runs or stays off, with its margin and break-even price.

        With a group, the hours are those of its likeliest block. For a unit that stays off, the
        figures are those of its best possible run.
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
                "hours_on": self.likeliest_on @ self.scenarios.periods.hours,
                "reason": [reason.text for reason in self.explained],
                **{key: [getattr(reason, key) for reason in self.explained] for key in figures},
            }
        )

    def plot(
        self,
        chart: str | None = None,
        *,
        unit: str | None = None,
        period: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the charts of the bid's report with matplotlib.

        Parameters
        ----------
        chart : str, optional
            `prices`, `commitment`, `curve`, `profit`, `blocks`, `storage`, `allocation` or
            `frontier`. By default one figure has all that apply, except the frontier.
        unit : str, optional
            Whose curve, blocks or storage to draw. By default it is the whole fleet's curve, and
            the first unit that has each of the others.
        period : str, optional
            The start of the curve's and the allocation's period, such as "19:00". By default it
            is the period with the highest expected price.
        ax : matplotlib.axes.Axes, optional
            Axes of your own, which get the named chart, or else the first.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows and `savefig` stores.

        Raises
        ------
        InputError
            If the bid has no such chart, unit or period.
        """
        return plot(self._charts.chosen(chart, unit, period), chart, ax)

    @property
    def _charts(self) -> "BidCharts":
        from bidding.charts.day import BidCharts

        parts = self.problem, self.written, self.book, self.scenarios
        risk = self.profits_eur, self.scenarios.probabilities, self.cvar_eur
        return BidCharts(*parts, lambda: self.frontier, risk)

    def _frame(self, unit: Ints, period: Ints, **columns: Any) -> pd.DataFrame:
        names = np.array([each.name for each in self.problem.units], dtype=object)
        times = self.problem.periods.times
        return pd.DataFrame({"unit": names[unit], "time": times[period], **columns})


def _as_sent(order: CurveOrder, day: slice) -> sent.Curve:
    """Return only what the market sees of an order, which is all that the desk may know."""
    steps = order.curves.power_mw[0], order.curves.price_eur_mwh[0]
    if isinstance(order, ComplexOrder):
        return sent.ComplexOrder(*steps, order.fixed_term_eur, order.plan.floor_mw[0, day])
    if isinstance(order, BlockGroup):
        numbers = tuple(range(1, len(order.block_mw) + 1))
        return sent.BlockGroup(*steps, numbers, order.block_mw, order.block_price_eur_mwh)
    return sent.Curve(*steps)
