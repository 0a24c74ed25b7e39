"""Any scikit-learn regressor as a model."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.tree import ExtraTreeRegressor

from forecasting import (
    GencobidWarning,
    InputError,
    Regressor,
    read_prices,
    rolling_forecasts,
    scores,
)
from tests.support.case_with_history import table, write_case
from tests.support.command import gencobid
from tests.support.made_up import times_of

DAY, NOISE = "2025-04-20", 3.0
PIPELINE = """
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

def unchanged(features):
    return features

pipeline = make_pipeline(FunctionTransformer(unchanged), Ridge())
"""


@pytest.fixture(scope="module")
def history():
    """Prices that follow a wind forecast, but for noise that nothing can foresee."""
    random, times = np.random.default_rng(0), times_of("2025-01-01", 140, None)
    wind = np.repeat(random.uniform(0, 20, 140), 24) + random.normal(0, 2, len(times))
    price = 100 - 2 * wind + 10 * np.sin(times.hour / 4) + random.normal(0, NOISE, len(times))
    gas = random.normal(30, 1, len(times))
    return read_prices(pd.DataFrame({"price": price, "wind_forecast": wind, "gas": gas}, times))


def test_it_learns_from_covariates_and_its_intervals_hold(history):
    forecasts = rolling_forecasts(history, {"ridge": Ridge()}, DAY, "2025-05-20", refit_days=16)
    (found,) = scores(forecasts).itertuples()
    assert 0.9 < found.mae / (NOISE * np.sqrt(2 / np.pi)) < 1.3
    assert (found.coverage_50, found.coverage_90) == pytest.approx((0.5, 0.9), abs=0.06)


def test_what_was_not_known_at_gate_closure_changes_nothing(history):
    def changed_from(day, values):
        return np.where(history.periods.day_of >= np.datetime64(day), 999, values)

    unknown_from = {"wind_forecast": "2025-04-21", "gas": "2025-04-19"}
    covariates = {k: changed_from(day, history.covariates[k]) for k, day in unknown_from.items()}
    changed = replace(history, prices=changed_from(DAY, history.prices), covariates=covariates)
    tree = ExtraTreeRegressor(max_depth=6)
    one, other = (Regressor(tree).fit(each.known_for(DAY)) for each in (history, changed))
    assert (one.forecast(2).paths == other.forecast(2).paths).all()
    assert not hasattr(tree, "tree_")
    with pytest.raises(InputError, match="without looking ahead"):
        one.update(history.known_for("2025-04-19"))


def test_a_model_that_memorises_is_calibrated_on_days_that_it_has_not_seen(history):
    forecast = Regressor(ExtraTreeRegressor()).fit(history.known_for(DAY)).forecast()
    assert forecast.sd.mean() > NOISE


def test_a_refit_trains_once_and_equals_a_fresh_fit(history, monkeypatch):
    model, later = Regressor(Ridge()), history.known_for("2025-04-23")
    fresh, fitted = model.fit(later), model.fit(history.known_for(DAY))
    rows, fit = [], Ridge.fit
    monkeypatch.setattr(Ridge, "fit", lambda self, x, y: rows.append(len(y)) or fit(self, x, y))
    updated = pickle.loads(pickle.dumps(fitted)).update(history.known_for("2025-04-22"))
    assert not rows
    np.testing.assert_allclose(updated.refit(later).forecast().paths, fresh.forecast().paths)
    assert len(rows) == 1
    assert "MAE out of sample" in fresh.summary()
    with pytest.warns(GencobidWarning, match="lost or gained gas, wind_forecast"):
        fitted.update(replace(later, covariates={}))


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (LogisticRegression(), "LogisticRegression.fit failed for 2025-04-20: ValueError"),
        (Ridge, "should be an object with fit"),
    ],
)
def test_what_is_no_regressor_is_refused(history, estimator, message):
    with pytest.raises(InputError, match=message):
        Regressor(estimator).fit(history.known_for(DAY))


def test_the_commands_take_a_class_or_a_pipeline_with_options(tmp_path, monkeypatch):
    monkeypatch.chdir(write_case(tmp_path).parent)
    (tmp_path / "own_pipeline.py").write_text(PIPELINE)
    days = "--from", DAY, "--to", "2025-04-21", "--jobs=1", "--set=window_days=70"
    models = "--model=sklearn.linear_model:Ridge", "--model=own_pipeline.py:pipeline"
    options = "--set=alpha=30", "--set=ridge__alpha=30"
    gencobid("evaluate", "prices.csv", *days, *models, *options, "--out=scores")
    own = {"ridge": Regressor(Ridge(alpha=30), window_days=70)}
    expected = scores(rolling_forecasts(read_prices("prices.csv"), own, DAY, "2025-04-21"))["mae"][
        0
    ]
    assert table(tmp_path / "scores", "scores")["mae"].tolist() == pytest.approx(
        [expected] * 2, 1e-3
    )
    gencobid("backtest", "case.toml", *days, models[1], options[1], "--out=worth")
    errors = table(tmp_path / "worth", "strategies")["mae_eur_mwh"]
    assert errors[0] == pytest.approx(expected, rel=0.02)
