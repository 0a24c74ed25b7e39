"""Covariates and holidays in the factor and ARMA-GARCH models, on prices of a known law."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from forecasting import GencobidWarning, InputError, Periods, PriceHistory, Sarma, Tsfa
from forecasting.market.calendar import Calendar, day_range
from forecasting.models.regression.signals import Departures, holiday_signals
from forecasting.registry import MODELS

FAMILIES = ("tsfa", "seadfa", "sarma-garch")
CALENDAR = Calendar(None, "DE")
PERIODS = Periods.covering(CALENDAR, day_range(np.datetime64("2023-01-01"), 520), 60)
DAY, MAY_DAY = "2024-04-17", "2024-05-01"
WIND_SD, WIND_SLOPE, HOLIDAY_EFFECT, LEVEL_SD, NOISE_SD = 1000, -0.01, -20, 2, 1
OWN_SD = np.hypot(LEVEL_SD, NOISE_SD)


@cache
def windy_history(noisier_when_calm=False):
    """Prices are a persistent level, noise, and the effects of independent winds and holidays."""
    random, days = np.random.default_rng(0), len(PERIODS.days)
    weather = random.standard_normal((days, 1))
    wind = 5000 + WIND_SD * (weather + 0.2 * random.standard_normal((days, 24)))
    level = lfilter([1], [1, -0.8], random.normal(0, LEVEL_SD, days))[:, None]
    noise = random.normal(0, NOISE_SD, (days, 24))
    if noisier_when_calm:
        noise *= 4 * np.exp(-weather / 2)
    holidays = HOLIDAY_EFFECT * CALENDAR.is_holiday(PERIODS.days)[:, None]
    prices = 100 + level + noise + WIND_SLOPE * wind + holidays
    # This one wanders as the prices' level does, but has nothing to do with them.
    unrelated = np.repeat(random.standard_normal(days).cumsum(), 24)
    covariates = {"wind_forecast": wind.ravel(), "other_forecast": unrelated}
    return PriceHistory(PERIODS, prices.ravel(), PERIODS.days[-1].item() + timedelta(1), covariates)


@cache
def fitted(name, **options):
    model = MODELS[name](model=name, transform="none", window_days=450, **options)
    return model.fit(windy_history().known_for(DAY))


def with_wind(history, change, day=DAY):
    wind = history.covariates["wind_forecast"]
    changed = np.where(history.periods.day_of == np.datetime64(day), wind + change, wind)
    return replace(history, covariates=history.covariates | {"wind_forecast": changed})


@pytest.mark.parametrize("name", FAMILIES)
def test_the_forecast_moves_with_a_covariate_by_its_true_slope(name):
    model = fitted(name)
    calm, windy = (
        model.update(with_wind(model.history, change)).forecast().mean
        for change in (-WIND_SD, WIND_SD)
    )
    np.testing.assert_allclose((windy - calm) / (2 * WIND_SD), WIND_SLOPE, rtol=0.1)
    assert "Covariates: other_forecast, wind_forecast, holiday" in model.summary()


def test_the_chart_has_the_true_effects_and_none_of_a_series_that_only_wanders():
    model = fitted("tsfa")
    effects = model.charts()[-1].data.mean() * model._transform.scale
    assert effects["wind_forecast"] == pytest.approx(WIND_SLOPE * WIND_SD, rel=0.06)
    assert effects["holiday"] == pytest.approx(HOLIDAY_EFFECT, rel=0.15)
    assert abs(effects["other_forecast"]) < 1


@pytest.mark.parametrize("name", FAMILIES)
def test_paths_know_the_first_days_wind_and_carry_that_of_later_days(name):
    forecast = fitted(name).forecast(15, paths=400)
    sd, mean = (each.reshape(15, 24).mean(axis=1) for each in (forecast.sd, forecast.mean))
    assert sd[0] == pytest.approx(OWN_SD, rel=0.3)
    assert sd[1] == pytest.approx(np.hypot(WIND_SLOPE * WIND_SD, OWN_SD), rel=0.2)
    assert forecast.periods.days[14] == np.datetime64(MAY_DAY)
    assert mean[14] - mean[7] == pytest.approx(HOLIDAY_EFFECT, abs=6)
    np.testing.assert_allclose(forecast.paths[:, :24], fitted(name).forecast(paths=400).paths)


@pytest.mark.parametrize("name", FAMILIES)
def test_an_empty_list_leaves_out_covariates_and_holidays(name):
    history = windy_history().known_for(DAY)
    plain_clock = Periods.covering(Calendar(None), history.periods.days, 60)
    bare = replace(history, periods=plain_clock, covariates={})
    options = {"model": name, "window_days": 60} | ({"calendar": False} if name == "tsfa" else {})
    paths = MODELS[name](covariates=[], **options).fit(history).forecast(2).paths
    assert (paths == MODELS[name](**options).fit(bare).forecast(2).paths).all()


@pytest.mark.parametrize("name", ["seadfa", "sarma-garch"])
def test_the_errors_that_set_the_spread_are_those_of_the_models_own_forecasts(name):
    model = fitted(name)
    later = model.update(windy_history().known_for("2024-04-18"))
    errors = (
        later._process.day_ahead_errors * later._transform.scale
        if name == "seadfa"
        else later._filtered.day_ahead_errors(24)
    )
    actual = windy_history().prices[PERIODS.day_of == np.datetime64(DAY)]
    np.testing.assert_allclose(errors[-1], actual - model.without_shocks().mean, atol=0.05)


def test_intervals_widen_on_days_whose_covariates_made_errors_larger():
    history = windy_history(noisier_when_calm=True).known_for(DAY)
    usual = with_wind(history, 5000 - history.covariates["wind_forecast"][-24:].mean())
    model = Tsfa(transform="none").fit(usual)
    calm, windy = (
        model.update(with_wind(usual, change)).forecast().sd.mean()
        for change in (-WIND_SD, WIND_SD)
    )
    true_ratio = np.hypot(4 * np.exp(0.5), LEVEL_SD) / np.hypot(4 * np.exp(-0.5), LEVEL_SD)
    assert calm / windy == pytest.approx(true_ratio, rel=0.25)


def test_a_covariate_that_is_missing_on_the_day_is_simulated_and_named(tmp_path):
    history = with_wind(windy_history(), np.nan)
    with pytest.warns(GencobidWarning, match=f"simulates what is missing for {DAY}.*wind_forecast"):
        forecast = fitted("tsfa").update(history.known_for(DAY)).forecast()
    assert forecast.sd.mean() == pytest.approx(np.hypot(WIND_SLOPE * WIND_SD, OWN_SD), rel=0.2)
    with pytest.warns(GencobidWarning, match=f"does without what is missing for {DAY}: wind"):
        without = Tsfa().fit(history.known_for(DAY))
    assert "wind" not in without.summary()
    with pytest.warns(GencobidWarning, match="saved model will always do without wind_forecast"):
        without.save(tmp_path / "m.json")
    with pytest.warns(GencobidWarning, match=rf"missing on 1 recent day \({DAY}\)"):
        after = Tsfa().fit(history.known_for("2024-04-19"))
    assert "wind_forecast, holiday (incomplete on 1 day)" in after.summary()


@pytest.mark.parametrize("name", ["tsfa", "seadfa"])
def test_a_lost_column_means_a_new_fit_unless_it_was_asked_for(name):
    without = replace(windy_history().known_for(DAY), covariates={})
    with pytest.warns(GencobidWarning, match="is fitted again .* has lost other_forecast, wind"):
        assert "Covariates: holiday\n" in fitted(name).update(without).summary()
    named = MODELS[name](covariates=["wind_forecast"], window_days=200).fit(fitted(name).history)
    assert "Covariates: wind_forecast\n" in named.summary()
    with pytest.raises(InputError, match="has no covariate 'wind_forecast'"):
        named.update(without)


def test_effects_are_found_despite_gaps_in_prices_and_a_covariate_that_starts_late():
    history = windy_history().known_for(DAY)
    prices, wind = history.prices.copy(), history.covariates["wind_forecast"].copy()
    prices[np.arange(len(prices)) // 24 % 11 == 5] = wind[: 24 * 250] = np.nan
    patchy = replace(history, prices=prices, covariates={"wind_forecast": wind})
    with pytest.warns(GencobidWarning, match="gaps|learns little"):
        model = MODELS["seadfa"](transform="none").fit(patchy)
    np.testing.assert_allclose(model.forecast().mean, fitted("seadfa").forecast().mean, atol=3)
    assert model.forecast().sd.mean() < 2 * OWN_SD


def test_residual_load_bends_the_response():
    history, random = windy_history(), np.random.default_rng(1)
    load = np.repeat(random.normal(20_000, WIND_SD, len(PERIODS.days)), 24)
    scarcity = np.maximum(load - history.covariates["wind_forecast"] - 16_400, 0)
    covariates = {"wind_forecast": history.covariates["wind_forecast"], "load_forecast": load}
    bent = replace(history, prices=history.prices + 0.03 * scarcity, covariates=covariates)
    model = Tsfa(transform="none").fit(bent.known_for(DAY))
    residual = (load - covariates["wind_forecast"])[PERIODS.day_of == np.datetime64(DAY)].mean()
    low, middle, high = (
        model.update(with_wind(model.history, residual - wanted)).forecast().mean.mean()
        for wanted in (13_000, 15_500, 18_000)
    )
    # The ridge shrinks a bend that few days have seen.
    assert 0.7 < ((high - middle) - (middle - low)) / (0.03 * 1600) < 1.1


@pytest.mark.parametrize("step_minutes", [60, 30])
def test_forecasts_a_step_ahead_use_the_covariates_too(step_minutes):
    hours = windy_history().known_for("2023-04-01")
    periods = hours.periods.with_minutes(step_minutes)
    covariates = {k: hours.periods.resample(v, periods) for k, v in hours.covariates.items()}
    prices = hours.periods.resample(hours.prices, periods)
    history = replace(hours, periods=periods, prices=prices, covariates=covariates)
    model = Sarma(covariates=["wind_forecast"], joint_effects=False, step_minutes=step_minutes)
    fit = model.fit(history.known_for("2023-03-12"))
    static = fit.static_forecast(history, paths=9)
    errors = (static.median - history.prices_on(static.periods.days)[1]).reshape(20, -1)
    # Without the wind, the first step of a day would be off by 11 on average.
    assert np.abs(errors[:, 0]).mean() < 2 * OWN_SD
    assert fit.forecast().sd.mean() < 2 * OWN_SD
    np.testing.assert_allclose(
        fit._transform.back(fit.residuals["value"].to_numpy()[-9:]),
        fit.history.prices_on(fit._days)[1][-9:],
    )
    with pytest.raises(InputError, match="has no covariate 'wind_forecast'"):
        fit.static_forecast(replace(history, covariates={}))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in FAMILIES),
        ("sarma", {"covariates": ["wind_forecast"]}),
        ("lear", {"windows": [56]}),
    ],
)
def test_a_covariate_in_another_unit_is_named_in_a_fit_and_in_an_update(name, options):
    history = windy_history().known_for("2023-04-20")
    model = MODELS[name](model=name, **options)
    for use in (model.fit, model.fit(history.known_for("2023-04-15")).update):
        with pytest.warns(GencobidWarning, match="earlier range for 2023-04-20.*: wind_forecast"):
            use(with_wind(history, 5e6, "2023-04-20"))


def test_holidays_bridge_days_and_the_years_end():
    days = day_range(np.datetime64("2024-09-30"), 100)
    holiday, saturday, bridge, years_end, after = (
        [str(day)[5:] for day in days[dummy > 0]] for dummy in holiday_signals(CALENDAR, days).T
    )
    assert holiday == ["10-03", "12-25", "12-26", "01-01"]
    assert (saturday, bridge) == ([], ["10-04", "12-27"])
    assert years_end == ["12-24", "12-27", "12-30", "12-31", "01-02"]
    assert after == ["10-04", "12-27", "01-02"]


def test_options_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="needs a list of covariates"):
        Sarma(joint_effects=True)
    history = windy_history()
    plain_clock = replace(history, periods=Periods.covering(Calendar(None), PERIODS.days, 60))
    with pytest.raises(InputError, match="holiday needs a zone"):
        Tsfa(covariates=["holiday"]).fit(plain_clock)


def test_each_zone_has_its_own_residual_load():
    names = (
        *("load_forecast", "offshore_wind_forecast", "net_load_forecast", "wind_actual"),
        *("de_lu_load_forecast", "de_lu_solar_forecast", "fr_load_forecast"),
    )
    values = np.array([10.0, 3, 7, 2, 600, 100, 500]).reshape(-1, 1, 1)
    series = Departures(names, values, np.ones((1, len(names)), bool)).with_residual_load()
    added = {name: each.item() for name, each in series.items() if name not in names}
    assert added == {"residual load": 10 - 3, "de_lu residual load": 600 - 100}
