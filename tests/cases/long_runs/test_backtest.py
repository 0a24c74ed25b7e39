import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from bidding import settle_bid
from cases import load_case, run_case
from cases.long_runs.backtest.comparison import interval_of_total, risk
from cases.long_runs.backtest.run import run_backtest
from forecasting import ForecastFile, GencobidWarning, InputError, Tsfa, read_prices
from forecasting.models.base import FittedModel, Model
from tests.support.case_with_history import (
    COSTS,
    UNITS,
    best_profit,
    some_prices,
    table,
    write_case,
)
from tests.support.command import gencobid
from tests.support.made_up import times_of, wavy_prices, write_prices

WEEK = "--from", "2025-04-01", "--to", "2025-04-07", "--jobs", 1
ONE_UNIT = UNITS[: UNITS.index("[[units]]", 5)]


def days_of(result, strategy):
    return result.days[result.days["strategy"] == strategy].reset_index(drop=True)


def test_the_command_compares_models_with_the_yardsticks(tmp_path):
    prices = some_prices()
    case, out = write_case(tmp_path, prices), tmp_path / "out"
    arguments = "--from", "2025-03-20", "--to", "2025-04-18", "--model", "tsfa", "--model", "naive"
    options = "--set", "factors=2", "--set", "risk.cvar_level=0.9", "--refit-days", 10, "--jobs", 1
    summary = json.loads(
        gencobid("backtest", case, *arguments, *options, "--out", out, "--json").stdout
    )
    days, real = table(out, "days"), prices["2025-03-20":"2025-04-18"]
    profits = days.groupby("strategy", sort=False)["profit_eur"].sum()
    assert list(days.columns[:3]) == ["strategy", "day", "profit_eur"]
    assert list(profits.index) == [
        *("tsfa", "tsfa-point", "naive", "naive-point", "always-on", "perfect-foresight")
    ]
    best = sum(best_profit(real, *unit) for unit in COSTS.values())
    assert profits["perfect-foresight"] == pytest.approx(best, abs=0.5)
    margins = [(real - c) * np.where(real > c, high, low) for low, high, c, *_ in COSTS.values()]
    assert profits["always-on"] == pytest.approx(sum(margins).sum() - 4000, abs=0.5)
    for row in summary["strategies"]:
        assert row["regret_eur"] == pytest.approx(best - profits[row["strategy"]], abs=0.5)
        assert 0 <= row["regret_low_eur"] <= row["regret_eur"] <= row["regret_high_eur"]
    pairs = table(out, "pairs")
    lows, highs = (
        pairs.pivot(index="strategy", columns="against", values=end)
        for end in ("low_eur", "high_eur")
    )
    assert lows.count().sum() == 6 * 5
    np.testing.assert_allclose(lows, -highs.T, atol=0.02)
    for row in summary["strategies"][:-1]:
        assert lows.loc["perfect-foresight", row["strategy"]] == pytest.approx(
            row["regret_low_eur"], abs=0.1
        )
    for row in summary["differences"] + pairs.to_dict("records"):
        expected = profits[row["strategy"]] - profits[row["against"]]
        assert row["difference_eur"] == pytest.approx(expected, abs=0.02)
    assert summary["risk"][0]["predicted_tail_percent"] == 10


def test_each_day_is_the_daily_run_settled(tmp_path):
    contract = '[[contracts]]\nname = "c"\npower_mw = 60\nprice_eur_mwh = 50\n'
    case = write_case(tmp_path, more=contract)
    days = days_of(run_backtest(load_case(case), "2025-04-01", "2025-04-04"), "tsfa")
    history, state = read_prices(tmp_path / "prices.csv"), {}
    for row in days.itertuples():
        bid = run_case(load_case(case, {"market.day": row.day} | state)).bid
        settlement = settle_bid(bid, history)
        assert row.profit_eur == settlement.profit_eur
        assert row.cvar_eur == pytest.approx(bid.cvar_eur, abs=0.01)
        keys = settlement.state.keys_of
        state = {f"units.{unit}.{k}": value for unit in "AB" for k, value in keys(unit).items()}


def test_blocks_lose_less_than_curves_unless_the_market_rejects_them(tmp_path):
    case = write_case(tmp_path, some_prices())

    def profits(order, **options):
        settings = {"units.*.order": order, "model": "naive", "scenarios.count": 50}
        settings |= {"scenarios.paths": 50, "units.*.initially": "off"}
        result = run_backtest(load_case(case, settings), "2025-04-01", "2025-04-07", **options)
        return result.strategies.set_index("strategy")["profit_eur"]

    curves, blocks = profits("curve"), profits("blocks")
    rejected = profits("blocks", rejection_rate=1)
    assert curves["naive"] < blocks["naive"] <= blocks["perfect-foresight"]
    assert rejected["naive"] == 0
    for baseline in ("perfect-foresight", "always-on"):
        assert curves[baseline] == blocks[baseline] == rejected[baseline]


@pytest.mark.filterwarnings("ignore:.*does not see the prices")
def test_a_stop_at_22_with_8_hours_down_lasts_until_6(tmp_path):
    prices = pd.Series(100.0, times_of("2025-01-01", 4))
    prices["2025-01-02 22:00":"2025-01-02 23:00"] = -400
    case = load_case(write_case(tmp_path, prices, units=ONE_UNIT))
    exact = {"exact": ForecastFile(file=tmp_path / "prices.csv", column="price")}
    days = days_of(run_backtest(case, "2025-01-02", "2025-01-04", exact), "exact")
    assert days["unit_hours_on"].tolist() == [22, 18, 24]
    assert days["profit_eur"].tolist() == [22 * 9000 - 4000, 18 * 9000 - 4000, 24 * 9000]


@pytest.mark.filterwarnings("ignore:.*does not see the prices")
def test_weekly_prices_are_forecast_exactly_and_leave_no_regret(tmp_path):
    prices = some_prices()
    prices[:] = np.resize(prices.iloc[:168], len(prices))

    class LastWeek:
        def forecast(self, history, periods):
            return history.prices[np.isfinite(history.prices)][-168:][: len(periods)]

    case = load_case(write_case(tmp_path, prices), {"market.look_ahead_h": 96})
    result = run_backtest(case, "2025-04-01", "2025-04-14", {"own": LastWeek(), "tsfa": Tsfa()})
    for name in ("own", "tsfa"):
        days = days_of(result, name)
        assert days["mae_eur_mwh"].max() < 0.01
        assert days["regret_eur"][:10].abs().max() < 1  # Later, only the models look past the end.


def test_changing_a_day_s_prices_leaves_its_bid_alone(tmp_path):
    prices = some_prices()
    changed = prices + 40 * (prices.index >= "2025-04-04")
    results = [
        run_backtest(load_case(write_case(tmp_path, each)), "2025-04-01", "2025-04-05")
        for each in (prices, changed)
    ]
    for name in ("tsfa", "tsfa-point"):
        before, after = (days_of(result, name) for result in results)
        bid = ["expected_profit_eur", "cvar_eur", "unit_hours_on", "switching_cost_eur"]
        pd.testing.assert_frame_equal(before[bid][:4], after[bid][:4])
        assert before["profit_eur"][3] != after["profit_eur"][3]
        assert before["expected_profit_eur"][4] != after["expected_profit_eur"][4]


def test_a_forecast_file_s_later_rows_are_no_look_ahead(tmp_path):
    prices = some_prices()
    case = load_case(write_case(tmp_path, prices))
    found = []
    for name, later in (("low", -40), ("high", 40)):
        file = write_prices(
            tmp_path / f"{name}.csv", prices + later * (prices.index >= "2025-04-03")
        )
        model = {"file": ForecastFile(file=file, column="price")}
        found.append(days_of(run_backtest(case, "2025-04-01", "2025-04-03", model), "file"))
    pd.testing.assert_frame_equal(found[0][:2], found[1][:2])
    assert found[0]["unit_hours_on"][2] < found[1]["unit_hours_on"][2]


@pytest.mark.parametrize(
    ("first", "last", "hours"),
    [("2025-09-29", "2025-10-02", [24] * 4), ("2025-10-25", "2025-10-27", [24, 25, 24])],
)
@pytest.mark.filterwarnings("ignore:.*no recent day has quarter-hour prices")
def test_quarter_hours_and_clock_changes(tmp_path, first, last, hours):
    spans = ("2025-06-01", 122, "Europe/Madrid"), ("2025-10-01", 30, "Europe/Madrid", 15)
    prices = pd.concat(wavy_prices(times_of(*span)) for span in spans)
    ramps = "ramp_up_mw_h = 60\nramp_down_mw_h = 60\ninitial_mw = 100\n[market]\nzone = 'ES'"
    case = write_case(tmp_path, prices, ramps, ONE_UNIT.replace('"off"', '"on"'))
    result = run_backtest(load_case(case), first, last)
    assert days_of(result, "always-on")["unit_hours_on"].tolist() == hours
    assert (result.strategies["regret_eur"][:-1] > 0).all()


def test_a_model_that_prefers_long_runs_is_fitted_once_and_then_refitted(tmp_path, monkeypatch):
    calls = []

    class Fitted(FittedModel):
        converged, summary = True, str

        def __init__(self, history, how):
            self.history = history
            calls.append(f"{how} {history.next_day.day}")

        def update(self, history):
            return Fitted(history, "update")

        def refit(self, history):
            return Fitted(history, "refit")

        def _simulate(self, periods, paths, random):
            return random.normal(60, 5, (paths, len(periods)))

    class Lasting(Model):
        prefers_long_runs = True

        def fit(self, history):
            return Fitted(history, "fit")

    monkeypatch.setattr("cases.long_runs.chains._TASK_SECONDS", -1)  # A task for each span.
    case, models = load_case(write_case(tmp_path)), {"m": Lasting(model="m")}
    run_backtest(case, "2025-04-01", "2025-04-05", models, refit_days=2)
    assert calls == ["fit 1", "update 2", "refit 3", "update 4", "refit 5"]


@pytest.mark.parametrize(
    ("arguments", "message", "code"),
    [
        (["--to", "2025-05-01"], "they run from 2025-01-01 to 2025-04-30", 2),
        (["--to", "2025-03-01"], "there is no day from", 2),
        (["--from", "2025-01-01"], "and earlier ones", 2),
        (["--from", "2025-02-09"], "has no price for 2025-02-10T05:00", 2),
        (["--model", "tsfaa"], "did you mean 'tsfa'", 2),
        (["--model", "naive", "--set", "factors=2"], "factors = 2: unknown key", 2),
        (["--set", "contracts=[{name='c',power_mw=900,price_eur_mwh=1}]"], "2025-04-01: the", 3),
    ],
)
def test_a_backtest_that_cannot_run_says_why(tmp_path, arguments, message, code):
    case, out = write_case(tmp_path, some_prices().drop("2025-02-10 05:00")), tmp_path / "out"
    assert message in gencobid("backtest", case, *WEEK, *arguments, "--out", out, code=code).stderr
    assert not out.exists()


def test_a_model_that_cannot_be_updated_is_fitted_again_aloud(tmp_path):
    class Brittle:
        def fit(self, history):
            self.day = history.next_day

        def forecast(self, history, periods):
            if history.next_day != self.day:
                raise InputError("too old")
            return np.full(len(periods), 60)

    case = load_case(write_case(tmp_path))
    with pytest.warns(GencobidWarning, match="fitted again for 2025-04-02, after this: too old"):
        run_backtest(case, "2025-04-01", "2025-04-02", {"m": Brittle()}, refit_days=7)


def test_a_scenario_file_is_set_aside_aloud(tmp_path):
    case = load_case(write_case(tmp_path), {"scenarios.file": "prices.csv"})
    with pytest.warns(GencobidWarning, match="is not used"):
        run_backtest(case, "2025-04-01", "2025-04-01")


@pytest.mark.parametrize(("days", "memory"), [(28, 2), (400, 5)])
def test_intervals_cover_a_dependent_series_mean(days, memory):
    random, covered = np.random.default_rng(0), []
    for _ in range(400):
        daily = 1 + np.convolve(random.normal(size=days + memory - 1), np.ones(memory), "valid")
        low, high = interval_of_total(daily)
        covered.append(low <= days <= high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


def test_true_predictions_of_risk_are_realised():
    random = np.random.default_rng(0)
    mean, sd = random.normal(size=20_000) * 1000, random.uniform(100, 900, 20_000)
    days = pd.DataFrame(
        {
            "strategy": "m",
            "profit_eur": random.normal(mean, sd),
            "expected_profit_eur": mean,
            "var_eur": mean - 1.645 * sd,
            "cvar_eur": mean - 2.063 * sd,
        }
    )
    row = risk(days, ["m"], 0.95).iloc[0]
    assert row["realised_tail_percent"] == pytest.approx(5, abs=0.4)
    assert row["realised_cvar_eur"] == pytest.approx(row["predicted_cvar_eur"], rel=0.02)


def test_a_battery_with_foresight_earns_what_a_linear_program_gives(tmp_path):
    prices = some_prices()
    battery = """
    [[storage]]
    name = "battery"
    charge_mw = 100
    discharge_mw = 80
    energy_mwh = 320
    efficiency = 0.8
    final_mwh = 0
    """
    case = load_case(write_case(tmp_path, prices, model="naive", units=battery))
    days = days_of(run_backtest(case, "2025-04-01", "2025-04-03"), "perfect-foresight")
    levels = np.tril(np.ones((24, 24))) @ np.c_[0.8 * np.eye(24), -np.eye(24)]
    for day, profit in zip(days["day"], days["profit_eur"], strict=True):
        real = prices[str(day)].to_numpy()
        rows = np.r_[levels, -levels], [320] * 23 + [0] * 25
        best = linprog(np.r_[real, -real], *rows, bounds=[(0, 100)] * 24 + [(0, 80)] * 24)
        assert profit == pytest.approx(-best.fun, abs=10)


@pytest.mark.parametrize(("factor", "advice"), [(1, "does not see"), (0.001, "is in EUR/MWh")])
def test_a_leak_or_a_wrong_unit_is_pointed_out(tmp_path, factor, advice):
    case, file = write_case(tmp_path), write_prices(tmp_path / "f.csv", factor * some_prices())
    models = "--model", f"file:{file}", "--model", "naive"
    result = gencobid("backtest", case, *WEEK, *models, "--out", tmp_path / "out")
    assert result.stderr.count("check that") == 1
    assert advice in result.stderr
    assert f"The bids on file:{file} look less far" in result.stdout
    assert "low_eur" not in result.stdout


def test_a_class_that_forecasts_one_day_is_told_of_the_look_ahead(tmp_path):
    class OneDay:
        def forecast(self, history, periods):
            return [50] * 24

    with pytest.raises(InputError, match="look_ahead_h=0"):
        run_backtest(load_case(write_case(tmp_path)), "2025-04-01", "2025-04-01", {"own": OneDay})
