"""The general route to a variant's value: bid for each day in turn."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from bidding import Contract, Fuel
from cases.long_runs.chains import Chain
from cases.long_runs.operation import Operation
from cases.long_runs.rolling_bids import Day, Record, bidding_chain
from cases.long_runs.store import Store
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.ledger import FIGURES, figures_of
from cases.long_runs.whatif.valuation import Valuation
from cases.price_outlook import days_in_horizon
from forecasting import GencobidError
from forecasting.common.arrays import Floats, Ints
from scenarios import ScenarioSet

# Multiples of this add up without rounding, so no sum depends on which worker finishes first.
_GRAIN = 2.0**-24


class DailyBids(Valuation):
    """Bids for each day, with the units' state carried overnight.

    After the first day, the paths are ranked by each day's mean price and split into `levels`
    groups, with a bid for each. Knowing the group stands in for that day's own forecast. Without
    it, units would run on through a path's worst days.

    A group bids at its mean fuel prices, and each path then pays its own.
    """

    def __init__(self, horizon: Horizon, levels: int) -> None:
        super().__init__(horizon)
        self._common, self._days = horizon.market.power, horizon.days
        possible = int((horizon.probabilities > 0).sum())
        self._levels = 1 if self._days == 1 else min(levels, possible)
        self._fuel_prices = {unit.name: horizon.fuel_prices(unit) for unit in horizon.case.units}
        self._statuses: set[str] = set()
        self._first: Record = {}
        self._warnings: list[list[str]] = [[] for _ in range(self._levels)]

    @property
    def warnings(self) -> list[str]:
        return [message for messages in self._warnings for message in messages]

    def outcome(self, contracts: Sequence[Contract]) -> dict[str, str | float]:
        status = next(s for s in ("time_limit", "feasible", "optimal") if s in self._statuses)
        if self._days > 1:
            return {"status": status}
        objective, bid_with = self._first["objective_eur"], self.horizon.case.contracts
        if contracts != bid_with:
            objective += self._planned_futures_eur(contracts) - self._planned_futures_eur(bid_with)
        switching = self._first["switching_cost_eur"]
        return {"status": status, "objective_eur": objective, "switching_cost_eur": switching}

    def chains(self, store: Store) -> Iterator[Chain]:
        for level in range(self._levels):
            on_record = partial(self._add_record, level, iter(range(self._days)))
            yield bidding_chain(
                self.horizon.case, partial(self._day, level), self._days, store, on_record
            )

    def _planned_futures_eur(self, contracts: Sequence[Contract]) -> float:
        """Return what the financial contracts are expected to earn over one bid's look-ahead."""
        whole = self.horizon.first_days(len(self._common.periods.days))
        hours = whole.periods.hours * (
            np.arange(len(whole.periods)) < self._first["planned_periods"]
        )
        return sum(
            float(contract.power_in(whole.periods) * hours @ (contract.price_eur_mwh - whole.mean))
            for contract in contracts
            if contract.kind == "financial"
        )

    def _paths_in_level(self, level: int, number: int) -> Ints:
        if number == 0:
            return np.arange(len(self._common))
        periods, possible = self._common.periods, np.flatnonzero(self._common.probabilities)
        means = self._common.prices[:, periods.day_of == periods.days[number]].mean(axis=1)
        ranked = possible[np.argsort(means[possible], kind="stable")]
        return np.sort(np.array_split(ranked, self._levels)[level])

    def _day(self, level: int, number: int) -> Day:
        periods, hours = self._common.periods, self.horizon.case.market.look_ahead_h
        hours = 24 if hours is None and self._days > 1 else hours
        reached = days_in_horizon(periods.calendar, periods.days[number].item(), hours)
        days = periods.days if hours is None else periods.days[number : number + reached]
        own = self._common.cut(np.isin(periods.day_of, days))
        paths = self._paths_in_level(level, number)
        probabilities = self._common.probabilities[paths]
        if number > 0:
            probabilities = probabilities / probabilities.sum()
        return Day(
            ScenarioSet(own.periods, own.prices[paths], probabilities),
            fuels=tuple(self._mean_fuels(paths, probabilities, number)),
            is_itemised=True,
        )

    def _mean_fuels(self, paths: Ints, probabilities: Floats, number: int) -> Iterator[Fuel]:
        def mean(prices: Floats) -> float:
            own = prices[paths, number]
            # A price that all paths share must come out exactly, since offers are rounded up.
            return float(own[0] + probabilities @ (own - own[0]))

        market = self.horizon.market
        for fuel in self.horizon.case.fuels:
            if fuel.name in market.fuel_eur_mwh:
                prices = mean(market.fuel_eur_mwh[fuel.name]), mean(market.co2_eur_t[fuel.name])
                yield fuel.model_copy(
                    update={"price_eur_mwh": prices[0], "co2_price_eur_t": prices[1]}
                )

    def _add_record(
        self, level: int, numbers: Iterator[int], record: Record | GencobidError
    ) -> None:
        number = next(numbers)
        if isinstance(record, GencobidError):
            failure = number, str(record)
            if self.failed_day is None or failure < (self.failed_day, str(self.error)):
                self.error, self.failed_day = record, number
            return
        self._warnings[level] += record["warnings"]
        self._statuses.add(record["status"])
        if number == 0:
            self._first = record
        if number > 0 or level == 0:  # The first day is the same for every level.
            self._book(record, self._paths_in_level(level, number), number)

    def _book(self, record: Record, paths: Ints, number: int) -> None:
        horizon, month = self.horizon, self.horizon.month_of_day[number]
        start_fuel_mwh = {unit.name: unit.start_fuel_mwh for unit in horizon.case.units}
        for name, operation in record["operations"]:
            prices = self._fuel_prices.get(name, horizon.no_fuel)[paths, number]
            tax = horizon.tax_by_day[number]
            figures = figures_of(Operation(*operation), prices, start_fuel_mwh.get(name, 0), tax)
            if name not in self.assets:
                self.assets[name] = np.zeros((len(FIGURES), *self.tax_saved_eur.shape))
            self.assets[name][:, month, paths] += _in_grains(figures)
        self.tax_saved_eur[month, paths] += _in_grains(record["tax_saved_eur"])


def _in_grains(amounts: Floats) -> Floats:
    return np.round(amounts / _GRAIN) * _GRAIN
