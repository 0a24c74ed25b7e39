"""A forecast that arrived after the gate is kept, but no bid for that day sees it."""

from datetime import date

import pytest

from cases.long_runs.backtest.real_prices import RealPrices
from forecasting import InputError, read_prices
from tests.support.command import gencobid
from tests.support.fetched_case import DAY, FetchedCase


@pytest.fixture
def case(tmp_path, services):
    """The wind forecast for DAY is not out when it is first asked for, at 11:00."""
    services.delay("NL", "wind", DAY, until="2025-10-25 11:30")
    case = FetchedCase(tmp_path, "NL", first_day="2025-10-10", neighbours=[])
    assert "not yet published for 2025-10-26" in case.fetch().stdout
    return case


def days_known(case, delivery_day, name="wind_onshore_forecast"):
    history = read_prices(case.data / "prices.csv", zone="NL").known_for(delivery_day)
    return {str(day) for day in history.to_frame()[name].dropna().index.date}


def test_the_record_tells_timely_late_and_back_filled_forecasts_apart(case, services):
    services.at("2025-10-25 18:00")
    assert case.summary()["late"] == ["wind_onshore_forecast"]
    rows = case.arrivals().query("column != 'load_forecast'").drop(columns="service")
    morning, evening = "2025-10-25T11:00:00+02:00", "2025-10-25T18:00:00+02:00"
    assert rows.to_numpy().tolist() == [
        ["solar_forecast", "2025-10-10", "2025-10-24", morning, "back-filled", ""],
        ["solar_forecast", "2025-10-25", "2025-10-25", morning, "late", DAY],
        ["solar_forecast", DAY, DAY, morning, "in time", ""],
        ["wind_onshore_forecast", "2025-10-10", "2025-10-24", morning, "back-filled", ""],
        ["wind_onshore_forecast", "2025-10-25", "2025-10-25", morning, "late", DAY],
        ["wind_onshore_forecast", DAY, DAY, evening, "late", "2025-10-27"],
    ]


@pytest.mark.parametrize(
    ("arrival", "gate", "is_used"),
    [("12:00", "12:00", True), ("12:00:01", "12:00", False), ("11:45", "11:30", False)],
)
def test_the_gate_decides(case, services, arrival, gate, is_used):
    services.at(f"2025-10-25 {arrival}")
    case.fetch("--set", f"fetch.gate_closure={gate}")
    assert (DAY in days_known(case, DAY)) == is_used
    assert DAY in days_known(case, DAY, "solar_forecast")


def test_a_late_forecast_is_history_only_from_the_gate_after_its_arrival(case, services):
    services.at("2025-10-28 11:00")
    case.fetch(day="2025-10-29")
    assert [DAY in days_known(case, f"2025-10-{day}") for day in (26, 28, 29)] == [
        False,
        False,
        True,
    ]


def test_a_bid_warns_of_a_late_forecast_and_does_not_reuse_scenarios_past_the_record(
    case, services, tmp_path
):
    services.at("2025-10-25 12:30")
    case.fetch()
    quick = ("--set=model=naive", "--set=risk.frontier_points=0", "--set=scenarios.count=2")
    bid = ("bid", case.file, "--out", tmp_path / "offers", *quick)
    assert "its gate closure, and are not used: wind_onshore_forecast" in gencobid(*bid).stderr
    assert "arrivals.csv" in (tmp_path / "offers/audit.json").read_text()
    case.fetch("--set", "fetch.gate_closure=12:45")
    again = gencobid(*bid)
    assert "Did not reuse the scenarios" in again.stdout
    assert "are not used" not in again.stderr


def test_a_backtest_s_stored_forecasts_expire_when_an_arrival_turns_out_late(case):
    def digests():
        history = read_prices(case.data / "prices.csv", zone="NL")
        return RealPrices.of(history, date(2025, 10, 24), date(2025, 10, 25)).digests

    with_record = digests()
    (case.data / "arrivals.csv").unlink()
    assert [a == b for a, b in zip(with_record, digests(), strict=True)] == [True, False]


def test_a_damaged_record_is_refused(case):
    record = case.data / "arrivals.csv"
    record.write_text(record.read_text().replace(",late,", ",tardy,"))
    with pytest.raises(InputError, match=r"arrivals\.csv, line 3.*fetch again"):
        days_known(case, DAY)
