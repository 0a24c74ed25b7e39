"""Value a variant: its profit in each scenario, over one day or many."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.long_runs.chains import Chain
from cases.long_runs.rolling_bids import Day, Record, bidding_chain
from cases.long_runs.store import Store
from cases.long_runs.whatif.variants import Variant
from cases.price_outlook import days_in_horizon
from forecasting import GencobidError
from forecasting.common.arrays import Floats, Ints
from scenarios import ScenarioSet


class Valuation:
    """The profit of one variant on each path, which its chains add up day by day.

    After the first day, the paths are ranked by each day's mean price and split into `levels`
    groups, with a bid for each. Knowing the group stands in for that day's own forecast. Without
    it, units would run on through a path's worst days.
    """

    def __init__(self, variant: Variant, common: ScenarioSet, days: int, levels: int) -> None:
        variant.case.require_state_for(common.periods.first_day)
        self.variant, self._common, self._days = variant, common, days
        self._levels = 1 if days == 1 else min(levels, int((common.probabilities > 0).sum()))
        self.probabilities = common.probabilities
        self.error: GencobidError | None = None
        self.failed_day = days
        self.objective_eur = np.nan
        self.statuses: set[str] = set()
        # Sums are kept by level, so that none depends on the order in which the workers finish.
        self._profits = np.zeros((self._levels, len(common)))
        self._expected = np.zeros((self._levels, 2))
        self._warnings: list[list[str]] = [[] for _ in range(self._levels)]

    @property
    def profits_eur(self) -> Floats:
        return np.asarray(self._profits.sum(axis=0))

    @property
    def expected(self) -> Floats:
        """The expected energy in MWh, and the expected cost of starts and stops in EUR."""
        return np.asarray(self._expected.sum(axis=0))

    @property
    def warnings(self) -> list[str]:
        return [message for messages in self._warnings for message in messages]

    def base_load(self) -> tuple[Floats, float]:
        """Return each scenario's mean price over the horizon, and the horizon's hours."""
        own = self._scenarios(0, self._days)
        hours = own.periods.hours
        return own.prices @ hours / hours.sum(), float(hours.sum())

    def chains(self, store: Store) -> Iterator[Chain]:
        for level in range(self._levels):
            on_record = partial(self._add_record, level, iter(range(self._days)))
            yield bidding_chain(
                self.variant.case, partial(self._day, level), self._days, store, on_record
            )

    def _scenarios(self, first: int, count: int) -> ScenarioSet:
        """Return `count` days from day number `first`."""
        periods = self._common.periods
        return self._common.cut(np.isin(periods.day_of, periods.days[first : first + count]))

    def _paths_in_level(self, level: int, number: int) -> Ints:
        if number == 0:
            return np.arange(len(self._common))
        periods, possible = self._common.periods, np.flatnonzero(self.probabilities)
        means = self._common.prices[:, periods.day_of == periods.days[number]].mean(axis=1)
        ranked = possible[np.argsort(means[possible], kind="stable")]
        return np.sort(np.array_split(ranked, self._levels)[level])

    def _day(self, level: int, number: int) -> Day:
        periods, hours = self._common.periods, self.variant.case.market.look_ahead_h
        hours = 24 if hours is None and self._days > 1 else hours
        reached = days_in_horizon(periods.calendar, periods.days[number].item(), hours)
        own = self._scenarios(number, len(periods.days) if hours is None else reached)
        paths = self._paths_in_level(level, number)
        probabilities = self.probabilities[paths]
        if number > 0:
            probabilities = probabilities / probabilities.sum()
        return Day(ScenarioSet(own.periods, own.prices[paths], probabilities))

    def _add_record(
        self, level: int, numbers: Iterator[int], record: Record | GencobidError
    ) -> None:
        number = next(numbers)
        if isinstance(record, GencobidError):
            if (number, str(record)) < (self.failed_day, str(self.error)):
                self.error, self.failed_day = record, number
            return
        self._warnings[level] += record["warnings"]
        self.statuses.add(record["status"])
        if self._days == 1:
            self.objective_eur = record["objective_eur"]
        if number > 0 or level == 0:  # The first day is the same for every level.
            paths = self._paths_in_level(level, number)
            self._profits[level, paths] += record["profits_eur"]
            figures = np.array([record["expected_mwh"], record["switching_cost_eur"]])
            self._expected[level] += self.probabilities[paths].sum() * figures
