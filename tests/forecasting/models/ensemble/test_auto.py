"""The default model as a whole, on a made-up market whose best forecast is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from forecasting import GencobidWarning, InputError, load_model, read_prices
from forecasting.models.ensemble.auto import Auto
from tests.support.simulated_factors import as_history

RIDGES = Auto(members=["pooled-ridge", "hourly-ridge"])
SMALL = Auto(members=["pooled-ridge", "guided-hour-net"])
TREES = Auto(members=["guided-trees", "guided-hour-net"])


@cache
def market(days=240, floor=-np.inf, level=60):
    """The history, and the prices without the noise that nothing foretells."""
    random = np.random.default_rng(0)
    wind = lfilter([0.3], [1, -0.95], random.standard_normal(days * 24)).reshape(days, 24)
    expected = level + 15 * np.sin(np.arange(24) / 3.8) - 14 * wind
    noise = random.normal(0, 3, (days, 1)) + random.normal(0, 2, (days, 24))
    covariates = {"wind_forecast": wind.ravel(), "gas": np.repeat(random.normal(30, 1, days), 24)}
    history = as_history(np.maximum(expected + noise, floor))
    return replace(history, covariates=covariates), expected


def known(history, row):
    return history.known_for(history.periods.days[row].item())


def rolling_paths(model, history, days):
    """Paths [day, path, hour] and prices [day, hour] of the last days."""
    fitted, paths = model.fit(known(history, -days)), []
    for row in range(-days, 0):
        fitted = fitted.refit(known(history, row))
        paths.append(fitted.forecast(paths=200, seed=-row).paths)
    return np.array(paths), history.prices.reshape(-1, 24)[-days:]


def without(history, name, rows):
    values = history.covariates[name].reshape(-1, 24).copy()
    values[rows] = np.nan
    return replace(history, covariates=history.covariates | {name: values.ravel()})


def test_it_nears_the_best_possible_forecast_and_is_calibrated():
    history, expected = market()
    paths, actual = rolling_paths(SMALL, history, 70)
    best = np.abs(actual - expected[-70:]).mean()
    assert np.abs(actual - np.median(paths, axis=1)).mean() < 1.15 * best
    assert paths.std(axis=1).mean() == pytest.approx((actual - paths.mean(axis=1)).std(), rel=0.2)
    low, high = np.quantile(paths, [0.1, 0.9], axis=1)
    assert ((low <= actual) & (actual <= high)).mean() == pytest.approx(0.8, abs=0.04)
    # Independent hours would give the day's mean a deviation of 0.7.
    assert paths.mean(axis=2).std(axis=1).mean() == pytest.approx(3, rel=0.3)


def test_prices_that_pile_up_at_zero_do_so_in_the_paths_and_in_runs():
    paths, actual = rolling_paths(SMALL, market(150, floor=0, level=12)[0], 30)
    at_zero = paths < 0.5
    assert paths.min() == 0
    assert (paths == 0).mean() == pytest.approx((actual == 0).mean(), rel=0.35)
    assert at_zero.mean() == pytest.approx((actual < 0.5).mean(), rel=0.2)
    stays = (at_zero[..., 1:] & at_zero[..., :-1]).sum() / at_zero[..., :-1].sum()
    really = ((actual[:, 1:] < 0.5) & (actual[:, :-1] < 0.5)).sum() / (actual[:, :-1] < 0.5).sum()
    assert stays == pytest.approx(really, abs=0.06)


def test_the_spread_follows_a_change_of_volatility():
    history, expected = market()
    prices = history.prices.reshape(-1, 24).copy()
    prices[-21:] += 3 * (prices - expected)[-21:]
    calm, volatile = (
        RIDGES.fit(known(each, -1)).forecast().sd.mean()
        for each in (history, replace(history, prices=prices.ravel()))
    )
    assert 2.5 < volatile / calm < 5.5


def test_high_prices_on_the_first_day_carry_over_to_the_second():
    random = np.random.default_rng(0)
    level = lfilter([6], [1, -0.9], random.standard_normal(300))
    history = as_history(80 + level[:, None] + random.normal(0, 1, (300, 24)))
    days = RIDGES.fit(history).forecast(2).paths.reshape(-1, 2, 24).mean(axis=2)
    assert np.corrcoef(days.T)[0, 1] == pytest.approx(0.9 / np.hypot(1, 0.9), abs=0.15)


@pytest.mark.parametrize("window_days", [1638, 88])
def test_day_by_day_gives_the_forecast_of_a_cold_start(window_days):
    history, model = market(110)[0], TREES.model_copy(update={"window_days": window_days})
    fitted = model.fit(known(history, -12))
    for row in (-11, -10):
        fitted = fitted.refit(known(history, row))
    fitted = fitted.update(known(history, -6)).refit(known(history, -1))
    cold = model.fit(known(history, -1))
    assert (fitted.forecast(2).paths == cold.forecast(2).paths).all()


def test_a_refit_notices_corrected_prices():
    history = market(110)[0]
    corrected = replace(history, prices=history.prices + 9 * (np.arange(110 * 24) // 24 == 50))
    warm = SMALL.fit(known(history, -3)).refit(known(corrected, -2))
    assert (warm.forecast().paths == SMALL.fit(known(corrected, -2)).forecast().paths).all()


def test_the_forecast_scales_with_the_currency():
    history = market(110)[0]
    one, other = (
        RIDGES.fit(known(replace(history, prices=rate * history.prices), -1)).forecast(2).paths
        for rate in (1, 7.46)
    )
    np.testing.assert_allclose(7.46 * one, other, rtol=1e-6)


def test_eight_weeks_are_enough_and_fewer_are_refused():
    history, expected = market(110)
    assert np.abs(Auto().fit(known(history, 56)).forecast().median - expected[56]).mean() < 4
    with pytest.raises(InputError, match="auto needs 56 days of prices"):
        Auto().fit(known(history, 55))


@pytest.mark.parametrize(
    ("rows", "message"),
    [(-1, "missing for 2001-04-20: wind_forecast"), (slice(-20), "fewer than 28 days")],
)
def test_a_covariate_that_cannot_be_used_is_named_and_left_out(rows, message):
    history = market(110)[0]
    with pytest.warns(GencobidWarning, match=message):
        fitted = RIDGES.fit(known(without(history, "wind_forecast", rows), -1))
    plain = RIDGES.model_copy(update={"covariates": ("gas",)}).fit(known(history, -1))
    assert (fitted.forecast().paths == plain.forecast().paths).all()


def test_gaps_in_covariates_are_reported_but_not_a_fuel_s_weekends():
    history = without(market(110)[0], "gas", np.arange(110) % 7 >= 5)
    with pytest.warns(GencobidWarning, match=r"missing on 1 recent day \(2001-04-18\)"):
        fitted = RIDGES.fit(known(without(history, "wind_forecast", [40, -3]), -1))
    assert "gas, wind_forecast (incomplete on 4 days" in fitted.summary()  # Gas starts 2 days late.


def test_an_unknown_covariate_or_member_is_refused():
    with pytest.raises(InputError, match="no covariate 'wind'; did you mean 'wind_forecast'"):
        Auto(covariates=["wind"]).fit(market(110)[0])
    with pytest.raises(ValueError, match="did you mean 'day-net'"):
        Auto(members=["daynet"])


def test_a_saved_model_keeps_its_covariates_and_says_when_it_must_be_refitted(tmp_path):
    history = market(110)[0]
    fitted = TREES.fit(known(history, -9))
    fitted.save(tmp_path / "m.json")
    loaded, later = load_model(tmp_path / "m.json"), known(history, -1)
    np.testing.assert_allclose(
        loaded.update(later).forecast().paths, fitted.update(later).forecast().paths, atol=1e-6
    )
    with pytest.warns(GencobidWarning) as caught:
        loaded.update(without(later, "wind_forecast", -1))
    assert "is fitted again for 2001-04-20" in str(caught[-1].message)


@pytest.mark.parametrize("member", ["tsfa", "garch-seadfa", "sarma-garch"])
def test_an_optional_member_uses_the_covariates_that_the_ensemble_may(member):
    history = known(market(110)[0], 62)
    with_wind, without = (
        Auto(members=[member], covariates=names).fit(history)._errors[member][-10:].mean()
        for names in (["wind_forecast"], [])
    )
    assert with_wind < 0.8 * without


def test_quarter_hours_vary_within_the_hour_except_at_zero(pristine_example):
    history = read_prices(pristine_example.parent / "prices.csv", zone="ES")
    hours = RIDGES.fit(history.known_for("2025-10-15")).forecast().paths.reshape(-1, 4)
    means, ranges = hours.mean(axis=1), np.ptp(hours, axis=1)
    assert np.median(ranges[means > 30]) > 2
    assert (means == 0).sum() > 100
    assert np.median(ranges[np.abs(means) < 0.1]) < 0.1


@pytest.mark.parametrize("days_after", [1, 30])
def test_it_bids_after_a_long_gap_from_the_days_on_both_sides(days_after):
    history, expected = market()
    day, row = np.arange(len(history.prices)) // 24, 190 + days_after
    gappy = replace(history, prices=np.where((day >= 150) & (day < 190), np.nan, history.prices))
    with pytest.warns(GencobidWarning, match=r"(?s)that auto leaves out.*2001-05-31"):
        fitted = RIDGES.fit(known(gappy, row))
    assert f"Days: {row - 42};" in fitted.summary()  # Whole weeks keep each lag on its weekday.
    forecast = fitted.forecast(2)
    assert np.abs(forecast.median[:24] - expected[row]).mean() < 2.5
    assert 2.5 < forecast.sd[:24].mean() < 6


def test_a_gap_that_leaves_too_little_or_lasts_to_the_eve_is_refused():
    history = market(110)[0]
    day = np.arange(len(history.prices)) // 24
    gappy = replace(history, prices=np.where((day >= 20) & (day < 60), np.nan, history.prices))
    with pytest.raises(InputError, match=r"(?s)2001-01-21.*needs 56 days around them, and has 38"):
        RIDGES.fit(known(gappy, 80))
    with pytest.raises(InputError, match="the history stops too early"):
        RIDGES.fit(known(replace(history, prices=np.where(day < 99, history.prices, np.nan)), 105))
