"""The long-run model keeps the seasons of recent years."""

import numpy as np
import pytest

from forecasting import LongRun, read_prices
from tests.support.sunny_market import sunny_prices


@pytest.fixture(scope="module")
def fitted():
    prices = sunny_prices("2023-01-01", 731)
    prices[prices.index.year == 2023] *= 2
    return LongRun().fit(read_prices(prices.rename("price").to_frame()))


def test_the_solar_dip_returns_in_its_months_and_the_level_is_the_latest(fitted):
    forecast = fitted.forecast(365, paths=40)
    times = forecast.periods.times

    def prices(month, hour):
        return forecast.paths[:, (times.month == month) & (times.hour == hour)]

    assert np.median(prices(4, 14)) == 0
    assert (prices(4, 14) < 0).mean() == pytest.approx(1 / 3, abs=0.15)
    assert np.quantile(prices(10, 14), 0.01) > 30
    assert [prices(4, 21).mean(), prices(10, 14).mean()] == pytest.approx([72, 72], rel=0.15)


def test_more_days_leave_the_first_as_they_were(fitted):
    short, long = (fitted.forecast(days, paths=6).paths for days in (10, 40))
    np.testing.assert_allclose(short, long[:, :240])
