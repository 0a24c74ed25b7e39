"""Give each variant of a what-if its paths of power, fuel and CO2 prices."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import numpy as np

from bidding import Fuel
from cases.case_file.case import Case
from cases.long_runs.model_inputs import model_inputs
from cases.long_runs.scenario_entries import scenarios_from_entry
from cases.long_runs.store import Store, digest
from cases.long_runs.whatif.fuel_outlook import CO2, FUEL, FuelOutlook, Keys, cost_for_power
from cases.long_runs.whatif.price_level import level_basis
from cases.long_runs.whatif.simulation import simulate
from cases.long_runs.whatif.variants import Variant
from cases.price_outlook import anchored_to_file, days_in_horizon, price_limits, quotes_for
from forecasting.common.arrays import Floats
from forecasting.common.held import FileOrTable
from forecasting.common.work import with_warnings
from forecasting.history.arrivals import arrival_files
from forecasting.market.calendar import ONE_DAY, day_range
from scenarios import ScenarioSet
from scenarios.forward import Quote
from scenarios.fuel_link import at_other_cost
from scenarios.fuel_noise import FuelNoise
from scenarios.market_paths import MarketPaths

_PRICE_KEYS = (
    *("zone", "holidays", "day", "look_ahead_h", "period_minutes"),
    *("price_floor_eur_mwh", "price_cap_eur_mwh"),
)


@dataclass(frozen=True, eq=False)
class _Simulation:
    key: str
    power: ScenarioSet  # It may begin before `day` and end after the horizon.
    day: date
    past: Floats
    heat_rate: float
    heat_rate_source: str
    cost: float | None


@dataclass
class CommonScenarios:
    """Simulates once for all the variants that have the same forecast.

    Power then follows the fuel's usual curve and its random moves, and is anchored to the quotes.
    Only after that does it follow the variant's own fuel price, which the quotes cannot know of.
    """

    days: int
    store: Store
    warnings: list[str] = field(default_factory=list)
    _made: dict[str, _Simulation] = field(default_factory=dict)
    _quotes: dict[str, tuple[Quote, ...]] = field(default_factory=dict)
    _last_anchored: dict[str, tuple[ScenarioSet, tuple[Quote, ...]]] = field(default_factory=dict)

    def of(self, variant: Variant) -> MarketPaths:
        """Return the variant's paths, with its changes applied, from the horizon's first day on.

        They run past the horizon by the last day's look-ahead. Only the simulation is kept, so a
        caller with many variants should ask again instead of holding each one's paths.
        """
        paths, messages = with_warnings(self._paths, variant, self._simulated(variant))
        self.warnings += [message for message in messages if message not in self.warnings]
        return paths

    def past_year(self, variant: Variant) -> Floats:
        """Return the daily mean prices of the year before the variant's simulation."""
        return self._simulated(variant).past

    def _paths(self, variant: Variant, simulated: _Simulation) -> MarketPaths:
        case, whole = variant.case, simulated.power
        calendar, days = whole.periods.calendar, whole.periods.days
        wanted = day_range(simulated.day, self.days)
        noise = FuelNoise(whole.probabilities, len(days), case.scenarios.seed)
        read = partial(self._read, case, simulated.day)
        outlook = FuelOutlook(calendar, days, wanted, noise, read)
        names = {unit.fuel for unit in case.units} | {case.prices.follow_fuel}
        fuels = [fuel for fuel in case.fuels if fuel.name in names]
        factors = {(f.name, keys): outlook.factors(f, keys) for f in fuels for keys in (FUEL, CO2)}

        def prices(fuel: Fuel, keys: Keys) -> Floats:
            return outlook.expected(fuel, keys, variant.usual(fuel)) * factors[fuel.name, keys]

        def cost(fuel: Fuel) -> Floats:
            return cost_for_power(fuel, prices(fuel, FUEL), prices(fuel, CO2), calendar, days)

        if followed := variant.followed_fuel:
            usual = variant.usual(followed)
            if simulated.cost is None:
                curves = (outlook.expected(usual, keys, usual) for keys in (FUEL, CO2))
                as_simulated = cost_for_power(usual, next(curves), next(curves), calendar, days)
            else:
                as_simulated = np.full(len(days), simulated.cost)
            power, quotes = self._anchored(case, simulated, as_simulated, cost(usual))
            power = _following(power, case, cost(usual), cost(followed), simulated.heat_rate)
        else:
            power, quotes = self._anchored(case, simulated)

        kept = days >= wanted[0]
        if case.scenarios.file is None:
            reached = days_in_horizon(calendar, wanted[-1].item(), case.market.look_ahead_h)
            kept &= days < wanted[-1] + reached * ONE_DAY
        power = power.cut(np.isin(power.periods.day_of, days[kept]))
        shape = len(power), int(kept.sum())
        fuel_prices, co2_prices = (
            {fuel.name: np.broadcast_to(prices(fuel, keys)[:, kept], shape) for fuel in fuels}
            for keys in (FUEL, CO2)
        )
        basis = level_basis(case, quotes, wanted, simulated.heat_rate, simulated.heat_rate_source)
        return MarketPaths(
            variant.prices.applied_to(power, case),
            fuel_prices,
            co2_prices,
            quotes,
            {fuel.name: outlook.quotes(fuel, FUEL) for fuel in fuels},
            {fuel.name: outlook.quotes(fuel, CO2) for fuel in fuels},
            basis,
        )

    def _anchored(
        self, case: Case, simulated: _Simulation, *costs: Floats
    ) -> tuple[ScenarioSet, tuple[Quote, ...]]:
        """Move the simulation from one of two `costs`, if any, to the other, and anchor it."""
        if (key := digest(simulated.key, costs)) not in self._last_anchored:
            power = simulated.power
            if costs:
                power = _following(power, case, costs[0], costs[1], simulated.heat_rate)
            self._last_anchored = {key: anchored_to_file(power, case, simulated.day, self.days)}
        return self._last_anchored[key]

    def _read(self, case: Case, day: date, file: FileOrTable, per: str) -> tuple[Quote, ...]:
        if (key := repr((file, day, per, case.prices))) not in self._quotes:
            self._quotes[key] = quotes_for(case, day, file, per)
        return self._quotes[key]

    def _simulated(self, variant: Variant) -> _Simulation:
        case, followed = variant.case, variant.followed_fuel
        usual = followed and variant.usual(followed)
        market = [getattr(case.market, key) for key in _PRICE_KEYS]
        sources = case.prices, case.scenarios, model_inputs(case.forecast, self.store.run)
        arrivals = arrival_files(case.prices.files)
        key = digest("scenarios", self.days, market, sources, arrivals, case.forward, usual)
        if key not in self._made:
            if (entry := self.store.get(key)) is None:
                entry, messages = with_warnings(simulate, case, self.days, usual)
                self.store.put(key, entry := entry | {"warnings": messages})
            self._made[key] = _Simulation(
                key,
                scenarios_from_entry(entry),
                date.fromisoformat(entry["day"]),
                *(entry[name] for name in ("past", "heat_rate", "heat_rate_source", "cost")),
            )
            self.warnings += entry["warnings"]
        return self._made[key]


def _following(
    power: ScenarioSet, case: Case, cost: Floats, other: Floats, heat_rate: float
) -> ScenarioSet:
    if (cost == other).all():
        return power
    moved = at_other_cost(power.prices, power.periods, cost, other, heat_rate)
    return replace(power, prices=moved.clip(*price_limits(case.market, power.periods)))
