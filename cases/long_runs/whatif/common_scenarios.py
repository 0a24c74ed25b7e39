"""Give each variant of a what-if its paths of power, fuel and CO2 prices."""

from dataclasses import dataclass, field

import numpy as np

from bidding.inputs.fuels import prices_by_day
from cases.case_file.case import Case
from cases.long_runs.model_inputs import model_inputs
from cases.long_runs.rolling_bids import Record
from cases.long_runs.scenario_entries import scenarios_from_entry, scenarios_to_entry
from cases.long_runs.store import Store, digest
from cases.long_runs.whatif.price_level import past_year
from cases.long_runs.whatif.variants import Variant
from cases.price_outlook import outlook_for
from forecasting import InputError
from forecasting.common.arrays import Floats
from forecasting.common.work import with_warnings
from forecasting.history.arrivals import arrival_files
from scenarios import ScenarioSet
from scenarios.market_paths import MarketPaths

_PRICE_KEYS = (
    *("zone", "holidays", "day", "look_ahead_h", "period_minutes"),
    *("price_floor_eur_mwh", "price_cap_eur_mwh"),
)


@dataclass
class CommonScenarios:
    """Simulates once for all the variants that have the same forecast."""

    days: int
    store: Store
    warnings: list[str] = field(default_factory=list)
    _made: dict[str, tuple[ScenarioSet, Floats]] = field(default_factory=dict)

    def of(self, variant: Variant) -> MarketPaths:
        """Return the variant's paths, with its changes applied, from the horizon's first day on.

        They run past the horizon by the last day's look-ahead. Only the simulation is kept, so a
        caller with many variants should ask again instead of holding each one's paths.
        """
        case = variant.case
        power = variant.prices.applied_to(self._simulated(case)[0], case)
        days, burnt = power.periods.days, {unit.fuel for unit in case.units}

        def paths(key: str) -> dict[str, Floats]:
            return {
                fuel.name: np.broadcast_to(
                    prices_by_day(fuel, key, days, self.days), (len(power), len(days))
                )
                for fuel in case.fuels
                if fuel.name in burnt
            }

        (fuel, co2), messages = with_warnings(
            lambda: (paths("price_eur_mwh"), paths("co2_price_eur_t"))
        )
        self.warnings += messages
        return MarketPaths(power, fuel, co2)

    def past_year(self, case: Case) -> Floats:
        """Return the daily mean prices of the year before the case's paths."""
        return self._simulated(case)[1]

    def _simulated(self, case: Case) -> tuple[ScenarioSet, Floats]:
        market = [getattr(case.market, key) for key in _PRICE_KEYS]
        sources = case.prices, case.scenarios, model_inputs(case.forecast, self.store.run)
        arrivals = arrival_files(case.prices.files)
        if (key := digest("scenarios", self.days, market, sources, arrivals)) not in self._made:
            if (entry := self.store.get(key)) is None:
                entry, messages = with_warnings(_entry, case, self.days)
                self.store.put(key, entry := entry | {"warnings": messages})
            self._made[key] = scenarios_from_entry(entry), entry["past"]
            self.warnings += entry["warnings"]
        return self._made[key]


def _entry(case: Case, days: int) -> Record:
    outlook = outlook_for(case, days)
    periods = outlook.scenarios.periods
    if not np.array_equal(periods.days[:days], periods.days[0] + np.arange(days)):
        raise InputError(
            f"{case.scenarios.file}: covers {periods}, not {days} days"
            if case.scenarios.file
            else f"with its options, {case.forecast.model} does not forecast every day"
        )
    return scenarios_to_entry(outlook.scenarios) | {"past": past_year(outlook.history)}
