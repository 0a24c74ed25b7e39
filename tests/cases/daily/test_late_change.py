import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from cases import load_case, run_case
from cases.case_file.defaults import with_defaults
from cases.price_outlook import outlook_for
from forecasting import GencobidWarning
from tests.support.command import checked_summary, files_of, gencobid
from tests.support.made_up import times_of, wavy_prices, write_prices
from tests.support.plain_market import cleared
from tests.support.three_units import CASE, replace_in, set_curve

TRIP = "--set", "units.cycler.outages=[{}]"
FORECAST = '[prices]\nfiles = ["prices"]\n[forecast]\nmodel = "tsfa"\nwindow_days = 60\n'


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    folder = tmp_path_factory.mktemp("morning")
    (folder / "prices").mkdir()
    prices = wavy_prices(times_of("2024-11-01", 102, "Europe/Madrid")) + 15
    write_prices(folder / "prices/p.csv", prices.drop(prices.index[5]))  # The gap gives a warning.
    (folder / "case.toml").write_text(CASE.replace('[scenarios]\nfile = "scenarios.csv"', FORECAST))
    gencobid("bid", folder / "case.toml", "--out", folder / "out")
    return folder


@pytest.fixture
def desk(morning, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(morning, tmp_path / "desk"))
    return tmp_path / "desk"


def test_a_trip_needs_no_forecast_and_gives_the_offers_of_a_fresh_run(desk, monkeypatch):
    fresh = gencobid("bid", "case.toml", *TRIP, "--fresh", "--out", "fresh")
    assert "Reused" not in fresh.stdout
    monkeypatch.setattr("cases.daily.run.outlook_for", None)
    late = gencobid("bid", "case.toml", *TRIP, "--out", "out")
    assert "Reused the scenarios of out" in late.stdout
    assert "units.cycler.outages: from [] to" in late.stdout
    assert "1 gap" in late.stderr
    old, new = files_of(desk / "fresh"), files_of(desk / "out")
    for name in ("offers.csv", "schedule.csv", "allocation.csv", "resolved-scenarios.csv"):
        assert old[name] == new[name]
    changes = pd.read_csv("out/changes.csv")
    assert set(changes["unit"]) == {"cycler"}
    assert (changes[["was_offered_mw", "offered_mw"]] == [150, 0]).all(axis=None)
    assert b"What changed" in new["report.html"]


def test_a_new_folder_finds_the_scenarios_beside_it_and_compares_when_asked(desk):
    beside = gencobid("bid", "case.toml", *TRIP, "--out", "late").stdout
    assert "Reused the scenarios of out" in beside
    assert pd.read_csv("late/changes.csv").empty
    set_curve(desk / "out", "base", 8, [(120, -500), (280, 99)])
    gencobid("bid", "case.toml", "--previous", "out", "--out", "far/away")
    assert pd.read_csv("far/away/changes.csv")["was_steps"].tolist() == [2]
    assert (
        "no result"
        in gencobid("bid", "case.toml", "--previous", "far", "--out", "x", code=2).stderr
    )


def test_a_second_change_says_what_it_forgets_of_the_first(desk):
    gencobid("bid", "case.toml", *TRIP, "--out", "out")
    second = "--set", "units.slow.outages=[{}]"
    again = "bid", "case.toml", *second, "--previous", "out", "--out", "late"
    assert "repeat" not in gencobid(*again, *TRIP).stderr
    set_curve(desk / "out", "base", 8, [(120, -500), (280, 99)])
    *_, dropped, edited, _gap = json.loads(gencobid(*again, "--json").stdout)["warnings"]
    assert "out was bid with units.cycler.outages set" in dropped
    assert "edits by hand in offers.csv" in edited


def test_a_late_change_keeps_the_state_of_the_morning(desk):
    def cycler(folder):
        unit = json.loads((desk / folder / "resolved-case.json").read_text())["units"][1]
        return {key: unit[key] for key in unit if "initial" in key}

    state = {"cycler": {"on": True, "for_h": 1, "output_mw": 60}, "base": {"on": True}}
    state["slow"] = {"on": True, "output_mw": 150}
    (desk / "state.json").write_text(json.dumps({"day": "2025-02-11", "units": state}))
    gencobid("bid", "case.toml", "--state", "state.json", "--out", "out")
    (desk / "state.json").unlink()
    late = gencobid("bid", "case.toml", "--set", "units.slow.outages=[{}]", "--out", "out")
    assert "Kept the state at midnight of out" in late.stdout
    assert "repeat" not in late.stderr
    gencobid("bid", "case.toml", "--previous", "out", "--out", "later")
    assert cycler("later") == {"initially": "on", "initially_for_h": 1, "initial_mw": 60}
    assert not gencobid("check", "case.toml", "later").stderr
    assert "give --previous later" in gencobid("bid", "case.toml", "--out", "beside").stderr
    gencobid("bid", "case.toml", "--set", "units.cycler.initially=off", "--out", "later")
    assert cycler("later") == {"initially": "off"}


def test_a_state_that_is_outdated_or_dropped_is_named(desk):
    def write_state(is_on):
        units = {"cycler": {"on": is_on, "for_h": 1}, "base": {"on": True}, "slow": {"on": True}}
        (desk / "state.json").write_text(json.dumps({"day": "2025-02-11", "units": units}))

    def said(*options):
        return gencobid("bid", "case.toml", *options, "--out", "out").stderr

    write_state(True)
    assert "--state" not in said("--state", "state.json") + said()
    write_state(False)
    for _ in range(2):
        assert "state.json now holds another state than out was bid with" in said()
    assert "--state" not in said("--state", "state.json", "--fresh")
    assert "with --fresh these offers start from the case's own state" in said("--fresh")


def test_warnings_about_the_day_come_before_those_about_old_prices(desk):
    for fresh in ([], ["--fresh"]):
        below_costs = "--set", "market.instrumental_price_eur_mwh=70"
        result = gencobid("bid", "case.toml", *below_costs, *fresh, "--out", "out", "--json")
        first, *_, last = json.loads(result.stdout)["warnings"]
        assert "1 gap" in last
        assert result.stderr.index(first) < result.stderr.index(last)


def test_the_headline_risk_is_that_of_the_offers_on_joint_paths(desk):
    said = gencobid("bid", "case.toml", *TRIP, "--out", "out").stdout
    assert "Reused" in said
    summary = checked_summary(desk / "out")
    case = with_defaults(load_case("case.toml", {"units.cycler.outages": [{}]}))
    with pytest.warns(GencobidWarning, match="gap"):
        paths = outlook_for(case).forecast.paths[:, :24].round(2)
    tables = [pd.read_csv(f"out/{name}.csv") for name in ("offers", "schedule", "allocation")]
    profits, _ = cleared(case.units, case.contracts, *tables, paths)
    assert summary["risk_paths"] == len(profits) == 1000
    assert summary["cvar_eur"] == pytest.approx(np.sort(profits)[:50].mean())
    assert summary["loss_probability"] == np.mean(profits < 0)
    assert summary["scenario_cvar_eur"] < summary["cvar_eur"]
    for page in (said, (desk / "out/report.html").read_text()):
        assert f"{summary['cvar_eur']:,.0f}" in page
        assert "1,000 joint paths" in page


def test_a_result_for_another_day_is_not_passed_over_in_silence(desk):
    command = "bid", "case.toml", "--day", "2025-02-10"
    was = "the result in out, which was for 2025-02-11."
    assert f"Did not compare with {was}" in gencobid(*command, "--previous=out", "--out=x").stdout
    assert f"Replaced {was}" in gencobid(*command, "--out", "out").stdout
    assert "Replaced" not in gencobid(*command, "--out", "out").stdout


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
@pytest.mark.parametrize(
    "change",
    [
        {"scenarios.seed": 1},
        {"scenarios.count": 7},
        {"window_days": 50},
        {"market.day": "2025-02-10"},
        {"market.price_cap_eur_mwh": 90},
        {"market.changes": [{"first_day": "2025-01-01", "price_cap_eur_mwh": 90}]},
        {"market.look_ahead_h": 0},
        {"market.holidays": "FR"},
        {"prices.column": "price"},
        {"market.imbalance_price_eur_mwh": 20, "solver.time_limit_s": 0.1},  # This wants paths.
        ("prices/p.csv", "2025-02-10T23:00:00+01:00,", "2025-02-10T23:00:00+01:00,1"),
        ("out/outlook.json", '"prices":[[', '"prices":[[1'),
        ("out/audit.json", '"the software": "', '"the software": "older'),
        ("out/audit.json", "{", "["),
    ],
    ids=str,
)
def test_scenarios_are_not_reused_once_anything_behind_them_changes(desk, change):
    if isinstance(change, tuple):
        replace_in(desk / change[0], *change[1:])
    overrides = {"solver.gap": 0.1} | (change if isinstance(change, dict) else {})
    assert run_case(load_case("case.toml", overrides), reuse=["out"]).reused_from is None


def test_a_damaged_earlier_result_does_not_hold_up_new_offers(desk):
    (desk / "out/offers.csv").write_text("spilt\ncoffee")
    assert "not compared" in gencobid("bid", "case.toml", *TRIP, "--out", "out").stderr
    gencobid("check", "case.toml", "out")


def test_the_audit_trail_names_what_went_in_and_came_out(desk):
    gencobid("bid", "case.toml", "--set", "scenarios.seed=7", "--out", "out")
    audit = json.loads((desk / "out/audit.json").read_text())
    assert (audit["seed"], audit["overrides"]) == (7, {"scenarios.seed": 7})
    assert (audit["rule_set"], audit["rules"]["max_steps"]) == ("ES from 2022-05-11", 25)
    assert audit["versions"]["pandas"] == pd.__version__
    assert len(audit["inputs"]) == 2
    outputs = {f"out/{name}": digest for name, digest in audit["outputs"].items()}
    assert "out/offers.csv" in outputs
    for path, digest in (audit["inputs"] | outputs).items():
        assert hashlib.sha256((desk / path).read_bytes()).hexdigest() == digest
