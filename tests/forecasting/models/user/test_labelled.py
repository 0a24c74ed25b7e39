"""A class's Series or DataFrame is aligned by its times, and read as a file would be."""

import numpy as np
import pandas as pd
import pytest

from forecasting import (
    ForecastFile,
    GencobidWarning,
    InputError,
    Periods,
    PriceForecast,
    read_forecast,
    read_prices,
    rolling_forecasts,
    scores,
)
from forecasting.models.user.user_class import as_model
from tests.support.made_up import times_of, wavy_prices

DAY = "2025-10-26"  # of 25 hours
HOURS = Periods.of_day(DAY, zone="ES")
RISING = pd.Series(np.arange(25.0), HOURS.times)
YESTERDAY = HOURS.times - pd.Timedelta(hours=25)
LEVELS = [0.05, 0.5, 0.95]


@pytest.fixture(scope="module")
def history():
    return read_prices(wavy_prices(times_of("2025-10-01", 28, "Europe/Madrid")), zone="ES")


def forecast_from(history, answer, day=DAY, **options):
    class Given:
        def forecast(self, history, periods):
            return answer

    return as_model(Given).fit(history.known_for(day)).forecast(**options)


def quantiles(centre, headings):
    return pd.DataFrame(dict(zip(headings, [centre - 30, centre, centre + 10], strict=True)))


@pytest.mark.parametrize(
    "answer",
    [
        RISING[::-1],
        RISING.sample(frac=1, random_state=0).tz_convert("UTC"),
        RISING.tz_localize(None),
        RISING.rename("hour").astype("Int64"),
        RISING.reindex(times_of("2025-10-25", 3, "Europe/Madrid"), fill_value=-1),
        RISING.to_frame("price")[::-1],
        RISING.to_frame().T.iloc[:, ::-1],
        pd.DataFrame({"unique_id": "ES", "ds": HOURS.times, "NHITS": RISING.to_numpy()})[::-1],
        pd.concat({"ES": RISING[::-1]}, names=["unique_id", "ds"]),
        RISING.set_axis([time.isoformat() for time in HOURS.times])[::-1],
        RISING.set_axis(HOURS.times.hour),
        PriceForecast(HOURS, RISING[::-1]),
    ],
)
def test_a_point_forecast_is_aligned_by_its_times(history, answer):
    assert forecast_from(history, answer).paths.tolist() == [RISING.tolist()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(2000, 2025),
        pd.Index(HOURS.starts),
        pd.date_range(DAY, periods=25, freq="h"),
        HOURS.times.strftime("%d/%m/%Y %H:%M"),
        pd.Index(HOURS.times.time),
        pd.MultiIndex.from_arrays([HOURS.times.date, HOURS.times.hour]),
        pd.MultiIndex.from_arrays([HOURS.times.normalize(), HOURS.times.hour]),
        pd.MultiIndex.from_arrays([HOURS.times.day_of_week, HOURS.times.hour]),
    ],
)
def test_labels_that_do_not_contradict_the_order_are_taken_by_position(history, labels):
    assert forecast_from(history, RISING.set_axis(labels)).paths.tolist() == [RISING.tolist()]


@pytest.mark.parametrize(
    "labels",
    [
        YESTERDAY,
        HOURS.times - pd.Timedelta(days=7),
        pd.to_datetime(HOURS.times.hour.astype(str), format="%H"),
    ],
)
def test_past_prices_that_keep_their_times_are_taken_by_position_with_a_warning(history, labels):
    past = RISING.set_axis(labels)
    for answer in (past, past.to_frame().T):
        with pytest.warns(GencobidWarning, match="of Given are taken by position.*set_axis"):
            assert forecast_from(history, answer).paths.tolist() == [RISING.tolist()]
        with pytest.warns(GencobidWarning, match="by position"):
            assert PriceForecast(HOURS, answer).paths.tolist() == [RISING.tolist()]


@pytest.mark.parametrize("columns", [HOURS.times, HOURS.times.hour])
@pytest.mark.parametrize(
    "rows",
    [
        ["low", "mid", "high"],
        [7, 7, 31],
        [f"p{number}" for number in range(100)],
        pd.to_datetime(["2025-10-03", "2025-10-01", "2025-10-03"]),
        pd.date_range("2025-09-01", periods=25),
    ],
)
def test_rows_of_paths_may_have_any_names(history, rows, columns):
    paths = pd.DataFrame(np.random.default_rng(0).normal(size=(len(rows), 25)), rows, columns)
    np.testing.assert_array_equal(forecast_from(history, paths).paths, paths)
    np.testing.assert_array_equal(PriceForecast(HOURS, paths).paths, paths)


def test_as_many_paths_as_periods_are_told_apart_by_their_times(history):
    paths = pd.DataFrame(np.arange(625.0).reshape(25, 25), HOURS.times)
    np.testing.assert_array_equal(forecast_from(history, paths).paths, paths.T)
    np.testing.assert_array_equal(PriceForecast(HOURS, paths).paths, paths.T)


def test_hours_serve_quarter_hours(history):
    forecast = forecast_from(history, RISING, period_minutes=15)
    assert forecast.median.tolist() == np.repeat(RISING, 4).tolist()


@pytest.mark.parametrize("names", [[0, 1, 2], ["path_1", "path_2", "path_3"]])
@pytest.mark.parametrize("transposed", [False, True])
def test_numbered_columns_are_paths(history, names, transposed):
    paths = pd.DataFrame(dict(zip(names, [RISING, -RISING, 2 * RISING], strict=True)))
    answer = paths[::-1].T if transposed else paths[::-1]
    np.testing.assert_array_equal(forecast_from(history, answer).paths, paths.T)


def test_past_days_by_hour_are_still_paths(history):
    days = pd.DataFrame(np.arange(72.0).reshape(3, 24), pd.date_range("2025-10-10", periods=3))
    np.testing.assert_array_equal(forecast_from(history, days, "2025-10-20").paths, days)
    day = Periods.of_day("2025-10-20", zone="ES")
    np.testing.assert_array_equal(PriceForecast(day, days).paths, days)


@pytest.mark.parametrize(
    "answer",
    [
        quantiles(RISING, ["q05", "q50", "q95"])[::-1],
        quantiles(RISING, LEVELS).iloc[:, ::-1],
        quantiles(RISING, ["q_0.05", "q_0.5", "q_0.95"]),
        quantiles(RISING, ["5%", "median", "95%"]).assign(mean=0.0),
        quantiles(RISING, LEVELS).T,
        quantiles(RISING, ["q05", "q50", "q95"]).reset_index(drop=True),
        quantiles(RISING, ["q05", "q50", "q95"]).reset_index(drop=True).T,
    ],
)
def test_quantiles_are_kept_under_the_usual_headings(history, answer):
    forecast = forecast_from(history, answer)
    assert len(forecast.paths) == 1000
    np.testing.assert_allclose(forecast.quantile(LEVELS), quantiles(RISING, LEVELS).T, atol=1e-9)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (RISING.shift(1, freq="h"), "no price for 2025-10-26T00:00:00.02:00, as its times run"),
        (RISING.shift(-1, freq="h"), r"set_axis\(periods.times\)"),
        (RISING.shift(25, freq="h"), "index it by periods.times"),
        (RISING.shift(-25, freq="h")[::-1], "index it by periods.times"),
        (RISING.set_axis(pd.date_range(YESTERDAY[0], periods=25, freq="15min")), "index it by"),
        (quantiles(RISING.set_axis(YESTERDAY), LEVELS), "index it by periods.times"),
        (RISING.mask(RISING == 9), "no finite price for 2025-10-26T08:00"),
        (RISING.tz_convert("UTC").tz_localize(None)[::-1], "have no time zone"),
        (pd.concat([RISING, RISING[-1:]]), "1 duplicate time"),
        (quantiles(RISING, LEVELS[::-1]), "quantiles must rise"),
        (quantiles(RISING, [5, 50, 95]), "not clear which"),
        (quantiles(RISING, ["low", "mid", "high"]), "head quantiles as q05"),
        (quantiles(RISING, ["q05", "q50", "q95"]).assign(q60=np.inf), "column q60"),
        (RISING.astype(str) + " euros", "should be an array of numbers"),
    ],
)
def test_what_cannot_be_aligned_is_refused(history, answer, message):
    with pytest.raises(InputError, match=f"Given.forecast failed for {DAY}: .*{message}"):
        forecast_from(history, answer)


def test_paths_with_other_times_make_no_forecast():
    with pytest.raises(InputError, match="are not those of the 25 hours"):
        PriceForecast(HOURS, RISING.shift(1, freq="h"))


@pytest.mark.parametrize("headings", [["q05", "q50", "q95"], LEVELS, [f"q_{q}" for q in LEVELS]])
def test_the_same_quantiles_score_alike_as_a_class_a_file_and_a_table(history, tmp_path, headings):
    table = quantiles(history.to_frame()["price"].shift(24).dropna(), headings)
    table.to_csv(tmp_path / "q.csv")

    class Quantiles:
        def forecast(self, history, periods):
            return table.loc[periods.times]

    models = {"class": Quantiles, "file": ForecastFile(file=tmp_path / "q.csv"), "table": table}
    found = scores(rolling_forecasts(history, models, "2025-10-25", DAY, paths=200))
    by_class, by_file, by_table = found.set_index("model").to_numpy(float)
    np.testing.assert_allclose([by_class, by_table], [by_file] * 2, rtol=1e-12)
    real = history.to_frame()["price"]
    assert found["mae"][0] == pytest.approx(real.diff(24).abs()["2025-10-25":DAY].mean())
    assert found["coverage_90"][0] > 0.5


def test_a_forecast_is_read_back_from_its_own_tables(history, tmp_path):
    forecast = forecast_from(history, quantiles(RISING, LEVELS))
    np.testing.assert_array_equal(
        read_forecast(forecast.to_wide(), zone="ES").paths, forecast.paths
    )
    forecast.write(tmp_path / "f.csv")
    for source in (tmp_path / "f.csv", forecast.to_frame()):
        again = read_forecast(source, zone="ES")
        np.testing.assert_allclose(again.quantile(LEVELS), forecast.quantile(LEVELS), atol=1e-6)
    with pytest.raises(InputError, match="must cover whole days"):
        read_forecast(RISING[1:], zone="ES")
