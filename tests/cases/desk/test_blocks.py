"""Blocks in a result folder: checked, edited, changed late and settled."""

import json
import shutil

import pandas as pd
import pytest

from tests.support.command import checked_summary, gencobid
from tests.support.made_up import scenarios_of, times_of, write_prices
from tests.support.three_units import replace_in

DAY = "2025-06-11"
DULL = [40.0] * 24
MORNING, EVENING = ([40.0] * hour + [130.0] * 4 + [40.0] * (20 - hour) for hour in (7, 18))
CASE = """
[market]
zone = "ES"

[scenarios]
file = "scenarios.csv"

[[units]]
name = "ccgt"
order = "best"
p_min_mw = 100
p_max_mw = 400
linear_cost_eur_mwh = 60
fixed_cost_eur_h = 500
start_cost_eur = 30000
min_up_h = 4
initially = "off"
"""


def at(hour):
    return f"{DAY}T{hour:02}:00:00+02:00"


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blocks")
    scenarios_of(DULL, MORNING, EVENING, day=DAY, zone="ES").write(folder / "scenarios.csv")
    write_prices(folder / "real.csv", pd.Series(EVENING, index=times_of(DAY, 1, "Europe/Madrid")))
    (folder / "case.toml").write_text(CASE)
    said = gencobid("bid", folder / "case.toml", "--out", folder / "out").stdout
    assert "ccgt sends a group of 2 blocks; the chance that one is accepted is 67%" in said
    return folder


@pytest.fixture
def out(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "desk") / "out"


def run(command, out, *arguments, code=0):
    return gencobid(command, out.parent / "case.toml", out, *arguments, code=code)


def rules_broken(out, *arguments):
    said = run("check", out, "--json", *arguments, code=5).stdout
    return {each["rule"] for each in json.loads(said)["breaches"]}


def append(path, *rows):
    path.write_text(path.read_text() + "".join(f"{row}\n" for row in rows))


def test_the_files_hold_the_group(out):
    assert checked_summary(out)["block_groups"] == 1
    blocks = pd.read_csv(out / "blocks.csv")
    assert len(blocks) == 8
    sheet = pd.read_excel(out / "offers.xlsx", "blocks", engine="openpyxl")
    pd.testing.assert_frame_equal(sheet, blocks, check_dtype=False)
    assert "pass every check" in run("check", out).stdout


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        (f"{at(8)},400.0,", f"{at(8)},400.1,", "capacity"),
        (f"{at(8)},400.0,", f"{at(8)},399.95,", "power-tick"),
        (f"{at(8)},400.0,", f"{at(8)},90,", "minimum-output"),
        (f"{at(10)},400.0,", f"{at(10)},0,", "minimum-up"),
        (f"{at(8)},400.0,80.0", f"{at(8)},400.0,81.0", "block"),
    ],
)
def test_an_edited_block_is_held_to_the_rules(out, old, new, rule):
    replace_in(out / "blocks.csv", old, new)
    assert rules_broken(out) == {rule}


def test_an_edited_block_is_listed_with_what_it_forgoes(out):
    # At 131 EUR/MWh the morning's block is no longer accepted in the one scenario that paid 130.
    for hour in range(7, 11):
        replace_in(out / "blocks.csv", f"{at(hour)},400.0,80.0", f"{at(hour)},400.0,131")
    (edit,) = json.loads(run("check", out, "--json").stdout)["edits"]
    assert (edit["time"], edit["last_time"]) == (at(7), at(10))
    assert edit["effect_eur"] == round(-1600 * (130 - 80) / 3, 2)


def test_the_rule_books_limits_on_counts_mixes_and_capacity(out):
    assert rules_broken(out, "--set", "market.max_group_blocks=1") == {"block-count"}
    append(out / "offers.csv", f"ccgt,{at(8)},1,10,3000")
    assert rules_broken(out) == {"capacity"}
    append(out / "complex-orders.csv", f"ccgt,{at(8)},100.5,0")
    assert rules_broken(out) == {"order-mix", "complex-order"}


def test_a_standby_offer_made_by_hand_must_recover_the_start(out):
    # The shortest run costs 30,000 + 4 x 24,500 EUR for 1,600 MWh, which is 80 EUR/MWh.
    append(out / "offers.csv", f"ccgt,{at(2)},1,400,80")
    assert rules_broken(out) == {"commitment"}
    run("check", out, "--set", "market.offer_all=true")
    replace_in(out / "offers.csv", "400,80", "400,79.99")
    assert rules_broken(out, "--set", "market.offer_all=true") == {"commitment"}
    replace_in(out / "offers.csv", "400,79.99", "400,180")
    run("check", out)


def test_settle_takes_the_block_that_was_really_accepted(out):
    def settled(*arguments):
        run("settle", out, "--prices", out.parent / "real.csv", *arguments)
        summary = json.loads((out / "settlement.json").read_text())
        return summary["profit_eur"], summary["accepted"][DAY]["ccgt"]

    profit, evening = settled()
    assert profit == 1600 * (130 - 80)
    assert settled("--accepted", f"ccgt={3 - evening}") == (1600 * (40 - 80), 3 - evening)
    assert settled("--accepted", "ccgt=0") == settled() == (0, 0)
    morning = "".join(f"ccgt,{at(hour)},400\n" for hour in range(7, 11))
    (out.parent / "m.csv").write_text(f"unit,time,power_mw\n{morning}")
    assert settled("--matched", out.parent / "m.csv") == (1600 * (40 - 80), 3 - evening)
    assert settled("--withdraw", "matched", "--withdraw", "accepted") == (profit, evening)
    said = run("settle", out, "--prices", out.parent / "real.csv", "--accepted", "ccgt", code=2)
    assert "should be UNIT=BLOCK" in said.stderr


def test_a_late_change_lists_the_periods_whose_blocks_changed(out):
    outage = 'units.ccgt.outages=[{start="21:00", p_max_mw=300}]'
    said = gencobid("bid", out.parent / "case.toml", "--out", out, "--set", outage).stdout
    assert "unit to send again" in said
    changes = pd.read_csv(out / "changes.csv").set_index("time")
    assert changes.loc[at(21), ["was_offered_mw", "offered_mw"]].tolist() == [400, 300]
    assert at(2) not in changes.index
