"""One day's offers, with the fleet and the rules that they are held to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bidding.desk.limits import Limits
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel
from bidding.inputs.rules import DayRules
from bidding.inputs.units import Unit
from forecasting.common.arrays import Bools, Floats
from forecasting.market.periods import Periods


@dataclass(frozen=True, eq=False)
class Book:
    units: tuple[Unit, ...]
    contracts: tuple[Contract, ...]
    fuels: tuple[Fuel, ...]  # at the delivery day's prices
    rules: DayRules
    periods: Periods
    on: Bools  # [unit, period]; for a complex order, if it is accepted
    power_mw: Floats  # [unit, period, step]; unused steps come last, with none
    price_eur_mwh: Floats
    allocation_mw: Floats  # [contract, unit, period]
    fixed_term_eur: Floats  # [unit]; NaN for a simple order
    minimum_mw: Floats  # [unit, period]: what a complex order sells at least

    @cached_property
    def limits(self) -> tuple[Limits, ...]:
        return tuple(Limits(unit, self.periods, self.rules.power_tick_mw) for unit in self.units)

    @property
    def is_complex(self) -> Bools:
        return ~np.isnan(self.fixed_term_eur)

    @cached_property
    def contract_mw(self) -> Floats:
        """The power of each contract, as [contract, period]."""
        powers = [contract.power_in(self.periods) for contract in self.contracts]
        return np.reshape(powers, (len(self.contracts), len(self.periods)))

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
        return np.asarray(np.maximum((self.power_mw * accepting).sum(axis=2), self.minimum_mw))
