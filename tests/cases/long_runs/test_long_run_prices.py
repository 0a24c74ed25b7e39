"""A what-if's prices, and those of the price commands, with quotes and a fuel to follow."""

import json

import numpy as np
import pandas as pd
import pytest

from cases import load_case, run_case, run_whatif
from cases.long_runs.store import Store
from cases.long_runs.whatif.common_scenarios import CommonScenarios
from cases.long_runs.whatif.run import _load_variants
from forecasting import InputError, PriceForecast
from tests.support.case_with_history import table, write_case
from tests.support.command import gencobid
from tests.support.sunny_market import sunny_prices

UNIT = """
[[units]]
name = "A"
p_min_mw = 50
p_max_mw = 100
fuel = "gas"
heat_rate = 2
[[fuels]]
name = "gas"
price_eur_mwh = 20
co2_t_mwh = 0.2
co2_price_eur_t = 50
[scenarios]
paths = 40
"""
HEADER = "first_day,last_day,price\n"
QUOTED = {"forward.file": "power.csv"}
LINKED = {"prices.follow_fuel": "gas", "prices.pass_through_heat_rate": 2}
DEARER = {"dearer": {"fuels.gas.price_eur_mwh": "x1.5"}}


@pytest.fixture
def case(tmp_path):
    """Its prices end with 2024."""
    (tmp_path / "power.csv").write_text(
        f"{HEADER}2025-01-01,2025-01-01,75\n2025-01-01,2025-01-31,80\n2025-04-01,2025-04-30,40\n"
    )
    return write_case(tmp_path, sunny_prices("2024-01-01", 366), units=UNIT, model=None)


def paths_of(case, shared, days=31):
    """The paths of the base, and those with dearer gas."""
    base, variants = _load_variants(case, shared, DEARER, days)
    common = CommonScenarios(days, Store(case.parent / "store"))
    return common.of(base), common.of(variants["dearer"]), common.warnings


def test_dearer_gas_moves_power_beyond_its_quotes_and_leaves_the_margin(case):
    result = run_whatif(case, variants=DEARER, overrides=QUOTED | LINKED, days=31)
    base, dearer = result.base.iloc[0], result.variants.iloc[0]
    assert base["mean_price_eur_mwh"] == 80
    assert dearer["mean_price_eur_mwh"] == pytest.approx(80 + 2 * 10, abs=0.2)
    assert abs(dearer["change_eur"]) < 0.01 * base["expected_profit_eur"]
    assert "anchored to 2 quotes. Power follows gas at a heat rate of 2.00, as given" in str(result)


def test_what_the_figures_lack_is_said_first(case):
    out, vary = case.parent / "out", "fuels.gas.co2_price_eur_t=90"
    options = "--days", 8, "--futures-price", 40, "--jobs", 1, "--out", out
    result = gencobid("whatif", case, "--vary", vary, *options)
    first, second = json.loads((out / "summary.json").read_text())["warnings"]
    assert "the cost of gas varies, but power prices do not follow" in first
    assert result.stderr.startswith(f"warning: {first}")
    assert "the futures price, 40 EUR/MWh, is far from" in second
    assert "rests on past prices alone" in result.stdout
    assert "rests on past prices alone" in (out / "report.html").read_text()


def test_fuel_and_co2_keep_their_curves_and_move_with_power(case):
    (case.parent / "gas.csv").write_text(f"{HEADER}2025-01-01,2025-01-31,24\n")
    (case.parent / "co2.csv").write_text(f"{HEADER}2025-01-01,2025-01-31,60\n")
    own = {"forward_file": "gas.csv", "co2_forward_file": "co2.csv", "volatility": 2}
    fuel = {f"fuels.gas.{key}": value for key, value in own.items()}
    base, dearer, _ = paths_of(case, QUOTED | LINKED | fuel)
    gas, power = base.fuel_eur_mwh["gas"][:, :31], base.power.prices[:, : 31 * 24]
    means = gas.mean(), base.co2_eur_t["gas"][:, :31].mean(), power.mean()
    assert means == pytest.approx([24, 60, 80])
    np.testing.assert_allclose(dearer.fuel_eur_mwh["gas"][:, :31], 1.5 * gas)
    assert np.polyfit(gas.mean(axis=1), power.mean(axis=1), 1)[0] == pytest.approx(2, abs=0.3)
    assert [quote.price for quote in base.fuel_quotes["gas"]] == [24]


def test_a_fuel_s_past_is_taken_out_of_the_history_and_its_later_prices_are_not_seen(case):
    gas = pd.Series(np.linspace(10, 60, 731), pd.date_range("2023-01-01", periods=731).date)
    write_case(case.parent, sunny_prices("2023-01-01", 731, gas + 10), units=UNIT, model=None)

    def planned(later):
        ahead = pd.Series([15.0] * 10 + [later] * 30, pd.date_range("2025-01-01", periods=40).date)
        prices = {"fuels.gas.price_eur_mwh": pd.concat([gas, ahead]).to_dict()}
        return paths_of(case, {"prices.follow_fuel": "gas"} | prices, days=10)[0]

    paths = planned(15.0)
    assert paths.power.mean.mean() == pytest.approx(2 * (15 + 10) + 12, abs=3)
    assert "estimated from past prices" in paths.basis
    np.testing.assert_array_equal(planned(500.0).power.prices[:, :240], paths.power.prices[:, :240])


def test_a_future_period_within_a_product_takes_its_share_of_the_quote(case):
    part, _, messages = paths_of(case, QUOTED | {"market.day": "2025-04-11"}, days=10)
    whole = paths_of(case, QUOTED | {"market.day": "2025-04-01"}, days=30)[0].power
    assert whole.mean[: 30 * 24].mean() == pytest.approx(40)
    np.testing.assert_allclose(part.power.mean[:240], whole.mean[240:480], atol=0.01)
    assert part.power.quantile(0.5)[14] == 0
    assert "those from then until 2025-04-11 are simulated too" in messages[0]


def test_a_bid_takes_its_day_s_quote_and_names_those_it_leaves_out(case):
    loaded = load_case(case, QUOTED | {"model": "naive"})
    with pytest.warns(UserWarning, match="left out: 2025-01-01 to 2025-01-31"):
        result = run_case(loaded)
    result.write(out := case.parent / "out")
    today = table(out, "resolved-scenarios").query("time < '2025-01-02'")
    assert today["price"] @ today["probability"] / 24 == pytest.approx(75)


@pytest.mark.parametrize("method", ["interval", "paths"])
def test_the_commands_anchor_a_future_month(case, method):
    folder, period = case.parent, ("--day", "2025-04-01", "--days", 30)
    common = folder / "prices.csv", *period, "--forward", folder / "power.csv"
    if method == "interval":
        gencobid("forecast", *common, "--out", folder / "f.csv")
        assert table(folder, "f")["mean"].mean() == pytest.approx(40, abs=1e-5)
    choice = "--method", method, "--count", 5, "--paths", 40
    gencobid("scenarios", *common, *choice, "--out", folder / "s.csv")
    made = table(folder, "s")
    assert made["price"] @ made["probability"] / 720 == pytest.approx(40, abs=1e-4)


def test_the_default_model_gives_the_first_week_and_the_long_run_model_the_rest(case, monkeypatch):
    class Fitted:
        def __init__(self, history):
            self.history = history

        def forecast(self, days, *, paths, **_):
            periods = self.history.periods.of_day(self.history.next_day, days=days)
            return PriceForecast(periods, np.full((paths, len(periods)), 500.0))

    monkeypatch.setattr("forecasting.Auto.fit", lambda _, history: Fitted(history))
    gencobid("forecast", case.parent / "prices.csv", "--days", 9, "--out", case.parent / "f.csv")
    mean = table(case.parent, "f")["mean"]
    assert (mean[:168].mean(), mean[168:].mean()) == pytest.approx((500, 72), abs=3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"prices.follow_fuel": "Gas"}, "no such fuel; did you mean 'gas'"),
        ({"forward.file": "none.csv"}, "forward.file = .*there is no file"),
        ({"fuels.gas.forward_file": "none.csv"}, "none.csv"),
        ({"fuels.gas.volatility": 40}, "a number from 0 to 3"),
        ({"fuels.gas.volatility": "history"}, "fuels.gas.volatility: .* needs a year"),
        ({"market.day": "2031-06-01"}, "the limit is 2,200"),
    ],
)
def test_a_wrong_setting_is_named(case, changes, cause):
    with pytest.raises(InputError, match=cause):
        run_whatif(case, {"name": ["x"]}, overrides=changes, days=8)


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
def test_the_real_quotes_of_new_year_2026_are_met(reference, tmp_path):
    quotes = {"forward.file": "../data/futures/omip_ftb_2025_2026.csv.gz", "scenarios.paths": 20}
    base, _ = _load_variants(reference / "cases/plan-ES.toml", quotes, DEARER, 365)
    power = CommonScenarios(365, Store(tmp_path)).of(base).power
    times = power.periods.times
    mean = pd.Series(power.mean, times)["2026"]
    months, quarters = (mean.groupby(key).mean() for key in (mean.index.month, mean.index.quarter))
    assert months[:6].tolist() == pytest.approx([71, 60.15, 47.5, 31.25, 30.71, 52.89], abs=0.01)
    assert quarters[1:].tolist() == pytest.approx([38.2, 60.6, 66], abs=0.01)
    assert -5 < np.median(power.prices[:, (times.month == 4) & (times.hour == 14)]) < 10
