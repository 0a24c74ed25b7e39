from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bidding import OfferRules, Renewable, settle_bid, solve_bid
from bidding.desk.check import breaches_of
from bidding.desk.edits import edits_between
from forecasting import InputError
from tests.support.made_up import flat_scenarios, times_of


def write(path, days=1, minutes=60, **columns):
    times = times_of("2025-02-11", days, "Europe/Madrid", minutes)
    pd.DataFrame({"time": [t.isoformat() for t in times], **columns}).to_csv(path, index=False)
    return path


def bid_for(scenarios, rules=None, **keys):
    plant = Renewable(name="wind", p_max_mw=100, **keys)
    return solve_bid([], [], scenarios, renewables=[plant], rules=rules)


def test_a_plant_stops_below_its_own_negative_cost():
    bid = bid_for(flat_scenarios(-30, -10, 50), forecast=[40] * 24, linear_cost_eur_mwh=-20)
    assert (bid.offers[["power_mw", "price_eur_mwh"]] == [40, -20]).all(axis=None)
    assert bid.profits_eur.tolist() == [0, 960 * 10, 960 * 70]
    assert [settle_bid(bid, [p] * 24).profit_eur for p in (-30, -10)] == [0, 9600]
    assert breaches_of(bid.book) == []
    assert bid.withheld.empty


@pytest.mark.parametrize(
    "columns",
    [
        {"power_mw": 40},
        {"Forecast (kW)": 40_000},
        {"GW": 0.04},
        {"kW expected": 40_000},
        {"MWh": 10},
        {"MWh/h": 40},
        {"Output (kWh)": 10_000},
        {"Solar (MW)": 7, "Wind (MW)": 40},
        {"q10": 20, "q50": 40, "q90": 90},
        {"10%": 20, "50%": 40, "90%": 90},
    ],
)
def test_a_file_gives_points_or_quantiles(tmp_path, columns):
    bid = bid_for(flat_scenarios(50), forecast=write(tmp_path / "f.csv", minutes=15, **columns))
    assert bid.offers["power_mw"].tolist() == [40] * 24


@pytest.mark.parametrize(("short", "over", "offered"), [(10, 10, 50), (30, 10, 25), (10, 30, 75)])
def test_the_offer_is_the_newsvendors_quantile_and_earns_what_settling_gives(
    tmp_path, short, over, offered
):
    uniform = write(tmp_path / "f.csv", **{f"q{level:02}": level for level in (1, 50, 99)})
    keys = {"shortfall_penalty_eur_mwh": short, "surplus_penalty_eur_mwh": over}
    bid = bid_for(flat_scenarios(60), forecast=uniform, **keys)
    assert bid.offers["power_mw"].sum() == pytest.approx(24 * offered)
    # Over the day, the metered output takes 24 equally likely values.
    metered = ((np.arange(24) + 0.5) * 100 / 24).tolist()
    real = bid_for(flat_scenarios(60), forecast=uniform, metered=metered, **keys)
    day = settle_bid(real, [60] * 24)
    assert day.profit_eur == pytest.approx(bid.expected_profit_eur, rel=1e-3)
    assert day.deliveries["output_mw"].tolist() == pytest.approx(metered)


def test_near_its_cost_it_offers_less(tmp_path):
    uniform = write(tmp_path / "f.csv", q01=1, q50=50, q99=99)
    bid = bid_for(flat_scenarios(60), OfferRules(imbalance_price_eur_mwh=20), forecast=uniform)
    curve = bid.offers[:6]
    assert curve["price_eur_mwh"].tolist() == [0, 4, 8, 12, 16, 20]
    # At 2 EUR/MWh a sale gains 2 if the wind comes, and loses 20 if it does not.
    assert curve["power_mw"].cumsum()[[0, 5]].tolist() == pytest.approx([100 * 2 / 22, 50], abs=0.1)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"power": [40] * 23 + [None]}, "has no output for 2025-02-11T23:00"),
        ({"power": 40_000}, "outside the plant's 0 to 100 MW"),
        ({"Output (%)": 10}, "should be in MW or MWh"),
        ({"Price (EUR/MWh)": 10}, "should be in MW or MWh"),
        ({"north": 10, "south": 20}, "renewables.wind.forecast: .*head it 'wind'"),
    ],
)
def test_a_wrong_forecast_is_named(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        bid_for(flat_scenarios(50), forecast=write(tmp_path / "f.csv", **columns))


def test_quantiles_in_a_table_must_rise():
    with pytest.raises(InputError, match="levels that rise"):
        Renewable(name="wind", p_max_mw=100, forecast={}, levels=[0.9, 0.1])
    scenarios = flat_scenarios(50)
    falling = {time.isoformat(): (60, 40) for time in scenarios.periods.times}
    with pytest.raises(InputError, match="quantiles must rise"):
        bid_for(scenarios, forecast=falling, levels=[0.1, 0.9])


def test_an_error_names_the_plants_own_section():
    backwards = {"start": "12:00", "end": "2025-02-11T10:00"}
    with pytest.raises(InputError, match=r"renewables\.wind\.outages"):
        bid_for(flat_scenarios(50), forecast=[40] * 24, outages=[backwards])


def test_offering_more_than_the_forecast_is_valued_at_the_shortfall(tmp_path):
    rules, no_meter_yet = OfferRules(imbalance_price_eur_mwh=10), tmp_path / "meter.csv"
    bid = bid_for(flat_scenarios(50), rules, forecast=[40] * 24, metered=no_meter_yet)
    more = bid_for(flat_scenarios(50), rules, forecast=[45] * 24).book
    edited = replace(bid.book, orders=more.orders)
    (edit,) = edits_between(bid.book, edited, bid.scenarios.prices, np.ones(1))
    assert edit.effect_eur == pytest.approx(-24 * 5 * 10)
