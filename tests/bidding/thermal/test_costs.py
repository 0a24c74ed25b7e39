from datetime import date

import numpy as np
import pandas as pd
import pytest

from bidding import Fuel, OfferRules, Unit, solve_bid
from forecasting import GencobidWarning, InputError
from tests.bidding.offers.test_offers import first_curve
from tests.support.made_up import contract, flat_scenarios, scenarios_of, unit
from tests.support.plain_market import cleared

GAS = Fuel(name="gas", price_eur_mwh=30, co2_t_mwh=0.2, co2_price_eur_t=75)


def plant(**keys):
    return Unit(**{"name": "A", "p_min_mw": 100, "p_max_mw": 400} | keys)


def test_a_quadratic_cost_sets_the_output():
    bid = solve_bid([unit(linear=40, quadratic=0.05)], [], flat_scenarios(60))
    assert bid.schedule["expected_mw"].tolist() == [200] * 24


def test_points_from_zero_without_a_fixed_cost_give_no_empty_step():
    points = [[0, 0], [100, 3000], [250, 9000], [400, 18_000]]
    bid = solve_bid([plant(p_min_mw=0, cost_points=points)], [], flat_scenarios(45))
    assert first_curve(bid) == [(100, 30), (150, 40), (150, 60)]
    assert bid.objective_eur == bid.expected_profit_eur == 24 * (250 * 45 - 9000)


def test_a_negative_linear_cost_runs_at_negative_prices():
    subsidised = unit(linear=-30, quadratic=0, start_cost_eur=10, initially="off")
    bid = solve_bid([subsidised], [], flat_scenarios(-20))
    assert first_curve(bid) == [(100, -500), (300, -30)]
    assert bid.objective_eur == pytest.approx(24 * 400 * 10 - 10)


def test_more_kinks_than_steps_are_merged_at_their_average_cost():
    points = [[mw, mw**2 / 10] for mw in range(100, 401, 50)]
    bid = solve_bid(
        [plant(cost_points=points)], [], flat_scenarios(50), rules=OfferRules(max_steps=3)
    )
    assert first_curve(bid) == [(100, -500), (150, 35), (150, 65)]


def test_contracts_go_to_the_cheapest_pieces_first():
    units = [
        plant(cost_points=[[100, 5000], [200, 9000], [400, 23_000]]),
        plant(name="B", cost_points=[[100, 5000], [300, 15_000], [400, 23_000]]),
    ]
    bid = solve_bid(units, [contract(power=550)], flat_scenarios(10))
    assert bid.schedule["instrumental_mw"][::24].tolist() == [250, 300]


def test_fuel_and_co2_enter_running_and_start_costs():
    keys = {"heat_rate": 1.8, "no_load_fuel_mwh_h": 40, "start_fuel_mwh": 100, "initially": "off"}
    bid = solve_bid(
        [plant(fuel="gas", linear_cost_eur_mwh=2, **keys)], [], flat_scenarios(100), fuels=[GAS]
    )
    # A MWh of gas costs 30 + 0.2 x 75 = 45.
    assert first_curve(bid) == [(100, -500), (300, 83)]
    assert bid.objective_eur == pytest.approx(24 * (400 * 17 - 1800) - 4500)


def test_all_forms_of_cost_add_up():
    mixed = plant(
        fuel="gas",
        fuel_points=[[90, 100], [233.33, 230], [410, 450]],
        cost_points=[[100, 0], [300, 0], [400, 900]],
        quadratic_cost_eur_mw2h=0.01,
        fixed_cost_eur_h=70,
    )
    scenarios = scenarios_of(np.linspace(30, 90, 24))
    bid = solve_bid([mixed], [], scenarios, fuels=[GAS])
    profits, _ = cleared(
        [mixed], [], bid.offers, bid.schedule, bid.allocation, scenarios.prices, [GAS]
    )
    assert bid.expected_profit_eur == pytest.approx(profits[0])
    assert bid.expected_profit_eur == pytest.approx(bid.objective_eur, rel=1e-4)


def test_a_daily_series_gives_the_delivery_day_s_price_and_never_a_later_one():
    def bid_with(series):
        burner = plant(fuel="gas", heat_rate=2, start_cost_eur=1, initially="off")
        fuels = [Fuel(name="gas", price_eur_mwh=series)]
        return solve_bid([burner], [], scenarios_of([70] * 48), fuels=fuels)

    known = bid_with(pd.Series([5, 30, 99], pd.date_range("2025-02-10", periods=3)))
    assert known.objective_eur == pytest.approx(48 * 400 * 10 - 1)
    with pytest.warns(GencobidWarning, match="that of 2025-02-07 is used"):
        assert bid_with({"2025-02-07": 30, "2025-02-12": 1}).objective_eur == known.objective_eur
    with pytest.raises(
        InputError, match=r"gas\.price_eur_mwh: has no price for 2025-02-11; the last"
    ):
        bid_with({date(2025, 2, 1): 30})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"cost_points": [[100, 0], [200, 5000], [400, 9000]]},
            "slope falls from 50 to 20 .* at 200 MW",
        ),
        ({"linear_cost_eur_mwh": 9, "quadratic_cost_eur_mw2h": -0.1}, "non-convex"),
        ({"cost_points": [[100, 0], [300, 5000]]}, "must span the unit's 100 to 400"),
        ({"cost_points": [[400, 9], [100, 0]]}, "rise from each pair"),
        ({"cost_points": [100, 400]}, r"a list of \[MW"),
        ({"heat_rate": 2}, "fuel\n.*required"),
        ({"fuel": "gas", "linear_cost_eur_mwh": 9}, "no effect without heat_rate"),
        (
            {"linear_cost_eur_mwh": 9, "start_cost_eur": [[0, 9], [5, 8]]},
            "not fall as the unit cools",
        ),
        ({}, "linear_cost_eur_mwh\n.*required"),
    ],
)
def test_costs_that_cannot_be_offered_are_refused_with_the_reason(keys, message):
    with pytest.raises(ValueError, match=message):
        plant(**keys)


def test_a_straight_line_rounded_to_the_cent_counts_as_convex():
    points = [[mw, round(mw * 41.2347, 2)] for mw in (100, 133.3, 266.7, 400)]
    assert first_curve(solve_bid([plant(cost_points=points)], [], flat_scenarios(50)))[1:] == [
        (300, 41.24)
    ]


def test_an_unknown_fuel_is_named():
    with pytest.raises(InputError, match="no fuel has this name; did you mean 'gas'"):
        solve_bid([plant(fuel="Gas", heat_rate=2)], [], flat_scenarios(50), fuels=[GAS])
