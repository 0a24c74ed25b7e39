"""Edits by hand are listed and valued in the CSV files, and refused in the workbook."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from cases import check_offers
from forecasting import GencobidWarning
from tests.cases.desk.test_settle import FLAT
from tests.support.command import gencobid
from tests.support.three_units import at, replace_in, set_curve, write_case

OUT = Path("out")
SETTLE = "settle", "case.toml", "out", "--prices", "real.csv"


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edits")
    gencobid("bid", write_case(folder, FLAT), "--out", folder / "out")
    return folder


@pytest.fixture(autouse=True)
def desk(pristine, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(pristine, tmp_path / "desk"))


def check(code=0):
    return gencobid("check", "case.toml", "out", code=code)


def save_workbook(edit=lambda book: None):
    book = openpyxl.load_workbook("out/offers.xlsx")
    edit(book)
    book.save("out/offers.xlsx")


def setting(sheet, cell, value):
    return lambda book: book[sheet].__setitem__(cell, value)


def as_the_first_release_wrote_it():
    Path("out/as-bid.json").unlink()
    audit = json.loads(Path("out/audit.json").read_text())
    del audit["outputs"]["as-bid.json"], audit["outputs"]["offers.xlsx"]
    Path("out/audit.json").write_text(json.dumps(audit))


def test_each_edit_is_listed_with_its_expected_effect():
    # By day the three scenarios pay 44.50, 90.25 and 99.75, and by night 70 less.
    set_curve(OUT, "base", 8, [(120, -500), (280, 95)])
    for hour in (18, 19):
        set_curve(OUT, "cycler", hour, [(50, -500)])
    dearer = -280 * (4.5 + 50.25) / 3
    longer = 2 * 50 * ((44.5 + 90.25 + 99.75) / 3 - 70 - 60)
    edits = check_offers("case.toml", "out").edits
    assert edits.iloc[:, :3].to_numpy().tolist() == [
        ["base", at(8), at(8)],
        ["cycler", at(18), at(19)],
    ]
    assert edits["effect_eur"].tolist() == pytest.approx([dearer, longer], abs=0.005)
    said = check().stdout
    assert "step 2 from 280 MW at 40 EUR/MWh to 280 MW at 95 EUR/MWh: -5,110.00 EUR" in said
    assert f"by {dearer + longer:,.2f} EUR" in said

    as_the_first_release_wrote_it()
    with pytest.warns(GencobidWarning, match="any edit in offers.xlsx is not read"):
        (together,) = check_offers("case.toml", "out").edits["effect_eur"]
    assert together == pytest.approx(dearer + longer, abs=0.005)


def test_an_edit_that_breaks_a_rule_is_listed_too():
    replace_in(OUT / "allocation.csv", f"{at(2)},120.0", f"{at(2)},110")
    assert "base's share from 120 to 110 MW: +0.00 EUR" in check(code=5).stdout


def test_a_file_that_was_only_saved_again_has_no_edits():
    replace_in(OUT / "offers.csv", ",", ";", count=-1)
    assert check_offers("case.toml", "out").edits.empty


@pytest.mark.parametrize("is_old", [False, True])
def test_a_workbook_may_be_saved_again_and_annotated(is_old):
    if is_old:
        as_the_first_release_wrote_it()
    save_workbook(setting("offers", "H2", "a note"))
    assert not check().stderr
    save_workbook(setting("offers", "F3", 41.5))
    assert "sheet offers, row 3 has base" in check(code=2).stderr


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (setting("offers", "F3", 41.5), f"row 3 has base, {at(0)}, 2, 280, 41.5"),
        (setting("offers", "C2", 3), f"sheet offers lacks base, {at(3)}, 1"),
        (setting("offers", "C2", 99), "for 99 periods"),
        (setting("schedule", "D2", 130), "sheet schedule, row 2"),
        (lambda book: book["allocation"].delete_rows(2), "sheet allocation lacks year"),
    ],
)
def test_an_edit_in_the_workbook_is_refused(edit, message):
    save_workbook(edit)
    for command in [("check", "case.toml", "out"), SETTLE, ("export", "out", "--format", "grid")]:
        assert message in gencobid(*command, code=2).stderr
    Path("out/offers.xlsx").unlink()
    gencobid(*SETTLE)


def test_an_edit_that_the_files_have_too_is_no_obstacle():
    set_curve(OUT, "base", 20, [(120, -500), (280, 95)])
    save_workbook(setting("offers", "F3", 41.5))
    for hour in range(11):
        set_curve(OUT, "base", hour, [(120, -500), (280, 41.5)])
    assert at(11) in check(code=2).stderr
    set_curve(OUT, "base", 11, [(120, -500), (280, 41.5)])
    assert "offers.csv" in check().stdout
