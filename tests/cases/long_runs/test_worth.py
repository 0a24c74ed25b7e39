import json

import numpy as np
import pandas as pd
import pytest

from cases import load_case, make_case, run_backtest, run_worth
from cases.long_runs.chains import warn_once_per_kind
from cases.long_runs.worth.moved_forecasts import moved
from cases.long_runs.worth.slopes import slope_with_interval
from forecasting import GencobidWarning
from forecasting.evaluation.path_scores import crps
from tests.support.case_with_history import COSTS, best_profit, some_prices, table, write_case
from tests.support.command import gencobid
from tests.support.made_up import times_of, wavy_prices

ORDERS = "curve", "complex", "blocks"


class LastWeek:
    """Last week's prices of the hour, with noise. It counts its forecasts."""

    calls = 0

    def forecast(self, history, periods, paths, random):
        LastWeek.calls += 1
        past = history.to_frame()["price"].dropna()[-168:]
        usual = past.groupby(past.index.hour).mean()[periods.times.hour].to_numpy()
        return usual + random.normal(0, 8, (paths, 1)) + random.normal(0, 4, (paths, len(periods)))


@pytest.mark.parametrize("step", [-2, -0.25, 0, 0.6])
def test_a_step_scales_error_and_spread_and_keeps_the_real_price_s_rank(step):
    real, *paths = np.random.default_rng(0).gamma(2, 30, (200, 48))
    paths, wide = np.array(paths), (-1e6, 1e6)
    after = moved(paths, real, step, wide)
    np.testing.assert_array_equal((after < real).sum(axis=0), (paths < real).sum(axis=0))
    np.testing.assert_allclose(after.std(axis=0), (1 - step) * paths.std(axis=0))
    np.testing.assert_allclose(crps(after, real), (1 - step) * crps(paths, real))


def test_moved_prices_keep_within_the_limits_and_stay_where_no_real_one_is_known():
    after = moved(np.array([10.0, 90, 50, 30]), np.array([50, 50, 45, np.nan]), -1, (0, 100))
    assert after.tolist() == [0, 100, 55, 30]


@pytest.mark.filterwarnings("ignore:.*check that it")
def test_step_0_is_the_backtest_and_step_1_perfect_foresight(tmp_path, quick_blocks):
    prices, days = some_prices(), ("2025-04-29", "2025-04-30")
    case = write_case(tmp_path, prices, "[market]\nlook_ahead_h = 24")
    result = run_worth(load_case(case), *days, LastWeek(), steps=[1], rejection_rate=0.3)
    for order in ORDERS:
        own = load_case(case, {"units.*.order": order})
        plain = run_backtest(own, *days, {"m": LastWeek()}, rejection_rate=0.3).days[:2]
        ours = result.days.query("order == @order and step == 0").reset_index(drop=True)
        pd.testing.assert_frame_equal(ours.iloc[:, 2:], plain.iloc[:, 1:], check_exact=True)
    days = "2025-04-01", "2025-04-04"
    result = run_worth(load_case(case), *days, LastWeek(), steps=[1])
    steps, (chart,) = result.steps.set_index("step"), result._charts()
    drawn = {
        series.name: dict(zip(series.x, series.y, strict=True)) for series in chart.drawing().series
    }
    for row in steps.itertuples():
        assert drawn[row.order][row.mae_eur_mwh] == row.profit_eur
    best = sum(best_profit(prices[days[0] : days[1]], *unit) for unit in COSTS.values())
    assert (steps["profit_eur"] + steps["regret_eur"]).tolist() == pytest.approx([best] * 6)
    assert steps.loc[1, "mae_eur_mwh"].tolist() == [0] * 3
    assert steps.loc[1, "regret_eur"].max() < 0.01 * best < steps.loc[0, "regret_eur"].max()


@pytest.mark.filterwarnings("ignore:.*check that it")
def test_a_step_is_the_backtest_of_a_model_with_those_errors(tmp_path):

    prices = wavy_prices(times_of("2025-10-01", 30, "Europe/Madrid", 15))
    fleet = load_case(write_case(tmp_path, prices))
    case = make_case(prices=prices, market={"zone": "ES"}, units=fleet.units, fuels=fleet.fuels)

    class Leaking(LastWeek):
        def forecast(self, history, periods, paths, random):
            real = prices[periods.times].to_numpy()
            return real + 1.5 * (super().forecast(history, periods, paths, random) - real)

    days = "2025-10-25", "2025-10-26"
    LastWeek.calls = 0
    result = run_worth(case, *days, LastWeek(), steps=[-0.5], orders=["curve", "complex"])
    assert LastWeek.calls == 2
    plain = run_backtest(case, *days, {"m": Leaking()}).days[:2]
    for column in ("profit_eur", "cvar_eur", "mae_eur_mwh"):
        np.testing.assert_allclose(result.days[column][:2], plain[column], atol=0.02)


def test_the_command_gives_the_slope_and_resumes(tmp_path, monkeypatch):
    few = "[scenarios]\ncount = 5\npaths = 50\n[market]\nlook_ahead_h = 0"
    case, out = write_case(tmp_path, more=few, model="naive"), tmp_path / "out"
    command = "worth", case, "--from", "2025-04-01", "--to", "2025-04-28", "--out", out
    command += "--orders", "curve", "--steps", "0.5,-0.5", "--jobs", 1
    assert "uses the real prices on purpose" in gencobid(*command).stdout
    monkeypatch.setattr("cases.long_runs.rolling_bids.solve_bid", None)
    monkeypatch.setattr("cases.long_runs.backtest.forecasts.RollingFit", None)
    summary = json.loads(gencobid(*command, "--json", "--formats", "tex").stdout)
    assert (out / "slopes.tex").exists()
    assert summary == json.loads((out / "summary.json").read_text())
    assert (summary["format"], summary["uses_real_prices"]) == (1, True)
    by_step = table(out, "days").groupby("step")
    profits, errors = by_step["profit_eur"].sum(), by_step["mae_eur_mwh"].mean()
    assert (errors / errors[0]).tolist() == pytest.approx([1.5, 1, 0.5], rel=1e-4)
    (row,) = summary["slopes"]
    assert row["worth_eur"] == pytest.approx(-np.polyfit(errors, profits, 1)[0], rel=1e-4)
    assert 0 < row["low_eur"] < row["worth_eur"] < row["high_eur"]
    assert [each["gain_eur"] for each in summary["steps"]] == pytest.approx(
        list(profits - profits[0])
    )


def test_the_slope_s_interval_covers_the_true_one():
    random, covered = np.random.default_rng(0), []
    for _ in range(400):
        cuts = random.gamma(4, 1, 60)
        _, low, high = slope_with_interval(100 * cuts + random.normal(0, 20 * cuts), cuts)
        covered.append(low <= 100 * 60 <= high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)
    assert np.isnan(slope_with_interval(np.zeros(60), np.zeros(60))).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--steps", "25,50"], "from -10 to 1, not 25"),
        (["--steps", "nan"], "not nan"),
        (["--steps", "0"], "other than 0"),
        (["--steps", "half"], "--steps half: write numbers"),
        (["--steps", ",".join(["0.5"] * 51)], "the limit is 50"),
        (["--orders", "block"], "did you mean 'blocks'"),
        (["--model", "naive", "--model", "tsfa"], "give one"),
        (["--to", "2025-05-01"], "they run from 2025-01-01 to 2025-04-30"),
    ],
)
def test_a_run_that_cannot_start_says_why(tmp_path, arguments, message):
    command = "worth", write_case(tmp_path), "--from", "2025-04-01", "--to", "2025-04-02"
    assert message in gencobid(*command, *arguments, "--out", tmp_path / "out", code=2).stderr
    assert not (tmp_path / "out").exists()


def test_warnings_that_differ_only_in_their_units_energies_are_given_once():
    messages = ["sold (A 160 MWh); mind it", "sold (B 50 MWh, C 9 MWh); mind it"]
    with pytest.warns(GencobidWarning):
        assert warn_once_per_kind(messages) == (messages[0] + " (and 1 more like it)",)
