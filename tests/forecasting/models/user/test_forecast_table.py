import numpy as np
import pandas as pd
import pytest

from forecasting import GencobidWarning, Periods
from forecasting.models.user.forecast_table import ForecastFileOptions, read_forecasts

DAY = Periods.of_day("2025-02-13", zone="ES")
HOUR = pd.Timedelta(hours=1)


def read(tmp_path, header, row, **options):
    lines = [row(pd.Timestamp("2025-02-13") + hour * HOUR, 50 + hour) for hour in range(24)]
    (tmp_path / "f.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    table = read_forecasts(tmp_path / "f.csv", ForecastFileOptions(**options), DAY.calendar)
    assert np.array_equal(table.periods.starts, DAY.starts)
    assert table.values[len(table.levels) // 2].tolist() == list(range(50, 74))
    return table


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        (",Real price,Model A", lambda t, p: f"{t},0,{p}", {"column": "Model A"}),
        ("Unnamed: 0,hour,forecast", lambda t, p: f"{t},{t.hour},{p}", {}),
        (",cutoff,forecast", lambda t, p: f"{t},2025-02-12,{p}", {}),
        ("unique_id,ds,cutoff,NHITS", lambda t, p: f"ES,{t},2025-02-12,{p}", {}),
        ("Date,Hour,Forecast (€/MWh)", lambda t, p: f"{t.date()},{t.hour + 1},{p}", {}),
        ("time,A (ct/kWh),B", lambda t, p: f"{t},{p / 10},0", {"column": "A"}),
        ("time,forecast,unit", lambda t, p: f"{t},{p / 1000},EUR/kWh", {}),
        ("Times in UTC\ntime,forecast", lambda t, p: f"{t - HOUR},{p}", {}),
        ("time_utc,forecast", lambda t, p: f"{t - HOUR},{p}", {}),
        ("time,forecast", lambda t, p: f"{t - HOUR},{p}", {"clock": "UTC"}),
        ("Hour ending,forecast", lambda t, p: f"{t + HOUR},{p}", {}),
    ],
)
def test_a_forecast_table_is_read_as_a_price_table_is(tmp_path, header, row, options):
    assert read(tmp_path, header, row, **options).levels.tolist() == [0.5]


@pytest.mark.parametrize(
    "names",
    ["0.05,0.5,0.95", "q0.05,q0.5,q0.95", "5%,50%,95%", "P5 (€/MWh),Median (€/MWh),P95 (€/MWh)"],
)
def test_quantiles_in_fractions_or_percent(tmp_path, names):
    table = read(tmp_path, f"time,{names}", lambda t, p: f"{t},{p - 9},{p},{p + 9}")
    assert table.levels.tolist() == [0.05, 0.5, 0.95]


def test_another_currency_is_named(tmp_path):
    with pytest.warns(GencobidWarning, match="in GBP, and are not converted"):
        read(tmp_path, "time,forecast (£/MWh)", lambda t, p: f"{t},{p}")
