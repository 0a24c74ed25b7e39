"""The morning's bid goes on from yesterday's training of `auto`, and equals a fresh run."""

import json
import shutil
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from forecasting import Auto, read_prices
from forecasting.models.ensemble import (
    auto,
    network_members,
    stored_training,
    tree_members,
    walk_forward,
)
from forecasting.models.ensemble.stored_training import continued
from tests.support.command import files_of, gencobid
from tests.support.made_up import times_of, wavy_prices, write_prices
from tests.support.three_units import CASE, replace_in

# The networks are tuned on Thursdays, so this day needs the optimiser's stored state too.
YESTERDAY, TODAY = "2025-02-12", "2025-02-13"
TIMES = times_of("2024-12-10", 66, "Europe/Madrid")
PRICES = wavy_prices(TIMES) + 15
WIND = np.random.default_rng(0).uniform(0, 9000, len(TIMES)).round()
FORECAST = '[prices]\nfiles = ["p.csv"]\n[scenarios]\ncount = 10\npaths = 10\n'


@pytest.fixture(scope="module", autouse=True)
def _short_training():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network_members, "_INITIAL_STEPS", 5)
        patch.setattr(network_members, "_TUNING_STEPS", 3)
        for name, member in tree_members.TREE_MEMBERS.items():
            patch.setitem(walk_forward.TRAINED_MEMBERS, name, replace(member, trees=5))
        yield


@pytest.fixture(scope="module")
def yesterday(tmp_path_factory, _short_training):
    folder = tmp_path_factory.mktemp("yesterday")
    write_prices(folder / "p.csv", PRICES, wind_forecast=WIND)
    (folder / "case.toml").write_text(CASE.replace('[scenarios]\nfile = "scenarios.csv"', FORECAST))
    gencobid("bid", folder / "case.toml", "--day", YESTERDAY, "--out", folder / "days/yesterday")
    return folder


@pytest.fixture
def desk(yesterday, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(yesterday, tmp_path / "desk"))
    return tmp_path / "desk"


def bid(*arguments, day=TODAY):
    return gencobid("bid", "case.toml", "--day", day, *arguments).stdout


def test_the_result_is_that_of_a_fresh_run_without_a_new_fit(desk, monkeypatch):
    assert "training" not in bid("--fresh", "--out", "days/fresh")
    fresh = files_of((desk / "days/fresh").rename(desk / "fresh"))
    monkeypatch.setattr(network_members.NetworkMember, "untrained", None)
    assert "Continued the training of days/yesterday" in bid("--out", "days/today")
    assert files_of(desk / "days/today") == fresh


def test_it_is_found_through_the_state_and_kept_by_a_late_change(desk):
    assert "Reused" in bid("--previous", "days/yesterday", "--out", "a/late", day=YESTERDAY)
    gencobid("settle", "case.toml", "a/late", "--prices", "p.csv")
    assert "Continued the training of" in bid("--state", "a/late/state.json", "--out", "b/today")
    assert "training" not in bid("--state", "a/late", "--fresh", "--out", "b/today")
    bid("--set", "forecast.model=naive", "--out", "b/today")
    assert "training.npz" not in files_of(desk / "b/today")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("price", "the earlier prices, covariates or holidays changed"),
        ("option", "forecast.members changed"),
        ("code", "the software changed"),
        ("file", "its training.npz was altered"),
    ],
)
def test_a_change_ends_it(desk, monkeypatch, change, reason):
    file = desk / "days/yesterday/training.npz"
    if change == "price":
        write_prices(desk / "p.csv", PRICES + (TIMES[100] == TIMES), wind_forecast=WIND)
    elif change == "option":
        replace_in(desk / "case.toml", "[prices]", '[forecast]\nmembers = ["day-net"]\n[prices]')
    elif change == "code":
        monkeypatch.setattr("cases.results.reuse.software_versions", dict)
    else:
        file.write_bytes(file.read_bytes()[:-9])
    said = bid("--out", "days/yesterday")
    assert f"Did not continue the training of days/yesterday: {reason}." in said


def test_bytes_that_do_not_fit_are_refused_with_the_reason(desk, monkeypatch):
    stored = (desk / "days/yesterday/training.npz").read_bytes()
    prices = read_prices("p.csv", zone="ES")
    known = prices.known_for(date.fromisoformat(TODAY))
    middle = len(stored) // 2
    for damaged in (
        b"",
        b"text",
        stored[:middle],
        stored[:middle] + b"junk" + stored[middle + 4 :],
    ):
        assert continued(Auto(), known, damaged) == "it is damaged"
    assert "later day" in continued(Auto(), prices.known_for(date(2025, 2, 11)), stored)
    assert "window" in continued(Auto(window_days=56), known, stored)
    write_prices(desk / "p.csv", PRICES, wind_forecast=WIND + (TIMES[-60] == TIMES))
    revised = read_prices("p.csv", zone="ES").known_for(known.next_day)
    assert "covariates" in continued(Auto(), revised, stored)
    monkeypatch.setattr(stored_training, "TRAINING_FORMAT", 2)
    assert "format" in continued(Auto(), known, stored)


def test_a_chain_of_mornings_equals_fresh_fits_across_every_retraining(desk, monkeypatch):
    # This window steps on Thursdays, and the history is too short for its start to move with it.
    model, prices = Auto(window_days=112), read_prices("p.csv", zone="ES")
    monkeypatch.setattr(auto, "_WALK_FORWARD_DAYS", 7)
    monkeypatch.setattr(tree_members, "_LONGEST_AGE_DAYS", 3)
    monkeypatch.setattr(network_members, "_TUNING_DAYS", 4)
    stored = stored_training.stored_training(model.fit(prices.known_for("2025-02-06")))
    for day in "2025-02-07", "2025-02-08", "2025-02-11", YESTERDAY:
        fitted = continued(model, prices.known_for(day), stored)
        stored = stored_training.stored_training(fitted)
    fresh = model.fit(prices.known_for(YESTERDAY))
    assert stored == stored_training.stored_training(fresh)
    np.testing.assert_array_equal(*(each.forecast(2, paths=20).paths for each in (fitted, fresh)))
    assert continued(model, prices.known_for(TODAY), stored) == "the training window has moved"


def test_the_state_of_a_day_that_is_not_settled_says_so(desk):
    arguments = "case.toml", "--state", "days/yesterday", "--out", "b"
    assert "settle that day first" in gencobid("bid", *arguments, code=2).stderr


def test_the_report_says_when_it_leaves_out_the_frontier_of_blocks(desk):
    replace_in(desk / "case.toml", "frontier_points = 0", "")
    blocks = "--set", "units.cycler.order=blocks", "--previous", "days/yesterday"
    bid(*blocks, "--out", "a/quick")
    bid(*blocks, "--set", "risk.frontier_points=2", "--out", "b/asked")
    quick, asked = files_of(desk / "a/quick"), files_of(desk / "b/asked")
    assert b"No other risk weight was tried, to save time" in quick["report.html"]
    assert b"No other risk weight" not in asked["report.html"]
    assert json.loads(quick["summary.json"]) == json.loads(asked["summary.json"])
