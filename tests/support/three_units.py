"""A small synthetic case on its own scenarios, and ways to edit what it writes."""

import pandas as pd

from tests.support.made_up import scenarios_of, times_of, write_prices

DAY = "2025-02-11"
PRICES = [20.0] * 6 + [90.0] * 12 + [20.0] * 6
CASE = """
[market]
zone = "ES"

[scenarios]
file = "scenarios.csv"

[risk]
frontier_points = 0

[[units]]
name = "base"
p_min_mw = 100
p_max_mw = 400
linear_cost_eur_mwh = 40
quadratic_cost_eur_mw2h = 0.05
outages = [{ start = "12:00", end = "14:00", p_max_mw = 250 }]

[[units]]
name = "cycler"
p_min_mw = 50
p_max_mw = 150
linear_cost_eur_mwh = 60
start_cost_eur = 3000
min_up_h = 4
min_down_h = 8
initially = "off"
initially_for_h = 2

[[units]]
name = "slow"
p_min_mw = 20
p_max_mw = 200
linear_cost_eur_mwh = -30
ramp_up_mw_h = 50
ramp_down_mw_h = 50
initial_mw = 150

[[contracts]]
name = "year"
power_mw = 120
price_eur_mwh = 55
units = ["base"]
"""


def write_case(folder, text=CASE, day=DAY):
    folder.mkdir(exist_ok=True)
    paths = [[price + shift for price in PRICES] for shift in (-45.5, 0.25, 9.75)]
    scenarios_of(*paths, day=day, zone="ES").write(folder / "scenarios.csv")
    times = times_of(DAY, 2, "Europe/Madrid")
    write_prices(folder / "real.csv", pd.Series(PRICES * 2, index=times))
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return folder / "case.toml"


def at(hour):
    return f"{DAY}T{hour:02}:00:00+01:00"


def set_curve(folder, unit, hour, steps, numbers=None):
    """Replace one curve by [(MW, price), ...], and schedule the unit on unless it is empty."""
    offers = pd.read_csv(folder / "offers.csv")
    kept = offers[(offers["unit"] != unit) | (offers["time"] != at(hour))]
    numbered = zip(numbers or range(1, len(steps) + 1), steps, strict=True)
    rows = "".join(f"{unit},{at(hour)},{n},{mw},{price}\n" for n, (mw, price) in numbered)
    (folder / "offers.csv").write_text(kept.to_csv(index=False) + rows)
    schedule = pd.read_csv(folder / "schedule.csv")
    schedule.loc[(schedule["unit"] == unit) & (schedule["time"] == at(hour)), "on"] = (
        len(steps) and 1
    )
    schedule.to_csv(folder / "schedule.csv", index=False)


def replace_in(path, old, new, count=1):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, count), encoding="utf-8")
