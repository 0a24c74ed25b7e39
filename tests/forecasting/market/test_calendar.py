from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import InputError, Periods
from forecasting.history.panel import from_panel, to_panel
from forecasting.market.calendar import Calendar
from tests.support.made_up import times_of


@pytest.mark.parametrize(
    ("day", "hours"), [("2026-03-29", 23), ("2026-03-30", 24), ("2026-10-25", 25)]
)
@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_a_delivery_day_follows_the_clock(day, hours, minutes):
    periods = Periods.of_day(day, zone="ES", minutes=minutes)
    assert len(periods) == hours * 60 // minutes
    assert periods.hours.sum() == hours
    assert len(Periods.of_day(day, minutes=minutes)) == 24 * 60 // minutes


@given(
    st.dates(date(1998, 1, 1), date(2035, 1, 1)),
    st.sampled_from(["Europe/Madrid", "America/New_York", "Australia/Sydney", "Asia/Kolkata"]),
)
def test_periods_agree_with_pandas(day, timezone):
    periods = Periods.of_day(day, zone=timezone, days=200)
    expected = times_of(day, 200, timezone)
    assert (periods.times == expected).all()
    assert (periods.wall == expected.tz_localize(None)).all()


def test_portugal_trades_on_madrid_time():
    start = Periods.of_day("2025-07-01", zone="PT").times[0]
    assert start.tz_convert("Europe/Lisbon").isoformat() == "2025-06-30T23:00:00+01:00"


def test_holidays_follow_the_zone_or_the_given_country():
    days = np.array(["2025-01-06", "2025-04-25", "2025-04-26", "2025-04-29"], dtype="M8[D]")
    assert Calendar("ES").is_holiday(days).tolist() == [True, False, False, False]
    assert Calendar("pt").is_working_day(days).tolist() == [True, False, False, True]
    assert Calendar(holidays="PT").is_holiday(days).tolist() == [False, True, False, False]
    assert not Calendar().is_holiday(days).any()


@pytest.mark.parametrize(
    ("day", "floor", "cap"),
    [
        ("2021-07-06", 0, 180.3),
        ("2021-07-07", -500, 3000),
        ("2026-05-28", -500, 4000),
        ("2026-05-29", -600, 4000),
    ],
)
def test_iberian_price_limits_follow_the_delivery_day(day, floor, cap):
    assert [set(limit) for limit in Periods.of_day(day, zone="ES").price_limits()] == [
        {floor},
        {cap},
    ]


def test_unknown_names_get_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'ES'"):
        Calendar("ESP")
    with pytest.raises(InputError, match="did you mean 'Europe/Madrid'"):
        Calendar("Europe/Madird")
    with pytest.raises(InputError, match="no holidays are known for 'XX'"):
        Calendar(holidays="XX")


def test_the_panel_averages_the_repeated_hour_and_repeats_it_back():
    periods = Periods.of_day("2026-10-25", zone="ES")
    panel = to_panel(periods, np.arange(25.0), 60)
    assert panel[0, :4].tolist() == [0, 1, 2.5, 4]
    assert from_panel(panel, periods)[:5].tolist() == [0, 1, 2.5, 2.5, 4]


def test_the_panel_fills_the_skipped_hour_and_drops_it_again():
    periods = Periods.of_day("2026-03-29", zone="ES", minutes=15)
    values = np.repeat(np.arange(23.0), 4)
    panel = to_panel(periods, values, 60)
    assert panel[0, :4].tolist() == [0, 1, 1.5, 2]
    assert from_panel(panel, periods).tolist() == values.tolist()
