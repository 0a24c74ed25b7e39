import numpy as np
import pytest

from bidding import OfferRules, Risk, SolverSettings, settle_bid, solve_bid
from bidding.desk.check import breaches_of
from forecasting import GencobidWarning
from tests.support.made_up import contract, flat_scenarios, scenarios_of, unit


def ccgt(**more):
    keys = {"fixed_cost_eur_h": 500, "start_cost_eur": 30_000, "initially": "off"}
    return unit("ccgt", linear=60, quadratic=0, **{"complex_order": True} | keys | more)


def test_an_order_worked_out_on_paper():
    simple = solve_bid([ccgt(complex_order=False)], [], flat_scenarios(30, 90))
    bid = solve_bid([ccgt()], [], flat_scenarios(30, 90))
    # Accepted, it earns 24 h x (400 MW x 30 - 500) - 30,000; at 30 a simple order loses 114,000.
    assert simple.profits_eur.tolist() == [-114_000, 246_000]
    assert bid.profits_eur.tolist() == [0, 246_000]
    assert (simple.objective_eur, bid.objective_eur) == pytest.approx((66_000, 123_000))
    assert bid.switching_cost_eur == 15_000
    assert bid.schedule["expected_mw"].unique().tolist() == [200]
    orders = bid.complex_orders
    assert len(orders) == 24
    assert (orders[["fixed_term_eur", "minimum_mw"]] == [30_000 + 24 * 6500, 100]).all(axis=None)
    assert bid.offers[["power_mw", "price_eur_mwh"]][:2].to_numpy().tolist() == [
        [100, 0],
        [300, 60],
    ]
    assert breaches_of(bid.book) == []

    # It breaks even at 60 + 42,000 / 9,600 = 64.375 EUR/MWh.
    rejected, accepted = (settle_bid(bid, [price] * 24) for price in (64.37, 64.38))
    assert (rejected.profit_eur, accepted.profit_eur) == (0, 48)
    assert rejected.exceptions["rule"].tolist() == ["rejected"]
    assert (rejected.state.units["ccgt"].on, accepted.state.units["ccgt"].on) == (False, True)
    dip = settle_bid(bid, [-20] + [90] * 23)
    assert dip.deliveries["sold_mw"].tolist() == [100] + [400] * 23
    # Step 1 asks 0, but the operator cannot cut a minimum volume.
    assert settle_bid(bid, [0] + [90] * 23).exceptions.empty


def test_the_objective_counts_each_order_with_the_risk_weight():
    plants = [ccgt(), ccgt().model_copy(update={"name": "twin"})]
    risk = Risk(cvar_weight=0.25, cvar_level=0.5)
    bid = solve_bid(plants, [], flat_scenarios(30, 90), risk=risk)
    assert bid.objective_eur == pytest.approx(2 * 0.75 * 123_000)


def test_a_unit_that_would_stay_off_bids_for_the_one_good_evening():
    dull, spike = [40] * 24, [40] * 18 + [130] * 4 + [40] * 2
    bid = solve_bid([ccgt()], [], scenarios_of(dull, dull, dull, spike))
    assert np.flatnonzero(bid.on[0]).tolist() == [18, 19, 20, 21]
    assert bid.expected_profit_eur == (4 * (400 * 70 - 500) - 30_000) / 4
    assert "a chance of 25%" in bid.reasons["reason"][0]


def test_a_rejected_unit_that_was_running_pays_for_its_stop():
    bid = solve_bid([ccgt(initially="on", stop_cost_eur=700)], [], flat_scenarios(30, 90))
    assert bid.profits_eur[0] == settle_bid(bid, [30] * 24).profit_eur == -700


def test_another_running_unit_takes_over_the_contract():
    units = [ccgt(), unit("other", linear=10)]
    bid = solve_bid(units, [contract(power=150)], flat_scenarios(30, 90))
    assert set(bid.complex_orders["unit"]) == {"ccgt"}
    assert set(bid.allocation["unit"]) == {"other"}
    assert breaches_of(bid.book) == []


@pytest.mark.parametrize(
    ("plant", "contracts", "prices", "why"),
    [
        (ccgt(), [], (80, 90), "would earn no more"),
        (ccgt(), [], (20, 30), "no scenario would accept"),
        (ccgt(), [contract()], (30, 90), "its contracts"),
        (ccgt(must_run=[{"start": "08:00", "end": "09:00"}]), [], (30, 90), "not free"),
    ],
)
def test_the_simple_curve_stays_where_it_must_or_earns_as_much(plant, contracts, prices, why):
    bid = solve_bid([plant], contracts, flat_scenarios(*prices))
    assert bid.complex_orders.empty
    assert why in bid.reasons["reason"][0]


@pytest.mark.parametrize(
    ("keys", "outputs"),
    [
        ({"initially_for_h": 1, "min_up_h": 3}, [100, 100, 0]),
        ({"initial_mw": 400, "ramp_down_mw_h": 200}, [200, 0, 0]),
    ],
)
def test_a_unit_that_cannot_stop_at_midnight_winds_down_if_it_is_rejected(keys, outputs):
    with pytest.warns(GencobidWarning, match=r"must sell its way down elsewhere \(ccgt 200 MWh"):
        bid = solve_bid([ccgt(initially="on", **keys)], [], flat_scenarios(30, 90))
    assert set(bid.complex_orders["unit"]) == {"ccgt"}
    assert breaches_of(bid.book) == []
    rejected = settle_bid(bid, [30] * 24)
    assert rejected.deliveries["output_mw"][:3].tolist() == outputs
    hours_on = np.count_nonzero(outputs)
    assert rejected.profit_eur == bid.profits_eur[0] == 200 * (30 - 60) - 500 * hours_on


def test_a_cheap_day_is_not_dodged_at_the_price_of_tomorrow():
    plant = ccgt(initially="on", min_down_h=40)
    scenarios = scenarios_of([55] * 24 + [150] * 24, [70] * 24 + [150] * 24)
    assert solve_bid([plant], [], scenarios).complex_orders.empty
    assert len(solve_bid([plant], [], scenarios, rules=OfferRules(look_ahead_h=0)).complex_orders)


def test_running_out_of_time_is_said():
    with pytest.warns(GencobidWarning) as caught:
        solve_bid([ccgt()], [], flat_scenarios(30, 90), solver=SolverSettings(time_limit_s=1e-9))
    assert any("complex order for ccgt" in str(each.message) for each in caught)
