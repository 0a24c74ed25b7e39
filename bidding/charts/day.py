"""The charts of a day's bid: who runs when, the orders, and what they earn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bidding.charts.curves import CurveCharts
from bidding.charts.profit import frontier_chart, profit_chart
from bidding.desk.book import Book
from bidding.desk.storage import levels_after_mwh
from bidding.inputs.storage import Storage
from bidding.offers.day_offers import Offers
from bidding.orders.order import BlockGroup
from bidding.problem.problem import Problem
from forecasting.common.arrays import Bools, Floats, runs
from forecasting.common.drawing import (
    BLUE,
    COLOURS,
    INK,
    LIGHT_BLUE,
    LIGHT_GREY,
    LIGHT_RED,
    Axis,
    Drawing,
    Series,
)
from forecasting.common.errors import InputError, suggestion
from forecasting.market.price_charts import FAN_LEVELS, Timeline
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False)
class BidCharts:
    """A bid's charts. A result knows more of prices than its bid, and fills in the last fields."""

    problem: Problem
    written: Offers
    book: Book
    scenarios: ScenarioSet
    frontier: Callable[[], pd.DataFrame]
    # These are the profits, their probabilities and their CVaR.
    risk: tuple[Floats, Floats, float]
    forecast_quantiles: Floats | None = None
    # This is the week before as a line to the left of the delivery day, and the axis of both.
    week_before: tuple[Series, Axis] | None = None

    def chosen(self, chart: str | None, unit: str | None, period: str | None) -> list[Drawing]:
        """List the charts for `plot`. The frontier must be solved, so it comes only by its name."""
        names = [each.name for each in self.problem.units]
        row = None if unit is None else _place("unit", unit, names)
        at = self.dearest_period if period is None else _place("period", period, self.period_names)
        charts = [
            self.prices(),
            self.commitment(),
            self.curves.drawing(0 if row is None else row + 1, at, self.period_names[at]),
            self.profit(),
            *[self.blocks(each) for each in self.group_rows if row in (None, each)][:1],
            *[self.storage(each) for each in self.storage_rows if row in (None, each)][:1],
        ]
        if self.written.allocation_mw.any():
            charts.append(self.allocation(at))
        if chart == "frontier":
            charts.append(frontier_chart(self.frontier(), self.problem.risk.cvar_weight))
        return charts

    @cached_property
    def period_names(self) -> list[str]:
        """Each period's clock time. The repeated autumn hour also shows its UTC offset."""
        times = self.scenarios.periods.times
        clock = times.strftime("%H:%M").tolist()
        return [
            f"{name} (UTC{time:%z})" if clock.count(name) > 1 else name
            for name, time in zip(clock, times, strict=True)
        ]

    @property
    def dearest_period(self) -> int:
        return int(self.scenarios.mean.argmax())

    @property
    def group_rows(self) -> list[int]:
        return list(self.written.orders_of(BlockGroup))

    @property
    def storage_rows(self) -> list[int]:
        return [row for row, plant in self.book.standalone.items() if isinstance(plant, Storage)]

    @cached_property
    def curves(self) -> CurveCharts:
        return CurveCharts(self.book, self._quantiles[::2])

    @cached_property
    def _quantiles(self) -> Floats:
        if self.forecast_quantiles is not None:
            return self.forecast_quantiles
        return self.scenarios.quantile(list(FAN_LEVELS.values()))

    @cached_property
    def _day(self) -> Timeline:
        return Timeline.in_hours(self.scenarios.periods)

    def prices(self) -> Drawing:
        series, axis = self._day.fan(self._quantiles), self._day.axis
        if self.week_before:
            line, axis = self.week_before
            series = [line, *series]
        return Drawing("prices", "Prices", series, axis, Axis("EUR/MWh"))

    def profit(self) -> Drawing:
        expected = float(self.scenarios.probabilities @ self.written.outcome.profit_eur)
        return profit_chart(*self.risk, expected)

    def commitment(self) -> Drawing:
        problem, written = self.problem, self.written
        horizon = Timeline.in_hours(problem.periods)
        clock = [*problem.periods.times.strftime("%a %H:%M"), "the end"]
        today = np.arange(len(problem.periods)) < problem.day.stop

        def spans(name: str, colour: str, mask: Bools) -> Series:
            spells = [(unit, a, b + 1) for unit, row in enumerate(mask) for a, b in runs(row)]
            unit, first, end = np.array(spells, dtype=int).reshape(-1, 3).T
            labels = [f"{clock[a]} to {clock[b]}" for _, a, b in spells]
            start, stop = horizon.edges[first], horizon.edges[end]
            return Series("spans", name, stop, unit.astype(float), colour, start, labels=labels)

        on, unavailable = written.plan.on, ~problem.fleet.switching.may_on
        unavailable[list(written.plants)] = False  # They are off only in the program.
        by_blocks = np.zeros(on.shape, dtype=bool)
        for unit, group in written.orders_of(BlockGroup).items():
            by_blocks[unit, problem.day] = group.block_mw.any(axis=0)
        series = [
            spans("Offered", BLUE, on & today),
            spans("In a block", "#6fa8d6", by_blocks & ~on),
            spans("Planned, not offered", "#b4d1ea", on & ~today),
            spans("Not available", LIGHT_GREY, unavailable),
        ]
        names: dict[float, str] = {row: unit.name for row, unit in enumerate(problem.units)}
        units = Axis(ticks=names, limits=(len(names) - 0.5, -0.5), grid=False)
        series, axis = [each for each in series if len(each.x)], replace(horizon.axis, title="")
        return Drawing("commitment", "When each unit runs", series, axis, units, rows=len(names))

    def blocks(self, row: int) -> Drawing:
        """Chart a unit's output with each of its blocks, as wide as the block is likely."""
        group = self.written.orders_of(BlockGroup)[row]
        base = group.plan.floor_mw[0, self.problem.day]
        chances = self.written.acceptance(row, self.scenarios.probabilities)[1:]
        series = [self._day.band("Base", 0 * base, base, LIGHT_GREY)] * bool(base.any())
        blocks = zip(group.block_mw, group.block_price_eur_mwh, chances, strict=True)
        for place, (power, price, chance) in enumerate(blocks):
            name = f"Block {place + 1}: {price:z,.2f} EUR/MWh, {chance:.0%}"
            look = {"colour": COLOURS[place % len(COLOURS)], "width": 1.2 + 5 * chance}
            series.append(self._day.line(name, base + power, **look))
        title = f"Blocks of {self.problem.units[row].name}"
        return Drawing("blocks", title, series, self._day.axis, Axis("Output, MW", from_zero=True))

    def storage(self, row: int) -> Drawing:
        """Chart a storage plant's power and level if all its orders are matched."""
        book, day, plant = self.book, self._day, self.book.standalone[row]
        assert isinstance(plant, Storage)
        power = book.offered_mw[row] - book.charging.power_mw[row]
        level = np.append(plant.initial_mwh, levels_after_mwh(book, plant, power))
        series = [
            day.band("Sold", 0 * power, power.clip(min=0), LIGHT_BLUE),
            day.band("Bought", 0 * power, power.clip(max=0), LIGHT_RED),
            Series("line", "Level", day.edges, level, INK, width=2, on_right=True),
        ]
        title, right = f"Power and level of {plant.name}", Axis("MWh", from_zero=True, grid=False)
        return Drawing("storage", title, series, day.axis, Axis("MW"), right)

    def allocation(self, period: int) -> Drawing:
        """Chart what each running unit holds for each contract in one period."""
        floor = self.written.plan.floor_mw[:, self.problem.day][:, period]
        running = np.flatnonzero(floor > 0)
        shares, places = self.written.allocation_mw[:, running, period], np.arange(len(running))
        series = [
            Series("bars", contract.name, places[has], share[has], COLOURS[row % len(COLOURS)])
            for row, (contract, share) in enumerate(
                zip(self.problem.contracts, shares, strict=True)
            )
            if (has := share > 0).any()
        ]
        if ((spare := floor[running] - shares.sum(axis=0)) > 0.1).any():
            name = "Held for minimum output or ramps"
            series.append(Series("bars", name, places, spare, "#c5cdd5"))
        return Drawing(
            "allocation",
            f"Who delivers the contracts at {self.period_names[period]}",
            series,
            Axis(names=[self.problem.units[row].name for row in running], grid=False),
            Axis("Output at any price, MW"),
            stacked=True,
        )


def _place(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(f"the bid has no {kind} {name!r}; {suggestion(str(name), names)}")
    return names.index(name)
