"""The grid, a user's template, and the check that comes before either."""

import csv
import io
import json
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

from tests.cases.export.conftest import ODD_NAME
from tests.support.command import files_of, gencobid
from tests.support.three_units import replace_in
from tests.test_docs import ROOT, run_examples

GRID = "--format", "grid"


def rows_of(file):
    """Return a file's name, number, period, power and price, counting periods from the times."""
    rows = pd.read_csv(f"desk/offers/{file}")
    since = pd.to_datetime(rows["time"], utc=True) - pd.Timestamp("2025-10-25T22:00Z")
    period = since // pd.Timedelta(minutes=15) + 1
    number = rows.get("step", rows.get("block", [1] * len(rows)))
    columns = rows.iloc[:, 0], number, period, rows["power_mw"], rows["price_eur_mwh"]
    return set(zip(*columns, strict=True))


def test_the_grid_holds_every_row_of_the_files_on_a_day_of_100_periods(desk):
    for name in ("grid.csv", "grid.xlsx"):
        assert "periods 1 to 100" in gencobid("export", "desk/offers", *GRID, "--out", name).stdout
    grid = pd.read_csv("grid.csv")
    sheets = pd.read_excel("grid.xlsx", None, engine="openpyxl")
    assert list(sheets) == ["grid", "periods"]
    pd.testing.assert_frame_equal(sheets["grid"], grid, check_dtype=False)
    assert list(grid)[5:] == [str(number) for number in range(1, 101)]
    cells = grid.melt(list(grid)[:5], var_name="period").astype({"period": int})
    cells = cells.pivot(
        index=["order", "name", "number", "period"], columns="quantity", values="value"
    )
    assert cells["price_eur_mwh"].isna().equals(cells["power_mw"] == 0)
    for order, file in {"curve": "offers", "block": "blocks", "purchase": "purchases"}.items():
        found = cells.loc[order].dropna().reset_index().itertuples(index=False, name=None)
        assert set(found) == rows_of(f"{file}.csv") != set()
    times = sheets["periods"].set_index("period")["time"]
    assert times[[9, 13]].tolist() == ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"]


def test_the_grid_marks_a_complex_order_and_keeps_names_as_text(by_hand):
    by_hand.make_complex()
    header, *rows = csv.reader(io.StringIO(by_hand(*GRID).stdout))
    assert header[-1] == "23"
    assert {row[1] for row in rows} == {f"'{ODD_NAME}", "idle"}
    assert [(*row[2:5], row[7]) for row in rows] == [
        ("complex", "1", "power_mw", "0.1"),
        ("complex", "1", "price_eur_mwh", "-20.0"),
        ("complex", "2", "power_mw", "0.2"),
        ("complex", "2", "price_eur_mwh", "60.5"),
        ("complex", "1", "minimum_mw", "0.1"),
        ("complex", "1", "fixed_term_eur", "700.0"),
        ("curve", "1", "power_mw", "0.0"),
        ("curve", "1", "price_eur_mwh", ""),
    ]
    by_hand(*GRID, "--out", "grid.xlsx")
    cell = openpyxl.load_workbook("grid.xlsx")["grid"]["B2"]
    assert (cell.value, cell.data_type) == (ODD_NAME, "s")


def test_edits_are_exported_only_if_they_pass_the_check(desk):
    export = "export", "desk/offers", *GRID, "--out", "grid.csv"
    blocks = Path("desk/offers/blocks.csv")
    replace_in(blocks, ",400.0,", ",399.9,")
    assert json.loads(gencobid(*export, "--json").stdout)["edited"] == ["blocks.csv"]
    assert "399.9" in (earlier := Path("grid.csv").read_text())
    said = gencobid(*export, "--set", "units.coal.outages=[{}]", code=5).stderr
    assert "nothing is exported" in said
    replace_in(blocks, ",399.9,", ",400.1,")
    assert "capacity" in gencobid(*export, code=5).stderr
    assert Path("grid.csv").read_text() == earlier


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--out", "x.csv"], "give either"),
        ([*GRID, "--template", "t.j2"], "give either"),
        (["--format", "nord-pool"], "did you mean 'nordpool'?"),
        ([*GRID, "--area", "SE3"], "only for --format nordpool"),
        (["--template", "t.j2"], "t.j2: no such file"),
        (["--format", "nordpool", "--out", "x.xlsx"], "ending in .json"),
        ([*GRID, "--out", "desk/offers/offers.csv"], "is an input"),
        ([*GRID, "--out", "desk/offers/offers.xlsx"], "is an input"),
        (
            ["--format", "nordpool", "--auction", "auction.json", "--out", "auction.json"],
            "is an input",
        ),
    ],
)
def test_wrong_options_are_named_and_change_nothing(desk, arguments, cause):
    before = files_of(Path("desk/offers"))
    assert cause in gencobid("export", "desk/offers", *arguments, code=2).stderr
    assert files_of(Path("desk/offers")) == before


def test_offers_made_by_other_means_need_a_case(by_hand):
    assert "name one with --case" in gencobid("export", "hand", *GRID, code=2).stderr


def test_the_examples_of_the_manual(desk):
    assert run_examples(ROOT / "docs" / "export.md", {}) == 4
    upload = pd.read_csv("upload.csv", sep=";")
    assert set(upload["date"]) == {"26/10/2025"}
    for letter, file in {"S": "offers.csv", "B": "blocks.csv"}.items():
        rows = upload[upload["type"].str[0] == letter].itertuples()
        assert {(r.unit, int(r.type[1:]), r.period, r.mw, r.price) for r in rows} == rows_of(file)
    said = gencobid("export", "desk/offers", "--template", "upload.csv.j2").stderr
    assert "never uses purchases (100 rows)" in said


def filled(by_hand, source, out, code=0):
    Path("t.j2").write_bytes(source.encode())
    result = by_hand("--template", "t.j2", "--out", out, code=code)
    return result.stderr if code else Path(out).read_bytes().decode()


def test_a_template_gets_times_and_terms_and_keeps_its_line_endings(by_hand):
    by_hand.make_complex()
    source = (
        "{{ periods[1].start.hour }}-{{ periods[1].end.hour }} {{ periods[2].start_utc.hour }}\r\n"
        "{{ steps[1].cumulative_mw }} {{ complex_orders[0].fixed_term_eur }} "
        "{{ steps[0].time }}\r\n"
    )
    assert filled(by_hand, source, "o.txt") == "1-3 1\r\n0.3 700.0 2025-03-30T03:00:00+02:00\r\n"


def test_names_stay_text_in_a_template(by_hand):
    text = filled(
        by_hand, "{{ steps[0].unit }};{{ '%.1f' | format(steps[0].price_eur_mwh) }}", "o.csv"
    )
    assert next(csv.reader([text], delimiter=";")) == [f"'{ODD_NAME}", "-20.0"]
    element = ElementTree.fromstring(filled(by_hand, '<u v="{{ steps[0].unit }}"/>', "o.xml"))
    assert element.get("v") == ODD_NAME
    assert json.loads(filled(by_hand, "{{ steps | tojson }}", "o.json"))[0]["unit"] == ODD_NAME
    assert "tojson" in filled(by_hand, '["{{ steps[0].unit }}"]', "o.json", code=2)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("{{ stpes }}", "'stpes' is not defined; did you mean 'steps'?"),
        ("{{ steps[0].power }}", "'power' is not defined; did you mean 'power_mw'?"),
        ("{{ periods[23].time }}", "has no element 23"),
        ("{% for s in steps %}", "Unexpected end of template"),
        ("{{ day | fmt }}", "No filter named 'fmt'"),
        ("{{ 1 / 0 }}", "division by zero"),
        ("{{ day.__class__ }}", "is unsafe"),
        ("{{ steps.clear() }}", "is unsafe"),
        ("{% include 'case.toml' %}", "a template must stand alone"),
    ],
)
def test_a_fault_in_a_template_is_named_with_its_line(by_hand, source, cause):
    said = filled(by_hand, f"head\n{source}", "o.txt", code=2)
    assert "t.j2, line 2: " in said
    assert cause in said
    assert not Path("o.txt").exists()
