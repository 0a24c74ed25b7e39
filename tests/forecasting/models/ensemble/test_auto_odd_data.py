"""The default model on faulty covariates, outlier days and long horizons."""

from dataclasses import replace

import numpy as np
import pytest

from forecasting import GencobidWarning, load_model
from forecasting.models.ensemble.outlier_days import clip_outlier_days
from tests.forecasting.models.ensemble.test_auto import RIDGES, SMALL, known, market, without
from tests.support.simulated_factors import as_history

HISTORY = market(110)[0]
DAY, HOUR = np.divmod(np.arange(110 * 24), 24)
WIND, GAS = HISTORY.covariates["wind_forecast"], HISTORY.covariates["gas"]


def median(history=HISTORY, **covariates):
    history = replace(history, covariates=history.covariates | covariates)
    return RIDGES.fit(known(history, -1)).forecast().median


@pytest.mark.parametrize("price", [4000, -500])
@pytest.mark.parametrize("days", [[107], [79], [90, 91, 92, 93]])
def test_days_at_a_limit_are_named_and_do_not_spoil_the_weeks_after(days, price):
    with_outliers = replace(HISTORY, prices=np.where(np.isin(DAY, days), price, HISTORY.prices))
    with pytest.warns(GencobidWarning, match=f"cut to the usual range on {len(days)} day"):
        assert np.abs(median(with_outliers) - median()).mean() < 8


def test_spikes_a_new_level_and_a_day_among_zeros_are_not_outlier_days():
    prices = HISTORY.prices
    for kept in (
        np.where((DAY == 50) & (HOUR > 17), 4000, prices),
        np.where(DAY >= 107, 20 * prices, prices),
        np.where(DAY >= 60, 20 * prices, prices),
        np.select([DAY == 108, DAY >= 103], [6 * prices, 10 * prices], prices),
        np.where((DAY > 60) & (DAY != 80), 0, prices),
    ):
        assert (clip_outlier_days(kept.reshape(-1, 24))[0].ravel() == kept).all()


def test_days_at_the_cap_are_outliers_though_prices_stay_somewhat_high():
    prices = np.select([DAY >= 107, DAY >= 104], [2 * HISTORY.prices, 4000], HISTORY.prices)
    assert np.flatnonzero(clip_outlier_days(prices.reshape(-1, 24))[1]).tolist() == [104, 105, 106]


def test_a_saved_model_does_without_a_column_that_is_gone(tmp_path):
    RIDGES.fit(known(HISTORY, -5)).save(tmp_path / "m.json")
    later = known(replace(HISTORY, covariates={"gas": GAS}), -1)
    with pytest.warns(GencobidWarning) as said:
        updated = load_model(tmp_path / "m.json").update(later)
    assert any("has lost or gained wind_forecast" in str(each.message) for each in said)
    np.testing.assert_allclose(updated.forecast().median, RIDGES.fit(later).forecast().median)


def test_a_missing_hour_of_the_delivery_day_does_not_lose_the_covariate():
    with pytest.warns(GencobidWarning, match=r"\(2001-04-20\); a few hours are interpolated"):
        interpolated = median(wind_forecast=np.where((DAY == 109) & (HOUR == 5), np.nan, WIND))
    assert np.abs(interpolated - median()).mean() < 0.5


def test_one_fuel_price_a_day_is_enough():
    np.testing.assert_allclose(median(gas=np.where(HOUR == 0, GAS, np.nan)), median())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.full(len(DAY), 5.0), "has been constant"),
        (np.where(DAY == 109, WIND, 0), "has been constant"),
        (np.where(HOUR < 6, np.nan, WIND), "is partly missing for 2001-04-20"),
        (np.full(len(DAY), np.nan), "is missing for 2001-04-20"),
    ],
)
def test_a_useless_covariate_is_named_and_changes_nothing(values, message):
    with pytest.warns(GencobidWarning, match=f"does without what {message}.*: x_forecast"):
        assert (median(x_forecast=values) == median()).all()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.where(DAY == 109, 1000 * WIND, WIND), "earlier range for 2001-04-20"),
        (np.where((DAY == 90) & (HOUR == 4), 1000, WIND), "usual range on 2001-04-01"),
        (np.where(DAY < 70, np.nan, WIND), "missing on over a quarter"),
    ],
)
def test_a_doubtful_covariate_is_named(values, message):
    with pytest.warns(GencobidWarning, match=f"{message}.*: wind_forecast"):
        median(wind_forecast=values)


def test_saving_names_the_covariates_that_are_lost_for_good(tmp_path):
    with pytest.warns(GencobidWarning, match="is missing for"):
        fitted = RIDGES.fit(known(without(HISTORY, "wind_forecast", -1), -1))
    with pytest.warns(GencobidWarning, match="will always do without wind_forecast"):
        fitted.save(tmp_path / "m.json")


@pytest.mark.parametrize("row", [-5, -1])
def test_a_saved_model_takes_a_shorter_history_than_its_own(row, tmp_path):
    RIDGES.fit(known(HISTORY, -5)).save(tmp_path / "m.json")
    short = replace(HISTORY, prices=np.where(DAY < 45, np.nan, HISTORY.prices))
    forecast = load_model(tmp_path / "m.json").update(known(short, row)).forecast()
    np.testing.assert_allclose(
        forecast.median, RIDGES.fit(known(short, row)).forecast().median, atol=2
    )


def test_an_update_for_the_same_day_takes_in_a_newer_wind_forecast():
    newer = replace(HISTORY, covariates={"gas": GAS, "wind_forecast": WIND + (DAY == 109)})
    updated = SMALL.fit(known(HISTORY, -1)).update(known(newer, -1))
    np.testing.assert_allclose(
        updated.forecast().paths, SMALL.fit(known(newer, -1)).forecast().paths, atol=1e-3
    )


def test_a_year_ahead_does_not_go_on_rising_after_a_boom():
    random = np.random.default_rng(0)
    level = 40 + 300 * np.exp((np.arange(200) - 200) / 15)
    history = as_history(level[:, None] + random.normal(0, 2, (200, 24)))
    fitted = RIDGES.fit(history)
    year = fitted.forecast(365, paths=50).median
    assert 40 < year[-24:].mean() < level[-1]
    np.testing.assert_allclose(year[: 7 * 24], fitted.forecast(7, paths=50).median)
