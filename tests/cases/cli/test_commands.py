import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support.command import checked_summary, files_of, gencobid

QUICK = "--set", "model=tsfa"
QUICK_DEMO = "demo", *QUICK, "--set", "risk.frontier_points=0", "--set", "scenarios.paths=60"


def test_the_demo_writes_valid_offers_and_the_same_bytes_each_time(tmp_path):
    # A slow machine must not cut it short.
    settings = "solver.time_limit_s=3600", "scenarios.paths=100", "risk.frontier_points=2"
    demo = "demo", *(f"--set={each}" for each in settings)
    printed = json.loads(gencobid(*demo, "--out", tmp_path / "a", "--json").stdout)
    assert checked_summary(tmp_path / "a") == printed
    assert (printed["status"], printed["periods"], printed["warnings"]) == ("optimal", 96, [])
    assert printed["block_groups"] > 0
    assert "Expected profit" in gencobid(*demo, "--out", tmp_path / "b").stdout
    assert files_of(tmp_path / "a") == files_of(tmp_path / "b")


def test_the_synthetic_market_has_the_habits_of_a_real_one(example):
    prices = pd.read_csv(example.parent / "prices.csv")
    by_hour = prices.groupby(prices["time"].str[11:13].astype(int))["price"].mean()
    assert by_hour.idxmin() in range(12, 16)
    assert by_hour.idxmax() in range(19, 23)
    assert 0.01 < (prices["price"] < 0).mean() < 0.15
    assert set(prices["time"].str[:10].value_counts()) == {23, 24, 96, 100}


def test_new_writes_a_case_that_bids_and_never_overwrites(tmp_path):
    gencobid("new", tmp_path / "desk")
    case = tmp_path / "desk/case.toml"
    gencobid("bid", case, *QUICK_DEMO[1:], "--day", "2025-10-26", "--out", tmp_path / "out")
    assert checked_summary(tmp_path / "out")["periods"] == 100
    case.write_text("mine")
    assert "already exists" in gencobid("new", tmp_path / "desk", code=2).stderr
    assert case.read_text() == "mine"


def test_the_stages_chained_through_files_give_the_same_bid(example, tmp_path):
    prices = example.parent / "prices.csv"
    options = prices, "--zone", "ES", "--model", "tsfa"
    gencobid("forecast", *options, "--days", 2, "--out", tmp_path / "f.csv")
    gencobid("scenarios", *options, "--days", 2, "--out", tmp_path / "s.csv")
    forecast, scenarios = pd.read_csv(tmp_path / "f.csv"), pd.read_csv(tmp_path / "s.csv")
    quantiles = [f"q{level:02}" for level in range(5, 100, 5)]
    assert list(forecast) == ["time", "mean", "median", "sd", *quantiles]
    assert (len(forecast), forecast["time"][0]) == (192, "2026-03-11T00:00:00+01:00")
    assert (np.diff(forecast[quantiles], axis=1) >= 0).all()
    assert list(scenarios) == ["scenario", "probability", "time", "price"]
    means = (scenarios["probability"] * scenarios["price"]).groupby(scenarios["time"]).sum()
    np.testing.assert_allclose(means, forecast["mean"], atol=1e-5)

    gencobid("bid", example, "--out", tmp_path / "whole")
    own = f"scenarios.file={tmp_path / 's.csv'}"
    result = gencobid(
        "bid", example, "--set", own, "--set", "scenarios.count=9", "--out", tmp_path / "chained"
    )
    assert "have no effect: scenarios.count, [forecast]" in result.stderr
    whole, chained = files_of(tmp_path / "whole"), files_of(tmp_path / "chained")
    assert whole["schedule.csv"] == chained["schedule.csv"]


def test_a_stored_result_bids_again_without_its_prices(example, tmp_path):
    gencobid("bid", example, "--set", "units.peaker.commitment=on", "--out", tmp_path / "out")
    before = files_of(tmp_path / "out")
    (example.parent / "prices.csv").unlink()
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert not gencobid("bid", moved / "resolved-case.json", "--out", moved).stderr
    after = files_of(moved)
    assert {name for name in before if before[name] != after.get(name)} == {
        "audit.json",
        "offers.xlsx",
        "outlook.json",
        "summary.json",
        "report.html",
    }
    for key in ("objective_eur", "expected_profit_eur", "scenario_cvar_eur"):
        old, new = (json.loads(files["summary.json"])[key] for files in (before, after))
        assert new == pytest.approx(old, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--set", "contracts.paper-mill.power_mw=81"], 3, "contract paper-mill needs 81 MW"),
        (["--set", "units.peaker.p_max=1"], 2, "did you mean 'p_max_mw'?"),
        (["--set", "units.peaker.commitment=[1,0]"], 2, "case.toml: the fleet cannot bid"),
        (["--day", "2026-03-20"], 2, "prices.csv: the history stops too early"),
        (["--day", "tomorrow"], 2, "write it as YYYY-MM-DD"),
        (
            ["--day", "2026-03-08", "--set", "working_days_only=true"],
            2,
            "that it does is 2026-03-09",
        ),
    ],
)
def test_a_failed_run_says_why_and_leaves_earlier_outputs(
    example, tmp_path, arguments, code, message
):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/offers.csv").write_text("yesterday")
    result = gencobid("bid", example, "--out", tmp_path / "out", *arguments, code=code)
    assert message in result.stderr
    assert not result.stdout
    assert files_of(tmp_path / "out") == {"offers.csv": b"yesterday"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forecast", "--model", "tfsa"], "did you mean 'tsfa'?"),
        (["forecast", "--set", "window_days=9"], "9: should be greater than or equal to 56"),
        (["forecast", *QUICK, "--period-minutes", "20"], "15, 30 or 60 minutes, not 20"),
        (["scenarios", "--method", "intervals"], "did you mean 'interval'?"),
        (["scenarios", "--count", "0"], "--count = 0"),
    ],
)
def test_wrong_options_are_named(example, tmp_path, arguments, message):
    common = [example.parent / "prices.csv", "--zone", "ES", "--out", tmp_path / "f.csv"]
    assert message in gencobid(*arguments, *common, code=2).stderr
    assert not (tmp_path / "f.csv").exists()


def test_an_output_never_replaces_an_input(example):
    prices = example.parent / "prices.csv"
    before = prices.read_bytes()
    result = gencobid("forecast", prices, "--zone", "ES", "--out", prices, code=2)
    assert "is an input of this run" in result.stderr
    assert prices.read_bytes() == before


def test_warnings_reach_the_terminal_the_summary_and_the_report(tmp_path):
    result = gencobid(
        *QUICK_DEMO, "--set", "market.instrumental_price_eur_mwh=0", "--out", tmp_path
    )
    (warning,) = checked_summary(tmp_path)["warnings"]
    assert "below the instrumental price of 0" in warning
    assert result.stderr == f"warning: {warning}\n"
    assert warning in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_name_like_a_formula_stays_text(example, tmp_path):
    example.write_text(
        example.read_text().replace("cogeneration", "=A1").replace("paper-mill", "@x")
    )
    gencobid("bid", example, "--out", tmp_path / "out")
    assert "\n'=A1," in (tmp_path / "out/offers.csv").read_text()
    assert "\n'@x,'=A1," in (tmp_path / "out/allocation.csv").read_text()


def test_help_imports_nothing_heavy():
    program = (
        "import sys; from cases.cli import app; app(['--help'], standalone_mode=False); "
        "sys.exit(' '.join({'numpy', 'pandas', 'pyomo', 'pydantic'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"forecast" in result.stdout


def test_a_case_s_floor_and_cap_hold_its_scenarios(tmp_path):
    limits = ["--set", "market.price_floor_eur_mwh=5", "--set", "market.price_cap_eur_mwh=130"]
    assert not gencobid(*QUICK_DEMO, *limits, "--out", tmp_path).stderr
    prices = pd.read_csv(tmp_path / "resolved-scenarios.csv")["price"]
    assert (prices.min(), prices.max()) == (5, 130)


def test_working_days_only_bids_for_monday_after_a_friday(example, tmp_path):
    prices = example.parent / "prices.csv"
    prices.write_text(prices.read_text().split("2026-03-07T00:00")[0])
    result = gencobid("bid", example, "--set", "working_days_only=true", "--out", tmp_path / "out")
    assert not result.stderr
    assert checked_summary(tmp_path / "out")["day"] == "2026-03-09"


def test_outputs_that_would_mislead_or_harm_are_refused(example):
    folder = example.parent
    for out, message in [("f.csv", "would be read as prices"), ("../f.xlsx", "plain CSV")]:
        result = gencobid("forecast", folder, "--zone", "ES", "--out", folder / out, code=2)
        assert message in result.stderr
    own = folder / "resolved-scenarios.csv"
    gencobid("scenarios", folder / "prices.csv", "--zone", "ES", *QUICK, "--out", own)
    result = gencobid("bid", example, "--set", f"scenarios.file={own}", "--out", folder, code=2)
    assert "is an input of this run" in result.stderr


def test_a_stored_case_cannot_replace_other_inputs(example, tmp_path):
    gencobid("bid", example, "--out", tmp_path / "out")
    own = (tmp_path / "out/resolved-scenarios.csv").rename(example.parent / "schedule.csv")
    arguments = ["--set", f"scenarios.file={own}", "--out", example.parent]
    result = gencobid("bid", tmp_path / "out/resolved-case.json", *arguments, code=2)
    assert "is an input of this run" in result.stderr


def test_a_warning_is_given_once_however_often_it_arises(example, tmp_path):
    prices = example.parent / "prices.csv"
    rows = prices.read_text().splitlines(keepends=True)
    prices.write_text("".join(row for row in rows if not row.startswith("2026-03-03")))
    result = gencobid("bid", example, "--set", "model=sarma", "--out", tmp_path / "out")
    (warning,) = checked_summary(tmp_path / "out")["warnings"]
    assert "no price for 2026-03-03" in warning
    assert result.stderr == f"warning: {warning}\n"


@pytest.mark.parametrize(
    ("name", "message"),
    [("mine.toml", "units stands in [prices]; move its line"), ("units.csv", "gencobid new DIR")],
)
def test_a_newcomer_s_first_case_is_put_right(tmp_path, name, message):
    (tmp_path / name).write_text('[prices]\nfiles = ["omie"]\nunits = "units.xlsx"')
    assert message in gencobid("bid", tmp_path / name, "--out", tmp_path / "out", code=2).stderr
