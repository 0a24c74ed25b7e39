"""The report in a real browser."""

import json
import os
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.support.command import gencobid
from tests.support.made_up import flat_scenarios

AWKWARD_NAME = "</script><b>A&amp;B</b>"


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "chromium-browser", "google-chrome"]
    program = os.environ.get("GENCOBID_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )
    if not program:
        pytest.skip("Chromium is not on PATH, and GENCOBID_CHROMIUM does not name it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    settings = (
        "model=tsfa",
        "solver.time_limit_s=3600",
        "scenarios.count=100",
        "scenarios.paths=100",
    )
    gencobid("demo", *(f"--set={each}" for each in settings), "--out", folder)
    return folder


@contextmanager
def opened(browser, folder, width=1280, ready="#profit .point"):
    """The page, which must load nothing else and log no error."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    address = (folder / "report.html").as_uri()
    page.goto(address)
    page.wait_for_selector(ready, state="attached")
    yield page
    assert (requests, errors) == ([address], [])
    page.close()


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


def traces(page, chart):
    found = page.evaluate(f"document.getElementById('{chart}').data")
    return {trace.get("name"): trace for trace in found}


def test_the_first_screen_says_what_to_offer_and_what_it_earns(browser, demo):
    summary = json.loads((demo / "summary.json").read_text())
    with opened(browser, demo) as page:
        assert number(page.inner_text("#expected-profit")) == round(summary["expected_profit_eur"])
        assert number(page.inner_text("#cvar")) == round(summary["cvar_eur"])
        table = page.locator("#units").bounding_box()
        assert table["y"] + table["height"] < 800
        *parts, total = map(number, page.locator("#units td:last-child").all_inner_texts())
        assert sum(parts) == pytest.approx(total, abs=len(parts))
        assert len(traces(page, "prices")["Actual price"]["y"]) == 7 * 96 + 1
        assert sum(traces(page, "profit")["Profit"]["y"]) == pytest.approx(1, abs=1e-4)


def test_any_curve_and_allocation_can_be_chosen_and_match_the_files(browser, demo):
    time = "time == '2026-03-11T07:15:00+01:00'"
    offers = pd.read_csv(demo / "offers.csv").query(time)
    allocation = pd.read_csv(demo / "allocation.csv").query(time)
    with opened(browser, demo) as page:
        page.select_option("#unit", "ccgt-river")
        page.select_option("#period", "07:15")
        cells = list(map(number, page.locator("#steps td").all_inner_texts()))
        own = offers.query("unit == 'ccgt-river'")
        assert cells[1::4] == own["power_mw"].tolist()
        assert cells[3::4] == own["price_eur_mwh"].tolist()
        for name, rows in allocation.groupby("contract"):
            assert [mw for mw in traces(page, "allocation")[name]["y"] if mw] == list(
                rows["power_mw"]
            )

        page.select_option("#unit", "Whole fleet")
        assert traces(page, "curve")["Offer"]["x"][-1] == pytest.approx(offers["power_mw"].sum())
        page.select_option("#unit", "steam-valley")
        page.select_option("#period", "00:15")
        assert "Nothing is offered" in page.text_content("#curve")


def test_each_units_blocks_are_drawn_and_listed_as_in_the_file(browser, demo):
    blocks = pd.read_csv(demo / "blocks.csv")
    prices = blocks.groupby(["unit", "block"], sort=False)["price_eur_mwh"].first()
    with opened(browser, demo) as page:
        cells = page.locator("#block-list td:nth-last-child(2)").all_inner_texts()
        assert list(map(number, cells)) == prices.tolist() != []
        assert page.locator("#try-blocks").count() == 0
        for unit, own in blocks.groupby("unit"):
            page.select_option("#group", unit)
            drawn = traces(page, "group-chart")
            base = sum(drawn.pop("Base", {"y": []})["y"][:-1])
            energies = [sum(trace["y"][:-1]) - base for trace in drawn.values()]
            assert energies == pytest.approx(own.groupby("block")["power_mw"].sum().tolist())


def test_the_chart_on_show_can_be_saved_as_svg(browser, demo):
    with opened(browser, demo) as page:
        assert page.locator(".save").count() == page.locator(".chart").count()
        page.select_option("#unit", "steam-valley")
        page.select_option("#period", "00:15")
        with page.expect_download() as download:
            page.click("#curve + .save")
        assert download.value.suggested_filename == "curve.svg"
        saved = ElementTree.parse(download.value.path()).getroot()
        assert saved.tag.endswith("svg")
        assert "Nothing is offered" in "".join(saved.itertext())


def test_a_phone_needs_no_sideways_scrolling(browser, demo):
    with opened(browser, demo, width=390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_chart_of_screen_width_does_not_shrink_the_printed_page(browser, demo):
    with opened(browser, demo) as page:
        page.emulate_media(media="print")
        page.evaluate("document.getElementById('profit').style.width = '2000px'")
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_on_paper_a_table_runs_on_to_the_next_page_but_its_rows_stay_whole(browser, demo):
    with opened(browser, demo) as page:
        page.emulate_media(media="print")
        breaks = "e => getComputedStyle(e).breakInside"
        assert page.locator(".scroll:has(#reasons)").evaluate(breaks) == "auto"
        assert set(page.locator("#reasons tr").evaluate_all(f"all => all.map({breaks})")) == {
            "avoid"
        }


def test_names_stay_text(browser, example, tmp_path):
    text = example.read_text()
    for name in ("ccgt-bay", "quarter-1", "Synthetic demo"):
        text = text.replace(name, AWKWARD_NAME)
    example.write_text(text)
    gencobid("bid", example, "--out", tmp_path / "out")
    with opened(browser, tmp_path / "out") as page:
        assert page.locator("main b").count() == 0
        for place in (
            "header",
            "#units",
            "#unit",
            "#reasons",
            "#commitment .yaxislayer-above",
            "#allocation .legend",
            "#allocation .xaxislayer-above",
        ):
            assert AWKWARD_NAME in page.text_content(place)


def test_a_long_day_with_one_scenario_no_history_and_no_contracts(browser, tmp_path):
    flat_scenarios(50, day="2024-10-27").write(tmp_path / "s.csv")
    (tmp_path / "c.toml").write_text(
        'market.zone = "ES"\nscenarios.file = "s.csv"\n[[units]]\nname = "A"\np_min_mw = 5\n'
        f"p_max_mw = 9\nlinear_cost_eur_mwh = 60\ncommitment = {[1, 1, 1, 0] + [1] * 21}"
    )
    gencobid("bid", tmp_path / "c.toml", "--out", tmp_path / "out")
    with opened(browser, tmp_path / "out") as page:
        assert page.inner_text("#loss-probability") == "100%"
        page.select_option("#period", "02:00 (UTC+0200)")
        assert page.locator("#steps tr").count() == 2
        page.select_option("#period", "02:00 (UTC+0100)")
        assert page.locator("#steps tr").count() == 0


def test_the_report_says_why_each_unit_runs_and_what_caution_costs(browser, demo):
    reasons, schedule = pd.read_csv(demo / "reasons.csv"), pd.read_csv(demo / "schedule.csv")
    summary = json.loads((demo / "summary.json").read_text())
    with opened(browser, demo) as page:
        cells = page.locator("#reasons td").all_inner_texts()
        assert cells[1::6] == reasons["reason"].tolist()
        # Storage, wind and solar have no break-even price.
        shown = [number(cell) for cell in cells[4::6] if cell]
        assert shown == pytest.approx(reasons["break_even_eur_mwh"].dropna().tolist(), abs=0.006)
        assert sum(traces(page, "commitment")["Offered"]["x"]) == schedule["on"].sum() / 4
        frontier = traces(page, "frontier")
        assert frontier["These offers"]["x"] == [
            pytest.approx(summary["scenario_cvar_eur"], abs=0.01)
        ]
        assert max(frontier["Other weights"]["x"]) > summary["scenario_cvar_eur"]


@pytest.mark.parametrize(
    ("setting", "sentence"),
    [
        ("solver.gap=1e-6", "That guarantee costs"),
        ("market.imbalance_price_eur_mwh=30", "at 30.00"),
    ],
)
def test_the_report_says_what_ramps_cost(browser, example, tmp_path, setting, sentence):
    settings = ["units.cogeneration.ramp_up_mw_h=20", "market.period_minutes=60", setting]
    gencobid("bid", example, *(f"--set={each}" for each in settings), "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["scenarios"] == (500 if "imbalance" in setting else 25)
    with opened(browser, tmp_path / "out") as page:
        assert sentence in page.inner_text("#ramps")
        assert 'order = "best"' in page.inner_text("#try-blocks")
        assert number(page.inner_text("#ramp-cost")) == round(summary["ramp_cost_eur"]) > 0


def test_a_fit_s_and_an_evaluation_s_pages_draw_all_their_charts(browser, example, tmp_path):
    prices = example.parent / "prices.csv", "--zone", "ES"
    saved = tmp_path / "<b>A&amp;B.json"
    fit = ["--model", "garch-seadfa", "--until", "2026-03-01", "--save", saved]
    gencobid("fit", *prices, *fit, "--report", tmp_path / "fit/report.html")
    with opened(browser, tmp_path / "fit", ready="#chart-5 .point") as page:
        assert len(traces(page, "chart-0")["factor_2"]["y"]) == 24
        assert "Log-likelihood" in page.inner_text("pre")
    days = ["--from", "2026-03-02", "--to", "2026-03-04", "--jobs", 1]
    gencobid("evaluate", *prices, "--model", saved, *days, "--out", tmp_path / "scores")
    with opened(browser, tmp_path / "scores", ready="#chart-2 .legend") as page:
        assert len(traces(page, "chart-2")["real price"]["y"]) == 3 * 96
        assert saved.name in page.inner_text("#scores")
        assert saved.name in page.text_content("#chart-2 .legend")
