from datetime import date

import numpy as np
import pandas as pd
import pytest

from bidding import OfferRules, solve_bid
from forecasting import GencobidWarning, InputError, Naive, Periods, read_prices
from forecasting.market.calendar import Calendar
from scenarios import ScenarioSet
from tests.support.case_with_history import table, write_case
from tests.support.command import gencobid
from tests.support.made_up import times_of, unit, wavy_prices


def flat(day, zone, minutes):
    periods = Periods.of_day(day, zone=zone, minutes=minutes)
    return ScenarioSet(periods, np.full((1, len(periods)), 60.0), [1.0])


@pytest.mark.parametrize(
    ("name", "code", "start_utc"),
    [
        *((code, code, "23:00") for code in ("AL", "BA", "ME", "MK", "RS", "XK", "MT", "IE")),
        *((code, code, "22:00") for code in ("CY", "MD", "UA")),
        ("TR", "TR", "21:00"),
        ("de_lu", "DE-LU", "23:00"),
        ("NO 2", "NO2", "23:00"),
        ("IT-North", "IT-NORTH", "23:00"),
        ("IT_SICI", "IT-SICILY", "23:00"),
        ("IE(SEM)", "IE", "23:00"),
        ("uk", "GB", "23:00"),
    ],
)
def test_a_zone_is_found_by_its_usual_codes(name, code, start_utc):
    periods = Periods.of_day("2026-01-01", zone=name)
    assert periods.calendar.zone == code
    assert periods.times[0] == pd.Timestamp(f"2025-12-31 {start_utc}", tz="UTC")
    assert periods.calendar.is_holiday(periods.days).all() or code == "UA"


@pytest.mark.parametrize("zone", ["DE-LU", "FI", "IT-SOUTH", "PL", "IE"])
@pytest.mark.parametrize(
    ("day", "limits"),
    [
        ("2022-05-10", (-500, 3000)),
        ("2022-05-11", (-500, 4000)),
        ("2026-05-28", (-500, 4000)),
        ("2026-05-29", (-600, 4000)),
    ],
)
def test_coupled_zones_share_the_dated_limits(zone, day, limits):
    rules = OfferRules().on(Calendar(zone), date.fromisoformat(day))
    assert (rules.price_floor_eur_mwh, rules.price_cap_eur_mwh) == limits


@pytest.mark.parametrize(
    ("zone", "count"), [("ES", 96), ("FR", 96), ("SE3", 96), ("IE", 24), ("CH", 24), ("ME", 24)]
)
def test_forecasts_turn_to_quarter_hours_with_the_market(zone, count):
    history = read_prices(wavy_prices(times_of("2025-09-10", 21, "Europe/Brussels")), zone=zone)
    forecast = Naive().fit(history).forecast(paths=10)
    assert (forecast.periods.first_day, len(forecast.periods)) == (date(2025, 10, 1), count)


@pytest.mark.parametrize(
    ("zone", "day", "minutes", "count", "warning"),
    [
        ("DE", "2025-10-01", 60, 24, "DE now trades quarter-hours"),
        ("ES", "2025-10-01", 60, 96, "repeated"),
        ("ES", "2025-09-30", 15, 24, "averaged"),
    ],
)
def test_hourly_offers_go_on_only_where_they_are_legal(zone, day, minutes, count, warning):
    with pytest.warns(GencobidWarning, match=warning):
        bid = solve_bid([unit()], [], flat(day, zone, minutes))
    assert bid.offers["time"].nunique() == count


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("minutes", "chosen"), [(15, None), (60, 60)])
def test_quarter_hours_or_a_stated_length_need_no_warning(minutes, chosen):
    rules = OfferRules(period_minutes=chosen)
    bid = solve_bid([unit()], [], flat("2025-10-01", "DE", minutes), rules=rules)
    assert bid.offers["time"].nunique() == 1440 // minutes


def test_a_case_with_hourly_prices_bids_hours_on_the_first_day_of_quarter_hours(tmp_path):
    prices = wavy_prices(times_of("2025-09-10", 21, "Europe/Berlin"))
    more = '[market]\nzone = "DE"\n[risk]\nfrontier_points = 0'
    case = write_case(tmp_path, prices, more, model="naive")
    assert "now trades quarter-hours" in gencobid("bid", case, "--out", tmp_path / "out").stderr
    assert table(tmp_path / "out", "schedule")["time"].nunique() == 24


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
@pytest.mark.parametrize(("zone", "is_capped"), [("HU", False), ("AT", True)])
def test_prices_in_forints_are_not_held_to_a_cap_in_euros(zone, is_capped):
    prices = 400 * wavy_prices(times_of("2025-01-01", 21, "Europe/Budapest"))
    forecast = Naive().fit(read_prices(prices, zone=zone)).forecast(paths=10)
    assert (forecast.paths.max() == 4000) == is_capped


@pytest.mark.parametrize(
    ("place", "day", "is_holiday"),
    [
        ("GB", "2025-04-21", True),  # Easter Monday
        ("GB", "2025-08-25", True),  # The summer bank holiday
        ("GB", "2025-01-02", False),
        ("gb-sct", "2025-01-02", True),
        ("GB-SCT", "2025-08-25", False),
        ("CH", "2025-04-21", True),
        ("CH", "2025-06-19", False),  # Corpus Christi
        ("ES", "2025-04-17", True),  # Maundy Thursday
        ("ES", "2025-04-21", False),
        ("ES-CT", "2025-04-17", False),
        ("ES-CT", "2025-04-21", True),
        ("DE", "2025-10-31", False),  # Reformation Day
        ("DE-SN", "2025-10-31", True),
        ("SE", "2025-06-20", True),  # Midsummer Eve
    ],
)
def test_holidays_are_those_that_nearly_all_of_a_place_keeps(place, day, is_holiday):
    assert Calendar(holidays=place).is_holiday(np.array([day], "M8[D]")).item() == is_holiday


def test_an_unknown_region_gets_the_known_ones():
    with pytest.raises(InputError, match="region 'GB-XX'; choose from GB-ENG, "):
        Calendar(holidays="GB-XX")
