"""Files as released versions wrote them must keep opening, with their meaning."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from forecasting import ForecastFile, load_model, read_prices
from scenarios import read_scenarios
from tests.support.command import gencobid

STORED = Path(__file__).with_name("stored") / "1"
MEDIANS = json.loads((STORED / "medians.json").read_text())


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def printed(*arguments):
    return json.loads(gencobid(*arguments, "--json").stdout)


def stored(name):
    return json.loads((STORED / "result" / name).read_text())


@pytest.mark.parametrize("name", MEDIANS)
def test_a_saved_model_forecasts_as_it_did(name):
    Path("m.json").write_bytes(gzip.decompress(Path(f"models/{name}.json.gz").read_bytes()))
    forecast = load_model("m.json").forecast()
    # Another numpy may draw other paths.
    assert np.mean(np.abs(forecast.median - MEDIANS[name]) / forecast.sd) < 0.06


@pytest.mark.parametrize("name", ["tsfa", "seadfa", "sarma-garch"])
def test_a_model_saved_with_covariates_forecasts_as_it_did(name):
    folder = STORED.with_name("2")
    Path("m.json").write_bytes(gzip.decompress((folder / f"models/{name}.json.gz").read_bytes()))
    forecast = load_model("m.json").forecast()
    medians = json.loads((folder / "medians.json").read_text())[name]
    assert np.mean(np.abs(forecast.median - medians) / forecast.sd) < 0.06


@pytest.mark.parametrize("name", ["tsfa", "dfa", "seadfa", "garch-seadfa", "sarma-garch"])
def test_a_model_of_the_first_release_takes_no_covariates_from_later_prices(name):
    Path("m.json").write_bytes(gzip.decompress(Path(f"models/{name}.json.gz").read_bytes()))
    fitted, later = (
        load_model("m.json"),
        read_prices("prices.csv", zone="ES").known_for("2025-07-10"),
    )
    one, other = (
        fitted.update(each).forecast(2) for each in (later, replace(later, covariates={}))
    )
    assert (one.paths == other.paths).all()
    assert fitted.specification.covariates == ()


def test_a_result_is_checked_and_settled_as_it_was():
    assert printed("check", "case.toml", "result")["valid"]
    again = printed("settle", "case.toml", "result", "--prices", "prices.csv", "--out", "again")
    assert again["profit_eur"] == stored("settlement.json")["profit_eur"]
    assert (
        json.loads(Path("again/state.json").read_text())["units"] == stored("state.json")["units"]
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ["result/resolved-case.json"],
        # The case names only its model, which has since learnt to use the file's load forecast.
        ["case.toml", "--previous", "result", "--set", "forecast.covariates=[]"],
    ],
)
def test_a_case_gives_the_profit_that_it_did(arguments):
    profit = printed("bid", *arguments, "--out", "again")["expected_profit_eur"]
    assert profit == pytest.approx(stored("summary.json")["expected_profit_eur"], rel=0.02)


def test_a_state_starts_the_next_day():
    gencobid(
        "bid", "case.toml", "--day", "2025-07-10", "--state", "result/state.json", "--out", "b"
    )
    units = json.loads(Path("b/resolved-case.json").read_text())["units"]
    assert {unit["name"]: unit["initially"] == "on" for unit in units} == {
        name: state["on"] for name, state in stored("state.json")["units"].items()
    }


def test_variants_forecasts_and_scenarios_are_read():
    gencobid("whatif", "case.toml", "--variants", "variants.toml", "--jobs", 1, "--out", "w")
    assert pd.read_csv("w/variants.csv").set_index("variant")["change_eur"]["dear gas"] < 0
    written, history = pd.read_csv("forecast.csv"), read_prices("prices.csv", zone="ES")
    forecast = ForecastFile(file="forecast.csv").fit(history.known_for("2025-07-09")).forecast()
    np.testing.assert_allclose(forecast.median, written["median"], atol=0.1)
    scenarios = read_scenarios("scenarios.csv", zone="ES")
    np.testing.assert_allclose(scenarios.mean, written["mean"], atol=1e-4)
