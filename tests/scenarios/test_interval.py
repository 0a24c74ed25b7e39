import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm, truncnorm

from forecasting import InputError, Periods, PriceForecast
from scenarios import interval_scenarios

DAY = Periods.of_day("2025-02-11")
DAY_WITH_FLOOR_AT_ZERO = Periods.of_day("2013-04-01", zone="ES")


@given(st.integers(0, 1000), st.integers(2, 300), st.sampled_from([2, 30, 1000]))
def test_mean_and_spread_are_kept(seed, count, paths):
    forecast = PriceForecast(DAY, np.random.default_rng(seed).lognormal(3, 1, (paths, 24)) - 30)
    scenarios = interval_scenarios(forecast, count)
    assert scenarios.probabilities.sum() == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(scenarios.mean, forecast.paths.mean(axis=0), atol=1e-8)
    np.testing.assert_allclose(scenarios.sd, forecast.paths.std(axis=0), rtol=1e-8)
    assert (np.diff(scenarios.prices, axis=0) > -1e-7).all()


def test_a_normal_forecast_gives_the_means_of_equal_bands():
    levels = norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    scenarios = interval_scenarios(PriceForecast(DAY, np.outer(50 + 10 * levels, np.ones(24))), 6)
    edges = np.array([-np.inf, -2, -1, 0, 1, 2, np.inf])
    weights, means = np.diff(norm.cdf(edges)), truncnorm.mean(edges[:-1], edges[1:])
    np.testing.assert_allclose(scenarios.probabilities, weights)
    expected = 50 + 10 * means / np.sqrt(weights @ means**2)
    np.testing.assert_allclose(scenarios.prices[:, 7], expected, atol=0.01)


@pytest.mark.parametrize("count", [2, 5, 25])
def test_no_scenario_crosses_the_floor(count):
    paths = np.random.default_rng(0).normal(0, 20, (1000, 24)).clip(0)
    scenarios = interval_scenarios(PriceForecast(DAY_WITH_FLOOR_AT_ZERO, paths), count)
    assert scenarios.prices.min() >= 0
    np.testing.assert_allclose(scenarios.mean, paths.mean(axis=0), rtol=1e-7)
    if count > 2:  # Two equal halves above zero cannot spread wider than their mean.
        np.testing.assert_allclose(scenarios.sd, paths.std(axis=0), rtol=1e-6)


def test_one_scenario_is_the_mean_and_a_point_forecast_stays_one():
    paths = np.random.default_rng(0).normal(50, 20, (100, 24))
    single = interval_scenarios(PriceForecast(DAY, paths), 1)
    np.testing.assert_allclose(single.prices[0], paths.mean(axis=0))
    assert (interval_scenarios(PriceForecast(DAY, paths[0]), 5).prices == paths[0]).all()


def test_impossible_arguments_are_refused():
    with pytest.raises(InputError, match="must be from 1"):
        interval_scenarios(PriceForecast(DAY, np.ones(24)), 0)
    with pytest.raises(InputError, match="do not fit 24 hours"):
        PriceForecast(DAY, np.ones(25))
    with pytest.raises(InputError, match="no finite price for 2025-02-11T23:00:00"):
        PriceForecast(DAY, [1] * 23 + [np.nan])
