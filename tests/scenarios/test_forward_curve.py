"""Anchored paths meet their quotes, smoothly and with their solar dip."""

from datetime import date

import numpy as np
import pytest

from forecasting import GencobidWarning, InputError, Periods
from scenarios import ScenarioSet
from scenarios.forward import Quote
from scenarios.forward_curve import anchored

PERIODS = Periods.of_day("2026-01-01", zone="ES", days=181)
TIMES = PERIODS.times
DAY = np.select([TIMES.hour == 14, abs(TIMES.hour - 14) < 4], [-2.0, 20.0], 90.0)
PATHS = ScenarioSet(PERIODS, np.outer([0.6, 1, 1.5], DAY), np.array([0.2, 0.5, 0.3]))


def quote(first, last, price, profile="base"):
    return Quote(*(date.fromisoformat(f"2026-{day}") for day in (first, last)), price, profile)


MONTHS = [quote("01-01", "01-31", 90), quote("02-01", "02-28", 60), quote("04-01", "04-30", 8)]


def test_overlapping_base_and_peak_products_are_each_met():
    quotes = [
        *MONTHS,
        quote("01-02", "01-02", 130),
        quote("01-05", "01-11", 95),
        quote("01-01", "03-31", 65),
        quote("01-01", "06-30", 45),
        quote("02-01", "02-28", 70, "peak"),
    ]
    mean = anchored(PATHS, quotes).mean
    is_peak = (TIMES.day_of_week < 5) & (TIMES.hour >= 8) & (TIMES.hour < 20)
    for each in quotes:
        own = (TIMES.date >= each.first_day) & (TIMES.date <= each.last_day)
        assert mean[own & (is_peak | (each.profile == "base"))].mean() == pytest.approx(each.price)


def test_borders_have_no_step_and_midday_stays_at_zero():
    prices = anchored(PATHS, MONTHS).prices
    evenings = prices[1, TIMES.hour == 21]
    assert np.abs(np.diff(evenings)).max() < 5  # A shift by month would step by 30 or more.
    np.testing.assert_allclose(prices[:, TIMES.hour == 14], PATHS.prices[:, TIMES.hour == 14])
    assert prices[:, TIMES.hour != 14].min() == 0
    assert (np.diff(prices[:, TIMES.hour == 21], axis=0) >= 0).all()


@pytest.mark.parametrize("price", [-15, 0, 900])
def test_an_extreme_quote_is_met(price):
    mean = anchored(PATHS, [*MONTHS, quote("05-01", "05-31", price)]).mean
    assert mean[TIMES.month == 5].mean() == pytest.approx(price, abs=1e-4)


def test_quotes_that_contradict_each_other_are_named():
    implied = (31 * 90 + 28 * 60) / 59
    named = "2026-01-01 to 2026-02-28 is quoted at .* 75.76 follows from 2026-0.* at .0, 2026-0"
    with pytest.raises(InputError, match=named):
        anchored(PATHS, [*MONTHS, quote("01-01", "02-28", 70)])
    with pytest.warns(GencobidWarning, match=named):
        mean = anchored(PATHS, [*MONTHS, quote("01-01", "02-28", implied + 0.5)]).mean
    assert mean[TIMES.month == 2].mean() == pytest.approx(60)
    with pytest.warns(GencobidWarning, match="nearly contradict.* 2026-01-31 moves"):
        anchored(PATHS, [*MONTHS, quote("01-01", "01-30", 85)])


def test_a_quote_beyond_the_limits_is_warned_of():
    limits = np.full(len(PERIODS), -500.0), np.full(len(PERIODS), 100.0)
    with pytest.warns(GencobidWarning, match="not every quote is met: .* for 90"):
        assert anchored(PATHS, MONTHS, limits).prices.max() == 100


@pytest.mark.parametrize("factor", [0.001, 0.1, 10])
def test_quotes_in_another_unit_are_met_with_a_warning(factor):
    january = TIMES.month == 1
    price = factor * PATHS.mean[january].mean()
    with pytest.warns(GencobidWarning, match="check their unit"):
        moved = anchored(PATHS, [quote("01-01", "01-31", price)])
    assert moved.mean[january].mean() == pytest.approx(price, abs=1e-4)
