"""A file's quantiles must never pass in silence for a point forecast."""

import numpy as np
import pytest

from forecasting import GencobidWarning, read_forecast
from tests.support.price_files import lines, saved


def forecast_under(folder, headings):
    rows = (f"2025-02-13 {hour:02}:00,20,50,110" for hour in range(24))
    return read_forecast(saved(folder / "f.csv", lines(f"time,{headings}", *rows)), zone="ES")


@pytest.mark.parametrize(
    ("headings", "factor"),
    [
        ("p10_eur_mwh,p50_eur_mwh,p90_eur_mwh", 1),
        ("P10 ct/kWh,Median ct/kWh,P90 ct/kWh", 10),
        ("price_q10,price_q50,price_q90", 1),
        ("10th percentile,median,90th percentile", 1),
        ("P-10,P-50,P-90", 1),
    ],
)
def test_a_heading_may_say_more_than_the_level(tmp_path, headings, factor):
    quantiles = forecast_under(tmp_path, headings).quantile([0.1, 0.5, 0.9])
    np.testing.assert_allclose(quantiles.T, [factor * np.array([20, 50, 110])] * 24)


@pytest.mark.parametrize("headings", ["lower,median,upper", "q1,mean,q3", "m-lo-90,mean,m-hi-90"])
def test_bounds_without_levels_are_named(tmp_path, headings):
    with pytest.warns(GencobidWarning, match="is read as a point forecast, without"):
        assert (forecast_under(tmp_path, headings).paths == 50).all()
