"""What the default model makes of neighbours, finer and later forecasts, and a new price level."""

from dataclasses import replace

import numpy as np
import pytest

from forecasting import GencobidWarning, Periods, PriceHistory, load_model
from forecasting.models.ensemble.second_day import _robust_ridge
from tests.forecasting.models.ensemble.test_auto import RIDGES, TREES, known, market
from tests.support.simulated_factors import as_history

HISTORY, EXPECTED = market(110)
DAY = np.arange(110 * 24) // 24
WIND = HISTORY.covariates["wind_forecast"]


def having(history=HISTORY, **covariates):
    return replace(history, covariates=history.covariates | covariates)


def test_a_neighbour_s_price_of_the_day_before_is_used():
    random = np.random.default_rng(0)
    theirs = 50 + random.normal(0, 10, (121, 1)) + random.normal(0, 1, (121, 24))
    history = as_history(theirs[:-1] + random.normal(0, 1, (120, 24)))

    def error(name):
        fitted = RIDGES.fit(known(having(history, **{name: theirs[1:].ravel()}), -1))
        return fitted._errors["together"][-30:].mean()

    assert error("fr_price") < 0.35 * error("coal_price")


def test_nothing_after_the_gate_reaches_either_day():
    noise = np.random.default_rng(1).standard_normal(len(DAY))
    history = having(de_lu_price=HISTORY.prices + noise, wind_forecast_d2=WIND + noise / 5)
    first_unknown = {"de_lu_price": 100, "gas": 99, "wind_forecast": 101, "wind_forecast_d2": 102}

    def paths(history):
        # Only `next_day` says what is known, as when a file already holds later values.
        uncut = replace(history, next_day=known(history, 100).next_day)
        uncut = replace(uncut, prices=np.where(DAY < 100, history.prices, np.nan))
        return [
            RIDGES.fit(each).forecast(2, paths=50).paths for each in (known(history, 100), uncut)
        ]

    def changed(shift, names):
        return having(
            history,
            **{k: history.covariates[k] + (first_unknown[k] + shift <= DAY) / 2 for k in names},
        )

    original = paths(history)[0]
    for each in paths(changed(0, first_unknown)):
        assert (each == original).all()
    for name in first_unknown:
        assert (paths(changed(-1, [name]))[0] != original).any()


def test_forecasts_for_the_second_day_sharpen_it_without_an_archive(tmp_path):
    errors, spreads = np.zeros((2, 2))
    for row in (95, 101, 107):
        ahead = having(wind_forecast_d2=np.where(row + 1 == DAY, WIND, np.nan))
        fits = [RIDGES.fit(known(each, row)) for each in (HISTORY, ahead)]
        plain, told = (each.forecast(2) for each in fits)
        assert (plain.paths[:, :24] == told.paths[:, :24]).all()
        errors += [np.abs(each.median[24:] - EXPECTED[row + 1]).mean() for each in (plain, told)]
        spreads += [each.sd[24:].mean() for each in (plain, told)]
    assert errors[1] < 0.35 * errors[0]
    assert spreads[1] < 0.5 * spreads[0]
    fits[1].save(tmp_path / "m.json")
    np.testing.assert_allclose(load_model(tmp_path / "m.json").forecast(2).paths, told.paths)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"wind_forecast_d2": np.where(DAY < 101, WIND, np.nan)}, "is missing for 2001-04-12"),
        ({"sun_forecast_d2": WIND}, "has no namesake in use"),
    ],
)
def test_an_unusable_forecast_for_the_second_day_is_named(covariates, message):
    with pytest.warns(GencobidWarning, match=f"does without what {message}.*_forecast_d2"):
        fitted = RIDGES.fit(known(having(**covariates), 100))
    assert (fitted.forecast(2).paths == RIDGES.fit(known(HISTORY, 100)).forecast(2).paths).all()


def test_the_second_day_s_errors_are_those_of_fits_without_that_day():
    random = np.random.default_rng(0)
    design = random.normal(size=(12, 24, 30))
    targets = random.uniform(-0.03, 0.03, (12, 24))  # These are all within Huber's threshold.
    weights = random.uniform(0.5, 1, 12)
    errors = _robust_ridge(design, targets, weights)[1]
    for day in (0, 7):
        without = _robust_ridge(design, targets, weights * (np.arange(12) != day))[0]
        np.testing.assert_allclose(errors[day], targets[day] - design[day] @ without)


def test_quarter_hour_forecasts_shape_the_prices_within_the_hour():
    random = np.random.default_rng(0)
    periods = Periods.of_day("2001-01-01", minutes=15, days=70)
    gusts = random.normal(0, 0.4, (70 * 24, 4))
    gusts -= gusts.mean(axis=1, keepdims=True)
    wind = np.repeat(WIND[: 70 * 24], 4) + gusts.ravel()
    prices = 90 - 14 * wind + random.normal(0, 1, len(wind))
    history = PriceHistory(periods, prices, periods.first_day, {"wind_forecast": wind})
    paths = RIDGES.fit(known(history, -1)).forecast().paths.reshape(-1, 24, 4)
    shapes = paths - paths.mean(axis=2, keepdims=True)
    assert np.abs(shapes.mean(axis=0) + 14 * gusts[-24:]).mean() < 0.8  # It is 3.9 without them.
    assert shapes.std(axis=0).mean() < 1.5


@pytest.mark.parametrize("factor", [10, 0.1])
def test_three_days_on_a_new_level_are_enough_to_follow_it(factor):
    shifted = replace(HISTORY, prices=np.where(DAY >= 100, factor, 1) * HISTORY.prices)
    with pytest.warns(GencobidWarning) as caught:
        forecast = TREES.fit(known(shifted, 103)).forecast()
    assert any("on a new level since 2001-04-11" in str(each.message) for each in caught)
    assert np.abs(forecast.median / factor - EXPECTED[103]).mean() < 4
    assert 2.5 < forecast.sd.mean() / factor < 7


def test_a_new_level_is_revoked_when_prices_return():
    spell = replace(HISTORY, prices=np.where((DAY >= 95) & (DAY < 99), 4, 1) * HISTORY.prices)
    with pytest.warns(GencobidWarning) as caught:
        during, after = (RIDGES.fit(known(spell, row)) for row in (99, 106))
    assert sum("on a new level" in str(each.message) for each in caught) == 1
    assert during.forecast().median.mean() / EXPECTED[99].mean() == pytest.approx(4, rel=0.15)
    assert after.forecast().median.mean() / EXPECTED[106].mean() == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize(
    ("on_the_eve", "remark"), [(np.nan, "does without what is missing"), (9e3, "far outside")]
)
def test_a_neighbours_price_is_checked_on_the_day_that_is_used(on_the_eve, remark):
    history = having(fr_price=np.where(DAY == 99, on_the_eve, HISTORY.prices))
    with pytest.warns(GencobidWarning, match=f"{remark}.*fr_price"):
        RIDGES.fit(known(history, 100))
