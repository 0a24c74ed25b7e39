"""Britain's delivery day runs from 23:00 to 23:00, and so coincides with that of the continent."""

import json

import numpy as np
import pandas as pd
import pytest

import gencobid as g
from bidding.inputs.windows import Outage
from tests.support.case_with_history import table, write_case
from tests.support.command import gencobid
from tests.support.made_up import contract, flat_scenarios, times_of, unit, wavy_prices

LONDON = "Europe/London"
WEDNESDAY = g.Periods.of_day("2026-01-14", zone="GB")


def continental(first="2025-02-10", days=60):
    return wavy_prices(times_of(first, days, "Europe/Brussels"))


def clock_hours(periods, chosen):
    return periods.times[chosen].hour.tolist()


@pytest.mark.parametrize("zone", ["GB", "IE"])
def test_the_days_of_a_year_are_those_of_the_continent(zone):
    periods = g.Periods.of_day("2025-01-01", zone=zone, days=365)
    expected = times_of("2025-01-01", 365, "Europe/Brussels")
    assert (periods.times == expected).all()
    assert periods.day_of.tolist() == list(expected.date)
    assert periods.label(0) == "2024-12-31T23:00:00+00:00"


def test_a_forecast_over_a_clock_change_is_that_of_the_same_prices_on_the_continent():
    prices = continental(days=47)
    british, belgian = (
        g.Naive().fit(g.read_prices(prices, zone=zone, holidays="GB")).forecast(3, paths=20)
        for zone in ("GB", "BE")
    )
    assert len(british.periods) == 71
    np.testing.assert_array_equal(british.paths, belgian.paths)


def test_the_last_hour_of_the_evening_is_not_known_at_gate_closure():
    prices = wavy_prices(times_of("2025-01-01", 20, LONDON))
    history = g.read_prices(prices.tz_localize(None), zone="GB")
    assert str(history.next_day) == "2025-01-21"
    known = history.known_for(history.next_day).to_frame()["price"].dropna()
    assert known.tolist() == prices[:-1].tolist()


@pytest.mark.parametrize(
    ("count", "clock", "first"),
    [
        (24, None, "2026-01-13 23:00"),
        (48, None, "2026-01-14 00:00"),
        (24, LONDON, "2026-01-14 00:00"),
        (48, "Europe/Brussels", "2026-01-13 23:00"),
    ],
)
def test_numbered_periods_say_where_they_begin(count, clock, first, recwarn):
    rows = pd.DataFrame({"date": "2026-01-14", "period": np.arange(count) + 1, "price": 50.0})
    prices = g.read_prices(rows, zone="GB", clock=clock).to_frame()["price"]
    assert prices.first_valid_index() == pd.Timestamp(first, tz=LONDON)
    assert any("period 1 is taken" in str(each.message) for each in recwarn) == (clock is None)


def test_scores_and_comparisons_count_delivery_days():
    models = {"naive": g.Naive(), "tsfa": g.Tsfa()}
    tables = [
        g.rolling_forecasts(
            g.read_prices(continental("2025-04-01", 80), zone=zone, holidays="GB"),
            models,
            "2025-06-05",
            "2025-06-16",
            refit_days=20,
            paths=20,
        )
        for zone in ("GB", "BE")
    ]
    for summarise in (g.scores, g.comparisons):
        pd.testing.assert_frame_equal(*map(summarise, tables))


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("12:00", "14:00", [12, 13]),
        ("23:00", "02:00", [23, 0, 1]),
        ("23:00", "24:00", [23]),
        ("21:00", "23:00", [21, 22]),
        ("21:00", "23:30", [21, 22]),
        ("21:00", "24:00", [21, 22]),
        (None, "23:30", [23]),
        (None, "24:00", [23, *range(23)]),
        ("23:00", None, [23, *range(23)]),
        ("2026-01-14", "2026-01-14", [23, *range(23)]),
        (None, "2026-01-13", []),
        ("2026-01-14T00:00", "2026-01-14T02:00", [0, 1]),
    ],
)
def test_a_window_lies_in_the_delivery_day(start, end, hours):
    assert clock_hours(WEDNESDAY, Outage(start=start, end=end).touches(WEDNESDAY)) == hours


def test_elsewhere_a_window_from_23_hours_to_the_morning_is_refused():
    with pytest.raises(g.InputError, match="not after 23:00; past the end of the delivery day"):
        g.solve_bid([unit(outages=[{"start": "23:00", "end": "02:00"}])], [], flat_scenarios(50))


def test_contracts_follow_the_delivery_day():
    def hours(**terms):
        return clock_hours(WEDNESDAY, contract(**terms).power_in(WEDNESDAY) > 0)

    assert hours(profile="peak") == list(range(7, 19))
    assert hours(first_day="2026-01-14") == [23, *range(23)]
    assert hours(last_day="2026-01-13") == []
    assert hours(profile=[1, *[0] * 22, 1]) == [23, 0]
    assert hours(profile=[0, 1, *[0] * 22]) == [1]


def test_a_desk_bids_checks_and_settles_the_short_day(tmp_path):
    prices = continental().tz_convert(LONDON)
    steady = '[[units]]\nname = "A"\np_min_mw = 100\np_max_mw = 100\ncommitment = "on"\n'
    more = '[market]\nzone = "GB"\nday = 2025-03-30\n[risk]\nfrontier_points = 0'
    case = write_case(tmp_path, prices, more, steady + "linear_cost_eur_mwh = 10", model="naive")
    out = tmp_path / "out"
    gencobid("bid", case, "--out", out)
    times = table(out, "offers")["time"]
    assert times.iloc[[0, -1]].tolist() == [
        "2025-03-29T23:00:00+00:00",
        "2025-03-30T22:00:00+01:00",
    ]
    assert not gencobid("check", case, out).stderr
    said = gencobid("settle", case, out, "--prices", tmp_path / "prices.csv", "--json").stdout
    day = prices["2025-03-29 23:00":"2025-03-30 22:00"]
    assert len(day) == 23
    assert json.loads(said)["profit_eur"] == pytest.approx(100 * (day - 10).sum(), abs=12)


def test_a_saved_model_keeps_the_day(tmp_path):
    fitted = g.Tsfa().fit(g.read_prices(continental(), zone="GB"))
    fitted.save(tmp_path / "model.json")
    again = g.load_model(tmp_path / "model.json").forecast(paths=5)
    assert again.periods.label(0) == "2025-04-10T23:00:00+01:00"
    np.testing.assert_allclose(again.paths, fitted.forecast(paths=5).paths)
