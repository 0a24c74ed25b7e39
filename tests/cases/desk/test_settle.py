import io
import json
import zipfile

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from cases import settle_offers
from tests.support.command import files_of, gencobid
from tests.support.made_up import times_of, wavy_prices, write_prices
from tests.support.three_units import CASE, DAY, at, replace_in, set_curve, write_case
from tests.test_docs import ROOT, run_examples

FLAT = CASE.replace("quadratic_cost_eur_mw2h = 0.05", "")
# base:   12 h x 120 MW x (20 - 40) + (10 h x 400 MW + 2 h x 250 MW) x (90 - 40) = 196,200
# cycler: 12 h x 150 MW x (90 - 60) - 3,000 = 51,000
# slow:   200 MW x (12 h x 50 + 12 h x 120) = 408,000
# year:   120 MW x (12 h x 35 - 12 h x 35) = 0
ON_PAPER = 655_200


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path, FLAT)
    gencobid("bid", "case.toml", "--out", "out")
    return tmp_path / "case.toml"


def settled(*arguments, folders=("out",)):
    result = gencobid("settle", "case.toml", *folders, "--prices", "real.csv", "--json", *arguments)
    return json.loads(result.stdout)


def test_the_accounts_add_up_to_the_figure_on_paper(case):
    summary = settled()
    assert (summary["profit_eur"], summary["starts_eur"]) == (ON_PAPER, -3000)
    assert pd.read_csv("out/settlement.csv")["amount_eur"].sum() == ON_PAPER
    assert summary == json.loads((case.parent / "out/settlement.json").read_text())
    assert "655,200.00 EUR" in gencobid("settle", case, "out", "--prices", "real.csv").stdout


def test_the_files_count_as_they_were_edited(case):
    set_curve(case.parent / "out", "base", 8, [(120, -500), (280, 90.01)])
    summary = settled()
    assert summary["profit_eur"] == ON_PAPER - 280 * 50
    assert "offers.csv" in summary["edited"][0]
    set_curve(case.parent / "out", "cycler", 20, [(50, -500)])
    assert settled()["exceptions"] == {"minimum-down": 1, "minimum-up": 1}
    set_curve(case.parent / "out", "base", 8, [(120, -500), (280, 90.001)])
    assert "price-tick" in gencobid("settle", case, "out", "--prices", "real.csv", code=5).stderr


def test_a_trip_on_the_day_is_bought_back_at_the_imbalance_price(case):
    trip = 'units.cycler.outages=[{start="16:00"}]'
    summary = settled("--set", trip, "--set", "market.imbalance_price_eur_mwh=25")
    assert summary["imbalance_eur"] == -300 * (90 + 25)
    assert summary["profit_eur"] == ON_PAPER - 300 * (90 + 25 - 60)
    listed = pd.read_csv("out/exceptions.csv")[["name", "time", "rule"]].to_numpy().tolist()
    assert listed == [["cycler", at(16), "capacity"], ["cycler", at(17), "capacity"]]
    assert json.loads((case.parent / "out/state.json").read_text())["units"]["cycler"]["for_h"] == 8


def test_a_restart_after_a_trip_is_held_to_the_rest_and_the_start_limit(case):
    trip = 'units.cycler.outages=[{start="11:00",end="13:00"}]'
    settled("--set", trip, "--set", "units.cycler.start_limit_mw=100")
    listed = pd.read_csv("out/exceptions.csv")
    assert set(listed.loc[listed["time"] == at(13), "rule"]) == {"minimum-down", "ramp"}


def test_settling_every_scenario_gives_the_expected_profit(tmp_path):
    case, out = write_case(tmp_path), tmp_path / "out"
    options = "--set", "market.instrumental_price_eur_mwh=0", "--set", "units.*.complex_order=true"
    summary = json.loads(gencobid("bid", case, *options, "--out", out, "--json").stdout)
    assert summary["complex_orders"] == 1
    expected = 0
    for _, rows in pd.read_csv(out / "resolved-scenarios.csv").groupby("scenario"):
        rows[["time", "price"]].to_csv(tmp_path / "one.csv", index=False)
        statement = settle_offers(case, out, tmp_path / "one.csv")
        expected += rows["probability"].iloc[0] * statement.profit_eur
    assert expected == pytest.approx(summary["expected_profit_eur"], abs=0.005)


def test_tomorrow_starts_from_the_state_and_the_month_adds_up(case):
    first = settled()
    wrong_day = gencobid("bid", case, "--state", "out", "--out", "next", code=2)
    assert "state.json: the state is for the start of 2025-02-12" in wrong_day.stderr
    write_case(case.parent, FLAT, day="2025-02-12")
    gencobid("bid", case, "--state", "out/state.json", "--out", "next")
    units = json.loads((case.parent / "next/resolved-case.json").read_text())["units"]
    assert (units[1]["initially_for_h"], units[2]["initial_mw"]) == (6, 200)
    assert not gencobid("check", case, "next").stderr

    second = settled(folders=["next"])
    month = settled("--out", "month", folders=["next", "out"])
    assert not month["warnings"]
    assert month["profit_eur"] == first["profit_eur"] + second["profit_eur"]
    assert (
        files_of(case.parent / "month")["state.json"]
        == files_of(case.parent / "next")["state.json"]
    )
    assert pd.read_csv("month/settlement.csv")["day"].unique().tolist() == [
        "2025-02-11",
        "2025-02-12",
    ]


def test_a_month_with_a_hole_or_a_jump_at_midnight_says_so(case):
    for day, overrides in [(12, ["--set", "units.cycler.initially=on"]), (15, [])]:
        write_case(case.parent, FLAT, day=f"2025-02-{day}")
        gencobid("bid", case, "--out", day, *overrides)
    write_prices(case.parent / "real.csv", wavy_prices(times_of(DAY, 5, "Europe/Madrid")))
    hole, jump = settled("--out", "month", folders=["out", "12", "15"])["warnings"]
    assert hole.endswith("lacks 2 days: 2025-02-13, 2025-02-14")
    assert jump.splitlines()[1:] == [
        "  cycler ended 2025-02-11 off, but 2025-02-12 was bid as if it were on"
    ]


def test_a_contract_that_no_unit_delivers_is_listed_and_the_edit_is_on_record(case):
    before = settled()["inputs"]
    replace_in(case.parent / "out/allocation.csv", f"{at(2)},120.0", f"{at(2)},110")
    summary = settled()
    assert pd.read_csv("out/exceptions.csv").iloc[:, :3].to_numpy().tolist() == [
        ["year", at(2), "cover"]
    ]
    assert "allocation.csv" in summary["warnings"][0]
    assert summary["inputs"] != before


def test_a_minimum_volume_that_was_never_offered_is_not_sold(case):
    with (case.parent / "out/complex-orders.csv").open("a") as file:
        file.write(f"cycler,{at(8)},100,151")
    result = gencobid("settle", case, "out", "--prices", "real.csv", code=5)
    assert "minimum volume of 151 MW" in result.stderr


def test_an_override_of_the_state_keeps_nothing_of_it(case):
    settled()
    write_case(case.parent, FLAT, day="2025-02-12")
    gencobid("bid", case, "--state", "out", "--set", "units.base.initially=off", "--out", "out")
    base = json.loads((case.parent / "out/resolved-case.json").read_text())["units"][0]
    assert {key: base[key] for key in base if "initial" in key} == {"initially": "off"}
    # The state was an input and stays; the rest of the settlement was for other offers.
    assert {"state.json", "settlement.csv"} & set(files_of(case.parent / "out")) == {"state.json"}


def test_a_day_is_settled_as_it_was_bid(case):
    replace_in(case, "start_cost_eur = 3000", "start_cost_eur = 9")
    result = gencobid("settle", case, "out", "--prices", "real.csv", "--json")
    assert json.loads(result.stdout)["profit_eur"] == ON_PAPER
    assert "as it was bid" in result.stderr


def test_mistakes_are_named(case):
    gencobid("bid", case, "--out", "again")
    (case.parent / "bad.json").write_text('{"day": "2025-02-11", "units": {"base": {"on": 3}}}')
    prices = "--prices", "real.csv"
    misplaced = gencobid("settle", case, "out", *prices, "--out", "again", code=2)
    assert "again: holds other offers" in misplaced.stderr
    replace_in(case.parent / "real.csv", f"{at(5)},20.0", f"{at(5)},")
    for arguments, message in [
        (["settle", case, "out", *prices], f"real.csv: has no price for {at(5)}"),
        (["settle", case, "nowhere", *prices], "nowhere: no such folder"),
        (["settle", case, "out", "again", *prices], "--out"),
        (["settle", case, "out", "again", *prices, "--out", "m"], "both for 2025-02-11"),
        (["bid", case, "--state", "bad.json", "--out", "x"], "units.base.on = 3"),
    ]:
        assert message in gencobid(*arguments, code=2).stderr


@pytest.mark.parametrize("name", ["=A1", "<script>", "'+1", '#1, "a"; b', "<r><t>x</t></r>", "007"])
def test_odd_names_stay_text_and_round_trip(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path, FLAT.replace('"base"', json.dumps(name)).replace('"year"', '"@x"'))
    gencobid("bid", "case.toml", "--out", "out")
    gencobid("check", "case.toml", "out")
    assert settled()["profit_eur"] == ON_PAPER
    files = files_of(tmp_path / "out")
    assert name in json.loads(files["state.json"])["units"]
    assert b'class="text"><script>' not in files["report.html"]
    for file in (file for file in files if file.endswith(".csv")):
        cells = pd.read_csv(io.BytesIO(files[file])).select_dtypes(exclude="number").stack()
        assert not any(str(cell).startswith(("=", "+", "@")) for cell in cells)
    for file, sheet in [("offers.xlsx", "offers"), ("settlement.xlsx", "deliveries")]:
        book = CalamineWorkbook.from_filelike(io.BytesIO(files[file]))
        assert book.get_sheet_by_name(sheet).to_python()[1][0] == name
        archive = zipfile.ZipFile(io.BytesIO(files[file]))
        assert not any(b"<f>" in archive.read(member) for member in archive.namelist())


def test_the_workbook_holds_every_offer(case):
    sheets = pd.read_excel("out/offers.xlsx", sheet_name=None, engine="calamine")
    spans = sheets["offers"]
    unrolled = [
        (row.unit, at(int(row.time[11:13]) + later), row.step, row.power_mw, row.price_eur_mwh)
        for row in spans.itertuples()
        for later in range(row.periods)
    ]
    assert sorted(unrolled) == sorted(pd.read_csv("out/offers.csv").itertuples(index=False))
    pd.testing.assert_frame_equal(
        sheets["schedule"], pd.read_csv("out/schedule.csv"), check_dtype=False
    )


def test_reading_options_reach_the_prices_and_the_cases_own_need_no_repeating(case):
    prices = pd.read_csv("real.csv").rename(columns={"price": "north"})
    prices.assign(south=1.0).to_csv("real.csv", index=False)
    assert settled("--read", "column=north")["profit_eur"] == ON_PAPER
    replace_in(case, "[risk]", '[prices]\nfiles = ["real.csv"]\ncolumn = "north"\n[risk]')
    assert settled()["profit_eur"] == ON_PAPER


def test_the_routine_in_the_docs_runs(tmp_path, monkeypatch, quick_blocks):
    monkeypatch.chdir(tmp_path)
    run_examples(ROOT / "docs/desk.md", names := {})
    assert names["verdict"].valid
    assert set(names["result"].changes["unit"]) >= {"ccgt-north"}
