"""Synthetic inputs, built with pandas so that they do not lean on the calendar under test."""

from datetime import timedelta

import numpy as np
import pandas as pd

from bidding import Contract, Unit
from forecasting import Periods, read_prices
from scenarios import ScenarioSet


def times_of(first_day, days, timezone=None, minutes=60):
    stop = pd.Timestamp(first_day) + timedelta(days=days)
    return pd.date_range(first_day, stop, freq=f"{minutes}min", tz=timezone, inclusive="left")


def wavy_prices(times, seed=0):
    """Daily and weekly waves, a wandering daily level, and noise."""
    random = np.random.default_rng(seed)
    day = pd.factorize(times.date)[0]
    level = np.zeros(day.max() + 1)
    for index in range(1, len(level)):
        level[index] = 0.8 * level[index - 1] + random.normal(0, 6)
    wave = 15 * np.sin(2 * np.pi * (times.hour + times.minute / 60 - 9) / 24)
    prices = 60 + wave - 10 * (times.day_of_week > 4) + level[day] + random.normal(0, 2, len(times))
    return pd.Series(np.round(prices, 2), index=times)


def write_prices(path, prices, **covariates):
    frame = pd.DataFrame({"price": prices, **covariates})
    frame.index = pd.Index([time.isoformat() for time in frame.index], name="time")
    frame.to_csv(path)
    return path


def history_of(folder, prices, **options):
    return read_prices(write_prices(folder / "prices.csv", prices), **options)


def unit(name="A", p_min=100, p_max=400, linear=40, quadratic=0.05, **more):
    return Unit(
        name=name,
        p_min_mw=p_min,
        p_max_mw=p_max,
        linear_cost_eur_mwh=linear,
        quadratic_cost_eur_mw2h=quadratic,
        **more,
    )


def contract(name="base", power=100, price=50, units=None):
    return Contract(name=name, power_mw=power, price_eur_mwh=price, units=units)


def flat_scenarios(*prices, day="2025-02-11", zone="ES", minutes=60):
    periods = Periods.of_day(day, zone=zone, minutes=minutes)
    paths = np.outer(prices, np.ones(len(periods)))
    return ScenarioSet(periods, paths, np.full(len(prices), 1 / len(prices)))


def random_case(seed, load=0.6):
    """Awkward on purpose: limits off the tick, flat and negative costs, outages, clock changes.

    The contracts take the share `load` of what their units can always deliver.
    """
    random = np.random.default_rng(seed)
    day = random.choice(["2025-02-11", "2025-03-30", "2024-10-27"])
    periods = Periods.of_day(str(day), zone="ES")
    units = []
    for number in range(random.integers(2, 7)):
        p_max = random.uniform(20, 500)
        units.append(
            unit(
                f"U{number}",
                p_min=p_max * random.choice([0, 0.2, 0.4]),
                p_max=p_max,
                linear=random.choice([-20, 45, random.uniform(10, 90), random.uniform(10, 90)]),
                quadratic=random.choice([0, 0.004, 0.05]),
                fixed_cost_eur_h=random.uniform(0, 900),
                commitment=(random.random(len(periods)) > 0.1) if number % 3 == 2 else "on",
            )
        )
    count = random.integers(0, 5)
    eligible = random.random((count, len(units))) < 0.6
    eligible[:, 0] |= ~eligible.any(axis=1)
    firm = np.array([each.p_max_mw * (each.commitment == "on") for each in units])
    shares = eligible * random.random(eligible.shape)
    due = load * (shares / np.maximum(shares.sum(axis=0), 1e-9)) @ firm
    contracts = [
        contract(f"C{j}", due[j], 55, [units[i].name for i in np.flatnonzero(eligible[j])])
        for j in range(count)
    ]
    prices = random.normal(random.uniform(20, 80), 30, (random.integers(1, 6), len(periods)))
    scenarios = ScenarioSet(periods, prices.round(2), random.dirichlet(np.ones(len(prices))))
    return units, contracts, scenarios
