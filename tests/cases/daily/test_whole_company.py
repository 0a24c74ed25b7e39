"""Every kind of plant and a limit, through each command."""

import json
import shutil

import pandas as pd
import pyomo.environ as pyo
import pytest

from bidding import settle_bid
from cases import check_offers, load_case, run_backtest, run_case
from tests.support.case_with_history import some_prices, table
from tests.support.command import gencobid
from tests.support.made_up import write_prices
from tests.support.three_units import replace_in

DAY, NEXT = "2025-04-02", "2025-04-03"
CASE = """
storage = "storage.csv"
prices = { files = ["prices.csv"] }
forecast = { model = "naive" }
scenarios = { count = 20, paths = 20 }
risk = { frontier_points = 0 }
fuels = [{ name = "gas", price_eur_mwh = 25 }]
units = [{ name = "ccgt", p_min_mw = 0, p_max_mw = 100, fuel = "gas", heat_rate = 2 }]
hydro = [{ name = "lake", p_max_mw = 50, water_value_eur_mwh = 40, max_day_mwh = 200 }]
renewables = [{ name = "wind", p_max_mw = 60, forecast = "wind.csv" }]
limits = [{ name = "pipe", max_day_fuel_mwh = 1000 }]
contracts = [{ name = "base", power_mw = 5, price_eur_mwh = 60 }]
"""
STORAGE = "Name;Charge (kW);Discharge (MW);Energy (MWh);Efficiency\nbattery;20000;20;80;0,9\n"


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder, prices = tmp_path_factory.mktemp("company"), some_prices()
    write_prices(folder / "prices.csv", prices)
    for name, mw in (("wind", 30), ("metered", 24)):
        times = [time.isoformat() for time in prices.index]
        pd.DataFrame({"time": times, "power_mw": mw}).to_csv(folder / f"{name}.csv", index=False)
    (folder / "storage.csv").write_text(STORAGE)
    (folder / "case.toml").write_text(CASE)
    said = gencobid("bid", folder / "case.toml", "--day", DAY, "--out", folder / "out").stdout
    assert "The limit pipe (max_day_fuel_mwh = 1,000) costs" in said
    return folder


@pytest.fixture
def here(pristine, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(pristine, tmp_path / "company"))
    return folder


def test_the_result_stands_alone_and_bids_again(here):
    assert set(table(here / "out", "schedule")["unit"]) == {"ccgt", "lake", "battery", "wind"}
    assert table(here / "out", "purchases")["power_mw"].max() == 20
    assert table(here / "out", "limits")["name"].tolist() == ["pipe", "lake"]
    assert not gencobid("check", "case.toml", "out").stderr
    for name in ("wind.csv", "storage.csv", "prices.csv"):
        (here / name).unlink()
    gencobid("bid", "out/resolved-case.json", "--out", "again")
    for name in ("offers.csv", "blocks.csv", "purchases.csv"):
        assert (here / "again" / name).read_text() == (here / "out" / name).read_text()


def test_check_refuses_what_could_break_a_level_or_a_limit(here):
    def rules(*arguments):
        said = gencobid("check", "case.toml", "out", "--json", *arguments, code=5).stdout
        return {(each["name"], each["rule"]) for each in json.loads(said)["breaches"]}

    assert rules("--set", "limits.pipe.max_day_fuel_mwh=990") == {("pipe", "daily-limit")}
    assert rules("--set", "hydro.lake.min_day_mwh=199") == {("lake", "daily-limit")}
    assert rules("--set", "storage.battery.energy_mwh=70") == {("battery", "storage")}
    replace_in(here / "out/purchases.csv", ",4000.0", ",100")
    assert rules() == {("battery", "storage")}


def test_settle_takes_metered_output_and_hands_on_the_level(here):
    options = "--prices", "prices.csv", "--metered", "wind=metered.csv"
    gencobid("settle", "case.toml", "out", *options, "--set", "market.imbalance_price_eur_mwh=10")
    accounts = table(here / "out", "settlement").set_index(["name", "item"])
    short = -6 * (some_prices()[DAY] + 10).sum()
    assert accounts.loc[("wind", "imbalance"), "amount_eur"] == pytest.approx(short, abs=0.01)
    bought, sold = (accounts.loc[("battery", k), "energy_mwh"] for k in ("purchases", "sales"))
    level = json.loads((here / "out/state.json").read_text())["storage_mwh"]["battery"]
    assert level == pytest.approx(0.9 * bought - sold)
    replace_in(here / "out/state.json", f'"battery": {level}', '"battery": 55.5')
    gencobid("bid", "case.toml", "--day", NEXT, "--state", "out", "--out", "next")
    assert load_case("next/resolved-case.json").storage[0].initial_mwh == 55.5
    gencobid("bid", "case.toml", "--day", NEXT, "--out", "next")
    assert load_case("next/resolved-case.json").storage[0].initial_mwh == 55.5


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
def test_the_headline_risk_counts_every_plant(here):
    keys = {"market.day": DAY, "scenarios.method": "interval", "hydro.lake.order": "curve"}
    result = run_case(load_case("case.toml", keys))
    settled = [settle_bid(result.bid, path).profit_eur for path in result._provenance.outlook.paths]
    assert result.summary()["cvar_eur"] == pytest.approx(min(settled), abs=0.01)


def test_an_edited_purchase_is_listed(here):
    purchases = table(here / "out", "purchases")
    purchases[1:].to_csv("out/purchases.csv", index=False)
    (edit,) = check_offers("case.toml", "out").edits.itertuples()
    assert (edit.name, edit.time) == ("battery", purchases["time"][0])
    assert edit.detail.endswith("MW at 4000 EUR/MWh to none")


def test_export_has_the_purchases(here):
    gencobid("export", "out", "--format", "grid", "--out", "grid.csv")
    rows = pd.read_csv("grid.csv").query("order == 'purchase' and quantity == 'power_mw'")
    assert rows["name"].tolist() == ["battery"]
    assert rows.iloc[0, 5:].sum() == pytest.approx(
        table(here / "out", "purchases")["power_mw"].sum()
    )


def test_a_backtest_obeys_a_constraint(here):
    def no_gas(model):
        unit = model.index_of["ccgt"]
        model.off = pyo.Constraint(model.delivery_day, rule=lambda m, t: m.ceiling_mw[unit, t] <= 0)

    case = load_case("case.toml", {"hydro.lake.order": "curve", "market.look_ahead_h": 0})
    held = run_backtest(case, DAY, NEXT, constraint=no_gas).strategies.set_index("strategy")
    without = load_case("case.toml", case._overrides | {"limits.pipe.max_day_fuel_mwh": 0})
    same = run_backtest(without, DAY, NEXT).strategies.set_index("strategy")
    assert held["profit_eur"]["naive"] == pytest.approx(same["profit_eur"]["naive"], abs=1)
    assert held["profit_eur"]["always-on"] > same["profit_eur"]["always-on"]


@pytest.mark.parametrize("days", [1, 3])
def test_a_whatif_values_a_larger_battery(here, days):
    vary = "--vary", "storage.battery.energy_mwh=x1,x2", "--day", DAY, "--days", days
    vary += "--set", "renewables.wind.metered=none-yet.csv"
    gencobid("whatif", "case.toml", *vary, "--levels", 1, "--jobs", 1, "--out", "what")
    same, larger = table(here / "what", "variants")["change_eur"]
    assert same == 0 < larger


def test_over_a_longer_horizon_units_and_storage_each_take_their_own_route(here):
    def margins(out, *options):
        plain = "--set", "hydro=[]", "--set", "limits=[]", "--set", "renewables=[]", "--jobs", 1
        vary = "--vary", "fuels.gas.price_eur_mwh=30", "--day", DAY, "--days", 8
        gencobid("whatif", "case.toml", *plain, *vary, *options, "--out", out)
        months = table(here / out, "months").query("variant == 'base'")
        return months.groupby("unit")["margin_eur"].sum()

    both = margins("both")
    assert both["ccgt"] == margins("units", "--set", "storage=[]")["ccgt"]
    assert both["battery"] == pytest.approx(margins("daily", "--levels", 3)["battery"], abs=0.05)


def test_the_operators_programme_may_cut_a_purchase(here):
    options = "settle", "case.toml", "out", "--prices", "prices.csv", "--json"
    before = json.loads(gencobid(*options).stdout)["purchases_eur"]
    rows = table(here / "out", "deliveries").rename(columns={"sold_mw": "power_mw"})
    first = rows["power_mw"].idxmin()
    saved, rows.loc[first, "power_mw"] = 20 * rows["price_eur_mwh"][first], 0
    rows["unit"] = rows["unit"].replace("lake", "LAK1")
    replace_in(here / "case.toml", 'name = "lake"', 'name = "lake", market_code = "LAK1"')
    rows[["unit", "time", "power_mw"]].to_csv("matched.csv", index=False)
    after = json.loads(gencobid(*options, "--matched", "matched.csv").stdout)
    assert after["purchases_eur"] == pytest.approx(before + saved)
    assert after["exceptions"]["programme"] == 1


@pytest.mark.parametrize(
    "cells", ["Efficiency (%)\n{},88", "Efficiency %\n{},0.88", "Efficiency\n{},88 %"]
)
def test_tables_as_an_engineer_types_them(here, cells):
    heading = "Name,Pumping (MW),Discharge (MW),Capacity (GWh),"
    (here / "storage.csv").write_text(heading + cells.format("dam,200,200,1.5"))
    (here / "limits.csv").write_text("Limit,Max day fuel (GWh)\npipe,1\nTotal,1\n")
    case = load_case("case.toml", {"limits": "limits.csv"})
    assert (case.storage[0].energy_mwh, case.storage[0].efficiency) == (1500, 0.88)
    assert [(each.units, each.max_day_fuel_mwh) for each in case.limits] == [(None, 1000)] * 2


def test_a_negative_purchase_is_named(here):
    replace_in(here / "out/purchases.csv", ",20.0,", ",-20.0,")
    assert "a purchase needs more than 0" in gencobid("check", "case.toml", "out", code=5).stderr


def test_a_statement_names_a_jump_in_stored_energy(here):
    level = "--set", "storage.battery.initial_mwh=33"
    gencobid("bid", "case.toml", "--day", NEXT, *level, "--out", "next")
    said = gencobid("settle", "case.toml", "out", "next", "--prices", "prices.csv", "--out", "both")
    assert "a jump in stored energy at midnight" in said.stderr
    assert "a start or stop" not in said.stderr


def test_in_a_backtest_a_metered_plant_stops_below_its_cost(here):
    prices = some_prices()[DAY]
    cost = round(float(prices.median()), 2) + 0.005
    wind = {"name": "wind", "p_max_mw": 60, "forecast": "wind.csv", "metered": "metered.csv"}
    others = {key: [] for key in ("units", "hydro", "storage", "limits", "contracts")}
    case = load_case("case.toml", others | {"renewables": [wind | {"linear_cost_eur_mwh": cost}]})
    profits = run_backtest(case, DAY, DAY).strategies["profit_eur"]
    assert profits.to_numpy() == pytest.approx(24 * (prices - cost).clip(0).sum(), abs=0.01)
