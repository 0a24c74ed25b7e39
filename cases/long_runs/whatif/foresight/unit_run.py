"""Run one unit through the whole horizon, on each path by itself."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bidding import InfeasibleError, Unit
from bidding.inputs.rules import Tick
from bidding.thermal.costs import Costs
from bidding.thermal.fleet import Fleet
from bidding.thermal.path_schedules import PathScheduler
from cases.long_runs.operation import Operation, operation_by_period
from cases.long_runs.whatif.horizon import FuelPrices, sums_by
from cases.long_runs.whatif.ledger import REGRET, figures_of, margin_of
from forecasting.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class UnitRun:
    """All that decides a unit's figures, which makes it their key in the store."""

    unit: Unit
    fleet: Fleet  # This is the unit alone, on the power tick, as if its fuel were free.
    tick: Tick
    duty_mw: Floats  # [period]: what it delivers for contracts at any price
    runnable_mw: Floats  # [period]: a schedule that is known to do so
    prices: Floats  # [path, period]
    fuel: FuelPrices
    tax_by_day: Floats
    day_of_period: Ints
    month_of_day: Ints

    def figures(self) -> Floats:
        """Return the ledger's figures [figure, month, path] under perfect foresight.

        In the place of the regret stands what the unit's flexibility earns.
        """
        duty = self.duty_mw
        scheduler = PathScheduler(
            self.fleet, self.tick, len(duty), duty > 0, duty, self.runnable_mw
        )
        end_value_eur = scheduler.end_values_eur(self.prices[:1])[0]
        # Refuse a fuel price at which the cost is not convex.
        Costs.of([self.unit], {self.unit.fuel: float(self.fuel.burning_eur_mwh.min())})
        paths = range(len(self.prices))
        return np.stack([self._on_path(path, scheduler, end_value_eur) for path in paths], axis=-1)

    def _on_path(self, path: int, scheduler: PathScheduler, end_value_eur: Floats) -> Floats:
        unit, switching, fuel = self.unit, self.fleet.switching, self.fuel[path]
        prices = (self.prices[path] * (1 - self.tax_by_day)[self.day_of_period])[None]
        if unit.fuel is not None:
            burning = fuel.burning_eur_mwh[self.day_of_period]
            start_fuel_eur = unit.start_fuel_mwh * np.maximum(burning, 0)
            scheduler = scheduler.with_costs(self._costs_at(burning), start_fuel_eur)
        best = scheduler.best(prices, end_value_eur)
        if (self._required & ~best.on[0]).any():
            raise InfeasibleError(
                f"units.{unit.name}: cannot deliver its share of the contracts within its own "
                "rules; with --levels, daily bids may share them out better"
            )
        operation = operation_by_period(unit, switching, best.on, best.output_mw)
        operation = operation._replace(
            net_sales_eur=prices * operation.output_mwh,
            switching_cost_eur=switching.cost_eur(best.on),
        )
        by_day = Operation(*sums_by(self.day_of_period, np.concatenate(operation)))
        figures = sums_by(
            self.month_of_day, figures_of(by_day, fuel, unit.start_fuel_mwh, self.tax_by_day)
        )
        rigid = scheduler.margins_without_ramps_eur(prices) * [switching.may_on[0], self._required]
        best_rigid = sums_by(self.month_of_day[self.day_of_period], rigid).max(axis=0)
        figures[REGRET] = np.maximum(margin_of(figures) - best_rigid, 0)
        return figures

    @cached_property
    def _required(self) -> Bools:
        return np.asarray(self.fleet.switching.must_on[0] | (self.duty_mw > 0))

    @cached_property
    def _free_and_unit_price(self) -> list[Costs]:
        return [Costs.of([self.unit], {self.unit.fuel: price}) for price in (0.0, 1.0)]

    def _costs_at(self, burning_eur_mwh: Floats) -> Costs:
        """Return the running costs in each period, which are linear in the price of fuel."""
        free, at_one = self._free_and_unit_price
        return replace(
            free,
            fixed=free.fixed + burning_eur_mwh * (at_one.fixed - free.fixed),
            slope=free.slope + burning_eur_mwh * (at_one.slope - free.slope),
        )
