"""A covariate's name says until when it is known, wherever its column stands."""

import pytest

from forecasting import InputError, check_prices, read_prices
from tests.support.price_files import lines, saved


def table(folder, heading, first=30.5):
    rows = (f"2025-02-13 {hour:02}:00,{first + hour}" for hour in range(24))
    return saved(folder / f"{first}.csv", lines(f"time,{heading}", *rows))


@pytest.mark.parametrize(
    ("heading", "name", "days_late"),
    [
        ("Wind forecast D2 [MW]", "wind_forecast_d2", -1),
        ("wind_forecast_d2_mw", "wind_forecast_d2", -1),
        ("wind_forecast_mw", "wind_forecast", 0),
        ("fr_price", "fr_price", 1),
        ("de_lu_price", "de_lu_price", 1),
        ("gas_price", "gas_price", 2),
    ],
)
def test_a_covariate_in_a_file_of_its_own(tmp_path, heading, name, days_late):
    history = read_prices([table(tmp_path, "price"), table(tmp_path, heading, 70.5)], zone="ES")
    assert (history.prices[0], history.covariates[name][0]) == (30.5, 70.5)
    (covariate,) = check_prices(history).summary["covariates"]
    assert covariate["days_late"] == days_late


def test_a_neighbour_s_prices_are_the_prices_only_on_request(tmp_path):
    french = table(tmp_path, "fr_price")
    with pytest.raises(InputError, match="holds fr_price, but no prices of ES; add those, or give"):
        read_prices(french, zone="ES")
    for asked in ({}, {"zone": "FR"}, {"zone": "ES", "area": "FR"}, {"zone": "ES", "column": "FR"}):
        assert read_prices(french, **asked).prices[0] == 30.5
