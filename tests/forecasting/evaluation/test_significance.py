"""Tests between models, against SciPy, statsmodels, arch, epftoolbox and true nulls."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from scipy import stats
from scipy.signal import lfilter
from sklearn.metrics import mean_pinball_loss

from forecasting import InputError, comparisons, significance_tests
from forecasting.evaluation import bootstrap, confidence_set
from forecasting.evaluation.confidence_set import confidence_p_values
from forecasting.evaluation.pair_tests import diebold_mariano, giacomini_white
from forecasting.forecast import QUANTILES
from tests.support.case_with_history import some_prices, table
from tests.support.command import gencobid
from tests.support.made_up import times_of, write_prices


def erring(times, **sizes):
    """Forecasts of a price of 0, whose errors have a standard deviation for each model."""
    random = np.random.default_rng(0)
    return pd.concat(
        pd.DataFrame({"model": name, "time": times, "median": random.normal(0, size, len(times))})
        for name, size in sizes.items()
    ).assign(price=0.0)


def test_the_tests_agree_with_textbook_regressions():
    gaps = lfilter([1, 0.5], [1], np.random.default_rng(0).standard_normal(300)) - 0.2
    t_test = stats.ttest_1samp(gaps, 0, alternative="less")
    assert diebold_mariano(gaps, 1) == pytest.approx(t_test.pvalue)
    plain_sum = {"maxlags": 2, "kernel": "uniform"}
    robust = sm.OLS(gaps, np.ones(300)).fit(cov_type="HAC", cov_kwds=plain_sum)
    corrected = robust.tvalues[0] * np.sqrt((301 - 6 + 6 / 300) / 300)
    assert diebold_mariano(gaps, 3) == pytest.approx(stats.t.cdf(corrected, 299))
    ones = sm.OLS(np.ones(299), np.column_stack([gaps[1:], gaps[1:] * gaps[:-1]])).fit()
    assert np.log(giacomini_white(gaps, 1)) == pytest.approx(stats.chi2.logsf(299 - ones.ssr, 2))
    assert giacomini_white(-gaps, 1) == 1


def test_equal_models_a_week_ahead_are_told_apart_no_more_often_than_chance():
    shocks = np.random.default_rng(0).standard_normal((3000, 365))
    p_values = np.array([diebold_mariano(gaps, 7) for gaps in lfilter(np.ones(7), [1], shocks)])
    assert (p_values < 0.05).mean() == pytest.approx(0.05, abs=0.015)


def test_models_are_compared_on_the_days_that_they_share():
    times, random = pd.date_range("2025-01-01", periods=40 * 24, freq="h"), np.random.default_rng(0)

    def erring(name, size, days):
        errors = random.normal(0, size, 24 * days)
        return pd.DataFrame({"model": name, "time": times[: 24 * days], "median": errors})

    good = erring("good", 1, 40)
    parts = [good, erring("bad", 2, 30), erring("brief", 2, 3), good.assign(model="twin")]
    table = comparisons(pd.concat(parts).assign(price=0)).set_index(["model", "against"])
    assert table.loc[("good", "bad"), "days"] == 30
    p_values = table[["dm_p_value", "gw_p_value"]]
    assert p_values.loc[("good", "bad")].max() < 0.001 < 0.99 < p_values.loc[("bad", "good")].min()
    assert p_values.loc[[("good", "brief"), ("good", "twin")]].isna().all(axis=None)


@pytest.mark.parametrize("loss", ["mae", "mse", "pinball", "own"])
def test_each_loss_is_tested_as_a_paired_t_test_of_days_would(loss):
    forecasts = erring(times_of("2025-01-01", 10), b=1, a=1.05)
    forecasts = forecasts.assign(
        own=forecasts["median"].clip(lower=0),
        **{name: forecasts["median"] + stats.norm.ppf(p) for name, p in QUANTILES.items()},
    )
    plain = {
        "mae": lambda day: day["median"].abs().mean(),
        "mse": lambda day: (day["median"] ** 2).mean(),
        "own": lambda day: day["own"].mean(),
        "pinball": lambda day: np.mean(
            [mean_pinball_loss(day["price"], day[q], alpha=p) for q, p in QUANTILES.items()]
        ),
    }[loss]
    days = forecasts.groupby(["model", forecasts["time"].dt.day], sort=False)
    b, a = np.reshape([plain(day) for _, day in days], (2, 10))
    found = significance_tests(forecasts, loss)
    assert list(found.dm.index) == list(found.gw.columns) == ["b", "a"]
    assert found.dm.loc["b", "a"] == pytest.approx(stats.ttest_rel(b, a, alternative="less").pvalue)
    assert found.gw.loc["b", "a"] == pytest.approx(giacomini_white(b - a, 1))
    assert found.confidence_set.loc["a", "mean_loss"] == pytest.approx(a.mean())


@pytest.mark.parametrize(("first", "twos"), [("2025-03-20", 19), ("2025-10-15", 20)])
@pytest.mark.parametrize("minutes", [60, 15])
def test_hours_are_those_of_the_clock(first, twos, minutes):
    times = times_of(first, 20, "Europe/Madrid", minutes)
    forecasts = erring(times, a=1, b=np.where(times.hour == 18, 9, 1))
    by_hour = significance_tests(forecasts).by_hour.loc["a", "b"]
    assert by_hour["days"].to_dict() == dict.fromkeys(range(24), 20) | {2: twos}
    assert by_hour["dm_p_value"].idxmin() == 18
    at_two = forecasts[forecasts["time"].dt.hour == 2].reset_index()
    a, b = (
        at_two["median"]
        .abs()
        .groupby([at_two["model"], at_two["time"].dt.date])
        .mean()
        .unstack()
        .to_numpy()
    )
    assert by_hour["dm_p_value"][2] == pytest.approx(stats.ttest_rel(a, b, alternative="less")[1])


def test_nord_pool_s_published_forecasts_get_the_p_values_of_epftoolbox(reference):
    published = pd.read_csv(reference / "data/published/NP.csv.gz", parse_dates=["time"])
    found = significance_tests(published.melt(["time", "price"], None, "model", "median"))
    # Its GW and DM give these on the same file. Its DM has no small-sample correction.
    pair = "dnn_ensemble", "lear_ensemble"
    assert found.gw.loc[pair] == pytest.approx(0.0866357626)
    assert found.dm.loc[pair] == pytest.approx(0.0140998529, abs=3e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_confidence_set_agrees_with_arch(seed, monkeypatch):
    shocks = np.random.default_rng(seed).gamma(3, size=(730, 5))
    losses = lfilter([1], [1, -0.3], shocks, axis=0) + np.array([0, 0.05, 0.15, 0.3, 1])
    peer = MCS(losses, 0.1, reps=bootstrap.RESAMPLES, bootstrap="circular", seed=0)
    peer.compute()
    theirs = peer.pvalues["Pvalue"].sort_index().to_numpy()
    ours = confidence_p_values(losses, 1)
    assert (theirs <= ours).all()
    np.testing.assert_allclose(ours, theirs, atol=0.04)
    # With the same draws, only the correction for few blocks sets them apart.
    monkeypatch.setattr(confidence_set, "normal_score", lambda statistic, blocks: statistic)
    np.testing.assert_allclose(confidence_p_values(losses, 1), theirs, atol=1e-12)


@pytest.mark.parametrize(("days", "horizon"), [(30, 1), (200, 1), (200, 4)])
def test_the_confidence_set_keeps_equal_models_as_often_as_its_level(days, horizon, monkeypatch):
    monkeypatch.setattr(bootstrap, "RESAMPLES", 200)
    shocks = np.random.default_rng(0).gamma(3, size=(500, days + horizon, 4))
    samples = lfilter(np.ones(horizon), [1], shocks, axis=1)[:, horizon:]
    kept = [confidence_p_values(losses, horizon).min() >= 0.1 for losses in samples]
    assert np.mean(kept) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("days", [10, 200])
def test_equal_models_are_told_apart_no_more_often_than_chance(days):
    gaps = np.subtract(*np.random.default_rng(0).gamma(3, size=(2, 2000, days)))
    assert np.mean([diebold_mariano(g, 1) < 0.05 for g in gaps]) == pytest.approx(0.05, abs=0.015)
    # Only the model that is ahead can win, which halves the rate of a test that has no side.
    assert 0.002 < np.mean([giacomini_white(g, 1) < 0.05 for g in gaps]) < 0.035


def test_twins_share_their_fate_and_a_certain_gap_is_found():
    forecasts = erring(times_of("2025-01-01", 30), good=1, bad=2)
    sizes = forecasts["median"].abs()
    twins = forecasts.assign(model=forecasts["model"] + " twin", median=sizes / 49 * 49)
    worse = forecasts.assign(model="worse", median=sizes + 0.01)[: 30 * 24]
    found = significance_tests(pd.concat([forecasts, twins, worse]))
    p_values = found.confidence_set["p_value"].to_dict()
    assert p_values == {"good": 1, "good twin": 1, "worse": 0, "bad": 0, "bad twin": 0}
    assert np.isnan(found.dm.loc["good", "good twin"])
    assert found.by_hour.loc["good", "good twin"]["gw_p_value"].isna().all()
    assert found.dm.loc["good", "worse"] == pytest.approx(0)


def test_a_heat_map_colours_the_column_of_the_better_model():
    forecasts = erring(times_of("2025-01-01", 30), bad=2, good=1)
    found = significance_tests(forecasts)
    charts = {chart.name: chart.data for chart in found._charts()}
    for name in ("dm", "gw"):
        assert charts[name]["good"]["bad"] < 0.001 < 0.999 < charts[name]["bad"]["good"]
    by_hour = found.by_hour.loc["good", "bad"]["dm_p_value"]
    assert charts["dm_by_hour"].loc["bad"].tolist() == by_hour.tolist()
    assert charts["dm_by_hour"].columns[7] == "07:00"
    assert charts["hours_won"]["good"]["bad"] == (charts["dm_by_hour"] < 0.05).sum().sum() > 12
    assert "<0.001" in [text.get_text() for text in found.plot("dm").axes[0].texts]


def test_one_model_few_days_or_no_shared_day_rule_nothing_out():
    alone = significance_tests(erring(times_of("2025-01-01", 12), a=1))
    assert alone.pairs.empty
    assert alone.dm.shape == (1, 1)
    assert alone.confidence_set.loc["a", ["p_value", "in_set"]].tolist() == [1, True]
    brief = erring(times_of("2025-01-01", 9), a=1, b=9)
    apart = pd.concat([brief[: 9 * 24], erring(times_of("2025-02-01", 12), b=9)])
    overlapping = erring(times_of("2025-01-01", 12), a=1, b=9)
    for forecasts, days_ahead in ((brief, 1), (apart, 1), (overlapping, 7)):
        found = significance_tests(forecasts, days_ahead=days_ahead)
        assert found.dm.isna().all(axis=None)
        assert found.confidence_set["in_set"].all()
        assert "Model confidence set at 90%" in repr(found)
        assert found._repr_html_().count("<table") == 2
        with pytest.raises(InputError, match="10 shared days"):
            found.plot()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"loss": "squared"}, "no loss 'squared'; did you mean 'mse'"),
        ({}, {"loss": "crps"}, "no column 'crps'"),
        ({}, {"loss": "pinball"}, "no column 'q05'"),
        ({}, {"loss": "model"}, "'model' should hold numbers"),
        ({}, {"level": 90}, "such as 0.9"),
        ({}, {"days_ahead": 0}, "1 or more"),
        ({"model": "a"}, {}, "two rows for a at 2025-01-01"),
        ({"median": np.inf}, {}, "mae of a is infinite at 2025-01-01"),
    ],
)
def test_a_test_that_cannot_run_says_why(change, options, message):
    forecasts = erring(times_of("2025-01-01", 2), a=1, b=1).assign(**change)
    with pytest.raises(InputError, match=message):
        significance_tests(forecasts, **options)


def test_the_command_tests_by_the_losses_that_it_is_given(tmp_path):
    prices, out = some_prices(40), tmp_path / "out"
    errors = np.random.default_rng(0).normal(0, 0.1, len(prices))
    errors += 200 * prices.index.hour.isin([3, 4, 5, 20])
    vendor = f"file:{write_prices(tmp_path / 'vendor.csv', prices + errors)}"
    command = "evaluate", write_prices(tmp_path / "prices.csv", prices), "--out", out, "--jobs", 1
    command += "--from", "2025-01-21", "--to", "2025-02-09", "--model", vendor, "--model", "naive"
    assert "did you mean 'pinball'" in gencobid(*command, "--loss", "pinbal", code=2).stderr
    assert not out.exists()
    text = gencobid(*command, "--paths", 20, "--loss", "mse", "--loss", "energy").stdout
    assert "3h-5h, 20h" in text
    forecasts = table(out, "forecasts")
    squares = ((forecasts["median"] - forecasts["price"]) ** 2).to_numpy().reshape(2, 20, 24)
    by_hour = table(out, "comparisons_by_hour").query("model == 'naive'")
    expected = stats.ttest_rel(squares[1], squares[0], alternative="less").pvalue
    np.testing.assert_allclose(by_hour["dm_p_value"], expected, atol=1e-5)
    summary = json.loads((out / "summary.json").read_text())
    assert [row["loss"] for row in summary["comparisons"]] == ["mse", "energy"]
    assert [row["model"] for row in summary["confidence_set"] if row["in_set"]] == ["naive"] * 2
    assert "Giacomini-White test, by energy" in (out / "report.html").read_text(encoding="utf-8")
