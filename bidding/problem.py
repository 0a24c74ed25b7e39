"""One day's bidding problem, checked and laid out as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bidding.contracts import Contract
from bidding.fleet import Fleet
from bidding.names import naming_problems
from bidding.rules import DayRules, OfferRules
from bidding.units import Unit
from forecasting.arrays import Bools, Floats
from forecasting.files.errors import InputError, listing, warn
from forecasting.market.periods import Periods
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False)
class Problem:
    units: tuple[Unit, ...]
    contracts: tuple[Contract, ...]
    scenarios: ScenarioSet
    rules: DayRules
    fleet: Fleet
    due_mw: Floats  # [contract, period]
    eligible: Bools  # [contract, unit]

    @classmethod
    def of(
        cls,
        units: Sequence[Unit],
        contracts: Sequence[Contract],
        scenarios: ScenarioSet,
        rules: OfferRules,
    ) -> "Problem":
        """The problem of the scenarios' first day."""
        day = scenarios.periods.first_day
        day_rules = rules.on(scenarios.periods.calendar, day)
        scenarios = _on_market_periods(scenarios.on_day(day), day_rules)
        periods = scenarios.periods
        problems = naming_problems([dict(u) for u in units], [dict(c) for c in contracts])
        problems += [text for unit in units for text in _unit_problems(unit, periods, day_rules)]
        if not units:
            problems.append("units: there is none")
        if problems:
            raise InputError(listing(f"the fleet cannot bid for {day}", problems, most=None))
        eligible = [[c.units is None or unit.name in c.units for unit in units] for c in contracts]
        return cls(
            tuple(units),
            tuple(contracts),
            scenarios,
            day_rules,
            Fleet.of(units, periods),
            np.outer([contract.power_mw for contract in contracts], np.ones(len(periods))),
            np.array(eligible, dtype=bool).reshape(len(contracts), len(units)),
        )

    @property
    def periods(self) -> Periods:
        return self.scenarios.periods

    @cached_property
    def offerable(self) -> Fleet:
        """The fleet with its limits on the market's tick."""
        return self.fleet.within_ticks(self.rules.power_tick)

    def settlement_eur(self, prices: Floats) -> Floats:
        """(contract price - market price) x contract energy, as [..., contract]."""
        energy = self.due_mw * self.periods.hours
        agreed = np.array([contract.price_eur_mwh for contract in self.contracts])
        return np.asarray(agreed * energy.sum(axis=1) - prices @ energy.T)

    @property
    def expected_settlement_eur(self) -> float:
        return float(self.settlement_eur(self.scenarios.mean).sum())


def _on_market_periods(scenarios: ScenarioSet, rules: DayRules) -> ScenarioSet:
    own = scenarios.periods
    if rules.period_minutes in (None, own.minutes[0]):
        return scenarios
    market = own.with_minutes(rules.period_minutes)
    warn(
        f"the scenarios have {own}, but the market trades {len(market)} periods, so their prices "
        f"were {'repeated' if len(market) > len(own) else 'averaged'}; to keep the scenarios' "
        f"periods, set market.period_minutes = {own.minutes[0]}"
    )
    return replace(scenarios, periods=market, prices=own.resample(scenarios.prices, market))


def _unit_problems(unit: Unit, periods: Periods, rules: DayRules) -> list[str]:
    problems = []
    if not isinstance(unit.commitment, str) and len(unit.commitment) != len(periods):
        problems.append(
            f"units.{unit.name}.commitment: has {len(unit.commitment)} entries, "
            f"but there are {periods}"
        )
    tick = rules.power_tick
    narrow = tick.above(np.array(unit.p_min_mw)) > tick.below(np.array(unit.p_max_mw))
    if narrow and unit.commitment != "off":
        problems.append(
            f"units.{unit.name}.p_max_mw = {unit.p_max_mw:g}: no multiple of the {tick.size:g} MW "
            f"tick lies between it and p_min_mw, which is {unit.p_min_mw:g}"
        )
    return problems
