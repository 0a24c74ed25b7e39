"""Synthetic inputs, built with pandas so that they do not lean on the calendar under test."""

from datetime import timedelta

import numpy as np
import pandas as pd

from bidding import Contract, Unit
from bidding.inputs.windows import Outage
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


def contract(name="base", power=100, price=50, units=None, **more):
    return Contract(name=name, power_mw=power, price_eur_mwh=price, units=units, **more)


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


def swinging_scenarios(random, periods, count):
    """Prices that stay high or low for a few periods, so that units have reason to switch."""
    length = max(len(periods) // 8, 2)
    level = np.repeat(random.uniform(0, 110, len(periods)), length)[: len(periods)]
    prices = level + random.normal(0, 20, (count, 1)) + random.normal(0, 12, (count, len(periods)))
    return ScenarioSet(periods, prices.round(2), random.dirichlet(np.full(count, 3)))


def switching_unit(random, name, period_h, *, ramps, whole):
    """Every rule that a unit can have, each by chance. `whole` keeps the MW on the tick."""

    def mw(low, high):
        value = random.uniform(low, high)
        return float(round(value)) if whole else value

    def maybe(value, chance=0.6):
        return value if random.random() < chance else None

    p_max = mw(100, 300)
    p_min = random.choice([0, mw(30, 70), mw(30, 70)])
    edges = np.array([p_min, random.uniform(p_min + 1, p_max - 1), p_max])
    slopes = np.sort(random.uniform(30, 80, 2))
    costs = np.cumsum([55 * p_min + random.uniform(0, 500), *(slopes * np.diff(edges))])
    start = random.uniform(0, 1500) * period_h
    initially = maybe(str(random.choice(["on", "off"])), 0.85)
    keys = {
        "cost_points": list(zip(edges, costs, strict=True)),
        "start_cost_eur": maybe(
            [[0, start], [2 * period_h, 2 * start], [3.5 * period_h, 4 * start]], 0.5
        )
        or start,
        "stop_cost_eur": maybe(start / 3),
        "min_up_h": random.choice([0, 2, 2.5, 4]) * period_h,
        "min_down_h": random.choice([0, 2, 3]) * period_h,
        "initially": initially,
        "initially_for_h": maybe(random.choice([0, 1, 1.5]) * period_h) if initially else None,
    }
    if ramps:
        keys |= {
            "ramp_up_mw_h": maybe(mw(20, 120) / period_h, 0.8),
            "ramp_down_mw_h": maybe(mw(20, 120) / period_h, 0.8),
            "start_limit_mw": maybe(p_min + mw(1, 90), 0.5),
            "stop_limit_mw": maybe(p_min + mw(1, 90), 0.5),
            "initial_mw": maybe(mw(p_min + 1, p_max - 1), 0.8) if initially == "on" else None,
        }
    keys = {key: value for key, value in keys.items() if value is not None}
    return Unit(name=name, p_min_mw=p_min, p_max_mw=p_max, commitment="optimise", **keys)


def tiny_case(seed):
    """Small enough to try every commitment."""
    random = np.random.default_rng(seed)
    minutes, count = int(random.choice([15, 60])), int(random.choice([1, 2, 2]))
    periods = Periods.of_day("2025-02-11", minutes=minutes)[: 7 if count == 1 else 4]
    units = [
        switching_unit(random, f"U{i}", minutes / 60, ramps=seed % 3, whole=True)
        for i in range(count)
    ]
    contracts = [
        contract("physical", random.integers(10, 60 * count), 50),
        contract("bilateral", random.integers(5, 30), 60, ["U0"], kind="bilateral"),
        contract("financial", random.integers(-100, 300), 55, kind="financial"),
    ]
    chosen = [each for each in contracts if random.random() < 0.4]
    return units, chosen, swinging_scenarios(random, periods, 3)


def full_case(seed):
    """Whole days with all features at once, limits off the tick, and perhaps a look-ahead."""
    random = np.random.default_rng(seed)
    day = str(random.choice(["2025-02-11", "2025-03-30", "2024-10-27"]))
    minutes, days = [(60, 1), (60, 2), (30, 1)][seed % 3]
    periods = Periods.of_day(day, zone="DE", minutes=minutes, days=days)
    units = [
        switching_unit(random, f"U{i}", minutes / 60, ramps=random.random() < 0.6, whole=False)
        for i in range(4)
    ]
    windows = [Outage(start="14:00", end="17:00"), Outage(start="15:00", p_max_mw=88.88)]
    units[1] = units[1].model_copy(update={"outages": tuple(windows[seed % 2 :])})
    units[2] = units[2].model_copy(update={"quadratic_cost_eur_mw2h": 0.03})
    contracts = [
        contract("peak", random.uniform(50, 300), 60, profile="peak"),
        contract(
            "shaped",
            random.uniform(50, 150),
            55,
            ["U0", "U2"],
            profile=[0] * 6 + [*random.random(18)],
        ),
        contract("mill", 40.5, 58, ["U1", "U3"], kind="bilateral", profile=[0] * 6 + [1] * 18),
        contract("hedge", 200, 52, kind="financial", last_day=day),
    ]
    chosen = [each for each in contracts if random.random() < 0.7]
    return units, chosen, swinging_scenarios(random, periods, 6)


def scenarios_of(*paths, day="2025-02-11", zone=None, minutes=60):
    """Equally likely paths over as many days as they fill."""
    periods = Periods.of_day(
        day, zone=zone, minutes=minutes, days=round(len(paths[0]) * minutes / 1440)
    )
    return ScenarioSet(periods, np.array(paths, float), np.full(len(paths), 1 / len(paths)))
