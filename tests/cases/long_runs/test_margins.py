"""A what-if's margins on both routes, and the board's tables."""

import numpy as np
import pandas as pd
import pytest

from bidding import settle_bid, solve_bid
from cases import load_case, run_whatif
from cases.long_runs import rolling_bids
from cases.long_runs.chains import run_chains
from cases.long_runs.store import store_in
from cases.long_runs.whatif.daily_bids import DailyBids
from cases.long_runs.whatif.foresight.unit_run import UnitRun
from cases.long_runs.whatif.foresight.valuation import PathByPath
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.ledger import COSTS, margin_of
from forecasting import GencobidWarning, InputError, Periods
from scenarios import ScenarioSet
from scenarios.market_paths import MarketPaths
from tests.support.case_with_history import best_profit, table
from tests.support.command import gencobid

GAS = '[[fuels]]\nname = "gas"\nprice_eur_mwh = 20\nco2_t_mwh = 0.2\nco2_price_eur_t = 25\n'
CCGT = """
[[units]]
name = "ccgt"
p_min_mw = 50
p_max_mw = 150
fuel = "gas"
heat_rate = 2
start_cost_eur = 1500
min_up_h = 3
min_down_h = 2
initially = "off"
"""
COAL = """
[[units]]
name = "coal"
p_min_mw = 20
p_max_mw = 100
linear_cost_eur_mwh = 45
start_cost_eur = 500
initially = "on"
"""
SAME = {"name": ["same"]}


def wavy(paths, days=9):
    noise = np.random.default_rng(3).normal(0, 9, (paths, 24 * days))
    return (50 + 25 * np.sin(np.arange(24 * days) * np.pi / 12) + noise).round(2)


def scenarios_of(prices, first="2025-03-28", zone=None):
    periods = Periods.of_day(first, days=prices.shape[1] // 24, zone=zone)
    return ScenarioSet(periods, prices, np.full(len(prices), 1 / len(prices)))


def case_on(folder, prices, text=CCGT + COAL, **where):
    scenarios_of(prices, **where).write(folder / "paths.csv")
    (folder / "case.toml").write_text(f'[scenarios]\nfile = "paths.csv"\n{GAS}{text}')
    return folder / "case.toml"


def contract(kind, power_mw, more=""):
    terms = f'kind = "{kind}"\npower_mw = {power_mw}\nprice_eur_mwh = 52\n{more}\n'
    return f'[[contracts]]\nname = "{kind}"\n{terms}'


def margins(valuation):
    with store_in(None) as store:
        run_chains(valuation.chains(store), "")
    return margin_of(valuation.ledger(valuation.horizon.case.contracts).total).sum(axis=0)


def horizon_with_gas(file, prices, gas, changes=None):
    market = MarketPaths(scenarios_of(prices), {"gas": gas}, {"gas": np.full(gas.shape, 25.0)})
    return Horizon(load_case(file, changes or {}), market, gas.shape[1])


@pytest.mark.parametrize("ramps", ["", "ramp_up_mw_h = 149\n"])
def test_each_path_has_its_own_fuel_prices_tax_and_outages(tmp_path, ramps):
    prices, gas = wavy(3), np.random.default_rng(1).uniform(10, 30, (3, 9))
    outages = 'outages = [{start="2025-03-30", end="2025-03-31"}, {start="04:00", end="06:00"}]\n'
    file = case_on(tmp_path, prices, CCGT + outages + ramps)
    horizon = horizon_with_gas(file, prices, gas, {"market.revenue_tax": 0.07})
    spread = 0.93 * prices - 2 * np.repeat(gas + 5, 24, axis=1)
    spread[:, 48:96] = spread[:, 4::24] = spread[:, 5::24] = -1e6
    best = [best_profit(path, 50, 150, 0, 1500, 3, 2, False) for path in spread]
    # The ramp costs at most a MW in the first hour of each run.
    assert margins(PathByPath(horizon, 0)) == pytest.approx(best, abs=600 if ramps else 1e-6)


def test_ramps_fuel_points_and_start_fuel_are_as_in_a_bid_that_knows_the_prices(tmp_path):
    unit = CCGT.replace("heat_rate = 2", "fuel_points = [[50, 120], [100, 200], [150, 310]]")
    unit += "ramp_up_mw_h = 50\nramp_down_mw_h = 50\nstart_fuel_mwh = 90\nstop_cost_eur = 70\n"
    prices = wavy(1, days=1)
    horizon = horizon_with_gas(case_on(tmp_path, prices, unit), prices, np.array([[20.0]]))
    bid = solve_bid(horizon.case.units, [], horizon.power, fuels=horizon.case.fuels)
    assert margins(PathByPath(horizon, 0)) == pytest.approx([bid.objective_eur])
    assert bid.objective_eur > 1000


def test_daily_bids_pay_each_path_s_own_fuel(tmp_path):
    prices, gas = np.full((2, 48), 100.0), np.array([[10.0, 12], [30, 20]])
    horizon = horizon_with_gas(case_on(tmp_path, prices, CCGT), prices, gas)
    by_hand = 3600 * (100 - 2 * (gas + 5)).sum(axis=1) - 1500
    assert margins(DailyBids(horizon, 1)) == pytest.approx(by_hand)


def test_contracts_are_delivered_at_nearly_the_least_loss(tmp_path):
    sold = contract("physical", 70) + contract("bilateral", 30, 'units = ["coal"]')
    prices, taxed = wavy(1, days=2), {"market.revenue_tax": 0.07}
    file = case_on(tmp_path, prices, CCGT + COAL + sold)
    horizon = horizon_with_gas(file, prices, np.full((1, 2), 20.0), taxed)
    case = horizon.case
    best = solve_bid(case.units, case.contracts, horizon.power, fuels=case.fuels, rules=case.market)
    assert 0.97 * best.objective_eur < margins(PathByPath(horizon, 0))[0] <= best.objective_eur + 1


def test_another_unit_delivers_during_an_outage_and_a_shortage_is_named(tmp_path):
    file = case_on(tmp_path, np.full((1, 216), 10.0), CCGT + COAL + contract("physical", 100))
    out = [{"start": "2025-04-02", "end": "2025-04-03"}]
    variants = {
        "coal": {"units.coal.outages": out},
        "both": {"units.*.outages": out},
        "buys": {"units.*.outages": out, "contracts.physical.may_buy": True},
    }
    result = run_whatif(file, variants=variants, days=9)
    rows = result.variants.set_index("variant")
    assert result.base["expected_profit_eur"][0] == 21_600 * (52 - 45)
    assert rows["change_eur"]["coal"] == -4800 * (50 - 45) - 1500 - 500
    assert rows["status"]["both"] == "infeasible"
    assert "100 MW missing in 2025-04-02T00:00:00 to 2025-04-03T23:00" in rows["reason"]["both"]
    assert rows["expected_profit_eur"]["buys"] == 21_600 * (52 - 10)


def test_regret_follows_the_order_and_spares_a_unit_that_always_runs(tmp_path):
    file = case_on(tmp_path, wavy(2), CCGT + COAL.replace("= 45", "= -50"))
    result = run_whatif(file, {"units.*.order": ["complex", "best"]}, days=9)
    foresight = run_whatif(file, SAME, days=9, regret_share=0).base["expected_profit_eur"][0]
    rows = pd.concat([result.base, result.variants])
    assert (rows["expected_profit_eur"] + rows["regret_eur"]).tolist() == pytest.approx(
        [foresight] * 3
    )
    assert (np.diff([*rows["regret_eur"], 0]) < 0).all()
    assert not result.months.query("unit == 'coal'")["regret_eur"].any()
    assert result.summary()["route"] == "path by path"


@pytest.mark.parametrize("order", ["curve", "blocks"])
def test_the_tables_of_daily_bids_are_the_mean_of_each_path_s_settlement(tmp_path, order):
    unit = f'{CCGT}order = "{order}"\nstart_fuel_mwh = 30\nlinear_cost_eur_mwh = 1\n'
    prices = wavy(4, days=1)
    file = case_on(tmp_path, prices, f"[market]\nrevenue_tax = 0.07\n{unit}")
    row, case = run_whatif(file, SAME).months.iloc[0], load_case(file)
    bid = solve_bid(case.units, [], scenarios_of(prices), fuels=case.fuels, rules=case.market)
    settled = pd.DataFrame([settle_bid(bid, path).totals_eur for path in prices])
    items = {"revenue": "sales", "fuel": "fuel", "co2": "co2", "tax": "tax"}
    for column, item in (items | {"running_cost": "running", "switching_cost": "starts"}).items():
        assert row[f"{column}_eur"] == pytest.approx(abs(settled[item].mean()), abs=0.02)
        assert row[f"{column}_eur"] > 0
    assert row["co2_t"] == pytest.approx(0.2 * (2 * row["output_mwh"] + 30 * row["starts"]), 1e-4)
    extremes = row[["margin_q05_eur", "margin_q95_eur"]].tolist()
    assert extremes == pytest.approx([min(bid.profits_eur), max(bid.profits_eur)], abs=0.01)


def test_the_board_s_tables_match_a_hand_calculation(tmp_path):
    prices = np.repeat([[70.0], [0.0]], 216, axis=1)
    prices[:, 48:72] = 0
    file, out = case_on(tmp_path, prices, CCGT + contract("financial", 10)), tmp_path / "out"
    (tmp_path / "v.toml").write_text('["=dear"]\nfuels.gas.price_eur_mwh = 22\n[base]\n')
    options = "--days", 9, "--regret-share", 0, "--jobs", 1, "--out", out
    gencobid("whatif", file, "--variants", tmp_path / "v.toml", *options)
    months = table(out, "months")
    assert months.columns[:4].tolist() == ["variant", "month", "unit", "margin_eur"]
    assert months["variant"].unique().tolist() == ["base", "'=dear", "base (variant)"]
    march, future = months.iloc[0], months.iloc[1]
    # On one path of two, it runs three of March's four days.
    by_hand = {"hours_on": 36, "starts": 1, "starts_q05": 0, "starts_q95": 2, "co2_t": 2160}
    by_hand |= {"revenue_eur": 378_000, "fuel_eur": 216_000, "margin_eur": 5400 * 20 - 1500}
    assert march[["month", "unit", *by_hand]].tolist() == ["2025-03", "ccgt", *by_hand.values()]
    assert future["margin_eur"] == 10 * (96 * 52 - 36 * 70)
    base = table(out, "base").iloc[0]
    assert base["mean_price_eur_mwh"] == round(35 * 8 / 9, 2)
    for name in ("months", "quarters", "unit_totals"):
        own = table(out, name).query("variant == 'base'")
        assert own["margin_eur"].sum() == base["expected_profit_eur"]
    periods = table(out, "totals").query("variant == 'base'")["period"].tolist()
    assert periods == ["2025-03", "2025-04", "2025-Q1", "2025-Q2", "2025", "all"]
    bridge = table(out, "bridge").iloc[0]
    assert bridge["fuel_eur"] == table(out, "variants")["change_eur"][0] == -2 * 2 * 150 * 96
    assert bridge["margin_eur"] == bridge["base_margin_eur"] + bridge["fuel_eur"]
    sheet = pd.read_excel(out / "whatif.xlsx", "months", engine="calamine")
    assert sheet["margin_eur"].tolist() == months["margin_eur"].tolist()
    assert "=dear" in sheet["variant"].tolist()
    assert "Margin by month" in (out / "report.html").read_text(encoding="utf-8")


def test_the_bridge_and_the_paths_add_up(tmp_path):
    file = case_on(tmp_path, wavy(3), CCGT + COAL + contract("financial", 10))
    result = run_whatif(file, {"prices.scale": [1.2]}, days=9)
    bridge, paths = result.bridge.iloc[0], result.path_margins("prices.scale=1.2")
    change = bridge[["volume_eur", "price_eur", "contracts_eur", *COSTS]].sum()
    assert change == pytest.approx(result.variants["change_eur"][0], abs=0.1)
    assert bridge["contracts_eur"] == pytest.approx(-2 * wavy(3).mean(axis=0).sum(), abs=0.01)
    assert paths["probability"] @ paths["margin_eur"] == pytest.approx(bridge["margin_eur"])
    assert paths["margin_eur"].tolist() == pytest.approx(paths["2025-03"] + paths["2025-04"])
    with pytest.raises(InputError, match=r"did you mean 'prices\.scale=1\.2'"):
        result.path_margins("prices.scale=12x")


@pytest.mark.parametrize(("days", "runs"), [(1, 1), (2, 2), (9, 1)])
def test_financial_variants_repeat_no_bids(tmp_path, monkeypatch, days, runs):
    calls = []
    for owner, name in ((rolling_bids, "solve_bid"), (UnitRun, "figures")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, f=real, **k: calls.append(f) or f(*a, **k))
    prices = wavy(1)
    file = case_on(tmp_path, prices, CCGT + contract("financial", 10))
    row = run_whatif(file, {"contracts.financial.power_mw": [30, -5]}, days=days).variants.iloc[0]
    assert len(calls) == runs
    assert row["change_eur"] == pytest.approx(20 * (52 - prices[0, : 24 * days]).sum(), abs=0.02)
    if days == 1:
        alone = run_whatif(file, SAME, overrides={"contracts.financial.power_mw": 30}).base
        assert row["objective_eur"] == pytest.approx(alone["objective_eur"][0], abs=0.02)


def test_a_case_that_needs_daily_bids_says_so(tmp_path):
    file = case_on(tmp_path, wavy(1), COAL)
    with pytest.warns(GencobidWarning, match="commitment is a list, so the paths cannot be"):
        result = run_whatif(file, {"units.coal.commitment": [[1] * 24]}, days=8)
    assert "daily bids for 3 price levels" in repr(result)
    with pytest.raises(InputError, match="only for paths that are valued one by one"):
        run_whatif(file, SAME, days=8, levels=2, regret_share=0.1)


@pytest.mark.parametrize("days", [1, 8])
def test_dates_outside_the_horizon_are_warned_of(tmp_path, days):
    file = case_on(tmp_path, wavy(1), COAL + contract("financial", 10))
    late = {
        "units.coal.outages": [{"start": "2026-04-01", "end": "2026-04-28"}],
        "contracts.financial.first_day": "2026-01-01",
    }
    with pytest.warns(GencobidWarning) as caught:
        run_whatif(file, variants={"late": late}, days=days)
    outage, future = (str(each.message) for each in caught)
    assert "outages: the time from 2026-04-01 to 2026-04-28 lies outside the horizon" in outage
    assert future.startswith("contracts.financial: the time from 2026-01-01 lies outside")


@pytest.mark.parametrize("levels", [None, 1])
def test_hourly_paths_stay_hourly_and_monthly_gas_holds_for_its_month(tmp_path, levels):
    (tmp_path / "gas.csv").write_text("month,price\n2026-01,20\n2026-02,30\n")
    prices = np.full((1, 192), 100.0)
    file = case_on(
        tmp_path, prices, f'[market]\nzone = "ES"\n{CCGT}', first="2026-01-26", zone="ES"
    )
    gas = {"fuels.gas.price_eur_mwh": "gas.csv"}
    with pytest.warns(GencobidWarning, match="power prices do not follow"):
        result = run_whatif(file, SAME, overrides=gas, days=8, levels=levels)
    assert len(result.summary()["warnings"]) == 1
    assert result.months["fuel_eur"][:2].tolist() == [6 * 7200 * 20, 2 * 7200 * 30]


def test_units_that_run_anyway_share_a_contract_at_equal_marginal_cost(tmp_path):
    units = "".join(
        f'[[units]]\nname = "{name}"\np_min_mw = 40\np_max_mw = 200\nfixed_cost_eur_h = {fixed}\n'
        "linear_cost_eur_mwh = 50\nquadratic_cost_eur_mw2h = 0.1\n"
        for name, fixed in (("a", 0), ("b", 9000))
    )
    file = case_on(tmp_path, np.zeros((1, 192)), units + contract("physical", 160))
    assert run_whatif(file, SAME, days=8).unit_totals["output_mwh"][:2].tolist() == [80 * 192] * 2


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
def test_an_overhaul_in_spain_costs_less_in_april_than_in_october(reference):
    quotes = reference / "data/futures/omip_ftb_2025_2026.csv.gz"
    months = [[{"start": f"2026-{month}-01", "end": f"2026-{month}-28"}] for month in ("04", "10")]
    result = run_whatif(
        reference / "cases/plan-ES.toml",
        {"units.ccgt-1.outages": months},
        overrides={"forward.file": str(quotes), "scenarios.paths": 20},
        days=304,
    )
    april, october = -result.variants["change_eur"]
    assert 0 <= april < october / 2
