"""What must hold for each registered model, and the benchmarks' own rules."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from forecasting import InputError, Mixed, Naive, SeasonalMean, load_model, read_prices
from forecasting.models.baselines.sarima import Sarima
from forecasting.registry import MODELS
from tests.support.simulated_factors import as_history

NAMES = [name for name in MODELS if name != "saved"]
DAY = "2026-03-01"
pytestmark = pytest.mark.usefixtures("stand_in_chronos")


@pytest.fixture(scope="module")
def history(pristine_example):
    """Hours that turn into quarter-hours, with zero and negative prices."""
    history = read_prices(pristine_example.parent / "prices.csv", zone="ES")
    noise = np.random.default_rng(0).standard_normal((2, len(history.prices)))
    covariates = {"load_forecast": history.prices + 20 * noise[0], "gas": 30 + noise[1]}
    return replace(history, covariates=covariates)


@cache
def fitted_on(history, name):
    # The other ARMA-GARCH models take their covariates by default, and these estimate them jointly.
    options = {"covariates": ["load_forecast", "gas"]} if name in ("sarma", "arma-gjr") else {}
    return MODELS[name](model=name, window_days=200, **options).fit(history.known_for(DAY))


@pytest.mark.parametrize("name", NAMES)
def test_what_was_not_known_at_gate_closure_changes_nothing(history, name):
    def changed_from(day, values):
        return np.where(history.periods.day_of >= np.datetime64(day), 999, values)

    unknown_from = {"load_forecast": "2026-03-02", "gas": "2026-02-28"}
    covariates = {k: changed_from(day, history.covariates[k]) for k, day in unknown_from.items()}
    changed = replace(history, prices=changed_from(DAY, history.prices), covariates=covariates)
    assert (
        fitted_on(changed, name).forecast().paths == fitted_on(history, name).forecast().paths
    ).all()
    with pytest.raises(InputError, match="without looking ahead"):
        fitted_on(history, name).update(history.known_for("2026-02-28"))


@pytest.mark.parametrize("name", [n for n in NAMES if "fa" in n or "arma" in n])
@pytest.mark.parametrize(("covariate", "day"), [("load_forecast", DAY), ("gas", "2026-02-27")])
def test_the_last_values_known_at_gate_closure_are_used(history, name, covariate, day):
    values = history.covariates[covariate] + (history.periods.day_of == np.datetime64(day))
    changed = replace(history, covariates=history.covariates | {covariate: values})
    fitted = fitted_on(history, name)
    before, after = (
        each.forecast(paths=2).mean for each in (fitted, fitted.update(changed.known_for(DAY)))
    )
    assert np.abs(after - before).max() > 1e-4


@pytest.mark.filterwarnings("ignore:.*has drifted", "ignore:.*seasons borrow")
@pytest.mark.parametrize("name", NAMES)
def test_a_year_of_quarter_hours_stays_finite_and_near_the_prices(history, name):
    forecast = fitted_on(history, name).forecast(365, paths=20)
    assert len(forecast.periods) == 365 * 96
    assert -200 < forecast.paths.min() < forecast.paths.max() < 500
    actual = history.prices[history.periods.day_of == np.datetime64(DAY)]
    assert np.corrcoef(forecast.mean[:96], actual)[0, 1] > 0.8


@pytest.mark.parametrize("name", ["dfa", "seadfa", "garch-seadfa", "mixed", "hrs-a", "hrs-b"])
def test_the_forecast_without_shocks_lies_in_the_middle_of_the_paths(history, name):
    fitted = fitted_on(history, name)
    forecast = fitted.forecast(9, period_minutes=60)
    assert np.mean(np.abs(fitted.without_shocks(9).mean - forecast.median) / forecast.sd) < 0.15


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_model_gives_the_same_forecasts_then_and_later(history, name, tmp_path):
    fitted = fitted_on(history, name)
    fitted.save(tmp_path / "m.json")
    loaded = load_model(tmp_path / "m.json")
    assert (loaded.parameters, loaded.summary()) == (fitted.parameters, fitted.summary())
    assert len(loaded.charts()) == len(fitted.charts())
    later = history.known_for("2026-03-10")
    for one, other in [(fitted, loaded), (fitted.update(later), loaded.update(later))]:
        np.testing.assert_allclose(
            one.forecast(2).paths, other.forecast(2).paths, rtol=0, atol=1e-9
        )
    assert fitted.update(later).forecast().periods.first_day == later.next_day


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("constant", [slice(10, 16), slice(None)])
def test_constant_hours_are_forecast_as_such(name, constant):
    panel = (
        50
        + np.random.default_rng(0).normal(0, 5, (200, 24))
        + np.random.default_rng(1).normal(0, 9, (200, 1))
    )
    panel[:, constant] = 0
    forecast = MODELS[name](model=name).fit(as_history(panel)).forecast()
    if "arma" in name and constant.start:  # One series cannot tell that some hours never move.
        assert np.abs(forecast.median[constant]).max() < 3
    else:
        assert np.abs(forecast.paths[:, constant]).max() < 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model | {"format": 99}, "has format 99"),
        (lambda model: model | {"estimates": {}}, "is damaged"),
        (lambda model: [], "is not a saved model"),
        (lambda model: model | {"options": {"model": "x"}}, "is not known"),
    ],
)
def test_a_damaged_model_file_is_named(history, tmp_path, change, message):
    fitted_on(history, "seadfa").save(path := tmp_path / "m.json")
    path.write_text(json.dumps(change(json.loads(path.read_text()))))
    with pytest.raises(InputError, match=rf"(?s)m\.json: .*{message}"):
        load_model(path)


@pytest.mark.parametrize(("model", "weeks"), [(Naive(), 1), (SeasonalMean(), 24)])
def test_the_weekly_rules_hold_exactly_for_mean_and_median(model, weeks):
    panel = np.random.default_rng(0).normal(50, 10, (200, 24))
    expected = np.tile(panel[-7 * weeks :].reshape(weeks, -1).mean(axis=0), 2)
    forecast = model.fit(as_history(panel)).forecast(14)
    np.testing.assert_allclose([forecast.mean, forecast.median], [expected] * 2)
    assert forecast.sd.mean() == pytest.approx(10 * np.sqrt(1 + 1 / weeks), rel=0.05)


def seasonal_series(days=2000):
    noise = np.random.default_rng(0).standard_normal(days)
    return lfilter([1, *[0] * 6, -0.7], np.convolve([1, -0.6], [1, *[0] * 6, -1]), noise)


def test_an_arima_is_identified_and_forecasts_as_statsmodels_does():
    series = seasonal_series()
    model = Sarima.identified(series, 7, (0, 1))
    assert (model.differences, *model.coefficients) == pytest.approx(
        [0, 0.6, 0, 0, 0, 0.7], abs=0.04
    )
    full = Sarima(7, 1, np.array([0.4, -0.2, 0.3, 0.25, 0.7]))
    peer = SARIMAX(series, order=(2, 1, 1), seasonal_order=(1, 1, 1, 7)).filter(
        [0.4, -0.2, -0.3, 0.25, -0.7, 1]
    )
    np.testing.assert_allclose(
        full.simulate(series, np.zeros((1, 20)))[0], peer.forecast(20), atol=1e-5
    )


def test_outliers_are_taken_out_and_nothing_else():
    series, model = seasonal_series(300), Sarima(7, 0, np.array([0.6, 0, 0, 0, 0.7]))
    spiked = series.copy()
    spiked[[100, 200]] += 12, -9
    cleaned = model.without_outliers(spiked)
    assert np.abs(cleaned - series).max() < 2.5
    assert np.count_nonzero(cleaned - series) <= 3


def test_the_mixed_model_forecasts_monday_from_friday():
    random = np.random.default_rng(0)
    panel = 20 + random.normal(0, 0.1, (308, 24))
    weekdays = np.arange(308) % 7 < 5  # The history starts on a Monday.
    panel[weekdays] += 40 + random.standard_normal(weekdays.sum()).cumsum()[:, None]
    days = Mixed(transform="none").fit(as_history(panel)).forecast(7).median.reshape(7, 24)
    np.testing.assert_allclose(days[0], panel[-3], atol=0.6)
    np.testing.assert_allclose(days[5:], 20, atol=2)
