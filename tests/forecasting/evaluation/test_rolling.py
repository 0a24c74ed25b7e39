"""What each rolling forecast knows, when it is refitted, and where it runs."""

from dataclasses import dataclass, replace
from threading import Event
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from forecasting import (
    ForecastFile,
    GencobidWarning,
    InputError,
    Lear,
    Naive,
    rolling_forecasts,
    scores,
    working,
)
from forecasting.models.baselines.weekly import FittedWeekly
from forecasting.registry import make_model
from tests.support.simulated_factors import as_history

COUNTING = as_history(np.repeat(np.arange(1.0, 61), 24).reshape(60, 24))  # the day of the year
NOISY = as_history(np.random.default_rng(0).normal(50, 5, (60, 24)))


class Witness:
    """Forecasts the last price of its fit as hundreds, and the last that it knows as ones."""

    def fit(self, history):
        assert not hasattr(self, "fitted_on")
        self.fitted_on = np.nanmax(history.prices)

    def forecast(self, history, periods):
        return np.full(len(periods), 100 * self.fitted_on + np.nanmax(history.prices))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1919, 2020, 2121, 2222, 2323]),
        ({"refit_days": 3}, [1919, 1920, 1921, 2222, 2223]),
        ({"refit_days": 3, "every": 2}, [1919, 1921, 2323]),
        ({"refit_days": 3, "days_ahead": 9}, [1111, 1112, 1113, 1414, 1415]),
    ],
)
def test_each_forecast_knows_what_it_should(options, expected):
    found = rolling_forecasts(COUNTING, {"w": Witness()}, "2001-01-20", "2001-01-24", **options)
    assert found["median"][::24].tolist() == expected
    assert set(found["price"] - found["naive"]) == {14 if "days_ahead" in options else 7}
    assert scores(found).filter(like="coverage").isna().all(axis=None)


@dataclass(frozen=True, eq=False, repr=False)
class FittedWarm(FittedWeekly):
    def refit(self, history):
        self.specification.log.append("refit")
        return replace(self, history=history)


class Warm(Naive):
    prefers_long_runs = True
    log: ClassVar[list[str]] = []

    def fit(self, history):
        self.log.append("fit")
        return FittedWarm(self, history)


def test_a_long_run_fits_once():
    rolling_forecasts(NOISY, {"warm": Warm()}, "2001-02-01", "2001-02-20")
    assert Warm.log == ["fit"] + 19 * ["refit"]


def test_progress_shows_before_a_run_ends():
    seen, has_moved = [], Event()

    def progress(steps, count, label):
        for step in steps:
            seen.append(count)
            has_moved.set()
            yield step

    class Waiting:
        def forecast(self, history, periods):
            assert periods.first_day.day == 1 or has_moved.wait(60)
            return np.zeros(24)

    with working(1, progress):
        rolling_forecasts(NOISY, {"w": Waiting}, "2001-02-01", "2001-02-05", refit_days=9)
    assert seen == [5] * 5


def test_a_saved_model_is_never_estimated_again(tmp_path):
    model, days = Lear(windows=[28]), ("2001-02-10", "2001-02-25")
    model.fit(NOISY.known_for(days[0])).save(tmp_path / "m.json")
    saved = make_model({"model": "saved", "file": tmp_path / "m.json"})
    once = rolling_forecasts(NOISY, {"m": model}, *days, refit_days=99, paths=9)
    pd.testing.assert_frame_equal(rolling_forecasts(NOISY, {"m": saved}, *days, paths=9), once)


def test_workers_change_nothing_and_find_users_classes(tmp_path):
    (tmp_path / "desk_helper.py").write_text("LEVEL = 50")
    (tmp_path / "mine.py").write_text(
        "from desk_helper import LEVEL\n"
        "class Mine:\n"
        "    def forecast(self, history, periods, paths, random):\n"
        "        return random.normal(LEVEL, 5, (paths, len(periods)))\n"
    )
    mine = make_model({"model": "class", "file": tmp_path / "mine.py", "name": "Mine"})
    models = {"lear": Lear(windows=[28]), "mine": mine, "witness": Witness()}
    found = []
    for jobs in (1, 2):
        with working(jobs):
            days = "2001-02-05", "2001-03-01"
            found.append(rolling_forecasts(NOISY, models, *days, refit_days=2, paths=20))
    pd.testing.assert_frame_equal(*found, check_exact=True)


def test_a_day_that_a_file_lacks_is_named_and_passed_over(tmp_path):
    table = NOISY.to_frame()
    table[table.index.normalize() != "2001-02-02"].to_csv(tmp_path / "f.csv")
    models = {"vendor": ForecastFile(file=tmp_path / "f.csv")}
    with pytest.warns(GencobidWarning, match=r"vendor does not .* it lacks 2001-02-02$"):
        row = scores(rolling_forecasts(NOISY, models, "2001-02-01", "2001-02-03")).iloc[0]
    assert row[["periods", "mae"]].tolist() == pytest.approx([48, 0])
    with pytest.raises(InputError, match="vendor forecasts no day"):
        rolling_forecasts(NOISY, models, "2001-02-02", "2001-02-02")


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        ("2001-02-21", {}, "there is no day"),
        ("2001-01-01", {}, "too late to forecast 2001-01-01"),
        ("2001-02-01", {"days_ahead": 0}, "days_ahead must be 1 or more"),
        ("2001-02-01", {"paths": 0}, "paths must be 1 or more"),
    ],
)
def test_days_that_cannot_be_forecast_are_refused(first, options, message):
    with pytest.raises(InputError, match=message):
        rolling_forecasts(NOISY, {"naive": Naive()}, first, "2001-02-20", **options)
