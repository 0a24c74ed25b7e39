from dataclasses import replace

import numpy as np
import pytest

from bidding import OfferRules, Risk, settle_bid, solve_bid
from forecasting import GencobidWarning, InputError
from tests.support.made_up import contract, flat_scenarios, random_case, scenarios_of, unit
from tests.support.plain_market import assert_valid, cleared


def first_curve(bid):
    offers = bid.offers
    first = offers[offers["time"] == offers["time"].min()]
    return list(zip(first["power_mw"], first["price_eur_mwh"], strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_random_cases_give_valid_offers_that_earn_what_is_reported(seed):
    units, contracts, scenarios = random_case(seed, load=0.99 if seed % 2 else 0.5)
    bid = solve_bid(units, contracts, scenarios)
    assert_valid(units, contracts, bid.offers, bid.schedule, bid.allocation, -500)
    profits, outputs = cleared(
        units, contracts, bid.offers, bid.schedule, bid.allocation, scenarios.prices
    )
    np.testing.assert_allclose(bid.profits_eur, profits, atol=1e-5)
    expected_mw = outputs @ scenarios.probabilities
    np.testing.assert_allclose(bid.schedule["expected_mw"], expected_mw, atol=1e-5)
    parts = bid.reasons["expected_margin_eur"].sum() + bid.contract_profit_eur
    assert parts == pytest.approx(bid.expected_profit_eur)
    # Moving a limit to its tick shifts at most 0.1 MW at a margin of well under 100 EUR/MWh.
    assert 0 <= bid.objective_eur - bid.expected_profit_eur + 1e-6 < 10 * 25 * len(units)


def test_a_curve_worked_out_by_hand():
    bid = solve_bid(
        [unit()], [contract(power=160)], flat_scenarios(60), rules=OfferRules(max_steps=4)
    )
    # Marginal cost is 40 + 0.1 p, and the steps' middles are 200, 280 and 360 MW.
    assert first_curve(bid) == [(160, -500), (80, 60), (80, 68), (80, 76)]
    # The best output at 60 is 200 MW: 12,000 - 10,000, less 10 x 160 on the contract.
    assert bid.objective_eur == pytest.approx(24 * 400)
    # The step at exactly 60 is matched: 240 MW earn 14,400 - 12,480.
    assert bid.expected_profit_eur == pytest.approx(24 * 320)


def test_a_flat_cost_is_one_step_and_no_minimum_means_no_instrumental_offer():
    bid = solve_bid([unit(p_min=0, linear=41.223, quadratic=0)], [], flat_scenarios(60))
    assert first_curve(bid) == [(400, 41.23)]


@pytest.mark.parametrize(
    ("p_min", "initial", "ramp", "falling"),
    [(33.35, 58.4, 25, [33.4]), (33.35, 83.4, 25, [58.4, 33.4]), (100.25, 150.3, 50, [100.3])],
)
def test_a_unit_stops_from_a_minimum_that_is_off_the_tick(p_min, initial, ramp, falling):
    keys = {"initially": "on", "initial_mw": initial, "ramp_down_mw_h": ramp, "min_down_h": 1}
    prices = [20] * 12 + [120] * 12
    bid = solve_bid([unit("u", p_min, 250, 88, 0, **keys)], [], scenarios_of(prices))
    sold = settle_bid(bid, prices).deliveries["output_mw"].tolist()
    assert sold == pytest.approx([*falling, *[0] * (12 - len(falling)), *[250] * 12])


def test_a_maximum_off_the_tick_hands_the_rest_to_another_unit():
    units = [unit("A", 0, 100.09, 10, 0), unit("B", 0, 100, 90, 0)]
    bid = solve_bid(units, [contract(power=100.05)], flat_scenarios(50))
    assert bid.schedule["instrumental_mw"][::24].tolist() == [100, 0.1]


@pytest.mark.parametrize(("day", "energy"), [("2026-03-29", 230), ("2026-10-25", 250)])
def test_energy_follows_the_length_of_the_day(day, energy):
    scenarios = flat_scenarios(49, day=day, minutes=15)
    bid = solve_bid([unit()], [contract(power=10, price=50)], scenarios)
    assert bid.contract_profit_eur == pytest.approx(energy)


@pytest.mark.parametrize(
    ("day", "zone", "minutes", "floor"),
    [("2020-01-01", "ES", 60, 0), ("2026-05-29", "PT", 15, -600), ("2026-05-29", None, 60, -500)],
)
def test_the_instrumental_price_is_the_floor_of_the_day(day, zone, minutes, floor):
    bid = solve_bid([unit()], [], flat_scenarios(50, day=day, zone=zone, minutes=minutes))
    assert first_curve(bid)[0] == (100, floor)


def test_scenarios_below_the_instrumental_price_warn_and_sell_nothing():
    plant = unit(linear=-5, quadratic=0, fixed_cost_eur_h=10)
    rules = OfferRules(instrumental_price_eur_mwh=0)
    with pytest.warns(GencobidWarning, match="probability of 50% fall below .* as low as -3.00"):
        bid = solve_bid([plant], [], flat_scenarios(-3, 0), rules=rules)
    assert first_curve(bid) == [(100, 0), (300, 0.01)]
    assert bid.profits_eur.tolist() == [24 * -10, 24 * (500 - 10)]


def test_the_warning_counts_undelivered_energy_and_ignores_impossible_scenarios():
    rules, scenarios = OfferRules(instrumental_price_eur_mwh=0), flat_scenarios(-3, 50)
    with pytest.warns(GencobidWarning, match="assumes that 1,200 MWh of contracts"):
        solve_bid([unit()], [contract(power=100)], scenarios, rules=rules)
    # Any warning that a test does not expect fails it.
    certain = replace(scenarios, probabilities=[0, 1])
    assert solve_bid([unit()], [], certain, rules=rules).loss_probability == 0


def test_arguments_of_the_wrong_type_are_named():
    with pytest.raises(TypeError, match="units should be of type Sequence, not Unit"):
        solve_bid(unit(), [], flat_scenarios(50))
    with pytest.raises(TypeError, match=r"scenarios should be of type ScenarioSet, .* not list"):
        solve_bid([unit()], [], [50])


def test_costs_and_prices_above_the_cap_warn():
    with pytest.warns(GencobidWarning) as caught:
        bid = solve_bid([unit(linear=300)], [], flat_scenarios(200, day="2020-01-01"))
    assert first_curve(bid) == [(100, 0), (300, 180.3)]
    assert "prices reach 200.00" in str(caught[0].message)
    assert "marginal cost of A passes" in str(caught[1].message)


def test_hourly_scenarios_are_offered_on_the_quarter_hours_that_the_market_trades():
    scenarios = flat_scenarios(50, 70, day="2026-02-11")
    with pytest.warns(GencobidWarning, match="the market trades 96 periods"):
        quarters = solve_bid([unit()], [contract()], scenarios)
    hours = solve_bid([unit()], [contract()], scenarios, rules=OfferRules(period_minutes=60))
    assert (len(quarters.schedule), len(hours.schedule)) == (96, 24)
    assert quarters.expected_profit_eur == pytest.approx(hours.expected_profit_eur)


def test_a_fleet_that_is_off_offers_nothing():
    bid = solve_bid([unit(commitment="off", fixed_cost_eur_h=9)], [], flat_scenarios(50))
    assert bid.offers.empty
    assert bid.allocation.empty
    assert bid.objective_eur == bid.expected_profit_eur == 0


@pytest.mark.parametrize(("level", "expected"), [(0.95, -10), (0.8, 0), (0, 41)])
def test_cvar_splits_the_scenario_on_the_edge_of_the_tail(level, expected):
    profits, probabilities = np.array([76, -10, 10.0]), np.array([0.5, 0.1, 0.4])
    assert Risk(cvar_level=level).cvar(profits, probabilities) == pytest.approx(expected)


def test_all_problems_of_a_fleet_are_listed():
    units = [unit("A", commitment=[1] * 23), unit("B", 100.01, 100.09), unit("B")]
    with pytest.raises(InputError) as failure:
        solve_bid(units, [contract(units=["a"])], flat_scenarios(50))
    for problem in ("23 entries", "no multiple of the 0.1 MW", "2 units have", "did you mean 'A'"):
        assert problem in str(failure.value)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"instrumental_price_eur_mwh": -501}, "at or above the floor, -500"),
        ({"instrumental_price_eur_mwh": 0.005}, "not a multiple of the price tick"),
        ({"price_floor_eur_mwh": 5000}, "not below the cap, 4000"),
    ],
)
def test_rules_that_contradict_each_other_are_refused(rules, message):
    with pytest.raises(InputError, match=message):
        solve_bid([unit()], [], flat_scenarios(50), rules=OfferRules(**rules))


@pytest.mark.parametrize("p_min", [0, 0.02])
@pytest.mark.parametrize("commitment", ["on", "optimise"])
def test_a_unit_too_small_for_the_tick_is_left_out(p_min, commitment):
    state = {"initially": "on", "initial_mw": 0.02, "ramp_up_mw_h": 0.06, "ramp_down_mw_h": 0.06}
    tiny = unit("tiny", p_min, 0.06, commitment=commitment, **state)
    with pytest.warns(UserWarning, match="too small for the 0.1 MW tick: tiny"):
        bid = solve_bid([unit("big", 50, 200, quadratic=0), tiny], [], flat_scenarios(60))
    assert set(bid.offers["unit"]) == {"big"}
    assert bid.expected_profit_eur == pytest.approx(24 * 200 * (60 - 40))
    assert settle_bid(bid, [60] * 24).profit_eur == 24 * 200 * (60 - 40)
