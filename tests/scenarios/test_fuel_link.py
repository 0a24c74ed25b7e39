"""Power follows its fuel, whose price can be uncertain."""

import numpy as np
import pytest

from forecasting import Periods, read_prices
from scenarios.fuel_link import at_other_cost, estimate_heat_rate
from scenarios.fuel_noise import FuelNoise
from tests.support.sunny_market import sunny_prices

NOISE = FuelNoise(np.full(4000, 1 / 4000), 92, seed=0)


def test_only_the_hours_that_fuel_sets_move_by_all_of_its_cost():
    prices = np.resize([-5.0, 0, 20, 80, 300], 24)
    moved = at_other_cost(prices, Periods.of_day("2026-01-01"), np.r_[40.0], np.r_[60.0], 2)
    assert moved[:5].tolist() == [-5, 0, 30, 120, 340]


@pytest.mark.parametrize("heat_rate", [1.3, 2.6])
def test_the_heat_rate_is_recovered(heat_rate):
    gas = np.linspace(15, 70, 730)
    prices = sunny_prices("2023-01-01", 730, gas, heat_rate)
    history = read_prices(prices.rename("price").to_frame())
    days = history.past_days()
    assert estimate_heat_rate(history, days, gas) == pytest.approx(heat_rate, abs=0.1)
    assert estimate_heat_rate(history, days[-300:], gas[-300:]) is None


def test_noise_has_its_volatility_and_correlation_and_keeps_the_expectation():
    gas, co2 = (NOISE.factors(z, 0.4, None) for z in (NOISE.shocks("gas", 0.6), NOISE.shocks()))
    np.testing.assert_allclose(gas.mean(axis=0), 1)
    quarter = np.log([gas[:, 91], co2[:, 91]])
    assert quarter.std(axis=1) == pytest.approx([0.2, 0.2], rel=0.08)
    assert np.corrcoef(quarter)[0, 1] == pytest.approx(0.6, abs=0.03)


def test_a_turbulent_recent_past_widens_the_next_weeks():
    calm = np.random.default_rng(0).normal(0, 0.02, 200)
    rising = calm * np.r_[np.ones(170), np.full(30, 5)]
    now, long_ago = (
        np.log(NOISE.factors(NOISE.shocks(), "history", returns)[:, 7]).std()
        for returns in (rising, rising[::-1].copy())
    )
    assert now > 0.06
    assert long_ago == pytest.approx(0.02, rel=0.4)
