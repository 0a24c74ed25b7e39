import json

import numpy as np
import pandas as pd
import pytest

from cases import load_case, run_case
from cases.long_runs.whatif.run import _for_horizon, run_whatif
from cases.long_runs.whatif.variants import parse_grid
from forecasting import GencobidWarning, Periods
from scenarios import ScenarioSet
from tests.support.case_with_history import (
    COSTS,
    UNITS,
    best_profit,
    some_prices,
    table,
    write_case,
)
from tests.support.command import gencobid
from tests.support.made_up import times_of, write_prices

ALWAYS_ON = '[[units]]\nname = "A"\np_min_mw = 0\np_max_mw = 100\nlinear_cost_eur_mwh = 50\n'
CONTRACT = '[[contracts]]\nname = "c"\npower_mw = 60\nprice_eur_mwh = 50\n'


def case_on(folder, paths, units=ALWAYS_ON, chances=None):
    paths = np.asarray(paths, dtype=float)
    periods = Periods.of_day("2025-02-11", days=paths.shape[1] // 24)
    chances = chances or np.full(len(paths), 1 / len(paths))
    ScenarioSet(periods, paths, chances).write(folder / "scenarios.csv")
    (folder / "case.toml").write_text(f'[scenarios]\nfile = "scenarios.csv"\n{units}')
    return folder / "case.toml"


def test_each_row_of_a_grid_is_the_bid_of_that_case(tmp_path):
    case, out = write_case(tmp_path, more=CONTRACT), tmp_path / "out"
    grid = "--vary", "fuels.gas.price_eur_mwh=20,x2", "--vary", "contracts.c.power_mw=0,120,900"
    gencobid("whatif", case, *grid, "--set", "risk.cvar_weight=0.2", "--out", out, "--jobs", 1)
    rows, base = table(out, "variants"), table(out, "base").iloc[0]
    assert rows["status"].tolist() == ["optimal", "optimal", "infeasible"] * 2
    assert "550 MW missing" in rows["reason"][2]
    for index, gas, power in ((0, 20, 0), (1, 20, 120), (3, 62, 0), (4, 62, 120)):
        changes = {"fuels.gas.price_eur_mwh": gas, "contracts.c.power_mw": power}
        bid = run_case(load_case(case, changes | {"risk.cvar_weight": 0.2})).bid
        expected = [bid.expected_profit_eur, bid.cvar_eur, bid.objective_eur]
        found = rows.loc[index, ["expected_profit_eur", "cvar_eur", "objective_eur"]].tolist()
        assert found == pytest.approx(expected, abs=0.01)
        change = bid.expected_profit_eur - base["expected_profit_eur"]
        assert rows["change_eur"][index] == pytest.approx(change, abs=0.02)


def test_prices_shift_scale_and_spread(tmp_path):
    changes = {"shift_eur_mwh": 15, "scale": 2, "volatility_scale": 3}
    variants = {key: {f"prices.{key}": value} for key, value in changes.items()}
    result = run_whatif(case_on(tmp_path, [[40] * 24, [60] * 24]), variants=variants)
    margins = [(5 + 25) / 2, (30 + 70) / 2, (0 + 30) / 2]
    assert result.variants["expected_profit_eur"].tolist() == [2400 * each for each in margins]


def test_more_futures_are_as_a_financial_contract_and_the_best_hedge_is_found(tmp_path):
    case = case_on(tmp_path, [[30] * 24, [80] * 24], chances=[0.25, 0.75])
    futures = run_whatif(case, {"name": ["x"]}, futures_price_eur_mwh=65).futures
    # 60 MW earns 60 x 35 at the low price, and 100 x 30 - 60 x 15 at the high one.
    assert futures["extra_mw"][futures["cvar_eur"].idxmax()] == 60
    for row in futures[::4].itertuples():
        sold = {"name": "f", "kind": "financial", "power_mw": row.extra_mw, "price_eur_mwh": 65}
        bid = run_case(load_case(case, {"contracts": [sold]})).bid
        assert (row.expected_profit_eur, row.cvar_eur) == (bid.expected_profit_eur, bid.cvar_eur)


def test_named_variants_come_from_a_file_and_stay_text(tmp_path):
    (tmp_path / "v.toml").write_text(
        '["=out"]\nunits.A.outages = [{ start = "06:00", end = "18:00" }]\n'
        '[dear]\n"units.*.linear_cost_eur_mwh" = "x1.1"\n[wrong]\nunits.A.p_max_mw = -1\n'
    )
    case, out = case_on(tmp_path, [[60] * 24]), tmp_path / "out"
    result = gencobid("whatif", case, "--variants", tmp_path / "v.toml", "--out", out, "--jobs", 1)
    rows = table(out, "variants")
    assert rows["variant"].tolist() == ["'=out", "dear", "wrong"]
    assert rows["expected_profit_eur"][:2].tolist() == pytest.approx([12_000, 12_000], abs=25)
    assert rows["units.A.p_max_mw"][2] == -1
    assert rows["status"][2] == "invalid"
    assert "wrong: " in result.stderr


def test_a_horizon_adds_up_each_path_and_carries_the_state(tmp_path):
    prices = some_prices(6).to_numpy()
    paths = [prices + level for level in (-15, 0, 15)]
    for rank, path in enumerate(paths):
        path[:48] = rank  # All rest at first.
    case = case_on(tmp_path, paths, UNITS.replace('"on"', '"off"'))
    longer = {"market.look_ahead_h": 120}
    row = run_whatif(case, {"name": ["x"]}, days=6, overrides=longer).base.iloc[0]
    best = [sum(best_profit(path, *unit[:-1], False) for unit in COSTS.values()) for path in paths]
    assert row["expected_profit_eur"] == pytest.approx(np.mean(best), abs=1)
    assert row["cvar_eur"] == pytest.approx(min(best), abs=1)
    one_bid = run_whatif(case, {"name": ["x"]}, days=6, levels=1, overrides=longer).base.iloc[0]
    assert one_bid["expected_profit_eur"] < row["expected_profit_eur"]


def test_a_later_day_s_bid_follows_that_day_s_level(tmp_path):
    paths = np.repeat([[0, 0, 100, 0], [1, 100, 0, 100]], 24, axis=1)
    unit = ALWAYS_ON.replace("p_min_mw = 0", "p_min_mw = 100") + 'commitment = "optimise"'
    row = run_whatif(case_on(tmp_path, paths, unit), {"name": ["x"]}, days=4).base.iloc[0]
    assert (row["cvar_eur"], row["expected_profit_eur"]) == (120_000, 180_000)


def test_a_long_horizon_takes_the_long_run_model_and_names_the_day_that_fails(tmp_path):
    case, out = write_case(tmp_path, some_prices(200), CONTRACT, model=None), tmp_path / "out"
    outage = "units.*.outages=[],[{start='2025-07-25',end='2025-07-26'}]"
    options = "--days", 8, "--levels", 1, "--set", "scenarios.paths=40", "--jobs", 1
    result = gencobid("whatif", case, "--vary", outage, *options, "--out", out)
    assert "2025-07-20 to 2025-07-27, on 40 scenarios from long-run" in result.stdout
    rows = json.loads((out / "summary.json").read_text())["variants"]
    assert rows[0]["change_eur"] == 0
    assert rows[1]["reason"].startswith("on day 6: the fleet cannot cover")


def test_commas_in_brackets_and_quotes_do_not_split():
    assert parse_grid(['a.b=1, [2,3],"x,y",on,{c=1,d=2}']) == {
        "a.b": [1, [2, 3], "x,y", "on", {"c": 1, "d": 2}]
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing is varied"),
        (["--vary", "units.A.p_max_mw"], "write it as key=a,b,c"),
        (["--vary", "units.A.p_max_mw=1,,2"], "write it as key=a,b,c"),
        (["--vary", "units.A.pmax=1,2"], "did you mean 'p_max_mw'"),
        (["--vary", "units.Z.p_max_mw=1,2"], "has no 'Z'"),
        (["--vary", "prices.shift=1,2"], "did you mean 'shift_eur_mwh'"),
        (["--vary", "units.A.ramp_up_mw_h=x2"], "no number here to multiply"),
        (["--vary", "units.A.pmax=x2"], "did you mean 'p_max_mw'"),
        (["--vary", "units.Z.p_max_mw=x2"], "has no 'Z'"),
        (["--vary", "units.A.p_max_mw=2x,+10%"], "write a multiple as in x2"),
        (["--vary", "prices.scale=1,2", "--days", 2], "not 2 days"),
        (["--vary", "prices.scale=1,2", "--futures-price", "nan"], "should be a number"),
        (["--variants", "missing.toml"], "missing.toml"),
    ],
)
def test_a_what_if_that_cannot_run_says_why(tmp_path, arguments, message):
    case, out = case_on(tmp_path, [[60] * 24]), tmp_path / "out"
    assert message in gencobid("whatif", case, *arguments, "--out", out, code=2).stderr
    assert not out.exists()


def test_the_reference_optimum_is_among_the_variants(reference):
    expected = json.loads((reference / "cases/expected.json").read_text())["commit"]
    rows = run_whatif(reference / "cases/commit.toml", {"prices.scale": [0.9, 1]}).variants
    assert rows["objective_eur"][1] == pytest.approx(expected["objective_eur"], rel=1e-6)


def test_a_multiple_works_on_price_changes_and_for_all_variants(tmp_path):
    case, dearer = case_on(tmp_path, [[60] * 24]), {"units.A.linear_cost_eur_mwh": "x1.1"}
    result = run_whatif(case, {"prices.scale": ["x2"]}, overrides=dearer)
    assert result.base["expected_profit_eur"][0] == 2400 * (60 - 55)
    assert result.variants["expected_profit_eur"][0] == 2400 * (120 - 55)


@pytest.mark.parametrize(
    ("levels", "is_doubted"),
    [((30, 50, 90), False), ((-62, 60, 70), True), ((40, 50, 200), True), ((80, 90, 99), True)],
)
def test_simulated_prices_stand_beside_the_past_and_are_doubted(tmp_path, levels, is_doubted):
    past = pd.Series(50.0, times_of("2024-01-01", 420))  # to 2025-02-23
    past[:"2024-02-11"], past["2025-02-11":] = 900, 900  # too early, and not yet known
    write_prices(tmp_path / "prices.csv", past)
    paths = np.repeat(np.array(levels)[:, None], 8 * 24, axis=1)
    case = case_on(tmp_path, paths, f'[prices]\nfiles = ["prices.csv"]\n{ALWAYS_ON}')
    options = "--days", 8, "--levels", 1, "--jobs", 1, "--out", tmp_path / "out"
    result = gencobid("whatif", case, "--vary", "name=x", *options)
    rows = table(tmp_path / "out", "price_level")
    assert rows["days"].tolist() == [8, 28, 365]
    assert rows["mean_eur_mwh"].tolist() == pytest.approx([np.mean(levels), 50, 50], abs=0.01)
    assert (rows["q05_eur_mwh"][0], rows["q95_eur_mwh"][0]) == (levels[0], levels[2])
    assert result.stderr.count("implausible") == is_doubted
    assert ("implausible" in (tmp_path / "out/report.html").read_text()) == is_doubted


def test_a_horizon_s_prices_stay_within_the_market_s_limits(tmp_path):
    class Spike:
        def forecast(self, history, periods):
            return [9000] * len(periods)

    case = write_case(tmp_path, units=ALWAYS_ON)
    result = run_whatif(case, {"name": ["x"]}, overrides={"forecast": Spike()}, days=2)
    assert result.base["expected_profit_eur"][0] == 4800 * (4000 - 50)


def test_a_day_ahead_model_is_doubted_for_months(tmp_path):
    case = load_case(write_case(tmp_path, model="auto"))
    with pytest.warns(GencobidWarning, match="auto is made for the day ahead"):
        assert _for_horizon(case, 90).forecast.model == "auto"
