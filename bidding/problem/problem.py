"""One day's bidding problem, checked and laid out as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bidding.inputs.assets import NO_ASSETS, Assets
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel, burning_cost_eur_mwh, priced_on
from bidding.inputs.limits import DailyBound
from bidding.inputs.risk import Risk
from bidding.inputs.rules import DayRules, OfferRules
from bidding.inputs.units import Unit
from bidding.problem.checks import (
    require_solvable_size,
    require_valid_inputs,
    warn_of_unknown_initial_states,
)
from bidding.problem.horizon import horizon_of, on_market_periods
from bidding.thermal.fleet import Fleet
from bidding.thermal.layout import lay_out
from bidding.thermal.recourse import SortedPrices
from forecasting.common.arrays import Bools, Floats, Ints
from forecasting.common.errors import warn
from forecasting.market.periods import Periods
from scenarios.scenario_set import ScenarioSet

_NO_RAMPS = dict.fromkeys(["ramp_up_mw_h", "ramp_down_mw_h", "start_limit_mw", "stop_limit_mw"])
Constraint = Callable[[Any], object]


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that decides a day's bid.

    Its arrays cover the horizon, which is the delivery day followed by the look-ahead.
    """

    units: tuple[Unit, ...]  # These are the thermal units, and then the other plants as sellers.
    contracts: tuple[Contract, ...]
    fuels: tuple[Fuel, ...]  # at the delivery day's prices
    whole_days: ScenarioSet  # the days that the horizon touches
    scenarios: ScenarioSet  # These have the market's prices, at which orders are matched.
    prices: SortedPrices  # These are the `net_prices`.
    rules: DayRules
    risk: Risk
    fleet: Fleet
    sold_mw: Floats  # [contract, period]
    due_mw: Floats  # [contract, period]: the part of it that units must deliver
    eligible: Bools  # [contract, unit]
    assets: Assets
    bounds: tuple[DailyBound, ...]
    constraint: Constraint | None
    # This is what the standalone plants earn beyond their mean [scenario]. It counts in the risk.
    outside_eur: Floats
    in_whole_ticks: bool = False  # The model's floors and ceilings must then lie on the tick.

    @classmethod
    def of(
        cls,
        units: Sequence[Unit],
        contracts: Sequence[Contract],
        fuels: Sequence[Fuel],
        scenarios: ScenarioSet,
        rules: OfferRules,
        risk: Risk,
        assets: Assets = NO_ASSETS,
        constraint: Constraint | None = None,
    ) -> "Problem":
        """Check the inputs, and lay out the problem of the scenarios' first day."""
        day = scenarios.periods.first_day
        day_rules = rules.on(scenarios.periods.calendar, day)
        whole_days = on_market_periods(scenarios, day_rules, rules.look_ahead_h)
        require_solvable_size(
            assets.sellers(units), contracts, len(whole_days), len(whole_days.periods)
        )
        require_valid_inputs(units, contracts, fuels, whole_days.periods, day_rules, assets)
        fuels, units = priced_on(fuels, units, day), assets.sellers(units)
        alone = assets.standalone(units)

        horizon = horizon_of(whole_days, rules.look_ahead_h)
        fleet, notes = _fleet_of(units, assets, fuels, horizon.periods, day_rules)
        today = horizon.periods.day_of == horizon.periods.days[0]
        undecided = (fleet.switching.may_on & ~fleet.switching.must_on)[:, today]
        carries_energy = any(each.final_mwh is None for each in assets.storage)
        if not (today.all() or undecided.any() or fleet.ramps.binding.any() or carries_energy):
            # Nothing that is decided today reaches past midnight.
            whole_days = horizon = whole_days.on_day(day)
            fleet, notes = _fleet_of(units, assets, fuels, horizon.periods, day_rules)
        for note in notes:
            warn(note)
        warn_of_unknown_initial_states(units, fleet)

        count = len(horizon.periods)
        sold = np.reshape([c.power_in(whole_days.periods)[:count] for c in contracts], (-1, count))
        delivered = np.array([c.kind != "financial" for c in contracts], dtype=bool)[:, None]
        may_buy = np.array([c.may_buy for c in contracts], dtype=bool)[:, None]
        named = [[c.units is None or unit.name in c.units for unit in units] for c in contracts]
        eligible = delivered & np.array(named, dtype=bool).reshape(len(contracts), len(units))
        eligible[:, list(alone)] = False
        return cls(
            tuple(units),
            tuple(contracts),
            fuels,
            whole_days,
            horizon,
            SortedPrices(day_rules.net_share * horizon.prices, horizon.probabilities),
            day_rules,
            risk,
            fleet,
            sold,
            np.where(delivered & ~may_buy, sold, 0),
            eligible,
            assets,
            assets.bounds(units),
            constraint,
            np.zeros(len(horizon)),
        )

    @property
    def periods(self) -> Periods:
        return self.scenarios.periods

    @cached_property
    def day(self) -> slice:
        """The delivery day's periods."""
        return slice(int((self.periods.day_of == self.periods.days[0]).sum()))

    @cached_property
    def net_prices(self) -> Floats:
        """What a MWh sold earns after the revenue tax, as [scenario, period]."""
        prices = self.scenarios.prices
        return self.rules.net_share * prices if self.rules.revenue_tax else prices

    @property
    def accepts_breaches(self) -> bool:
        """Whether offers may breach ramps, at the imbalance price."""
        return self.rules.imbalance_price_eur_mwh is not None

    @property
    def weighs_breaches(self) -> bool:
        """Whether offers may breach ramps, and some unit has a ramp that binds."""
        return self.accepts_breaches and bool(self.fleet.ramps.binding.any())

    @property
    def trades_risk(self) -> bool:
        """Whether the risk weight can change the offers at all."""
        has_choices = self.fleet.has_choices | self.is_coupled
        return bool(has_choices.any() or self.assets.storage) and len(self.scenarios) > 1

    @property
    def is_bilateral(self) -> Bools:
        return np.array([contract.kind == "bilateral" for contract in self.contracts], dtype=bool)

    def members_of(self, bound: DailyBound) -> Bools:
        return np.array([unit.name in bound.units for unit in self.units])

    @cached_property
    def is_coupled(self) -> Bools:
        """Which units a daily limit or the user's constraint holds."""
        coupled = np.full(len(self.units), self.constraint is not None)
        coupled = np.any([coupled, *map(self.members_of, self.bounds)], axis=0)
        coupled[list(self.assets.standalone(self.units))] = False
        return np.asarray(coupled)

    def uncoupled(self) -> "Problem":
        return replace(self, bounds=(), constraint=None) if self.is_coupled.any() else self

    @property
    def may_buy(self) -> Bools:
        return np.array([contract.may_buy for contract in self.contracts], dtype=bool)

    @cached_property
    def on_ticks(self) -> "Problem":
        """The problem with its limits moved inward to the power tick, as offers must meet it."""
        tick = self.rules.power_tick
        # A bilateral leaves the offers in whole ticks, which needs every share to be whole.
        due = tick.round_up(self.due_mw) if self.due_mw[self.is_bilateral].any() else self.due_mw
        return replace(self, fleet=self.fleet.within_ticks(tick), due_mw=due)

    def without_ramps(self) -> "Problem":
        units = tuple(unit.model_copy(update=_NO_RAMPS) for unit in self.units)
        fleet, _ = _fleet_of(units, self.assets, self.fuels, self.periods, self.rules)
        return replace(self, units=units, fleet=fleet)

    def with_guaranteed_ramps(self) -> "Problem":
        return replace(self, rules=replace(self.rules, imbalance_price_eur_mwh=None))

    def part(self, units: Ints) -> "Problem":
        """Return the problem of some units, with the contracts that they deliver."""
        theirs = np.flatnonzero(self.eligible[:, units].any(axis=1) & self.due_mw.any(axis=1))
        return replace(
            self,
            units=tuple(self.units[index] for index in units),
            contracts=tuple(self.contracts[index] for index in theirs),
            fleet=self.fleet[units],
            sold_mw=self.sold_mw[theirs],
            due_mw=self.due_mw[theirs],
            eligible=self.eligible[np.ix_(theirs, units)],
            bounds=tuple(each for each in self.bounds if self.members_of(each)[units].any()),
        )

    def alone(self, unit: int) -> "Problem":
        """Return the problem of one unit, without any contracts."""
        return replace(self, eligible=np.zeros_like(self.eligible)).part(np.array([unit]))

    def among(self, scenarios: Ints, chances: Floats | None = None) -> "Problem":
        """Return the problem with only these scenarios, at their own or at given chances."""
        prices = self.scenarios.prices[scenarios]
        chances = self.scenarios.probabilities[scenarios] if chances is None else chances
        chances = chances / chances.sum()
        kept = ScenarioSet(self.periods, prices, chances)
        net = SortedPrices(self.rules.net_share * prices, chances)
        return replace(self, scenarios=kept, prices=net, outside_eur=self.outside_eur[scenarios])

    def settlement_eur(self, net_prices: Floats) -> Floats:
        """Return (contract price - market price) x contract energy, as [..., contract].

        It covers as many periods from midnight as there are prices. A bilateral that the units must
        deliver forgoes only the net price, since its energy would have been taxed in the auction.
        """
        energy = (self.sold_mw * self.periods.hours)[:, : net_prices.shape[-1]]
        agreed = np.array([contract.price_eur_mwh for contract in self.contracts])
        shares = np.where(self.is_bilateral & ~self.may_buy, 1, self.rules.net_share)
        return np.asarray(agreed * energy.sum(axis=1) - net_prices @ energy.T / shares)

    def tax_saved_eur(self, prices: Floats, allocation_mw: Floats) -> Floats:
        """Return what delivering saves [..., contract], against selling and buying the same MW.

        The prices are the market's on the delivery day, and only bilaterals that may buy save any.
        """
        energy = allocation_mw.sum(axis=1) * self.periods.hours[self.day]
        rates = self.rules.revenue_tax * (self.is_bilateral & self.may_buy)
        return np.asarray(prices @ energy.T * rates)


def _fleet_of(
    units: Sequence[Unit], assets: Assets, fuels: Sequence[Fuel], periods: Periods, rules: DayRules
) -> tuple[Fleet, list[str]]:
    """Lay out the units. Plants that bid by themselves keep their row, but are off in it."""
    alone, off = assets.standalone(units), {"commitment": "off"}
    units = [u.model_copy(update=off) if row in alone else u for row, u in enumerate(units)]
    fuel_costs = {None: 0.0} | {fuel.name: burning_cost_eur_mwh(fuel) for fuel in fuels}
    return lay_out(units, fuel_costs, periods, rules.power_tick)
