"""A small synthetic case with a price history, for backtests and what-if cases."""

import pandas as pd

from tests.support.made_up import times_of, wavy_prices, write_prices

UNITS = """
[[units]]
name = "A"
p_min_mw = 100
p_max_mw = 200
linear_cost_eur_mwh = 55
start_cost_eur = 4000
min_up_h = 4
min_down_h = 8
initially = "off"

[[units]]
name = "B"
p_min_mw = 50
p_max_mw = 150
fuel = "gas"
heat_rate = 2
start_cost_eur = 1500
min_up_h = 3
initially = "on"

[[fuels]]
name = "gas"
price_eur_mwh = 31
"""
COSTS = {"A": (100, 200, 55, 4000, 4, 8, False), "B": (50, 150, 62, 1500, 3, 1, True)}


def some_prices(days=120, timezone=None):
    """From 2025-01-01."""
    return wavy_prices(times_of("2025-01-01", days, timezone))


def write_case(folder, prices=None, more="", units=UNITS, model="tsfa"):
    folder.mkdir(exist_ok=True)
    write_prices(folder / "prices.csv", some_prices() if prices is None else prices)
    named = f'[forecast]\nmodel = "{model}"\n' if model else ""
    (folder / "case.toml").write_text(f'[prices]\nfiles = ["prices.csv"]\n{named}{units}\n{more}')
    return folder / "case.toml"


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def best_profit(prices, p_min, p_max, cost, start_cost, min_up, min_down, was_on):
    """Of one unit that knows every hourly price: a walk over (on, hours in that state)."""
    longest = max(min_up, min_down)
    best = {(was_on, longest): 0.0}
    for price in prices:
        margin, after = (price - cost) * (p_max if price > cost else p_min), {}
        for (on, held), value in best.items():
            moves = [((on, min(held + 1, longest)), value)]
            if held >= (min_up if on else min_down):
                moves.append(((not on, 1), value - start_cost * (not on)))
            for state, reached in moves:
                after[state] = max(after.get(state, -1e18), reached + margin * state[0])
        best = after
    return max(best.values())
