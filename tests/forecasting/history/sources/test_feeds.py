"""The table of zones, and the feeds' readers on files that the services really sent."""

import string
from datetime import date

import pytest

from forecasting.history.areas import area_of
from forecasting.history.sources.entsoe import EntsoePrices
from forecasting.history.sources.omie import OmiePrices
from forecasting.market.calendar import Calendar
from forecasting.market.published_areas import PUBLISHED_AREAS, eic_of, main_neighbours


def test_each_zone_has_its_own_valid_eic_code_and_known_neighbours():
    signs = string.digits + string.ascii_uppercase + "-"
    for area in PUBLISHED_AREAS:
        *body, check = eic_of(area)
        total = sum(signs.index(sign) * (16 - place) for place, sign in enumerate(body))
        assert signs[36 - (total - 1) % 37] == check
        assert area_of(eic_of(area)) == area
        assert set(main_neighbours(area)) <= PUBLISHED_AREAS.keys() - {area}


@pytest.mark.parametrize(
    ("feed", "file", "days", "day", "periods"),
    [
        (OmiePrices, "omie_marginalpdbc/marginalpdbc_2018.zip", 365, date(2018, 3, 25), 23),
        (OmiePrices, "omie_marginalpdbc/marginalpdbc_20251026.1", 1, date(2025, 10, 26), 100),
        (EntsoePrices, "entsoe_xml/ES_day_ahead_price.xml", 4, date(2025, 10, 1), 96),
    ],
)
def test_real_replies_give_whole_days(reference, feed, file, days, day, periods):
    path = reference / "data" / "raw" / file
    prices = feed("ES", Calendar("ES")).read({path.name: path.read_bytes()})["price"]
    assert (len(prices), len(prices[day])) == (days, periods)
