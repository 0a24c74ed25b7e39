"""Running the command in this process, and checking what it wrote."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from cases import load_case
from cases.cli import app
from tests.support.plain_market import assert_valid, cleared, hours_of, plants_profit


def gencobid(*arguments, code=0):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments])
    assert result.exit_code == code, result.output
    return result


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def checked_summary(folder):
    """The summary, once the files beside it prove valid and earn what it says."""
    summary = json.loads((folder / "summary.json").read_text())
    case = load_case(folder / "resolved-case.json")
    names = "offers", "schedule", "allocation", "resolved-scenarios", "complex-orders", "blocks"
    offers, schedule, allocation, scenarios, *orders = (
        pd.read_csv(folder / f"{name}.csv") for name in names
    )
    fleet = case.units, case.contracts, offers, schedule, allocation
    imbalance_price = case.market.imbalance_price_eur_mwh
    if case.market.offer_all:  # Standby steps ask far more than these units' costs.
        scheduled = *fleet[:2], offers[offers["price_eur_mwh"] < 160], *fleet[3:]
    else:
        scheduled = fleet
    assert_valid(
        *scheduled, summary["instrumental_price_eur_mwh"], imbalance_price is None, *orders
    )
    prices = scenarios.pivot(index=["scenario", "probability"], columns="time", values="price")
    today = prices[schedule["time"].unique()].to_numpy()
    profits, _ = cleared(*fleet, today, case.fuels, imbalance_price, *orders)
    trades = offers, pd.read_csv(folder / "purchases.csv"), today, schedule["time"].unique()
    profits += plants_profit(case.storage, case.renewables, *trades, hours_of(schedule))
    expected = prices.index.get_level_values("probability").to_numpy() @ profits
    assert summary["expected_profit_eur"] == pytest.approx(expected, abs=0.01)
    return summary
