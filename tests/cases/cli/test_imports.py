"""Imports are most of the time of a desk's commands, so each must do without the slow ones."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

STORED = Path(__file__).parents[2] / "stored" / "1"
PROGRAM = """
import json, sys
from cases.cli import app
for arguments in json.loads(sys.argv[1]):
    assert not app(arguments.split(), standalone_mode=False)
print(*sys.modules)
"""
NEVER_AT_THE_DESK = {
    "httpx",
    "joblib",
    "matplotlib",
    "scipy.optimize",
    "scipy.signal",
    "scipy.stats",
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def imported_by(folder, *commands):
    command = [sys.executable, "-c", PROGRAM, json.dumps(commands)]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return set(result.stdout.splitlines()[-1].split())


def test_check_and_settle_load_neither_the_optimiser_nor_scipy_s_subpackages(folder):
    settle = "settle case.toml result --prices prices.csv --out settled"
    loaded = imported_by(folder, "check case.toml result", settle)
    assert {"bidding.desk.check", "bidding.desk.settlement"} <= loaded
    slow = {"pyomo", "highspy", "numba", "plotly", "jinja2", "bidding.bid", "scipy._lib._array_api"}
    assert not loaded & {*slow, *NEVER_AT_THE_DESK}


def test_a_bid_with_auto_does_without_scipy_s_signals_and_statistics(folder):
    model = '--set forecast={model="auto",members=["pooled-ridge"]}'
    loaded = imported_by(folder, f"bid case.toml {model} --out again")
    assert "forecasting.models.ensemble.second_day" in loaded
    assert not loaded & NEVER_AT_THE_DESK


def test_a_bid_on_given_scenarios_does_without_scipy_s_statistics(folder):
    loaded = imported_by(folder, "bid result/resolved-case.json --out again")
    assert {"pyomo.core", "scipy.sparse"} <= loaded
    assert not loaded & {"pyomo.environ", *NEVER_AT_THE_DESK}
