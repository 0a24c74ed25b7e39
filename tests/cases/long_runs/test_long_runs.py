"""Stored work, dying workers and clusters. The model is a user's class that logs its calls."""

import shutil
import socket

import pytest

from cases.cli import console
from cases.long_runs import rolling_bids
from cases.long_runs.model_inputs import _names_data, model_inputs
from cases.long_runs.store import digest
from forecasting.models.user.user_class import UserClass
from tests.support.case_with_history import some_prices, table, write_case
from tests.support.command import gencobid

MODEL = """
import os
from pathlib import Path

HERE = Path(__file__).parent


class Yesterday:
    def forecast(self, history, periods, random):
        day = history.next_day.day
        if (trap := HERE / f"die-{day}").exists():
            trap.unlink()
            os._exit(1)
        if (HERE / f"fail-{day}").exists():
            raise RuntimeError("stopped")
        with (HERE / "log").open("a") as log:
            log.write(f"{day}\\n")
        last = history.prices[history.prices == history.prices][-24:].tolist()
        return random.normal(0, 5, (30, 1)) + last * len(periods.days)
"""
OTHER_PLANTS = """
[[storage]]
name = "battery"
charge_mw = 20
discharge_mw = 20
energy_mwh = 60

[[hydro]]
name = "lake"
p_max_mw = 80
water_value_eur_mwh = 50
max_day_mwh = 400

[[renewables]]
name = "wind"
p_max_mw = 50
forecast = [30, 30, 30, 30, 30, 30, 20, 20, 20, 20, 20, 20, 9, 9, 9, 9, 9, 9, 5, 5, 5, 5, 5, 5]

[[limits]]
name = "pipeline"
units = ["B"]
max_day_fuel_mwh = 4000
"""


class Desk:
    def __init__(self, folder):
        self.folder, self.case = folder, write_case(folder)
        (folder / "mine.py").write_text(MODEL)

    def backtest(self, *more, out="out", code=0):
        model, days = f"{self.folder / 'mine.py'}:Yesterday", ("2025-04-01", "2025-04-08")
        arguments = "--model", model, "--from", days[0], "--to", days[1], "--jobs", 1, *more
        (self.folder / "log").write_text("")
        return gencobid("backtest", self.case, *arguments, "--out", self.folder / out, code=code)

    def logged(self):
        return [int(line) for line in (self.folder / "log").read_text().splitlines()]

    def days(self, out="out"):
        return (self.folder / out / "days.csv").read_bytes()

    def afresh(self, *more):
        shutil.rmtree(self.folder / "fresh", ignore_errors=True)
        self.backtest(*more, out="fresh")
        return self.days("fresh")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def bids(monkeypatch):
    made, solve = [], rolling_bids.solve_bid
    monkeypatch.setattr(rolling_bids, "solve_bid", lambda *a, **k: made.append(1) or solve(*a, **k))
    return made


def test_an_interrupted_run_resumes(desk, bids, monkeypatch):
    monkeypatch.setattr("cases.long_runs.chains._TASK_SECONDS", -1)
    (desk.folder / "fail-6").touch()
    desk.backtest(code=2)
    assert not (desk.folder / "out/days.csv").exists()
    (desk.folder / "fail-6").unlink()
    desk.backtest()
    assert desk.logged() == [6, 7, 8]
    assert len(bids) == 4 * 8
    desk.backtest()
    assert (desk.logged(), len(bids)) == ([], 4 * 8)
    assert desk.days() == desk.afresh()


def test_changed_inputs_are_done_again_and_no_others(desk):
    desk.backtest()
    dearer = "--set", "fuels.gas.price_eur_mwh=35"
    desk.backtest(*dearer)
    assert desk.logged() == []
    assert desk.days() == desk.afresh(*dearer)

    prices = some_prices()
    write_case(desk.folder, prices + 30 * (prices.index == "2025-04-06 12:00"))
    desk.backtest()
    assert desk.logged() == [6, 7, 8]
    assert desk.days() == desk.afresh()

    before = desk.days()
    (desk.folder / "mine.py").write_text(MODEL.replace("(0, 5,", "(9, 5,"))
    desk.backtest()
    assert desk.days() != before
    desk.backtest("--set", "scenarios.seed=1")
    assert len(desk.logged()) == 8


def test_damaged_entries_are_done_again(desk):
    desk.backtest()
    before = desk.days()
    for number, file in enumerate(sorted((desk.folder / "out/.finished").rglob("*.json"))):
        text = file.read_text()
        file.write_text(
            [text[:50], "[]", text.replace('"profit_eur": ', '"profit_eur": 1')][number % 3]
        )
    desk.backtest()
    assert desk.days() == before


def test_finished_variants_are_kept_until_their_scenarios_change(desk, bids):
    def profits(values):
        grid, out = ("--vary", f"prices.shift_eur_mwh={values}"), desk.folder / "out"
        gencobid("whatif", desk.case, *grid, "--out", out, "--jobs", 1)
        return table(out, "variants")["expected_profit_eur"].tolist()

    assert profits("1,2") == profits("1,2,3")[:2]
    assert len(bids) == 4
    before = profits("1")
    write_case(desk.folder, some_prices() + 5)
    assert profits("1") > before


def test_a_killed_worker_changes_nothing(desk):
    (desk.folder / "die-7").touch()
    assert "a worker process died" in desk.backtest("--jobs", 2).stderr
    assert desk.days() == desk.afresh()
    too_much = "--set", "contracts=[{name='c',power_mw=900,price_eur_mwh=1}]"
    assert desk.backtest("--jobs", 2, *too_much, code=3).stderr.startswith("error:")


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **where) as running:
        yield "--scheduler", running.scheduler_address


def test_a_cluster_gives_the_same_days_though_a_worker_dies(desk, cluster):
    (desk.folder / "die-7").touch()
    desk.backtest(*cluster)
    assert not (desk.folder / "die-7").exists()
    assert desk.days() == desk.afresh()
    grid = "whatif", desk.case, "--vary", "prices.scale=0.8,0.9,1.1"
    gencobid(*grid, *cluster, "--out", desk.folder / "far")
    gencobid(*grid, "--jobs", 1, "--out", desk.folder / "near")
    assert table(desk.folder / "far", "variants").equals(table(desk.folder / "near", "variants"))


def test_a_cluster_gives_the_same_days_with_blocks_and_other_plants(desk, cluster):
    write_case(desk.folder, more=OTHER_PLANTS)
    blocks = "--set", "units.*.order=blocks", "--set", "scenarios.paths=30", "--to", "2025-04-03"
    config = pytest.importorskip("dask.config")
    with config.set({"distributed.admin.large-graph-warning-threshold": "1kB"}):
        assert "large graph" not in desk.backtest(*blocks, *cluster).stderr
    assert desk.days() == desk.afresh(*blocks)
    assert desk.days() != desk.afresh(*blocks[2:])


def test_a_silent_scheduler_is_bad_input(desk, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("forecasting.common.cluster._CONNECTING_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "no Dask scheduler answers" in desk.backtest("--scheduler", address, code=2).stderr


def test_a_log_shows_progress_and_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr(console, "monotonic", iter(range(0, 1000, 20)).__next__)
    assert list(console._progress("abc", 10, "Bids")) == ["a", "b", "c"]
    assert capsys.readouterr().err.splitlines() == [
        "Bids: 2 of 10, about 3 min left",
        "Bids: 3 of 10, about 3 min left",
    ]


@pytest.mark.parametrize("changed", ["parts/__init__.py", "a.csv", "weights/b.bin"])
def test_all_that_a_class_depends_on_is_in_its_digest(tmp_path, changed):
    for name in ("parts/__init__.py", "a.csv", "weights/b.bin"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("1")
    (tmp_path / "mine.py").write_text(MODEL)
    options = {"tables": [str(tmp_path / "a.csv")], "weights": str(tmp_path / "weights")}
    assert not any(map(_names_data, [".", "..", "/", "", "no\0path"]))
    model = UserClass(name="Yesterday", file=tmp_path / "mine.py", **options)
    before = digest(model_inputs(model, "first"))
    assert digest(model_inputs(model, "second")) == before
    (tmp_path / changed).write_text("2")
    assert digest(model_inputs(model, "second")) != before


def test_an_option_that_cannot_be_digested_is_never_reused(tmp_path):
    (tmp_path / "mine.py").write_text(MODEL)
    model = UserClass(name="Yesterday", file=tmp_path / "mine.py", data=some_prices())
    assert digest(model_inputs(model, "first")) != digest(model_inputs(model, "second"))
