"""Cases whose optimum an independent solver found, and a bid on real Spanish prices."""

import json

import pandas as pd
import pytest

from benchmarks.bidding_speed import PGLIB_FILE
from benchmarks.instances import Instance
from bidding import SolverSettings, solve_bid
from tests.support.command import checked_summary, files_of, gencobid
from tests.support.plain_market import assert_valid


@pytest.mark.parametrize("name", ["given", "given-long-day", "commit", "commit-cvar"])
@pytest.mark.parametrize("formulation", ["reduced", "extensive"])
def test_the_known_optimum_is_reached(reference, tmp_path, name, formulation):
    setting = f"solver.formulation={formulation}"
    gencobid("bid", reference / f"cases/{name}.toml", "--set", setting, "--out", tmp_path)
    summary = checked_summary(tmp_path)
    expected = json.loads((reference / "cases/expected.json").read_text())[name]
    assert summary["objective_eur"] == pytest.approx(expected["objective_eur"], rel=1e-6)
    assert summary["contract_profit_eur"] == pytest.approx(
        expected["contract_profit_eur"], abs=0.01
    )
    weight = summary["cvar_weight"]
    as_written = (1 - weight) * summary["expected_profit_eur"] + weight * summary["cvar_eur"]
    assert as_written == pytest.approx(summary["objective_eur"], rel=1e-4)
    assert summary["gap"] <= 1e-6
    gencobid("check", reference / f"cases/{name}.toml", tmp_path)


def test_real_prices_from_the_delivery_day_on_change_nothing(reference, tmp_path):
    prices = pd.read_csv(reference / "data/prices/ES_2014_2025.csv.gz")
    arguments = [
        "bid",
        reference / "cases/iberia.toml",
        "--set",
        f"prices.files={tmp_path / 'p.csv'}",
    ]
    prices.to_csv(tmp_path / "p.csv", index=False)
    gencobid(*arguments, "--out", tmp_path / "real")
    prices.loc[prices["time"] >= "2024-11-13", "price"] = 999
    prices.to_csv(tmp_path / "p.csv", index=False)
    gencobid(*arguments, "--out", tmp_path / "changed")
    assert checked_summary(tmp_path / "real")["day"] == "2024-11-13"
    real, changed = files_of(tmp_path / "real"), files_of(tmp_path / "changed")
    assert {name for name in real if real[name] != changed[name]} == {"audit.json"}


def test_a_desk_s_case_with_all_defaults_looks_a_day_ahead(reference, tmp_path):
    gencobid("bid", reference / "cases/iberia-today.toml", "--out", tmp_path)
    summary = checked_summary(tmp_path)
    assert (summary["periods"], summary["look_ahead_h"]) == (92, 24)
    (warning,) = summary["warnings"]
    assert "does without what is missing for 2026-03-29: load_forecast" in warning


def test_the_pglib_fleet_is_solved_and_its_offers_can_be_run(reference):
    instance = Instance(73, 24, 200, days=2, fleet_file=reference / PGLIB_FILE)
    units, _ = instance.fleet()
    assert (len(units), sum(unit.p_max_mw for unit in units)) == (73, 8076)
    bid = solve_bid(units, [], instance.prices(), solver=SolverSettings(time_limit_s=600))
    assert bid.status == "optimal"
    assert 10 < bid.schedule.groupby("unit")["on"].any().sum() < 73
    assert_valid(units, [], bid.offers, bid.schedule, bid.allocation, -500)
