"""Files as released versions wrote them must keep opening, with their meaning."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import load_case
from forecasting import ForecastFile, load_model, read_prices
from scenarios import read_scenarios
from tests.support.command import gencobid

STORED = Path(__file__).with_name("stored") / "1"
SECOND = STORED.with_name("2")
MEDIANS = {
    folder / f"models/{name}.json.gz": medians
    for folder in (STORED, SECOND)
    for name, medians in json.loads((folder / "medians.json").read_text()).items()
}
_DAYS = "--from 2025-07-08 --to 2025-07-09"
_UNQUOTED = "plan.toml --set forward={} " + _DAYS
# These are the arguments with which each command wrote the folder of its name.
LONG_RUNS = {
    "evaluate": f"../1/prices.csv --zone ES --model naive --model tsfa {_DAYS}",
    "backtest": _UNQUOTED,
    "worth": f"{_UNQUOTED} --orders curve --steps 1",
    "whatif": "plan.toml --days 539 --regret-share 0.1 --vary units.ccgt.p_max_mw=400",
}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "1"))


@pytest.fixture
def second(_in_a_copy, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SECOND, tmp_path / "2"))


def printed(*arguments):
    return json.loads(gencobid(*arguments, "--json").stdout)


def stored(name, release=STORED):
    return json.loads((release / "result" / name).read_text())


@pytest.mark.parametrize("file", MEDIANS, ids=lambda file: f"{file.parts[-3]}-{file.name}")
def test_a_saved_model_forecasts_as_it_did(file):
    Path("m.json").write_bytes(gzip.decompress(file.read_bytes()))
    forecast = load_model("m.json").forecast()
    # Another numpy may draw other paths.
    assert np.mean(np.abs(forecast.median - MEDIANS[file]) / forecast.sd) < 0.06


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


def test_the_first_release_s_auto_keeps_a_column_that_now_means_the_second_day():
    document = json.loads(gzip.decompress(Path("models/auto.json.gz").read_bytes()))
    # That release lagged such a column like any other. A ridge has no stored weights to match.
    document["options"] |= {"members": ["pooled-ridge"], "covariates": ["load_forecast_d2"]}
    document["estimates"]["networks"], covariates = {}, document["history"]["covariates"]
    covariates["load_forecast_d2"] = covariates.pop("load_forecast")
    Path("m.json").write_text(json.dumps(document))
    assert "covariates: load_forecast_d2" in load_model("m.json").summary()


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


def test_the_training_of_another_release_is_passed_over_with_the_reason():
    folder = shutil.copytree(STORED.with_name("2") / "training", Path("days/old"))
    (folder / "training.npz").write_bytes(
        gzip.decompress((folder / "training.npz.gz").read_bytes())
    )
    with np.load(folder / "training.npz") as archive:
        assert json.loads(archive["arr_0"].item())["format"] == 1
    model = 'forecast={model="auto",members=["pooled-ridge"],window_days=56,covariates=[]}'
    said = gencobid("bid", "case.toml", "--set", model, "--out", "days/new").stdout
    assert f"Did not continue the training of {folder}: the software changed." in said


def test_variants_forecasts_and_scenarios_are_read():
    gencobid("whatif", "case.toml", "--variants", "variants.toml", "--jobs", 1, "--out", "w")
    assert pd.read_csv("w/variants.csv").set_index("variant")["change_eur"]["dear gas"] < 0
    written, history = pd.read_csv("forecast.csv"), read_prices("prices.csv", zone="ES")
    forecast = ForecastFile(file="forecast.csv").fit(history.known_for("2025-07-09")).forecast()
    np.testing.assert_allclose(forecast.median, written["median"], atol=0.1)
    scenarios = read_scenarios("scenarios.csv", zone="ES")
    np.testing.assert_allclose(scenarios.mean, written["mean"], atol=1e-4)


def test_a_result_with_every_kind_of_order_and_plant_settles_with_its_corrections(second):
    verdict = printed("check", "case.toml", "result")
    assert (verdict["valid"], verdict["edited"]) == (True, [])
    again = printed("settle", "case.toml", "result", "--prices", "../1/prices.csv", "--out", "new")
    for key in ("profit_eur", "accepted", "corrections", "programme_effect_eur"):
        assert again[key] == stored("settlement.json", SECOND)[key]
    assert json.loads(Path("new/state.json").read_text()) == stored("state.json", SECOND)
    assert_has_the_tables_of("new", "result", ["settlement", "daily-totals", "deliveries"])


def test_an_edit_is_told_from_the_stored_copy_of_the_offers(second):
    blocks = pd.read_csv("result/blocks.csv")
    blocks.query("block != 1").to_csv("result/blocks.csv", index=False)
    (edit,) = printed("check", "case.toml", "result")["edits"]
    assert edit["detail"].startswith("block 1 from")


def test_a_case_with_every_kind_of_order_and_plant_gives_the_profit_that_it_did(second):
    profit = printed("bid", "result/resolved-case.json", "--out", "new")["expected_profit_eur"]
    assert profit == pytest.approx(stored("summary.json", SECOND)["expected_profit_eur"], rel=0.02)
    names = ["offers", "blocks", "complex-orders", "purchases", "limits", "reasons", "withheld"]
    assert_has_the_tables_of("new", "result", names)


@pytest.mark.parametrize("name", ["state.json", "kept-state.json"])
def test_a_state_gives_storage_its_level(second, name):
    case = load_case("case.toml", {"state": f"result/{name}"})
    assert case.storage[0].initial_mwh == stored(name, SECOND)["storage_mwh"]["battery"] > 0


def test_fetched_files_need_no_new_download_and_keep_their_times_of_arrival(second, services):
    made = {path: path.read_bytes() for path in Path("fetched/data").glob("*.csv")}
    for path in made:
        path.unlink()
    gencobid("fetch", "fetched/case.toml")
    assert not services.requests
    assert {path: path.read_bytes() for path in made} == made
    history = read_prices(SECOND / "fetched/data/prices.csv", zone="NL")
    known = history.known_for("2025-10-26").to_frame().loc["2025-10-26"].notna().all()
    assert (known["solar_forecast"], known["wind_onshore_forecast"]) == (True, False)


def test_an_evaluation_s_forecasts_are_scored_as_they_were(second):
    arguments = f"../1/prices.csv --zone ES --model file:evaluate/forecasts.csv:tsfa {_DAYS}"
    (again,) = printed("evaluate", *arguments.split(), "--jobs", 1, "--out", "new")["scores"]
    earlier = pd.read_csv("evaluate/scores.csv", index_col="model")
    assert again["mae"] == pytest.approx(earlier.loc["tsfa", "mae"], abs=0.01)


@pytest.mark.parametrize("command", LONG_RUNS)
def test_a_long_run_into_its_old_folder_writes_all_that_it_did(second, command):
    """The backtest's folder also holds the finished work from which that version resumed."""
    for table in Path(command).glob("*.csv"):
        table.unlink()
    summary = printed(command, *LONG_RUNS[command].split(), "--jobs", 1, "--out", command)
    earlier = json.loads((SECOND / command / "summary.json").read_text())
    assert earlier.keys() - summary.keys() <= {"warnings"}
    names = [table.stem for table in (SECOND / command).glob("*.csv")]
    assert_has_the_tables_of(command, command, names)


def assert_has_the_tables_of(folder, stored_folder, names):
    """Users' scripts read these tables by their columns, so none of those may go."""
    assert names
    for name in names:
        old, new = (pd.read_csv(f"{each}/{name}.csv") for each in (SECOND / stored_folder, folder))
        assert set(old) <= set(new), name
