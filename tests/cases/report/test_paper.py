"""Results as figures and as typeset tables."""

import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from cases import load_case, run_case, run_evaluation, run_study
from cases.report.table_report import ReportTable
from forecasting import GencobidWarning, InputError, Naive, SeasonalMean, read_prices
from tests.support.command import gencobid
from tests.support.drawn import lines, new_axes

NAMES = [r"\input{x} & 50%", "[a]_b_ #1 $x^2$ ~", "*<b>|--`", "año\n\\end{tabular}"]


@pytest.fixture(scope="module")
def evaluation(pristine_example):
    history = read_prices(pristine_example.parent / "prices.csv", zone="ES")
    models = {"naive": Naive(), "my_mean": SeasonalMean()}
    return run_evaluation(history, models, "2026-03-09", "2026-03-10", paths=20)


@pytest.fixture(scope="module")
def result(pristine_example):
    return run_case(load_case(pristine_example, {"market.period_minutes": 60}))


def markdown_cells(text):
    page = ElementTree.fromstring(
        f"<p>{MarkdownIt('gfm-like').disable('linkify').render(text)}</p>"
    )
    assert all(len(cell) == 0 for row in page.iter("tr") for cell in row)
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


@given(st.text("ab_*\\`[]()<>|&~$#!;-é", min_size=1, max_size=12))
def test_a_markdown_parser_reads_back_any_name(name):
    table = ReportTable("t", name, pd.DataFrame({"model": [name], "regret_eur": [-1234.4]}), name)
    assert markdown_cells(table.typeset("md")) == [["model", "regret (EUR)"], [name, "-1,234"]]


def test_a_latex_table_has_rules_aligned_numbers_and_readable_headings():
    table = pd.DataFrame({"model": ["a_b", "c"], "rmae": [1.0, 0.5], "a_b": [-12.0, 2e-5]})
    assert ReportTable("t", "Title", table, "One\nnote").typeset("tex").splitlines() == [
        "% Title",
        "% One note",
        r"% Needs \usepackage{booktabs}",
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"model & rMAE & a\_b \\",
        r"\midrule",
        r"a\_b & 1.000 & $-$12.00 \\",
        r"c & 0.500 & $2.0\times10^{-5}$ \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX and Poppler"
)
def test_latex_prints_awkward_names_as_they_are(evaluation, tmp_path):
    table = pd.DataFrame({"model": NAMES, NAMES[0]: 1.0})
    tables = [
        ReportTable("t", NAMES[3], rows, NAMES[3]) for rows in (table, pd.concat([table] * 12))
    ]
    body = "\n".join([*(each.typeset("tex") for each in tables), evaluation.to_latex()])
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{preamble}\n{body}\\end{{document}}", encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True)
    text = subprocess.check_output(["pdftotext", "-layout", "a.pdf", "-"], cwd=tmp_path, text=True)
    for part in (r"\input{x} & 50%", "#1 $x", "*<b>|--", r"\end{tabular}"):
        assert text.count(part) >= 13


def test_an_evaluation_plots_and_typesets_its_own_errors(evaluation):
    forecasts = evaluation.forecasts
    errors = (forecasts["median"] - forecasts["price"]).abs()
    by_period = errors.groupby([forecasts["model"], forecasts["time"].dt.time]).mean()
    drawn = lines(evaluation.plot("mae_by_period", ax=new_axes()).axes[0])
    heading, *rows = markdown_cells(evaluation.to_markdown())
    for row, mae in zip(rows, evaluation.scores["mae"], strict=True):
        np.testing.assert_allclose(drawn[row[0]][1], by_period[row[0]])
        assert row[heading.index("MAE")] == f"{mae:.2f}" == f"{by_period[row[0]].mean():.2f}"
    with pytest.raises(InputError, match="did you mean 'distributions'"):
        evaluation.to_latex("distribution")


def test_writing_adds_only_the_formats_asked_for_and_names_older_files(evaluation, tmp_path):
    with pytest.raises(InputError, match="no format 'jpg'; choose from pdf, svg, png, tex, md"):
        evaluation.write(tmp_path / "out", formats=["tex", "jpg"])
    assert not (tmp_path / "out").exists()
    evaluation.write(tmp_path, formats="LaTeX")
    assert {file.suffix for file in tmp_path.iterdir()} - {""} == {".csv", ".html", ".json", ".tex"}
    assert (tmp_path / "scores.tex").read_text() == evaluation.to_latex("scores")
    with pytest.warns(GencobidWarning, match=r"by_month\.tex.* came from an earlier run"):
        evaluation.write(tmp_path)
    assert (tmp_path / "scores.tex").exists()


def test_a_backtest_writes_its_figures_and_tables(example, tmp_path):
    days = "--from", "2026-03-10", "--to", "2026-03-10", "--set", "market.period_minutes=60"
    more = "--model", "naive", "--jobs", 1, "--formats", "svg", "--formats", "md"
    gencobid("backtest", example, *days, *more, "--out", tmp_path / "out")
    assert b"cumulative regret" in (tmp_path / "out/figure_cumulative_regret.svg").read_bytes()
    _, *rows = markdown_cells((tmp_path / "out/strategies.md").read_text())
    strategies = pd.read_csv(tmp_path / "out/strategies.csv")
    assert [row[0] for row in rows] == strategies["strategy"].tolist()
    assert not (tmp_path / "out/days.md").exists()


def test_a_study_from_python_checks_its_name_and_data():
    with pytest.raises(InputError, match="did you mean 'munoz'"):
        run_study("munos")
    with pytest.raises(InputError, match="needs --data"):
        run_study("munoz")


def test_a_bid_draws_the_chosen_curve_as_it_is_offered(result):
    offers = result.bid.offers
    at_seven = offers[offers["time"].dt.hour == 19]
    own = at_seven[at_seven["unit"] == "ccgt-bay"]
    figure = result.bid.plot("curve", unit="ccgt-bay", period="19:00", ax=new_axes())
    x, y = lines(figure.axes[0])["Offer"]
    np.testing.assert_allclose(x[1::2], own["power_mw"].cumsum())
    np.testing.assert_allclose(y[2::2], own["price_eur_mwh"][1:])
    assert figure.axes[0].get_ylim()[0] < y[0] < y[2]
    x, y = lines(result.plot("curve", period="19:00", ax=new_axes()).axes[0])["Offer"]
    np.testing.assert_allclose(
        x[1::2], at_seven.groupby("price_eur_mwh")["power_mw"].sum().cumsum()
    )
    with pytest.raises(InputError, match="no unit 'ccgt-bey'; did you mean 'ccgt-bay'"):
        result.bid.plot(unit="ccgt-bey")


def test_a_result_draws_its_headline_risk_and_the_week_before(result):
    ax = result.plot("profit", ax=new_axes()).axes[0]
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)
    assert ax.lines[0].get_xdata()[0] == result.summary()["cvar_eur"] != result.bid.cvar_eur
    assert len(lines(result.plot(ax=new_axes()).axes[0])["Actual price"][1]) == 7 * 96 + 1
    assert "frontier" not in vars(result.bid)
