"""The documented week, from the downloads to a statement that is worked out again on paper."""

import csv
import shlex
import shutil
import subprocess
from collections import defaultdict
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from cases.cli import app
from tests.support.services import days_between, gas_price, made_up
from tests.test_docs import ROOT, run_examples

DAYS = days_between("2025-10-23", "2025-10-29")
CLOCK_CHANGE, TRIP = date(2025, 10, 26), date(2025, 10, 27)
# Each unit's code, heat rate, no-load fuel and start cost.
UNITS = {
    "ccgt": ("CCG1", Fraction("1.6"), 70, 17_000),
    "peaker": ("PKR1", Fraction("2.5"), 0, 2500),
}
# The script's commands come back to this process, which spares a start of Python for each.
RELAY = 'gencobid() { printf "%q " "$@"; echo; read -r code; return "$code"; }; source "$0" "$@"'


def run_script(arguments):
    command, said = ["bash", "-c", RELAY, *arguments], ""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        for line in run.stdout:
            result = CliRunner().invoke(app, shlex.split(line))
            said += result.output
            print(result.exit_code, file=run.stdin, flush=True)
    return run.returncode, said


def prices_of(day):
    return [Fraction(f"{price:.2f}") for price in made_up("ES", "price", day)]


def cleared(day):
    """What each unit sells of the exported grid: its steps in the money, and its best block."""
    prices, orders = prices_of(day), defaultdict(dict)
    _, *rows = csv.reader(Path(f"sent/{day}.csv").read_text(encoding="utf-8-sig").splitlines())
    for _, name, kind, number, quantity, *cells in rows:
        orders[name, kind, number][quantity] = [Fraction(cell or 0) for cell in cells]
    sold = {}
    for unit in UNITS:
        steps, blocks = [], [(0, [0] * len(prices))]
        for (name, kind, _), order in orders.items():
            offer = list(zip(order["power_mw"], order["price_eur_mwh"], prices, strict=True))
            if (name, kind) == (unit, "curve"):
                steps.append([mw * (price >= asked) for mw, asked, price in offer])
            elif name == unit:
                surplus = sum(mw * (price - asked) for mw, asked, price in offer)
                blocks.append((surplus, order["power_mw"]))
        _, block = max(blocks, key=lambda each: each[0])
        sold[unit] = [sum(period) for period in zip(block, *steps, strict=True)]
    return sold


def matched(day):
    """On the day of the clock change, the operator cuts the first period at full load."""
    sold = cleared(day)
    if day == CLOCK_CHANGE:
        sold["ccgt"][sold["ccgt"].index(425)] = Fraction("333.3")
    return sold


def write_pdbc():
    rows = [
        f"2025;10;26;{period};{UNITS[unit][0]};{float(mw)};0;1;1;"
        for unit, powers in matched(CLOCK_CHANGE).items()
        for period, mw in enumerate(powers, start=1)
        if mw
    ]
    Path("pdbc_20251026.1").write_text("\n".join(["PDBC;", *rows, "*"]))


def cents_on_paper():
    was_on = {"ccgt": True, "peaker": False}
    for day in DAYS:
        prices, fuel = prices_of(day), Fraction(str(gas_price(day - timedelta(2)))) + 5
        profit = sum(100 * (80 - price) for price in prices) / 4
        for unit, sold in matched(day).items():
            _, heat_rate, no_load, start = UNITS[unit]
            for period, (mw, price) in enumerate(zip(sold, prices, strict=True)):
                is_out = (unit, day) == ("ccgt", TRIP) and period >= 8 * 4
                is_on = mw > 0 and not is_out
                hourly = mw * price * Fraction("0.93") - is_out * mw * (price + 25)
                hourly -= is_on * fuel * (no_load + heat_rate * mw)
                profit += hourly / 4 - start * (is_on and not was_on[unit])
                was_on[unit] = is_on
        yield int(100 * profit + Fraction(1 if profit > 0 else -1, 2))


@pytest.mark.skipif(not shutil.which("bash"), reason="the script needs bash")
def test_the_weeks_statement_matches_the_calculation_on_paper(services, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(ROOT / "docs/week.md", {})
    services.delay("ES", "price", "2025-10-24", until="2025-10-23 17:00")
    for line in Path("week.txt").read_text().splitlines():
        if words := shlex.split(line, comments=True):
            services.at(moment := " ".join(words[:2]))
            if "--matched" in words:
                write_pdbc()
            code, said = run_script(words[3:])
            is_too_early = moment == "2025-10-23 13:30"
            assert bool(code) == is_too_early, said
            assert ("has no prices for the delivery day" in said) == is_too_early

    on_paper, daily = list(cents_on_paper()), pd.read_csv("statements/2025-10/daily-totals.csv")
    assert (100 * daily["profit_eur"]).round().tolist() == on_paper
    assert f"7 days from 2025-10-23 to 2025-10-29: {sum(on_paper) / 100:,.2f} EUR" in said
    assert "warning" not in said
    # The week does hold what it is meant to test.
    assert len(prices_of(CLOCK_CHANGE)) == 100
    assert daily["corrections"].notna().tolist() == [day in (CLOCK_CHANGE, TRIP) for day in DAYS]
    assert daily["imbalance_eur"][DAYS.index(TRIP)] < 0
    assert any(any(cleared(day)["peaker"]) for day in DAYS)
    after_the_trip = cleared(TRIP + timedelta(1))["ccgt"]
    assert (any(after_the_trip[:64]), any(after_the_trip[64:])) == (False, True)
