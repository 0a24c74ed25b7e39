"""Groups that can be worked out on paper."""

import numpy as np
import pytest

from bidding import OfferRules, Risk, settle_bid, solve_bid
from bidding.desk.check import breaches_of
from forecasting import InputError, Periods
from scenarios import ScenarioSet
from tests.support.made_up import contract, flat_scenarios, scenarios_of, unit

DULL = [40] * 24
MORNING, EVENING = ([40] * hour + [130] * 4 + [40] * (20 - hour) for hour in (7, 18))


def ccgt(name="ccgt", **more):
    keys = {"fixed_cost_eur_h": 500, "start_cost_eur": 30_000, "initially": "off", "order": "best"}
    return unit(name, linear=60, quadratic=0, **keys | more)


def volatile_scenarios(count, seed=0):
    random = np.random.default_rng(seed)
    prices = 62 + random.normal(0, 10, (count, 1)) + random.normal(0, 9, (count, 24)).cumsum(axis=1)
    periods = Periods.of_day("2025-06-11", zone="ES")
    return ScenarioSet(periods, prices.round(2), np.full(count, 1 / count))


def test_the_market_picks_the_peak_that_comes():
    bid = solve_bid([ccgt()], [], scenarios_of(DULL, MORNING, EVENING))
    assert bid.offers.empty
    assert bid.blocks.columns.tolist() == ["unit", "block", "time", "power_mw", "price_eur_mwh"]
    hours = bid.blocks.groupby("block")["time"].agg(lambda times: times.dt.hour.tolist())
    assert sorted(hours) == [[7, 8, 9, 10], [18, 19, 20, 21]]
    # Four hours of 400 MW cost 60 EUR/MWh, 2,000 EUR without load and 30,000 for the start.
    assert (bid.blocks[["power_mw", "price_eur_mwh"]] == [400, 80]).all(axis=None)
    assert bid.profits_eur.tolist() == [0, 80_000, 80_000]
    assert "one of its 2 blocks is accepted, a chance of 66.7%" in bid.reasons["reason"][0]
    assert settle_bid(bid, DULL).accepted == {"ccgt": 0}
    assert settle_bid(bid, [80] * 24).accepted == {"ccgt": 0}  # It must gain something.


def test_a_block_asks_less_by_the_start_that_it_saves_tomorrow():
    late, tomorrow = [40] * 20 + [130] * 4, [130] * 24
    bid = solve_bid([ccgt(order="blocks")], [], scenarios_of(late + tomorrow))
    assert bid.blocks["price_eur_mwh"].unique().tolist() == [60 + 2000 / 1600]


def test_a_unit_that_runs_at_midnight_sells_its_way_down_as_a_base():
    keys = {"initial_mw": 400, "initially": "on", "ramp_down_mw_h": 100, "ramp_up_mw_h": 100}
    bid = solve_bid([ccgt(**keys)], [], flat_scenarios(20, 90))
    assert bid.instrumental_mw[0, :4].tolist() == [300, 200, 100, 0]
    assert bid.blocks["power_mw"][:4].tolist() == [100, 200, 300, 400]
    assert bid.profits_eur.tolist() == [600 * (20 - 60) - 1500, 24 * (400 * 30 - 500)]
    rejected = settle_bid(bid, [90] * 24, accepted={"ccgt": 0})
    assert rejected.exceptions.empty
    assert (rejected.profit_eur, rejected.state.units["ccgt"].on) == (600 * 30 - 1500, False)


def test_a_contract_is_covered_by_the_base_whatever_is_accepted():
    morning = contract(power=150, profile=[0] * 6 + [1] * 4 + [0] * 14)
    bid = solve_bid([ccgt()], [morning], scenarios_of(DULL, EVENING))
    assert bid.instrumental_mw[0].tolist() == [0] * 6 + [150] * 4 + [0] * 14
    assert bid.blocks["time"].dt.hour.max() == 21
    assert breaches_of(bid.book) == []
    assert settle_bid(bid, EVENING, accepted={"ccgt": 0}).exceptions.empty


@pytest.mark.parametrize(("zone", "most"), [("ES", 5), ("DE", 24)])
def test_a_group_has_no_more_blocks_than_the_zone_allows(zone, most):
    own = volatile_scenarios(200)
    scenarios = ScenarioSet(Periods.of_day("2025-06-11", zone=zone), own.prices, own.probabilities)
    bid = solve_bid([ccgt(order="blocks", start_cost_eur=3000)], [], scenarios)
    assert bid.blocks["block"].nunique() == most


def test_the_held_out_profit_is_nearer_to_what_fresh_paths_give():
    fitted, held_out, fresh = [], [], []
    new_paths = volatile_scenarios(4000, seed=99).prices
    for seed in range(8):
        scenarios = volatile_scenarios(60, seed)
        bid = solve_bid([ccgt(order="blocks", start_cost_eur=3000)], [], scenarios)
        blocks = bid.written.orders[0]
        surplus = blocks.block_mw @ new_paths.T
        surplus -= (blocks.block_price_eur_mwh * blocks.block_mw.sum(axis=1))[:, None]
        foresight = [
            np.maximum(p - 61.25, 0).sum(axis=1).mean() for p in (scenarios.prices, new_paths)
        ]
        # Each figure is a share of a bound on its own paths, which removes most of the noise.
        fitted.append(bid.expected_profit_eur / foresight[0])
        held_out.append(bid.held_out_profit_eur / foresight[0])
        fresh.append(np.maximum(surplus.max(axis=0), 0).mean() / foresight[1])
    assert np.mean(held_out) < np.mean(fitted)
    assert np.mean(fresh) < np.mean(fitted)


def test_best_earns_at_least_what_each_type_does():
    scenarios = volatile_scenarios(50)
    earned = {
        order: solve_bid([ccgt(order=order)], [], scenarios).expected_profit_eur
        for order in ("curve", "complex", "blocks", "best")
    }
    assert earned["curve"] < min(earned["complex"], earned["blocks"])
    assert earned["best"] == max(earned.values())


def test_best_keeps_the_curve_of_a_unit_that_always_runs():
    bid = solve_bid([ccgt(initially="on")], [], flat_scenarios(80, 90))
    assert bid.blocks.empty
    assert bid.complex_orders.empty
    assert bid.on.all()


@pytest.mark.parametrize("order", ["curve", "complex", "best"])
def test_each_row_of_the_frontier_is_the_bid_with_that_weight(order):
    units = [ccgt(order=order), ccgt("other", order=order, start_cost_eur=9000, initially="on")]
    case = units, [contract(power=100, price=70)], volatile_scenarios(30)
    frontier = solve_bid(*case, risk=Risk(frontier_points=3, cvar_level=0.8)).frontier
    assert frontier["cvar_weight"].tolist() == [0, 0.5, 1]
    for weight, profit, cvar in frontier.itertuples(index=False):
        bid = solve_bid(*case, risk=Risk(cvar_weight=weight, cvar_level=0.8))
        assert (profit, cvar) == pytest.approx((bid.expected_profit_eur, bid.cvar_eur))


@pytest.mark.parametrize("order", ["curve", "complex", "blocks", "best"])
def test_offer_all_leaves_nothing_out_and_no_sale_loses_money(order):
    plant = ccgt(order=order, min_up_h=3)
    scenarios = scenarios_of(DULL, MORNING, EVENING)
    assert len(solve_bid([plant], [], scenarios).withheld)
    bid = solve_bid([plant], [], scenarios, rules=OfferRules(offer_all=True))
    assert bid.withheld.empty
    assert breaches_of(bid.book) == []
    assert bid.profits_eur.tolist() == solve_bid([plant], [], scenarios).profits_eur.tolist()
    for price in bid.offers.query("time.dt.hour == 2")["price_eur_mwh"]:
        # One hour's sale pays for the start, and for two more hours at the minimum.
        assert 400 * price >= 30_000 + (400 * 60 + 500) + 2 * (100 * 60 + 500)


@pytest.mark.parametrize(
    ("accepted", "message"),
    [
        ({"cgt": 1}, "no such unit; did you mean 'ccgt'"),
        ({"ccgt": 3}, "has only 1, 2, or 0 for rejected"),
        ({"steady": 1}, "sent neither blocks nor a complex order"),
    ],
)
def test_an_accepted_block_must_have_been_sent(accepted, message):
    bid = solve_bid([ccgt(), unit("steady")], [], scenarios_of(DULL, MORNING, EVENING))
    with pytest.raises(InputError, match=message):
        settle_bid(bid, DULL, accepted=accepted)
