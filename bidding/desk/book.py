"""One day's orders, with the fleet and the rules that they are held to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bidding.desk.orders import ComplexOrder, Curve, Purchases
from bidding.desk.standby import standby_steps
from bidding.desk.unit_limits import UnitLimits
from bidding.inputs.assets import Assets
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel, cost_parts_eur_mwh
from bidding.inputs.limits import DailyBound
from bidding.inputs.renewables import Renewable
from bidding.inputs.rules import DayRules
from bidding.inputs.storage import Storage
from bidding.inputs.units import Unit
from forecasting.common.arrays import Bools, Floats
from forecasting.market.periods import Periods


@dataclass(frozen=True, eq=False)
class Book:
    """Each unit's order, its schedule and its share of the contracts.

    `on` is the schedule of a unit's steps. For a complex order it holds if the order is accepted.
    For a group it is the base, and the unit is also on wherever the accepted block has power.
    """

    units: tuple[Unit, ...]  # These are the thermal units, and then the other plants as sellers.
    contracts: tuple[Contract, ...]
    fuels: tuple[Fuel, ...]  # These have the delivery day's prices.
    assets: Assets
    rules: DayRules
    periods: Periods
    orders: tuple[Curve, ...]  # [unit]; all have room for the same number of steps
    on: Bools  # [unit, period]
    allocation_mw: Floats  # [contract, unit, period]
    purchases: Purchases  # [contract, period]
    charging: Purchases  # [unit, period]
    # Where a day is only simulated, this is what the weather allows wind and solar plants, by name.
    # It takes the place of their meters, which could not answer to the simulated sales.
    weather_mw: Mapping[str, Floats] = field(default_factory=dict)

    @cached_property
    def standalone(self) -> dict[int, Storage | Renewable]:
        return self.assets.standalone(self.units)

    @cached_property
    def bounds(self) -> tuple[DailyBound, ...]:
        return self.assets.bounds(self.units)

    @cached_property
    def all_purchases(self) -> tuple[list[str], Purchases]:
        """The names of the contracts and then of the units, and the purchase orders of each."""
        pairs = zip(vars(self.purchases).values(), vars(self.charging).values(), strict=True)
        names = [each.name for each in self.contracts] + [each.name for each in self.units]
        return names, Purchases(*map(np.vstack, pairs))

    @cached_property
    def unit_limits(self) -> tuple[UnitLimits, ...]:
        return tuple(
            UnitLimits(unit, self.periods, self.rules.power_tick_mw) for unit in self.units
        )

    @cached_property
    def fuel_costs_eur_mwh(self) -> list[tuple[float, float]]:
        """The cost of a MWh of each unit's fuel, and that of its CO2."""
        by_name = {None: (0.0, 0.0)} | {fuel.name: cost_parts_eur_mwh(fuel) for fuel in self.fuels}
        return [by_name[unit.fuel] for unit in self.units]

    @cached_property
    def power_mw(self) -> Floats:
        """The power of every step, as [unit, period, step]."""
        return np.array([order.power_mw for order in self.orders])

    @cached_property
    def price_eur_mwh(self) -> Floats:
        """The price of every step, as [unit, period, step]."""
        return np.array([order.price_eur_mwh for order in self.orders])

    @cached_property
    def offered_mw(self) -> Floats:
        """The most that each order can sell [unit, period]. A group counts its largest block."""
        return np.array([order.offered_mw for order in self.orders])

    @cached_property
    def is_standby(self) -> Bools:
        """Which steps [unit, period, step] are standby offers."""
        units = zip(self.orders, self.on, self.unit_limits, self.fuel_costs_eur_mwh, strict=True)
        return np.array(
            [
                standby_steps(order, on, limits, sum(fuel), self.rules)
                for order, on, limits, fuel in units
            ]
        )

    @cached_property
    def contract_mw(self) -> Floats:
        """The power of each contract, as [contract, period]."""
        powers = [contract.power_in(self.periods) for contract in self.contracts]
        return np.reshape(powers, (len(self.contracts), len(self.periods)))

    def of_unit(self, unit: int) -> "Book":
        """Return the book of one unit, with its shares of the contracts."""
        one = slice(unit, unit + 1)
        return replace(
            self,
            units=self.units[one],
            orders=self.orders[one],
            on=self.on[one],
            allocation_mw=self.allocation_mw[:, one],
            charging=Purchases(self.charging.power_mw[one], self.charging.price_eur_mwh[one]),
        )

    def bought_mw(self, prices: Floats) -> Floats:
        """Return what is bought for each contract [contract, period]. No price passes the cap."""
        return self.purchases.bought_mw(np.minimum(prices, self.rules.highest_price_eur_mwh))

    def charged_mw(self, prices: Floats) -> Floats:
        """Return what is bought for each storage plant, as [unit, period]."""
        return self.charging.bought_mw(np.minimum(prices, self.rules.highest_price_eur_mwh))

    def allocated_mw(self, kind: str) -> Floats:
        """Return what each unit delivers [unit, period] to the contracts of one kind."""
        chosen = np.array([contract.kind == kind for contract in self.contracts], dtype=bool)
        return np.asarray(self.allocation_mw[chosen].sum(axis=0))

    @cached_property
    def bilateral_mw(self) -> Floats:
        return self.allocated_mw("bilateral")

    @cached_property
    def sure_mw(self) -> Floats:
        """The MW [unit, period] sold at any price: the instrumental offer, or a minimum volume."""
        accepting = self.price_eur_mwh <= self.rules.instrumental_price_eur_mwh + 1e-9
        sure: Floats = (self.power_mw * accepting).sum(axis=2)
        for unit, order in enumerate(self.orders):
            if isinstance(order, ComplexOrder):
                sure[unit] = np.maximum(sure[unit], order.minimum_mw)
        return sure
