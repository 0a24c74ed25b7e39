"""Paths of power prices, together with the fuel and CO2 prices on each of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from forecasting.common.arrays import Floats
from scenarios.forward import Quote
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False)
class MarketPaths:
    """Joint paths of power, fuels and CO2, with the quotes to which they are anchored.

    The mappings go by the fuel's name. Their arrays are [path, day], on the paths and days of
    `power`, and are read-only. A fuel without a CO2 price has zeros for it.
    """

    power: ScenarioSet
    fuel_eur_mwh: Mapping[str, Floats] = field(default_factory=dict)
    co2_eur_t: Mapping[str, Floats] = field(default_factory=dict)
    power_quotes: tuple[Quote, ...] = ()
    fuel_quotes: Mapping[str, tuple[Quote, ...]] = field(default_factory=dict)
    co2_quotes: Mapping[str, tuple[Quote, ...]] = field(default_factory=dict)
    basis: str = ""  # This says, for a report, what the level of power prices rests on.
