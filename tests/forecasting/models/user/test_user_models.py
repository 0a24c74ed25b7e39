"""Users' forecast files and classes, wherever a model is named."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from cases import load_case, run_case
from forecasting import ForecastFile, GencobidWarning, InputError, read_prices
from forecasting.registry import options_named
from tests.support.command import checked_summary, gencobid
from tests.support.made_up import times_of

DAY = "2025-10-26"  # of 100 quarter-hours
OWN_CODE = """
import numpy as np

class Flat:
    def __init__(self, lift=0.0):
        self.lift = lift

    def fit(self, history):
        self.level = np.nanmax(history.prices) + self.lift

    def forecast(self, history, periods):
        return np.full(len(periods), self.level)

class Failing:
    def forecast(self, history, periods):
        return 1 / 0

class Short:
    def forecast(self, history, periods):
        return [1, 2]

class Empty:
    pass
"""


@pytest.fixture(scope="module")
def history(pristine_example):
    return read_prices(pristine_example.parent / "prices.csv", zone="ES")


@pytest.fixture
def prices(example, monkeypatch):
    monkeypatch.chdir(example.parent)
    monkeypatch.syspath_prepend(example.parent)
    (example.parent / "own_code.py").write_text(OWN_CODE)
    return "prices.csv", "--zone", "ES"


def write_hours(path, first_day=DAY, days=3, **columns):
    times = times_of(first_day, days, "Europe/Madrid")
    rising = np.arange(len(times), dtype=float)
    table = {name: rising + above for name, above in columns.items()}
    pd.DataFrame({"time": [time.isoformat() for time in times], **table}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("file:a.csv", {"model": "file", "file": "a.csv"}),
        (r"file:C:\a b.csv:My DNN", {"model": "file", "file": r"C:\a b.csv", "column": "My DNN"}),
        (r"C:\x\my.py:Mine", {"model": "class", "file": r"C:\x\my.py", "name": "Mine"}),
        ("desk.models:Mine", {"model": "class", "module": "desk.models", "name": "Mine"}),
    ],
)
def test_names_are_taken_apart(name, keys):
    assert options_named(name) == keys


def test_hourly_points_serve_a_long_day_of_quarter_hours(history, tmp_path):
    file = write_hours(tmp_path / "f.csv", price=99, **{"My DNN": 0})
    forecast = ForecastFile(file=file, column="My DNN").fit(history.known_for(DAY)).forecast()
    assert forecast.paths.tolist() == [np.repeat(np.arange(25), 4).tolist()]


def test_paths_keep_a_file_s_quantiles_and_move_together(history, tmp_path):
    levels = {"q2.5": 0.025, "P10": 0.1, "median": 0.5, "q95": 0.95}
    file = write_hours(tmp_path / "f.csv", **{k: 10 * norm.ppf(v) for k, v in levels.items()})
    forecast = ForecastFile(file=file).fit(history.known_for(DAY)).forecast(period_minutes=60)
    expected = pd.read_csv(file)[list(levels)][:25].T
    np.testing.assert_allclose(forecast.quantile(list(levels.values())), expected, atol=1e-9)
    np.testing.assert_allclose(forecast.sd, 10, rtol=0.01)
    correlations = np.corrcoef(forecast.paths.T)[0]
    assert correlations[1] > 0.8 > 0.45 > correlations[-1] > 0.15


def test_a_file_s_later_days_are_read_only_if_declared_known(history, tmp_path):
    file, known = write_hours(tmp_path / "f.csv", mean=0), history.known_for(DAY)
    whole = ForecastFile(file=file, days_known=2).fit(known).forecast(2, period_minutes=60)
    assert whole.median.tolist() == list(range(49))
    found = []
    for days in (3, 1):
        fitted = ForecastFile(file=write_hours(file, days=days, mean=0)).fit(known)
        with pytest.warns(GencobidWarning, match="set days_known"):
            found.append(fitted.forecast(2, period_minutes=60).median)
    assert found[0].tolist() == found[1].tolist()
    assert found[0][25:].mean() > found[0][:25].mean()  # A Monday is dearer than a Sunday.


@pytest.mark.parametrize(
    ("columns", "column", "message"),
    [
        ({"price": 0, "a": 0}, None, "which of price, a is the forecast"),
        ({"dnn_mean": 0}, "dnn_maen", "did you mean 'dnn_mean'"),
        ({"q10": 1, "q90": 0}, None, "line 2, column q90: '0.0' is below q10"),
        ({"mean": np.nan}, None, "has no forecast for 2025-10-26T00:00"),
        ({"mean": 0, "first_day": "2025-10-27"}, None, "has no forecast for 2025-10-26T00:00"),
        ({"mean": 0, "model": 0}, None, "holds the forecasts of"),
    ],
)
def test_a_file_that_will_not_do_says_why(history, tmp_path, columns, column, message):
    model = ForecastFile(file=write_hours(tmp_path / "f.csv", **columns), column=column)
    with pytest.raises(InputError, match=rf"f\.csv.*{message}"):
        model.fit(history.known_for(DAY)).forecast()


@pytest.mark.parametrize("name", ["own_code.py:Flat", "own_code:Flat"])
def test_a_class_gets_its_options_and_only_the_past(history, prices, name):
    gencobid("forecast", *prices, "--model", name, "--set=lift=2", "--day", DAY, "--out", "f.csv")
    highest = np.nanmax(history.known_for(DAY).prices)
    assert pd.read_csv("f.csv")["median"].tolist() == pytest.approx([highest + 2] * 100)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("own_code.py:Failing", "own_code.py, line 16: division by zero"),
        ("own_code.py:Short", "paths of shape (1, 2) do not fit"),
        ("own_code.py:Empty", "Empty needs a method forecast"),
        ("own_code.py:Flatt", "did you mean 'Flat'"),
        ("own_code.py", "name the class too"),
        ("absent.py:Flat", "no such file"),
        ("absent:Flat", "No module named 'absent'"),
        ("prices.csv", "write file:prices.csv"),
        ("file:absent.csv", "absent.csv"),
    ],
)
def test_a_model_that_will_not_do_says_why(prices, name, message):
    assert message in gencobid("forecast", *prices, "--model", name, "--out=f.csv", code=2).stderr


@pytest.mark.parametrize("name", ["file:f.csv", "file:f.csv:q90", "own_code.py:Flat"])
def test_a_case_bids_on_them_from_its_own_folder(example, prices, tmp_path, monkeypatch, name):
    gencobid("forecast", *prices, "--model", "naive", "--out", "f.csv")
    monkeypatch.chdir(example.anchor)
    gencobid("bid", example, "--set", f"forecast.model={name}", "--out", tmp_path / "out")
    assert checked_summary(tmp_path / "out")["status"] == "optimal"


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
def test_a_case_takes_an_object(example):
    class Random:
        def forecast(self, history, periods, paths, random):
            return random.normal(70, 1, (paths, len(periods)))

    result = run_case(load_case(example, {"forecast": Random()}))
    assert result.bid.scenarios.to_frame()["price"].mean() == pytest.approx(70, abs=0.5)
    assert result.summary()["source"]["forecast"] == {"model": "Random"}
