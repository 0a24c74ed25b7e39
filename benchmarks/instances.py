"""Seeded, made-up fleets and prices of any size."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bidding import Contract, Unit, read_units
from forecasting import Periods
from scenarios import ScenarioSet


@dataclass(frozen=True)
class Instance:
    """Units with three overlapping contracts on 45% of their capacity, or a file's units alone."""

    units: int
    periods: int
    scenarios: int
    days: int = 1
    seed: int = 0
    optimised: bool = True
    linear: bool = False
    contracts: bool = True
    ramp_share: float | None = None  # of a unit's capacity, an hour
    cvar_weight: float = 0
    cheap: bool = False  # Prices lie below the costs, so units run only for their contracts.
    flat: bool = False  # Prices have no daily wave and little noise, so all periods are alike.
    alike: bool = False  # The units start off, with close running costs and high fixed ones.
    shaped: bool = False  # The largest contract follows a daily wave.
    gap: float = 1e-6
    time_limit_s: float = 60
    fleet_file: Path | None = None

    def __str__(self) -> str:
        traits = {
            "given": not self.optimised,
            "linear": self.linear,
            "no contracts": not self.contracts,
            "cheap": self.cheap,
            "flat": self.flat,
            "alike": self.alike,
            "shaped": self.shaped,
            "ramps": self.ramp_share,
            f"CVaR {self.cvar_weight:g}": self.cvar_weight,
            f"gap {self.gap:.0e}": self.gap != Instance.gap,
            "pglib-uc": self.fleet_file,
        }
        size = f"{self.units} x {self.days * self.periods} x {self.scenarios:,}"
        return ", ".join([size, *(trait for trait, holds in traits.items() if holds)])

    def fleet(self) -> tuple[list[Unit], list[Contract]]:
        if self.fleet_file:
            return read_units(self.fleet_file), []
        units = self._units()
        if not self.contracts:
            return units, []
        names = tuple(unit.name for unit in units)
        sold = 0.45 * sum(unit.p_max_mw for unit in units)
        terms = [
            ("year", 0.5, names),
            ("quarter", 0.3, tuple(name for i, name in enumerate(names) if i % 3)),
            ("week", 0.2, names[::2]),
        ]
        year, *others = (
            Contract(name=name, power_mw=share * sold, price_eur_mwh=55, units=eligible)
            for name, share, eligible in terms
        )
        if self.shaped:
            wave = 1 - 0.4 * np.cos(2 * np.pi * np.arange(24) / 24)
            year = year.model_copy(update={"profile": tuple(wave.tolist())})
        return units, [year, *others]

    def _units(self) -> list[Unit]:
        random, count = np.random.default_rng(self.seed), self.units
        p_max = random.uniform(100, 600, count)
        p_min = random.uniform(0.25, 0.45, count) * p_max
        linear = random.uniform(30, 70, count)
        quadratic = np.exp(random.uniform(np.log(0.002), np.log(0.05), count))
        fixed = random.uniform(1, 3, count) * p_max
        start = random.uniform(20, 60, count) * p_max
        min_up, min_down = random.integers(2, 7, count), random.integers(2, 7, count)
        if self.alike:
            linear, fixed = 45 + (linear - 50) / 5, 3 * fixed

        def switching(i: int) -> dict[str, Any]:
            return {
                "start_cost_eur": start[i],
                "stop_cost_eur": start[i] / 10,
                "min_up_h": min_up[i],
                "min_down_h": min_down[i],
                "initially": "on" if linear[i] < 55 and not self.alike else "off",
            }

        return [
            Unit(
                name=f"U{i}",
                p_min_mw=p_min[i],
                p_max_mw=p_max[i],
                fixed_cost_eur_h=fixed[i],
                linear_cost_eur_mwh=linear[i],
                quadratic_cost_eur_mw2h=0 if self.linear or i % 4 == 3 else quadratic[i],
                ramp_up_mw_h=self.ramp_share and self.ramp_share * p_max[i],
                ramp_down_mw_h=self.ramp_share and self.ramp_share * p_max[i],
                **(switching(i) if self.optimised else {}),
            )
            for i in range(count)
        ]

    def prices(self) -> ScenarioSet:
        """A daily wave around 55 or 30 EUR/MWh, with noise that keeps 0.9 of itself each hour."""
        periods = Periods.of_day("2025-02-11", minutes=1440 // self.periods, days=self.days)
        memory = 0.9 ** periods.hours[0]
        random = np.random.default_rng(self.seed + 1000)
        noise = random.standard_normal((self.scenarios, len(periods)))
        for t in range(1, len(periods)):
            noise[:, t] = memory * noise[:, t - 1] + np.sqrt(1 - memory**2) * noise[:, t]
        hour = np.arange(len(periods)) * periods.hours
        wave, spread = (0, 5) if self.flat else (12, 18)
        prices = (30 if self.cheap else 55) - wave * np.cos(2 * np.pi * (hour - 3) / 24)
        prices = prices + spread * noise
        return ScenarioSet(periods, prices, np.full(self.scenarios, 1 / self.scenarios))
