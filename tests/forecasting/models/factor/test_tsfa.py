import warnings

import numpy as np
import pandas as pd
import pytest

from forecasting import GencobidWarning, InputError, Tsfa, read_prices
from forecasting.models.regression import by_hour as regression
from forecasting.models.regression.volatility import rescaled_errors
from forecasting.models.transform import Transform
from tests.support.made_up import history_of, times_of, wavy_prices, write_prices

MADRID = "Europe/Madrid"
PRICES = wavy_prices(times_of("2023-01-01", 400))


def test_purely_weekly_prices_are_forecast_exactly(tmp_path):
    week = np.random.default_rng(0).normal(50, 30, 168)
    prices = pd.Series(np.tile(week, 10), times_of("2025-01-06", 70))
    forecast = Tsfa().fit(history_of(tmp_path, prices)).forecast(days=7)
    np.testing.assert_allclose(forecast.mean, week, atol=1e-4)
    assert forecast.sd.max() < 1e-4


@pytest.mark.parametrize("price", [0.0, 42.0])
def test_constant_prices_are_forecast_exactly(tmp_path, price):
    fitted = Tsfa().fit(history_of(tmp_path, PRICES * 0 + price))
    np.testing.assert_allclose(fitted.forecast().paths, price, atol=1e-9)
    assert "Factors: 0" in fitted.summary()


def test_forecasts_meet_the_closed_form_of_a_known_autoregression(tmp_path):
    random = np.random.default_rng(1)
    level = np.zeros(3000)
    for day in range(1, len(level)):
        level[day] = 0.7 * level[day - 1] + random.normal(0, 10)
    level[-1] = 30
    prices = 50 + np.repeat(level, 24) + random.normal(0, 1, 24 * len(level))
    history = history_of(tmp_path, pd.Series(prices, times_of("2010-01-01", len(level))))
    forecast = Tsfa(transform="none", window_days=3000).fit(history).forecast(60, paths=4000)
    mean, sd = (values.reshape(60, 24).mean(axis=1) for values in (forecast.mean, forecast.sd))
    np.testing.assert_allclose(mean[:4], 50 + 30 * 0.7 ** np.arange(1, 5), atol=1.6)
    assert sd[-1] == pytest.approx(np.sqrt(100 / (1 - 0.49) + 1), rel=0.07)
    assert np.corrcoef(forecast.paths[:, 3], forecast.paths[:, 20])[0, 1] > 0.97


def test_the_regression_is_least_squares_and_its_errors_leave_one_out(monkeypatch):
    monkeypatch.setattr(regression, "_PRICE_PENALTY", 1e-9)
    random = np.random.default_rng(0)
    panel, weights = random.normal(size=(60, 24)), random.normal(size=(24, 3))
    calendar = np.eye(7)[np.arange(53) % 7]
    _, errors = regression.HourlyRegressions.fit(panel, calendar, [1, 7], weights)
    yesterday = panel[6:-1]
    design = np.c_[calendar, yesterday @ weights, yesterday[:, 23], yesterday[:, 5], panel[:-7, 5]]
    others = np.arange(53) != 20
    coefficients = np.linalg.lstsq(design[others], panel[7:, 5][others])[0]
    assert errors[20, 5] == pytest.approx(panel[27, 5] - design[20] @ coefficients)


def test_intervals_cover_as_often_as_they_say(tmp_path):
    prices = wavy_prices(times_of("2020-01-01", 800), seed=2)
    history = history_of(tmp_path, prices)
    fitted = Tsfa().fit(history.known_for("2021-03-01"))
    inside = []
    for day in pd.date_range("2021-03-01", periods=300).date:
        low, high = fitted.update(history.known_for(day)).forecast(paths=400).interval(0.8)
        inside.append(prices.loc[str(day)].between(low, high))
    assert np.mean(inside) == pytest.approx(0.8, abs=0.045)


def test_update_on_the_same_history_keeps_the_forecast(tmp_path):
    history = history_of(tmp_path, PRICES)
    fitted = Tsfa().fit(history)
    same = fitted.update(history).forecast()
    np.testing.assert_allclose(same.paths, fitted.forecast().paths, rtol=1e-9)
    with pytest.raises(InputError, match="without looking ahead"):
        fitted.update(history.known_for("2024-01-01"))


def test_nothing_from_the_delivery_day_on_is_used(tmp_path):
    changed = PRICES.copy()
    changed["2023-12-01":] *= -7
    changed["2023-12-05":"2023-12-09"] = np.nan
    first, second, cut = (
        Tsfa().fit(history_of(tmp_path, prices).known_for("2023-12-01")).forecast(3).paths
        for prices in (PRICES, changed, PRICES[:"2023-11-30"])
    )
    assert np.array_equal(first, second)
    assert np.array_equal(first, cut)


def test_the_forecast_follows_the_scale_and_level_of_the_prices(tmp_path):
    plain = Tsfa().fit(history_of(tmp_path, PRICES)).forecast()
    moved = Tsfa().fit(history_of(tmp_path, 1000 * PRICES - 70_000)).forecast()
    np.testing.assert_allclose((moved.paths + 70_000) / 1000, plain.paths, rtol=1e-5)


def test_a_holiday_is_forecast_like_past_holidays(tmp_path):
    prices = wavy_prices(times_of("2023-01-01", 730))
    calendar = history_of(tmp_path, prices, holidays="ES").calendar
    prices -= 40 * calendar.is_holiday(prices.index.to_numpy().astype("M8[D]"))

    def christmas(holidays):
        history = history_of(tmp_path, prices, holidays=holidays).known_for("2024-12-25")
        return Tsfa().fit(history).forecast().mean.mean()

    assert christmas(None) - christmas("ES") == pytest.approx(40, abs=7)


def test_working_days_only_neither_needs_nor_forecasts_other_days(tmp_path):
    weekdays = PRICES[PRICES.index.day_of_week < 5][:"2023-12-22"]
    history = history_of(tmp_path, weekdays, holidays="ES")
    forecast = Tsfa(working_days_only=True).fit(history).forecast(days=5)
    assert [day.day for day in forecast.periods.days.tolist()] == [26, 27, 28, 29, 2]
    assert forecast.mean.mean() == pytest.approx(60, abs=8)


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2025-10-26", 100)])
def test_hours_that_turn_into_quarter_hours_forecast_their_shape(tmp_path, day, count):
    sawtooth = np.array([6, 2, -2, -6])
    quarters = wavy_prices(times_of("2025-10-01", 200, MADRID, 15))
    quarters += sawtooth[quarters.index.minute // 15]
    prices = pd.concat([wavy_prices(times_of("2025-06-01", 122, MADRID)), quarters])
    forecast = Tsfa().fit(history_of(tmp_path, prices, zone="ES").known_for(day)).forecast()
    assert len(forecast.periods) == count
    by_hour = forecast.mean.reshape(-1, 4)
    np.testing.assert_allclose(by_hour.mean(axis=0) - by_hour.mean(), sawtooth, atol=1)


def test_the_first_quarter_hour_day_keeps_the_hourly_forecast_and_says_so(tmp_path):
    history = history_of(tmp_path, wavy_prices(times_of("2025-06-01", 122, MADRID)), zone="ES")
    fitted = Tsfa().fit(history)
    with pytest.warns(GencobidWarning, match="no recent day has quarter-hour prices"):
        quarters = fitted.forecast()
    hours = fitted.forecast(period_minutes=60)
    np.testing.assert_allclose(quarters.mean.reshape(24, 4).mean(axis=1), hours.mean)


def test_paths_stay_inside_the_market_limits(tmp_path):
    prices = (wavy_prices(times_of("2013-01-01", 200, MADRID)) - 55).clip(lower=0)
    assert Tsfa().fit(history_of(tmp_path, prices, zone="ES")).forecast(5).paths.min() == 0


def test_a_year_ahead_stays_finite_after_explosive_growth(tmp_path):
    prices = PRICES[:"2023-02-28"] * np.repeat(1.05 ** np.arange(59), 24)
    forecast = Tsfa().fit(history_of(tmp_path, prices)).forecast(365, paths=50)
    assert np.abs(forecast.paths).max() < 10 * prices.max()


def test_the_logarithm_needs_a_shift_for_negative_prices(tmp_path):
    history = history_of(tmp_path, PRICES - 50)
    with pytest.raises(InputError, match=r"have no logarithm.*set log_shift above"):
        Tsfa(transform="log").fit(history)
    shifted = Tsfa(transform="log", log_shift=200).fit(history).forecast()
    np.testing.assert_allclose(shifted.mean, Tsfa().fit(history).forecast().mean, atol=1)


def test_long_gaps_are_errors_in_the_window_and_warnings_before_it(tmp_path):
    history = history_of(tmp_path, PRICES.drop(PRICES["2023-03-05 07:00":"2023-03-08 01:00"].index))
    gap = r"prices.csv: no price for 2023-03-05T07:00:00 to 2023-03-08T01:00:00 \(67 periods\)"
    with pytest.raises(InputError, match=gap):
        Tsfa().fit(history)
    with pytest.warns(GencobidWarning, match=gap):
        Tsfa(window_days=100).fit(history)


def test_a_gap_between_files_names_both(tmp_path):
    early = write_prices(tmp_path / "early.csv", PRICES[:"2023-05-01"])
    late = write_prices(tmp_path / "late.csv", PRICES["2023-05-05":])
    with pytest.raises(InputError, match=r"early.csv, .*late.csv: no price for 2023-05-02T00"):
        Tsfa().fit(read_prices([early, late]))


@pytest.mark.parametrize(
    ("prices", "day", "message"),
    [
        (PRICES, "2024-02-07", "stops too early: its last price is for 2024-02-04T23.*2024-02-06"),
        (PRICES[5:], "2023-02-05", "needs 35 days of prices before 2023-02-05, but .* has 34"),
    ],
)
def test_history_that_is_too_short_or_stale_is_refused(tmp_path, prices, day, message):
    with pytest.raises(InputError, match=message):
        Tsfa().fit(history_of(tmp_path, prices).known_for(day))


def test_real_prices_are_forecast_better_than_by_last_week(reference):
    history = read_prices(reference / "data/prices/ES_2019_2023.csv.gz", zone="ES")
    prices = history.to_frame()["price"]
    errors, naive = [], []
    for day in pd.date_range("2022-01-01", periods=30, freq="12D").date:
        forecast = Tsfa().fit(history.known_for(day)).forecast()
        actual = prices[forecast.periods.times].to_numpy()
        errors.append(np.abs(forecast.median - actual).mean())
        naive.append(np.abs(prices.shift(168)[forecast.periods.times] - actual).mean())
    assert np.mean(errors) < 0.75 * np.mean(naive)


def test_loadings_come_from_the_changes_not_the_levels(tmp_path):
    # The first twelve hours share a slow drift, which rules the levels but hardly the changes.
    random = np.random.default_rng(0)
    late = np.arange(24) >= 12
    panel = np.outer(np.linspace(0, 500, 400), ~late) + random.normal(0, 1, (400, 24))
    panel += np.outer(random.normal(0, 5, 400), late)
    history = history_of(tmp_path, pd.Series(panel.ravel(), times_of("2023-01-01", 400)))
    loadings = Tsfa(factors=1, transform="none").fit(history).loadings["factor_1"]
    assert loadings[late].min() > 20 * loadings[~late].abs().max()


def test_intervals_follow_recent_volatility_after_a_fit_or_an_update(tmp_path):
    noise = np.random.default_rng(0).normal(0, 1, len(PRICES))
    stormy = PRICES + 25 * noise * (PRICES.index >= "2024-01-15")
    history = history_of(tmp_path, stormy)
    calm = Tsfa().fit(history.known_for("2024-01-15"))
    for fitted in (Tsfa().fit(history), calm.update(history)):
        widths = fitted.forecast(60).sd.reshape(60, 24).mean(axis=1)
        assert widths[0] > 2.3 * calm.forecast().sd.mean()
        assert widths[-1] < 0.7 * widths[0]


@pytest.mark.parametrize("days_ago", [3, 30, 80])
def test_one_spike_does_not_carry_off_the_mean(tmp_path, days_ago):
    spiked = PRICES.copy()
    spiked.iloc[-24 * days_ago + 7] = 3000
    with warnings.catch_warnings(action="ignore", category=GencobidWarning):
        forecast = Tsfa().fit(history_of(tmp_path, spiked)).forecast()
    clean = Tsfa().fit(history_of(tmp_path, PRICES)).forecast()
    assert np.abs(forecast.mean - clean.mean).max() < 15
    assert forecast.paths.max() < 4500


def test_a_spike_is_not_multiplied_by_the_volatility_that_it_caused():
    errors = np.random.default_rng(0).normal(0, 1, (300, 24))
    errors[-2] = 30
    (tomorrow,) = rescaled_errors(errors, long_run=np.ones(24), days=1)
    assert (tomorrow.max(axis=0) == 30).all()
    assert 1.1 < np.median(np.abs(tomorrow)) / np.median(np.abs(errors)) < 1.6


def test_sunny_hours_do_not_fall_far_below_the_lowest_price_seen(tmp_path):
    prices = (PRICES - 50).clip(lower=0)
    assert -1 < Tsfa().fit(history_of(tmp_path, prices)).forecast(5).paths.min() <= 0


@pytest.mark.parametrize(
    ("price", "cause"), [(-9999, "outside the market's limits"), (1180, "far outside the earlier")]
)
def test_a_likely_typing_error_is_named(tmp_path, price, cause):
    prices = wavy_prices(times_of("2024-01-01", 60, MADRID))
    prices.iloc[-1] = price
    with pytest.warns(GencobidWarning, match=f"prices.csv: .*{price}, {cause}.*2024-02-29T23:00"):
        Tsfa().fit(history_of(tmp_path, prices, zone="ES"))


def test_the_default_transform_is_asinh_of_the_robustly_scaled_price():
    prices = np.array([-30.0, 40, 50, 60, 130])
    transform = Transform.fit("asinh", prices, log_shift=0)
    np.testing.assert_allclose(transform.forward(prices), np.arcsinh([-2, -0.25, 0, 0.25, 2]))
    np.testing.assert_allclose(transform.back(transform.forward(prices)), prices)


def test_quarter_hours_follow_the_slope_between_hours(tmp_path):
    ramp = pd.Series(np.tile(8.0 * np.arange(24), 40), times_of("2025-01-01", 40))
    with pytest.warns(GencobidWarning, match="only interpolates"):
        forecast = Tsfa().fit(history_of(tmp_path, ramp)).forecast(period_minutes=15)
    np.testing.assert_allclose(forecast.mean[40:44], [77, 79, 81, 83], atol=1e-4)


def test_quarter_hours_keep_their_own_noise_and_more_days_leave_the_first_alone(tmp_path):
    fitted = Tsfa().fit(history_of(tmp_path, wavy_prices(times_of("2025-01-01", 90, minutes=15))))
    paths = fitted.forecast().paths
    assert (paths[:, 1::4] - paths[:, 2::4]).std(axis=0).mean() == pytest.approx(
        2 * 2**0.5, rel=0.1
    )
    np.testing.assert_allclose(fitted.forecast(days=3).paths[:, :96], paths, rtol=1e-12)


def test_the_plain_form_is_the_papers_equation_by_least_squares(tmp_path):
    fitted = Tsfa(plain=True, factors=3, lags=[1, 2]).fit(
        history_of(tmp_path, PRICES, holidays="ES")
    )
    panel = PRICES.to_numpy().reshape(-1, 24) / fitted._transform.scale
    scores = fitted.scores.to_numpy()
    np.testing.assert_allclose(scores, panel @ fitted._analysis.score_weights)
    design = np.c_[scores[1:-1], panel[1:-1, 9], panel[:-2, 9]]
    found = [v for k, v in fitted.parameters.items() if k.startswith("regression[10,")]
    np.testing.assert_allclose(found, np.linalg.lstsq(design, panel[2:, 9])[0], rtol=1e-5)


@pytest.mark.parametrize(("option", "terms"), [("calendar", 11), ("last_hour", 1), ("ridge", 0)])
def test_each_addition_to_the_papers_equation_can_be_switched_off(tmp_path, option, terms):
    history = history_of(tmp_path, PRICES[:"2023-03-31"])
    on, off = (Tsfa(**{option: value}).fit(history).parameters for value in (True, False))
    assert len(on) - len(off) == 24 * terms
    assert on["regression[1,1]"] != off["regression[1,1]"]


def test_the_robust_regression_is_not_drawn_by_spikes():
    random = np.random.default_rng(0)
    panel = random.normal(size=(300, 24)) + 50 * (random.random((300, 24)) < 0.04)
    arguments = panel, np.eye(7)[np.arange(299) % 7], [1], np.zeros((24, 0))
    plain, robust = (
        regression.HourlyRegressions.fit(*arguments, reweightings=n)[0].coefficients[:, :7].mean()
        for n in (0, 2)
    )
    assert (plain, robust) == pytest.approx([50 * 0.04, 0], abs=0.3)
