import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bidding import Bid, solve_bid
from bidding.desk.check import breaches_of
from bidding.desk.orders import Curve
from cases import check_offers
from tests.support.command import files_of, gencobid
from tests.support.made_up import flat_scenarios, unit
from tests.support.three_units import CASE, DAY, at, replace_in, set_curve, write_case

SURE = (120, -500)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    case = write_case(tmp_path_factory.mktemp("desk"))
    gencobid("bid", case, "--out", case.parent / "out")
    return case.parent


@pytest.fixture
def out(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "desk") / "out"


def refused(out, *arguments):
    """(name, time, rule) of each breach, which the message must name too."""
    result = gencobid("check", out.parent / "case.toml", out, "--json", *arguments, code=5)
    breaches = json.loads(result.stdout)["breaches"]
    assert all(breaches[0][key] in result.stderr for key in ("name", "time", "rule"))
    return {(each["name"], each["time"], each["rule"]) for each in breaches}


@pytest.mark.parametrize(
    ("unit", "hour", "steps", "rule"),
    [
        ("base", 8, [SURE, *[(1, 50 + n) for n in range(25)]], "step-count"),
        ("base", 8, [SURE, (10, 60), (10, 60)], "price-order"),
        ("base", 8, [SURE, (10, 60), (10, 59.99)], "price-order"),
        ("base", 8, [SURE, (10, 4000.01)], "price-limit"),
        ("base", 8, [(120, -500.01)], "price-limit"),
        ("base", 8, [SURE, (10, 60.005)], "price-tick"),
        ("base", 8, [SURE, (10.05, 60)], "power-tick"),
        ("base", 8, [SURE, (0, 60)], "power-tick"),
        ("base", 8, [SURE, (-10, 60)], "power-tick"),
        ("base", 8, [SURE, (280.1, 60)], "capacity"),
        ("base", 13, [SURE, (130.1, 60)], "capacity"),
        ("base", 8, [(119.9, -500), (10, 60)], "cover"),
        ("cycler", 8, [(49.9, -500), (100, 60)], "minimum-output"),
        ("cycler", 8, [(50, 0)], "minimum-output"),
        ("cycler", 5, [(50, -500)], "minimum-down"),
        ("slow", 0, [(99.9, -500), (100, 10)], "ramp"),
    ],
)
def test_a_broken_curve_is_refused_by_unit_period_and_rule(out, unit, hour, steps, rule):
    set_curve(out, unit, hour, steps)
    found = refused(out)
    assert (unit, at(hour), rule) in found
    assert {(name, broken) for name, _, broken in found} == {(unit, rule)}


def test_ramp_breaches_that_an_imbalance_price_accepts_are_still_told(out):
    command = "check", out.parent / "case.toml", out, "--set", "market.imbalance_price_eur_mwh=30"
    assert "Ramps" not in gencobid(*command).stdout
    set_curve(out, "slow", 0, [(99.9, -500), (100, 10)])
    text = gencobid(*command).stdout
    assert "30 EUR/MWh accepts: slow in 2 periods" in text
    assert "Sure to be" not in text
    set_curve(out, "slow", 0, [(20, -500), (79.9, 10)])
    assert "(period 1): ramp: at any price it falls from 150 to 99.9" in gencobid(*command).stdout
    accepted = json.loads(gencobid(*command, "--json").stdout)["accepted_breaches"]
    assert {(each["name"], each["time"]) for each in accepted} == {("slow", at(n)) for n in (0, 1)}


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %I:%M %p"])
def test_times_may_be_as_a_spreadsheet_saves_them(out, spelling):
    for name in ("offers", "schedule", "allocation"):
        table = pd.read_csv(out / f"{name}.csv")
        table["time"] = pd.to_datetime(table["time"]).dt.strftime(spelling)
        table.to_csv(out / f"{name}.csv", index=False)
    assert check_offers(out.parent / "case.toml", out).valid


def test_the_offers_of_another_day_are_named_once_for_each_unit(out):
    replace_in(out / "offers.csv", DAY, "2025-02-10", count=-1)
    breaches = check_offers(out.parent / "case.toml", out).breaches
    assert breaches[breaches["rule"] == "calendar"]["name"].tolist() == ["base", "cycler", "slow"]
    assert "more rows" in breaches["detail"][0]


def test_yesterdays_folder_does_not_pass_for_today_in_silence(out):
    case, held = out.parent / "case.toml", f"holds the offers for {DAY}"
    assert held in gencobid("check", case, out, "--set", "market.day=2025-02-12", code=2).stderr
    assert not gencobid("check", case, out, "--set", f"market.day={DAY}").stderr
    replace_in(case, "[market]", "[market]\nday = 2025-02-12")
    assert held in gencobid("check", case, out).stderr


def test_only_a_rest_that_was_not_chosen_today_excuses_capacity(out):
    def reasons(overrides):
        with warnings.catch_warnings(action="ignore"):
            withheld = check_offers(out.parent / "case.toml", out, overrides).withheld
        return withheld[withheld["unit"] == "cycler"]["reason"].tolist()

    assert reasons({}) == ["minimum down time"] * 6 + ["not committed"] * 6
    outage = {"units.cycler.outages": [{"start": "18:00", "end": "19:00"}]}
    assert reasons(outage) == ["minimum down time"] * 11


def test_a_run_that_is_too_short_is_refused(out):
    for hour in range(9, 18):
        set_curve(out, "cycler", hour, [])
    assert refused(out) == {("cycler", at(9), "minimum-up")}


def test_a_unit_that_must_run_cannot_be_left_out(out):
    set_curve(out, "base", 3, [])
    assert refused(out) == {("base", at(3), "commitment"), ("base", at(3), "cover")}


@pytest.mark.filterwarnings("ignore:.*is told to run")
@pytest.mark.parametrize(
    ("outages", "hours_off", "unexcused"),
    [
        ([(8, 14)], range(8, 14), []),
        ([(8, 14)], range(8, 16), [14, 15]),
        ([(8, 14)], range(5, 14), [5]),
        ([(8, 9)], range(8, 13), [12]),
        ([(4, 9), (12, 17)], range(4, 17), []),
        ([(2, 9)], range(9), [0]),
    ],
)
def test_an_outage_excuses_an_order_to_run_only_as_far_as_it_must(outages, hours_off, unexcused):
    windows = [{"start": f"{start}:00", "end": f"{end}:00"} for start, end in outages]
    plant = unit(commitment="on", min_up_h=4, min_down_h=4, initially="on", outages=windows)
    book = solve_bid([plant], [], flat_scenarios(50)).book
    on = ~np.isin(np.arange(24), hours_off)[None]
    orders = map(Curve, book.power_mw * on[..., None], book.price_eur_mwh)
    edited = replace(book, on=on, orders=tuple(orders))
    assert [(each.period, each.rule) for each in breaches_of(edited)] == [
        (hour, "commitment") for hour in unexcused
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("offers", f"base,{at(8)},2,", f"base,{at(8)},26,", ("base", at(8), "step-number")),
        ("offers", f"base,{at(8)},2,", f"base,{at(8)},3,", ("base", at(8), "duplicate")),
        ("offers", f"base,{at(8)},25,", f"bsae,{at(8)},25,", ("bsae", "", "name")),
        ("offers", f"{at(8)},25,", "2025-02-12T08:00+01:00,25,", ("base", "", "calendar")),
        ("offers", f"{at(8)},25,", "2025-02-11T08:15+01:00,25,", ("base", "", "calendar")),
        ("schedule", f"cycler,{at(1)}", "#", ("cycler", at(1), "calendar")),
        ("schedule", f"cycler,{at(17)},1", f"cycler,{at(17)},0", ("cycler", at(17), "commitment")),
        ("schedule", f"cycler,{at(17)},1", f"cycler,{at(17)},2", ("cycler", at(17), "commitment")),
        ("allocation", f"{at(2)},120.0", f"{at(2)},110", ("year", at(2), "cover")),
        ("allocation", f"base,{at(2)}", f"slow,{at(2)}", ("slow", at(2), "cover")),
    ],
)
def test_a_broken_row_is_refused(out, file, old, new, expected):
    if new == "#":
        old, new = f"{old},0,0.0,0.0\n", ""
    replace_in(out / f"{file}.csv", old, new)
    assert expected in refused(out)


@pytest.mark.parametrize(
    "row",
    [
        f"cycler,{at(8)},-1,50",
        f"cycler,{at(8)},100.001,50",
        f"cycler,{at(8)},100,150.1",
        f"cycler,{at(8)},100,49.95",
        f"cycler,{at(8)},100,50\ncycler,{at(9)},200,50",
        f"base,{at(8)},100,120",  # It has a contract,
        f"slow,{at(8)},100,20",  # and this one cannot stop.
    ],
)
def test_a_broken_complex_order_is_refused(out, row):
    with (out / "complex-orders.csv").open("a") as file:
        file.write(row)
    assert {(name, rule) for name, _, rule in refused(out)} == {
        (row.split(",")[0], "complex-order")
    }


def test_a_valid_edit_passes_and_what_it_keeps_back_is_flagged(out):
    before = check_offers(out.parent / "case.toml", out)
    assert set(before.withheld["reason"]) == {"minimum down time", "not committed"}
    set_curve(out, "base", 8, [SURE, (200, 61.5)])
    pd.read_csv(out / "offers.csv").to_csv(out / "offers.csv", sep=";", decimal=",", index=False)
    result = gencobid("check", out.parent / "case.toml", out)
    assert "Edited since the bid: offers.csv" in result.stdout
    assert "base 80 MWh (left out of the offers)" in result.stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(",-500.0", ",cheap", "line 2, column price_eur_mwh"), ("power_mw", "mw", "no column")],
)
def test_a_file_that_cannot_be_read_is_bad_input(out, old, new, message):
    replace_in(out / "offers.csv", old, new)
    assert message in gencobid("check", out.parent / "case.toml", out, code=2).stderr


def test_the_case_counts_as_it_is_now_with_the_bids_own_overrides(out):
    case = out.parent / "case.toml"
    gencobid("bid", case, "--set", "units.base.p_max_mw=450", "--out", out)
    assert not gencobid("check", case, out).stderr
    assert ("base", at(0), "capacity") in refused(out, "--set", "units.base.p_max_mw=449")
    replace_in(case, "p_max_mw = 150", "p_max_mw = 140")
    assert (
        "units.cycler.p_max_mw: from 150.0 to 140.0" in gencobid("check", case, out, code=5).stderr
    )
    gencobid("check", out / "resolved-case.json", out)


def test_offers_made_by_other_means_are_checked_against_the_case_alone(out):
    for file in out.iterdir():
        if file.name not in ("offers.csv", "allocation.csv"):
            file.unlink()
    gencobid("check", out.parent / "case.toml", out)
    (out / "allocation.csv").unlink()
    assert refused(out) == {("year", at(hour), "cover") for hour in range(24)}


def test_a_day_without_offers_passes(tmp_path):
    case = write_case(tmp_path, CASE.split("[[contracts]]")[0])
    gencobid("bid", case, "--set", "units.*.commitment=off", "--out", tmp_path / "out")
    assert "base 9,300 MWh (set to off)" in gencobid("check", case, tmp_path / "out").stdout


def test_dated_rules_hold_from_their_day_and_plain_keys_over_them(out):
    changes = "[{first_day=2025-02-11, max_steps=10}, {first_day=2025-02-12, power_tick_mw=5}]"
    dated = "--set", f"market.changes={changes}"
    assert {rule for _, _, rule in refused(out, *dated)} == {"step-count"}
    gencobid("check", out.parent / "case.toml", out, *dated, "--set", "market.max_steps=25")
    gencobid("bid", out.parent / "case.toml", "--out", out, *dated)
    assert pd.read_csv(out / "offers.csv")["step"].max() == 10
    assert json.loads((out / "audit.json").read_text())["rules_set_by_the_case"] == ["max_steps"]


def test_bid_writes_nothing_that_fails_the_check(out, monkeypatch):
    before, offers = files_of(out), Bid.offers.fget
    monkeypatch.setattr(Bid, "offers", property(lambda bid: offers(bid).replace(-500, -501)))
    result = gencobid("bid", out.parent / "case.toml", "--out", out, code=5)
    assert "nothing was written" in result.stderr
    assert files_of(out) == before
    assert not list(out.parent.glob(".*"))


@pytest.mark.parametrize("command", [["check"], ["settle", "--prices", "prices.csv"]])
def test_a_folder_named_before_its_case_is_refused_with_the_right_order(tmp_path, command):
    (case := tmp_path / "case.toml").touch()
    assert "name the case file first" in gencobid(*command, tmp_path, case, code=2).stderr
