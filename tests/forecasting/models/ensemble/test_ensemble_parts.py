"""The ensemble's parts, each against something independent."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import make_interp_spline
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits

from forecasting.models.ensemble.calibration import (
    calibrated_scores,
    copula_levels,
    piecewise_linear,
)
from forecasting.models.ensemble.daily_scale import DailyScale
from forecasting.models.ensemble.feature_table import FeatureTable
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.kriging import kriged_prices
from forecasting.models.ensemble.member_weights import online_weights
from forecasting.models.ensemble.network import Network
from forecasting.models.ensemble.past_averages import past_sum
from forecasting.models.ensemble.ridge import RunningRidge
from forecasting.models.ensemble.supply_curves import SupplyCurves
from forecasting.models.ensemble.trees import Forest
from tests.forecasting.models.ensemble.test_auto import known, market
from tests.support.simulated_factors import as_history


def test_the_running_ridge_is_scikit_learn_s_with_decaying_weights():
    random = np.random.default_rng(0)
    features, targets = random.normal(size=(200, 6)), random.normal(size=(200, 3))
    ridge = RunningRidge.unfitted(6, 3)
    for x, y in zip(features, targets, strict=True):
        ridge = ridge.updated(x[None], y[None], np.ones(1))
    weights = 0.5 ** (np.arange(200)[::-1] / 365)
    peer = Ridge(4.0, fit_intercept=False).fit(features, targets, weights)
    np.testing.assert_allclose(ridge.solved().predict(features[:5]), peer.predict(features[:5]))


def test_a_network_recovers_nonlinear_quantiles():
    random, knots = np.random.default_rng(0), np.array([-1.4, 0, 1.4])
    x = random.uniform(-1, 1, (20_000, 1)).astype(np.float32)
    y = np.abs(x) + (0.3 + 0.2 * x) * random.standard_normal(x.shape, dtype=np.float32)
    network = Network([1, 32, 16, 3], ndtr(knots), random)
    network.train(x, y, random.integers(len(x), size=(1500, 256)), 3e-3, 0.05)
    truth = np.abs(x) + (0.3 + 0.2 * x) * knots
    assert np.abs(network.predict(x) - truth).mean() < 0.025


@given(
    st.lists(st.floats(-500, 4000), min_size=2, max_size=9), st.floats(-50, 300), st.floats(10, 500)
)
def test_the_daily_scale_keeps_order_and_can_be_undone(prices, level, spread):
    scale, prices = DailyScale(np.array([level]), np.array([spread])), np.sort([*prices, 0])
    assert (np.diff(scale.forward(prices)) >= 0).all()
    np.testing.assert_allclose(scale.back(scale.forward(prices)), prices, atol=1e-5)
    assert scale.back(scale.forward(np.zeros(1)) + 1e-3) == 0


def test_boosted_trees_find_an_interaction_as_well_as_scikit_learn_s():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (6000, 5)).astype(np.float32)
    truth = (np.sign(x[:, 0]) * x[:, 1] + x[:, 2] ** 2).astype(float) / 3
    y = truth + 0.05 * random.standard_t(2, len(x))
    candidates = random.random((150, 5)).argsort()[:, :4].copy()
    samples = random.integers(5000, size=(150, 2000))
    forest = Forest.boosted(x[:5000], y[:5000], samples, candidates, 5, 0.1)
    with threadpool_limits(1):
        peer = HistGradientBoostingRegressor(loss="absolute_error", max_bins=32, max_depth=5)
        forecasts = forest.predict(x[5000:]), peer.fit(x[:5000], y[:5000]).predict(x[5000:])
    ours, theirs = np.abs(np.array(forecasts) - truth[5000:]).mean(axis=1)
    assert ours < 1.2 * theirs


def test_the_net_load_recovers_the_weights_of_load_and_wind_in_any_unit():
    random = np.random.default_rng(0)
    load, wind, idle = random.standard_normal((3, 200 * 24))
    history = as_history((60 + 9 * load - 5 * wind).reshape(200, 24))
    covariates = {"a_forecast": 40_000 + 900 * load, "b_forecast": wind, "c_forecast": idle}
    history = known(replace(history, covariates=covariates), -1)
    index = Inputs.of(history, history.past_days(), list(covariates)).net_load[100:].ravel()
    assert np.corrcoef(index, (9 * load - 5 * wind)[2400:])[0, 1] > 0.995
    assert index.std() == pytest.approx(1, abs=0.1)


def test_the_supply_curves_and_the_gaussian_process_follow_a_bent_curve():
    wind = lfilter([0.3], [1, -0.95], np.random.default_rng(0).standard_normal(120 * 24))
    prices = (60 - 30 * np.tanh(2 * wind)).reshape(120, 24)
    history = known(replace(as_history(prices), covariates={"wind_forecast": wind}), -1)
    inputs = Inputs.of(history, history.past_days(), ["wind_forecast"])
    straight = np.polyval(np.polyfit(wind, prices.ravel(), 1), wind).reshape(120, 24)
    curve = SupplyCurves.extended(inputs, 0, None)[1][..., 1, 0]
    for forecast in curve, kriged_prices(inputs, np.arange(120)):
        errors = np.abs(inputs.scale.back(forecast) - prices)
        assert errors[60:].mean() < 0.5 * np.abs(straight - prices).mean()


def test_no_past_row_knows_its_own_day_or_a_later_one():
    history = market(110)[0]
    short, long = (
        FeatureTable.of(Inputs.of(each, each.past_days(), ["gas", "wind_forecast"]))
        for each in (known(history, 60), known(history, 90))
    )
    for name in (
        "whole_day",
        "by_hour",
        "guidance",
        "pooled",
        "hourly",
        "ridge_features",
        "volatility",
    ):
        np.testing.assert_allclose(getattr(short, name), getattr(long, name)[:61], atol=1e-5)


def test_weights_near_the_inverse_variances_and_use_only_earlier_days():
    errors = np.random.default_rng(0).normal(0, [1, 2], (300, 24, 2))
    weights = online_weights(errors, np.ones(300))
    assert weights[0] == pytest.approx([0.5, 0.5])
    assert weights[-100:].mean(axis=0) == pytest.approx([0.8, 0.2], abs=0.09)
    errors[200:] *= [9, 1]
    assert (online_weights(errors, np.ones(300))[:201] == weights[:201]).all()


def test_piecewise_linear_interpolation_matches_scipy():
    knots, values, points = (
        np.array([-2, 0, 1, 5.0]),
        np.array([1, 2, 7, 8.0]),
        np.arange(-4, 8, 0.5),
    )
    np.testing.assert_allclose(
        piecewise_linear(points, knots, values), make_interp_spline(knots, values, 1)(points)
    )


def test_calibration_widens_quantiles_that_were_too_narrow():
    scores = np.random.default_rng(0).normal(0.3, 2, (300, 24))
    levels = np.array([0.05, 0.5, 0.9])
    assert calibrated_scores(levels, scores, np.ones(300)) == pytest.approx(
        2 * ndtri(levels), rel=0.1
    )


def test_copula_levels_are_evenly_spaced_and_keep_the_correlation():
    random, correlation = (
        np.random.default_rng(0),
        0.8 ** np.abs(np.subtract.outer(range(5), range(5))),
    )
    errors = np.exp(random.multivariate_normal(np.zeros(5), correlation, 300))
    levels = copula_levels(errors, np.ones(300), 2000, random)
    assert ((np.arange(2000) + 0.5) / 2000 == np.sort(levels, axis=0).T).all()
    np.testing.assert_allclose(np.corrcoef(ndtri(levels).T), correlation, atol=0.12)


@pytest.mark.parametrize("shape", [(1,), (2, 3), (9, 0, 24), (40, 2, 5)])
def test_a_past_sum_halves_each_earlier_row_by_its_age(shape):
    values = np.random.default_rng(0).normal(size=shape)
    ages = np.subtract.outer(*[np.arange(len(values))] * 2) - 1
    expected = np.tensordot((ages >= 0) * 0.5 ** (ages / 3), values, 1)
    np.testing.assert_allclose(past_sum(values, 3), expected, atol=1e-12, strict=True)
