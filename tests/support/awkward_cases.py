"""Seeded cases that lean on every rule at once."""

import numpy as np

from bidding import OfferRules, Unit
from forecasting import Periods
from scenarios import ScenarioSet
from tests.support.made_up import contract, swinging_scenarios, switching_unit


def awkward_case(seed):
    """Clock changes, negative prices, limits off the tick, trips, orders to run, complex orders."""
    random = np.random.default_rng(seed)
    day = str(random.choice(["2025-02-11", "2025-03-30", "2024-10-27"]))
    minutes, days = [(60, 1), (60, 2), (15, 1), (60, 1)][seed % 4]
    periods = Periods.of_day(day, zone="DE", minutes=minutes, days=days)

    def window():
        start = random.choice([0, 0, 1, 2, 9, 21])
        return {"start": f"{start:02}:00", "end": f"{start + random.integers(1, 4):02}:00"}

    units = []
    for number in range(3):
        base = switching_unit(
            random, f"U{number}", minutes / 60, ramps=random.random() < 0.6, whole=False
        )
        keys = {
            "outages": [window() | {"p_max_mw": random.choice([0, random.uniform(20, 120)])}],
            "must_run": [window()],
            "commitment": str(random.choice(["on", "on", "off"])),
            "quadratic_cost_eur_mw2h": 0.04,
            "complex_order": True,
        }
        chances = 0.5, 0.2, 0.25, 0.5, 0.6
        chosen = {k: keys[k] for k, p in zip(keys, chances, strict=True) if random.random() < p}
        units.append(Unit(**base.model_dump(exclude_unset=True) | chosen))
    contracts = [
        contract("peak", random.uniform(10, 90), 60, profile="peak"),
        contract("mill", 20.5, 58, ["U1", "U2"], kind="bilateral", profile=[0] * 6 + [1] * 18),
        contract("hedge", -70, 52, kind="financial"),
    ]
    swinging = swinging_scenarios(random, periods, 5)
    prices = swinging.prices + random.normal(0, 25, (5, 1)).round(2)
    rules = OfferRules(
        power_tick_mw=random.choice([0.1, 0.1, 0.5]),
        max_steps=int(random.choice([25, 25, 3])),
        instrumental_price_eur_mwh=0 if random.random() < 0.25 else None,
        imbalance_price_eur_mwh=12 if seed % 8 == 3 else None,
    )
    scenarios = ScenarioSet(periods, prices.round(2), swinging.probabilities)
    return units, [each for each in contracts if random.random() < 0.4], scenarios, rules
