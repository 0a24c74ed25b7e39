import json

import numpy as np
import pandas as pd
import pytest

from cases.case_file.overrides import parse_overrides
from forecasting import scores
from tests.support.command import checked_summary, gencobid
from tests.support.made_up import times_of, wavy_prices, write_prices


@pytest.fixture
def prices(example):
    return example.parent / "prices.csv", "--zone", "ES"


def test_a_fit_is_saved_and_serves_forecasts_and_bids(example, prices, tmp_path):
    saved, model = example.parent / "m.json", ["--model", "garch-seadfa"]
    facts = json.loads(gencobid("fit", *prices, *model, "--save", saved, "--json").stdout)
    assert facts["converged"]
    assert (
        facts["standard_errors"].keys()
        == facts["parameters"].keys()
        >= {"arch[1]", "loading[24,2]"}
    )
    assert (
        f"Log-likelihood: {facts['log_likelihood']:.2f}"
        in gencobid("fit", *prices, "--model", saved).stdout
    )
    gencobid("forecast", *prices, *model, "--out", tmp_path / "a.csv")
    gencobid("forecast", *prices, "--model", saved, "--out", tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    settings = [
        "forecast.model=saved",
        "forecast.file=m.json",
        "scenarios.method=paths",
        "scenarios.count=9",
    ]
    gencobid("bid", example, *(f"--set={each}" for each in settings), "--out", tmp_path / "out")
    summary = checked_summary(tmp_path / "out")
    assert (summary["scenarios"], summary["distance_lost"] > 1) == (9, True)
    early = gencobid(
        "forecast",
        *prices,
        "--model",
        saved,
        "--day",
        "2026-03-01",
        "--out",
        tmp_path / "c.csv",
        code=2,
    )
    assert "without looking ahead" in early.stderr


def test_a_fit_keeps_to_its_days(prices):
    days = ["--from", "2025-11-01", "--until", "2026-01-31"]
    assert "2025-11-01 to 2026-01-31" in gencobid("fit", *prices, "--model", "dfa", *days).stdout
    assert (
        "needs 38 days"
        in gencobid("fit", *prices, "--model", "dfa", "--from", "2026-03-01", code=2).stderr
    )


def test_a_saved_model_is_shown_as_saved_and_knows_other_prices(prices, tmp_path):
    saved, other = tmp_path / "m.json", tmp_path / "other.csv"
    gencobid("fit", *prices, "--model", "dfa", "--until", "2026-01-31", "--save", saved)
    assert "to 2026-01-31\n" in gencobid("fit", *prices, "--model", saved).stdout
    assert (
        "no effect"
        in gencobid("fit", *prices, "--model", saved, "--from", "2026-01-01", code=2).stderr
    )
    assert (
        "ending in .json" in gencobid("fit", *prices, "--save", tmp_path / "m.txt", code=2).stderr
    )
    pd.read_csv(prices[0]).eval("price = price + 1").to_csv(other, index=False)
    result = gencobid("forecast", other, *prices[1:], "--model", saved, "--out", tmp_path / "f.csv")
    assert "was fitted on other prices" in result.stderr


def test_an_evaluation_passes_over_a_missing_day(prices, tmp_path):
    table = pd.read_csv(prices[0])
    table[~table["time"].str.startswith("2026-03-02")].to_csv(prices[0], index=False)
    days = ["--from", "2026-03-01", "--to", "2026-03-04", "--refit-days", 9]
    result = gencobid("evaluate", *prices, "--model", "dfa", *days, "--out", tmp_path / "out")
    assert "are not forecast: 2026-03-03" in result.stderr
    assert "are not forecast: 2026-03-03" in (tmp_path / "out/report.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "out/scores.csv")["periods"].tolist() == [2 * 96]


def test_more_paths_kept_lose_less_distance(prices, tmp_path):
    def lost(count):
        arguments = [
            "--model",
            "tsfa",
            "--method",
            "paths",
            "--paths",
            300,
            "--count",
            count,
            "--json",
        ]
        return json.loads(
            gencobid("scenarios", *prices, *arguments, "--out", tmp_path / "s.csv").stdout
        )["distance_lost"]

    assert lost(5) > lost(50) > lost(300) == 0


def test_an_evaluation_scores_what_it_wrote(prices, tmp_path):
    models = ["--model", "naive", "--model", "seadfa", "--set", "factors=1", "--jobs", 1]
    days = ["--from", "2025-10-24", "--to", "2025-10-29", "--refit-days", 4]
    gencobid("evaluate", *prices, *models, *days, "--out", tmp_path / "out")
    forecasts, table = (
        pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("forecasts", "scores")
    )
    assert list(forecasts)[:6] == ["model", "time", "price", "mean", "median", "sd"]
    assert table["periods"].tolist() == [6 * 96 + 4] * 2
    errors = (forecasts["median"] - forecasts["price"]).abs().groupby(forecasts["model"]).mean()
    np.testing.assert_allclose(table["mae"], errors, atol=1e-5)
    real = pd.read_csv(prices[0]).set_index("time")["price"]
    assert forecasts["price"].tolist() == real[forecasts["time"]].tolist()
    assert forecasts["median"][0] == real["2025-10-17T00:00:00+02:00"]
    late = gencobid(
        "evaluate", *prices, "--from", "2026-03-01", "--to", "2026-04-01", "--out", tmp_path, code=2
    )
    assert "has no prices for 2026-04-01" in late.stderr


def test_an_evaluation_s_own_forecasts_score_the_same_as_a_file(prices, tmp_path):
    days = ["--from", "2025-09-24", "--to", "2025-10-05", "--jobs", 1, "--json"]
    first, again = tmp_path / "first", tmp_path / "again"
    models = ["--model", "naive", "--model", "seasonal-mean", "--set", "weeks=3"]
    ours = json.loads(gencobid("evaluate", *prices, *models, *days, "--out", first).stdout)
    assert ours["scores"][0]["rmae"] == pytest.approx(1)
    assert [row["days"] for row in ours["comparisons"]] == [12, 12]
    assert len(pd.read_csv(first / "by_period.csv")) == len(pd.read_csv(first / "by_day.csv")) * 2
    file = ["--model", f"file:{first / 'forecasts.csv'}:seasonal-mean"]
    theirs = json.loads(gencobid("evaluate", *prices, *file, *days, "--out", again).stdout)
    for key in ("mae", "pinball", "coverage_80"):
        assert theirs["scores"][0][key] == pytest.approx(ours["scores"][1][key], abs=1e-5)
    refused = gencobid("evaluate", *prices, *file, *days, "--out", first, code=2)
    assert "is an input of this run" in refused.stderr


def test_the_papers_percentages_by_hand():
    times = pd.to_datetime(["2025-01-01 00:00"] * 4 + ["2025-01-02 00:00"] * 2)
    frame = pd.DataFrame(
        {
            "model": "m",
            "time": times,
            "price": [10, 10, 10, 0.5, 20, np.nan],
            "median": [11, 8, 19, 4.5, 30, 9],
        }
    )
    row = scores(frame.assign(q05=5, q95=15)).iloc[0]
    tic = 202**0.5 / (700.25**0.5 + 1466.25**0.5)
    assert row[1:].tolist() == pytest.approx(
        [5, 26 / 5, (202 / 5) ** 0.5, (40 + 50) / 2, (20 + 50) / 2, tic, 1, 3 / 5]
    )


@pytest.mark.parametrize(
    ("name", "settings", "papers", "table"),
    [
        ("alonso", "replicates=4", 21.56, "coverage"),
        ("garcia-martos", "day_ahead=false", 16.15, "volatility"),
    ],
)
def test_a_study_sets_its_figures_beside_the_paper_s(tmp_path, name, settings, papers, table):
    (tmp_path / "data").mkdir()
    write_prices(
        tmp_path / "data/ES_2010_2012.csv",
        wavy_prices(times_of("2010-10-01", 823, "Europe/Madrid")),
    )
    arguments = ["--data", tmp_path / "data", "--set", settings, "--set", "paths=40", "--jobs", 1]
    result = gencobid("study", name, *arguments, "--out", tmp_path / "out")
    assert "The paper's ranking by MAPE" in result.stdout
    errors = pd.read_csv(tmp_path / "out/year_ahead.csv")
    assert errors.iloc[0, 4] == papers
    assert 5 < errors["mape"][0] < 60
    assert len(pd.read_csv(tmp_path / "out/by_month.csv")) == 12 * len(errors)
    assert set(pd.read_csv(tmp_path / f"out/{table}.csv")["year"]) == {2012}
    if name == "alonso":
        assert pd.read_csv(tmp_path / "out/specification.csv")["held_at_zero"][0] == "ar[1,2,1]"
        assert "MAPE from 2012-02-20 to 2012-02-26" in result.stdout
        assert pd.read_csv(tmp_path / "out/february.csv")["week"].between(1, 60).sum() == 4
    else:
        assert "on the prices as they are" in result.stdout
        assert pd.read_csv(tmp_path / "out/november.csv")["coverage"].between(80, 100).sum() == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["alonzo"], "did you mean 'alonso'"),
        (["alonso"], "needs --data"),
        (["alonso", "--set", "year=1"], "'years'"),
    ],
)
def test_a_study_that_cannot_start_says_why(tmp_path, arguments, message):
    assert message in gencobid("study", *arguments, "--out", tmp_path, code=2).stderr


@pytest.mark.parametrize("model", ["arma-ngarch-m", "sarma-garch"])
def test_a_garch_model_serves_fit_and_bid(example, prices, tmp_path, model):
    arguments = ["--model", model, "--set", "innovations=t", "--report", tmp_path / "fit.html"]
    facts = json.loads(gencobid("fit", *prices, *arguments, "--json").stdout)
    assert facts["converged"]
    expected = 2 * len(facts["parameters"]) - 2 * facts["log_likelihood"]
    assert facts["diagnostics"]["aic"] == pytest.approx(expected)
    assert "News impact" in (tmp_path / "fit.html").read_text()
    gencobid("bid", example, "--set", f"forecast.model={model}", "--out", tmp_path / "out")
    assert checked_summary(tmp_path / "out")["status"] == "optimal"


def study_of(name, data, out):
    arguments = ["--data", data, "--jobs", 1, "--out", out, "--json"]
    if name == "aiube":
        arguments += ["--set", "all_models=false"]
    return json.loads(gencobid("study", name, *arguments).stdout)


def test_liu_and_shi_s_results_are_reached(reference, tmp_path):
    found = study_of("liu-shi", reference / "data", tmp_path)
    assert max(row["tic"] for row in found["errors"][:10]) <= 0.12
    assert found["errors"][10]["rmse"] == pytest.approx(16.88, abs=0.005)
    assert [row["converged"] for row in found["fit"]] == [True] * 10
    assert [row["inverse_leverage"] for row in found["leverage"]] == [True] * 8
    ours, theirs = ([row[key] for row in found["fit"][:5]] for key in ("aic", "paper's aic"))
    assert np.argsort(ours).tolist() == np.argsort(theirs).tolist()
    for row in found["statistics"]:
        assert row["ours"] == pytest.approx(row["paper's"], abs=0.015)


def test_aiube_s_results_are_reached(reference, tmp_path):
    found = study_of("aiube", reference / "data/prices/ES_2008_2013.csv.gz", tmp_path)
    assert 0.99 < max(row["persistence"] for row in found["fit"]) < 1
    row = found["errors"][2]
    for key in ("static_rmse", "static_mae", "dynamic_rmse", "dynamic_mae"):
        assert 0.95 < row[key] / row[f"paper's {key}"] <= 1


@pytest.mark.parametrize(
    ("name", "first_day", "days", "rows"),
    [("liu-shi", "2009-07-01", 243, 11), ("aiube", "2010-07-01", 480, 4)],
)
def test_a_garch_study_runs_on_any_prices_of_its_years(tmp_path, name, first_day, days, rows):
    prices = wavy_prices(times_of(first_day, days, "Europe/Madrid" if name == "aiube" else None))
    errors = study_of(name, write_prices(tmp_path / "p.csv", prices), tmp_path / "out")["errors"]
    assert len(errors) == rows
    assert 2 < errors[0].get("rmse", errors[0].get("static_rmse")) < 5
    short = ["--data", write_prices(tmp_path / "p.csv", prices[:2400]), "--out", tmp_path / "out"]
    assert "this study needs prices from" in gencobid("study", name, *short, code=2).stderr


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[wind]", ["wind"]),
        ("[pooled-ridge, day-net,]", ["pooled-ridge", "day-net"]),
        ('["a,b", "c"]', ["a,b", "c"]),
        ('[a, "b", 3]', ["a", "b", 3]),
        ("[]", []),
        ("[{start=14:00}]", [{"start": "14:00"}]),
        ("[{end = 09:30, p_max_mw = 250}, {}]", [{"end": "09:30", "p_max_mw": 250}, {}]),
        ("{file=gas prices.csv}", {"file": "gas prices.csv"}),
        ("[{start=14:00]", "[{start=14:00]"),
        ("[old] prices.csv", "[old] prices.csv"),
    ],
)
def test_a_list_needs_no_inner_quotes(text, value):
    assert parse_overrides([f"key={text}"]) == {"key": value}


def test_auto_is_fitted_on_just_the_days_asked_for_and_saved_so(example, tmp_path):
    prices, saved = (example.parent / "prices.csv", "--zone", "ES"), tmp_path / "m.json"
    days = "--from", "2025-07-01", "--to", "2026-01-31"
    made = gencobid("fit", *prices, *days, "--set", "members=[pooled-ridge]", "--save", saved)
    for result in (made, gencobid("fit", *prices, "--model", saved)):
        assert "2025-07-01 to 2026-01-31" in result.stdout
