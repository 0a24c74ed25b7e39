"""Two small results: one that is bid, and one that is written by hand."""

import json
import shutil

import numpy as np
import pytest

from forecasting import Periods
from scenarios import ScenarioSet
from tests.support.command import gencobid
from tests.support.nord_pool import auction_reply

LONG_DAY = "2025-10-26"
BID_CASE = """
[market]
zone = "SE3"

[scenarios]
file = "scenarios.csv"

[risk]
frontier_points = 0

[[units]]
name = "ccgt"
order = "blocks"
p_min_mw = 100
p_max_mw = 400
linear_cost_eur_mwh = 60
start_cost_eur = 30000
min_up_h = 4
initially = "off"

[[units]]
name = "coal"
p_min_mw = 50.3
p_max_mw = 200.1
linear_cost_eur_mwh = 30
quadratic_cost_eur_mw2h = 0.05
commitment = "on"

[[contracts]]
name = "mill"
kind = "bilateral"
power_mw = 70.7
price_eur_mwh = 50
units = ["ccgt"]
may_buy = true
"""
SHORT_DAY = "2025-03-30"
ODD_NAME = '=a;"b"<&>'
HAND_CASE = f"""
[market]
zone = "SE3"
day = {SHORT_DAY}
[scenarios]
file = "unread.csv"
[[units]]
name = '{ODD_NAME}'
p_min_mw = 0
p_max_mw = 100
linear_cost_eur_mwh = 50
start_cost_eur = 100
initially = "off"
[[units]]
name = "idle"
p_min_mw = 0
p_max_mw = 100
linear_cost_eur_mwh = 50
start_cost_eur = 100
initially = "off"
"""


@pytest.fixture(scope="session")
def pristine_desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (desk := folder / "desk").mkdir()
    paths = np.full((3, 100), 40.0)
    paths[1, 28:44] = paths[2, 76:92] = 130
    periods = Periods.of_day(LONG_DAY, zone="SE3", minutes=15)
    ScenarioSet(periods, paths, np.full(3, 1 / 3)).write(desk / "scenarios.csv")
    (desk / "case.toml").write_text(BID_CASE)
    (folder / "auction.json").write_text(json.dumps(auction_reply(LONG_DAY)))
    gencobid("bid", desk / "case.toml", "--out", desk / "offers")
    return folder


@pytest.fixture
def desk(pristine_desk, tmp_path, monkeypatch):
    """Work beside `auction.json` and `desk/offers`, which has curves, blocks and purchases."""
    monkeypatch.chdir(shutil.copytree(pristine_desk, tmp_path / "work"))


@pytest.fixture
def by_hand(tmp_path, monkeypatch):
    """Work beside offers with two steps in the hour after the clocks go forward."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(HAND_CASE)
    (tmp_path / "unread.csv").touch()
    (folder := tmp_path / "hand").mkdir()
    row = '"\'=a;""b""<&>",2025-03-30T03:00:00+02:00'
    header = "unit,time,step,power_mw,price_eur_mwh"
    (folder / "offers.csv").write_text(f"{header}\n{row},1,0.1,-20\n{row},2,0.2,60.5\n")

    def export(*arguments, code=0):
        return gencobid("export", "hand", "--case", "case.toml", *arguments, code=code)

    def make_complex():
        terms = f"unit,time,fixed_term_eur,minimum_mw\n{row},700,0.1\n"
        (folder / "complex-orders.csv").write_text(terms)

    export.make_complex = make_complex
    return export
