"""LEAR and its lasso, against scikit-learn, known rules and the published forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso, lars_path

from forecasting import (
    GencobidWarning,
    InputError,
    Lear,
    load_model,
    read_prices,
    rolling_forecasts,
)
from forecasting.models.baselines.lars import follow_path, leverages
from tests.support.simulated_factors import as_history

SHAPES = [(200, 30), (25, 60), (49, 247)]


def regression(seed, rows, width):
    random = np.random.default_rng(seed)
    x = random.standard_normal((rows, width)).cumsum(axis=1) / np.sqrt(np.arange(width) + 1)
    y = x[:, ::7].sum(axis=1) + random.standard_normal(rows)
    return x - x.mean(axis=0), y - y.mean()


def followed(x, y, penalty, least_share=-1e300):
    return follow_path(x.T @ x, x.T @ y, y @ y, len(y), penalty, least_share)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_the_lasso_and_its_penalty_are_scikit_learn_s(seed, shape):
    x, y = regression(seed, *shape)
    rows = len(y)
    alphas, _, path = lars_path(x, y, method="lasso", alpha_min=0.001, max_iter=2000)
    found, active, factor, _ = followed(x, y, 0.001 * rows)
    np.testing.assert_allclose(found, path[:, -1], atol=1e-6)
    hat = x[:, active] @ np.linalg.pinv(x[:, active])
    np.testing.assert_allclose(leverages(factor, active, x.T.copy()), hat.diagonal(), atol=1e-6)
    errors = ((y[:, None] - x @ path) ** 2).sum(axis=0)
    aic = errors / y.var() + 2 * (np.abs(path) > 1e-12).sum(axis=0)
    assert followed(x, y, 0.0, 0.0)[-1] / rows == pytest.approx(alphas[aic.argmin()])


def test_repeated_and_constant_columns_do_not_upset_the_lasso():
    x, y = regression(0, 60, 10)
    x = np.hstack([x, x[:, :8], -x[:, :1], 0 * x[:, :1]])
    peer = Lasso(0.01, fit_intercept=False, tol=1e-12, max_iter=10**5).fit(x, y)
    np.testing.assert_allclose(x @ followed(x, y, 0.6)[0], peer.predict(x), atol=1e-6)


def test_weekly_prices_are_forecast_exactly():
    week = np.random.default_rng(0).normal(50, 10, (7, 24))
    forecast = Lear().fit(as_history(np.tile(week, (20, 1)))).forecast(8)
    np.testing.assert_allclose(forecast.median, np.tile(week, (2, 1))[:8].ravel(), atol=0.05)


@pytest.fixture(scope="module")
def driven():
    """Prices that follow the day's own load forecast, with noise of 1."""
    random = np.random.default_rng(0)
    load = random.normal(0, 1, (400, 1)) + random.normal(0, 0.3, (400, 24))
    history = as_history(50 + 10 * load + random.standard_normal(load.shape))
    gas = np.repeat(random.normal(30, 1, 400), 24)
    return replace(history, covariates={"load_forecast": load.ravel(), "gas": gas})


def test_a_covariate_is_used_saved_and_never_read_early(driven, tmp_path):
    day, last = driven.periods.days[-3].item(), slice(-72, -48)
    fitted = Lear().fit(driven.known_for(day))
    forecast = fitted.forecast(3)
    assert np.abs(forecast.median[:24] - driven.prices[last]).mean() < 1.6
    assert 0.9 < forecast.sd[:24].mean() < 1.8
    changed = {name: values.copy() for name, values in driven.covariates.items()}
    changed["load_forecast"][-48:] = changed["gas"][-96:] = 99
    other = Lear().fit(replace(driven, covariates=changed).known_for(day))
    assert (other.forecast(3).paths == forecast.paths).all()
    fitted.save(tmp_path / "m.json")
    np.testing.assert_allclose(load_model(tmp_path / "m.json").forecast(3).paths, forecast.paths)


def test_a_missing_covariate_is_named(driven):
    model = Lear(windows=[56])
    with pytest.warns(GencobidWarning, match="load_forecast is not known .* does without it"):
        assert "covariates: gas" in model.fit(driven).summary()
    stale = model.fit(driven.known_for(driven.periods.days[-1].item())).update(driven)
    with pytest.warns(GencobidWarning, match="takes that of a week before"):
        stale.forecast()
    with pytest.raises(InputError, match="has no covariate wind; it has load_forecast, gas"):
        Lear(covariates=["wind"]).fit(driven)


def test_an_evaluation_outlasts_a_covariate_that_stops_arriving(driven):
    load, models = driven.covariates["load_forecast"].copy(), {"lear": Lear(windows=[56])}
    load[-8 * 24 :] = np.nan
    history = replace(driven, covariates={"load_forecast": load})
    first, last = driven.periods.days[[-9, -1]].tolist()
    with pytest.warns(GencobidWarning) as caught:
        rolled = rolling_forecasts(history, models, first, last, refit_days=30, every=8)
    assert any(f"lear is fitted again for {last}" in str(each.message) for each in caught)
    with pytest.warns(GencobidWarning):
        fresh = rolling_forecasts(history, models, last, last)
    assert rolled["median"][24:].tolist() == fresh["median"].tolist()


@pytest.mark.filterwarnings("ignore:.*1 gap that lear treats as missing")
def test_only_a_long_gap_in_the_last_week_stops_it():
    panel = np.random.default_rng(0).normal(50, 1, (100, 24))
    panel[58:61] = np.nan
    assert Lear().fit(as_history(panel)).forecast().median == pytest.approx(50, abs=3)
    with pytest.raises(InputError, match="no price for 2001-02-28"):
        Lear().fit(as_history(panel[:63])).forecast()


@pytest.mark.parametrize("market", ["NP", "BE", "DE"])
def test_it_lands_near_the_published_forecasts(reference, market):
    history = read_prices(reference / f"data/prices/{market}.csv.gz")
    published = pd.read_csv(reference / f"data/published/{market}.csv.gz", parse_dates=["time"])
    days = published["time"][:: 24 * 150].dt.date
    ours = pd.concat(Lear().fit(history.known_for(day)).forecast().to_frame() for day in days)
    both = ours.merge(published)
    their_error = (both["lear_ensemble"] - both["price"]).abs().mean()
    assert (both["median"] - both["lear_ensemble"]).abs().mean() < 0.3 * their_error
