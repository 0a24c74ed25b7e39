"""A variant's price paths over the days of a what-if, with its months and its contracts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bidding import Contract, Unit
from cases.case_file.case import Case
from forecasting.common.arrays import Floats, Ints, Times
from forecasting.market.periods import Periods
from scenarios import ScenarioSet
from scenarios.market_paths import MarketPaths


@dataclass(frozen=True, eq=False)
class FuelPrices:
    """What a unit pays for its fuel and its CO2, as [path, day]. All are 0 if it burns none."""

    fuel_eur_mwh: Floats
    co2_eur_t: Floats
    co2_t_mwh: float

    def __getitem__(self, index: int | tuple[Ints, int]) -> "FuelPrices":
        return FuelPrices(self.fuel_eur_mwh[index], self.co2_eur_t[index], self.co2_t_mwh)

    @property
    def burning_eur_mwh(self) -> Floats:
        return self.fuel_eur_mwh + self.co2_t_mwh * self.co2_eur_t


@dataclass(frozen=True, eq=False)
class Horizon:
    """The first `days` of a case's paths. The later ones in `market` are only a look-ahead."""

    case: Case
    market: MarketPaths
    days: int

    @cached_property
    def power(self) -> ScenarioSet:
        """The power prices of the horizon, on the periods that the market trades."""
        return self.first_days(self.days)

    def first_days(self, count: int) -> ScenarioSet:
        whole = self.market.power
        cut = whole.cut(whole.periods.day_of <= whole.periods.days[:count][-1])
        rules = self.case.market.on(cut.periods.calendar, cut.periods.first_day)
        traded = cut.periods.with_minutes(rules.period_minutes or int(cut.periods.minutes[0]))
        return replace(cut, periods=traded, prices=cut.periods.resample(cut.prices, traded))

    @property
    def periods(self) -> Periods:
        return self.power.periods

    @property
    def probabilities(self) -> Floats:
        return self.market.power.probabilities

    @property
    def capacity_mw(self) -> float:
        return sum(unit.p_max_mw for unit in self.case.sellers)

    @property
    def mean_prices(self) -> Floats:
        """Each path's base-load price."""
        return np.asarray(self.power.prices @ self.periods.hours / self.periods.hours.sum())

    @cached_property
    def months(self) -> Times:
        return np.unique(self.periods.days.astype("M8[M]"))

    @cached_property
    def month_of_day(self) -> Ints:
        return self.months.searchsorted(self.periods.days.astype("M8[M]"))

    @cached_property
    def day_of_period(self) -> Ints:
        return self.periods.days.searchsorted(self.periods.day_of)

    @cached_property
    def month_of_period(self) -> Ints:
        return self.month_of_day[self.day_of_period]

    @cached_property
    def tax_by_day(self) -> Floats:
        """The share of sales that is paid as tax."""
        calendar, days = self.periods.calendar, self.periods.days.tolist()
        return np.array([self.case.market.on(calendar, day).revenue_tax for day in days])

    @cached_property
    def no_fuel(self) -> FuelPrices:
        free = np.broadcast_to(0.0, (len(self.probabilities), self.days))
        return FuelPrices(free, free, 0.0)

    def fuel_prices(self, unit: Unit) -> FuelPrices:
        if unit.fuel is None:
            return self.no_fuel
        (fuel,) = (each for each in self.case.fuels if each.name == unit.fuel)
        prices = self.market.fuel_eur_mwh[fuel.name], self.market.co2_eur_t[fuel.name]
        return FuelPrices(prices[0][:, : self.days], prices[1][:, : self.days], fuel.co2_t_mwh or 0)

    def settlement_eur(self, contracts: Iterable[Contract]) -> Floats:
        """Return what contracts earn beyond the market price, as [month, path].

        The units' accounts tax all output, so a bilateral that they must deliver gets that back.
        """
        agreed_eur, forgone_mwh = np.zeros((2, len(self.periods)))
        for contract in contracts:
            energy = contract.power_in(self.periods) * self.periods.hours
            agreed_eur += contract.price_eur_mwh * energy
            if contract.kind == "bilateral" and not contract.may_buy:
                energy *= 1 - self.tax_by_day[self.day_of_period]
            forgone_mwh += energy
        by_period = agreed_eur - forgone_mwh * self.power.prices
        return sums_by(self.month_of_period, by_period).T


def sums_by(groups: Ints, values: Floats) -> Floats:
    """Add up the last axis within each group. Each group's members must be neighbours."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(groups, prepend=-1)), axis=-1)
