"""Seeded, made-up fleets and prices of any size."""

import numpy as np

from bidding import Contract, Unit
from forecasting import Periods
from scenarios import ScenarioSet


def made_up_fleet(count: int, periods: int, outages: bool) -> tuple[list[Unit], list[Contract]]:
    """Units with contracts on 45% of their capacity. Outages make every period different."""
    random = np.random.default_rng(0)
    p_max = random.uniform(100, 600, count)
    p_min = random.uniform(0.25, 0.45, count) * p_max
    linear = random.uniform(30, 70, count)
    quadratic = np.exp(random.uniform(np.log(0.002), np.log(0.05), count))
    fixed = random.uniform(1, 3, count) * p_max
    on = random.random((count, periods)) >= (0.05 if outages else 0)
    units = [
        Unit(
            name=f"U{i}",
            p_min_mw=p_min[i],
            p_max_mw=p_max[i],
            fixed_cost_eur_h=fixed[i],
            linear_cost_eur_mwh=linear[i],
            quadratic_cost_eur_mw2h=0 if i % 4 == 3 else quadratic[i],
            commitment=tuple(on[i]),
        )
        for i in range(count)
    ]
    names = tuple(unit.name for unit in units)
    terms = [
        ("year", 0.5, names),
        ("quarter", 0.3, tuple(name for i, name in enumerate(names) if i % 3)),
        ("week", 0.2, names[::2]),
    ]
    return units, [
        Contract(name=name, power_mw=0.45 * share * p_max.sum(), price_eur_mwh=55, units=eligible)
        for name, share, eligible in terms
    ]


def made_up_scenarios(count: int, periods: int) -> ScenarioSet:
    """A daily wave around 55 EUR/MWh, with noise that keeps 0.9 of itself each hour."""
    day = Periods.of_day("2025-02-11", minutes=1440 // periods)
    memory = 0.9 ** day.hours[0]
    noise = np.random.default_rng(1000).standard_normal((count, periods))
    for period in range(1, periods):
        noise[:, period] = memory * noise[:, period - 1] + np.sqrt(1 - memory**2) * noise[:, period]
    hour = np.arange(periods) * day.hours
    prices = 55 - 12 * np.cos(2 * np.pi * (hour - 3) / 24) + 18 * noise
    return ScenarioSet(day, prices, np.full(count, 1 / count))
