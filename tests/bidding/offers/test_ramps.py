import warnings
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.instances import Instance
from bidding import InfeasibleError, OfferRules, Risk, Status, settle_bid, solve_bid
from bidding.desk.check import breaches_of
from bidding.offers.ladder_simulation import LadderSimulation
from forecasting import GencobidWarning
from tests.bidding.search.test_commitment import offered_mw, states
from tests.support.brute_force import best_objective
from tests.support.made_up import contract, flat_scenarios, full_case, scenarios_of, unit
from tests.support.plain_market import assert_valid, cleared

pytestmark = pytest.mark.filterwarnings("ignore:`initial", "ignore:with an imbalance price")
AT_30 = OfferRules(imbalance_price_eur_mwh=30)


def test_the_first_quarter_starts_from_the_output_at_midnight():
    plant = unit(ramp_up_mw_h=120, ramp_down_mw_h=120, initial_mw=400, commitment="optimise")
    bid = solve_bid([plant], [], flat_scenarios(-100, zone=None, minutes=15))
    assert bid.schedule["instrumental_mw"].tolist()[:11] == [*range(370, 99, -30), 0]


def test_a_run_of_exactly_the_minimum_up_time_with_unequal_start_and_stop_limits():
    limits = {"ramp_up_mw_h": 60, "ramp_down_mw_h": 90, "start_limit_mw": 150, "stop_limit_mw": 110}
    points = [[100, 0], [400, 0]]
    plant = unit(quadratic=0, cost_points=points, min_up_h=3, initially="off", **limits)
    day = scenarios_of([-400, -400, 90, 90, 90] + [-400] * 19)
    scenarios = replace(day, periods=day.periods[:7], prices=day.prices[:, :7])
    bid = solve_bid([plant], [], scenarios)
    assert (states(bid), offered_mw(bid)) == ("0011100", [150, 200, 110])
    assert bid.objective_eur == pytest.approx(best_objective([plant], [], scenarios, Risk()))


def test_the_guarantee_s_cost_is_what_the_same_unit_earns_more_without_ramps():
    scenarios = flat_scenarios(20, 90)
    bid = solve_bid([unit(quadratic=0, ramp_up_mw_h=100, ramp_down_mw_h=100)], [], scenarios)
    free = solve_bid([unit(quadratic=0)], [], scenarios)
    # The band is 300 to 400 MW, and at 20 EUR/MWh the extra 200 MW lose 20 each.
    assert bid.ramp_cost_eur == pytest.approx(24 * 0.5 * 200 * 20)
    assert bid.ramp_cost_eur == pytest.approx(free.objective_eur - bid.objective_eur)
    assert free.ramp_cost_eur is None


def test_a_unit_comes_down_ahead_of_a_derate_or_trips_if_it_cannot():
    def derated(start):
        outages = [{"start": start, "p_max_mw": 150}]
        return solve_bid(
            [unit(ramp_down_mw_h=100, initial_mw=400, outages=outages)], [], flat_scenarios(200)
        )

    assert offered_mw(derated("04:00"))[:6] == [400, 400, 350, 250, 150, 150]
    with pytest.warns(GencobidWarning, match=r"cannot ramp down from initial_mw = 400 .*T01:00"):
        assert offered_mw(derated("01:00"))[:3] == [400, 150, 150]


@pytest.mark.parametrize("commitment", ["on", "optimise"])
@pytest.mark.parametrize("rules", [OfferRules(), AT_30])
def test_a_trip_happens_at_the_outage_and_not_at_midnight(commitment, rules):
    plant = unit(
        ramp_down_mw_h=50, initial_mw=400, outages=[{"start": "02:00"}], commitment=commitment
    )
    due = contract(power=320, profile=[1, 1] + [0] * 22)
    with pytest.warns(GencobidWarning, match=r"at .*T02:00.* taken to trip then"):
        bid = solve_bid([plant], [due], flat_scenarios(0), rules=rules)
    assert bid.schedule["expected_mw"][:3].tolist() == [350, 320, 0]


@pytest.mark.parametrize(
    ("outage", "last_hours_mw"),
    [
        ({"start": "2025-02-12"}, [400, 300, 200, 100]),
        ({"start": "2025-02-12T01:30"}, [400, 400, 300, 200]),
        ({"start": "2025-02-12", "p_max_mw": 155.55}, [400, 400, 355.5, 255.5]),
        ({"start": "2025-02-12", "p_max_mw": 99}, [400, 300, 200, 100]),
        ({"start": "2025-02-12T03:00"}, [400] * 4),
    ],
)
def test_an_outage_just_past_the_horizon_stays_within_reach(outage, last_hours_mw):
    plant = unit(ramp_down_mw_h=100, initial_mw=400, outages=[outage])
    bid = solve_bid([plant], [], flat_scenarios(200))
    assert offered_mw(bid)[-4:] == pytest.approx(last_hours_mw)
    with warnings.catch_warnings(action="error"):  # A trip would warn.
        state = settle_bid(bid, [200] * 24).state
        solve_bid([plant], [], flat_scenarios(200, day="2025-02-12"), state=state)


def test_tomorrow_s_outage_is_no_cause_to_trip_today():
    plant = unit(ramp_down_mw_h=10, initial_mw=400, outages=[{"start": "2025-02-12"}])
    bid = solve_bid([plant], [], flat_scenarios(200))
    assert offered_mw(bid)[-1] == 400
    assert not breaches_of(bid.book)


@pytest.mark.parametrize("outages", [[], [{}]])
def test_a_unit_may_stop_at_midnight_from_a_minimum_that_was_rounded_up(outages):
    plant = unit(
        p_min=99.95, ramp_down_mw_h=50, initial_mw=100, commitment="optimise", outages=outages
    )
    with warnings.catch_warnings(action="error"):
        bid = solve_bid([plant], [], flat_scenarios(0))
    assert not bid.on.any()
    assert not breaches_of(bid.book)


def test_a_unit_below_its_minimum_at_midnight_is_taken_to_be_starting():
    with pytest.warns(GencobidWarning, match="taken to be starting"):
        bid = solve_bid([unit(ramp_up_mw_h=50, initial_mw=30)], [], flat_scenarios(200))
    assert offered_mw(bid)[:3] == [100, 150, 200]


def test_a_ladder_that_only_fits_its_own_scenarios_loses_to_the_guarantee():
    instance = Instance(2, 24, 50, optimised=False, ramp_share=0.25)
    rules = OfferRules(imbalance_price_eur_mwh=1000)
    with pytest.warns(GencobidWarning, match="fitted to 50 scenarios"):
        bid = solve_bid(instance.fleet()[0], [], instance.prices(), rules=rules)
    assert_valid(instance.fleet()[0], [], bid.offers, bid.schedule, bid.allocation, -500)


def test_a_contract_that_the_ramp_cannot_reach_is_named():
    plant = unit(ramp_up_mw_h=50, initially="off", commitment="optimise")
    with pytest.raises(InfeasibleError, match=r"up to 50 MW short in .*T01:00"):
        solve_bid([plant], [contract(power=200, profile=[0] + [1] * 23)], flat_scenarios(50))


def test_an_imbalance_price_earns_more_on_fresh_paths_than_the_guarantee_or_ignoring_ramps():
    instance = Instance(9, 24, 1000, optimised=False, ramp_share=0.25)
    (units, contracts), scenarios = instance.fleet(), instance.prices()
    fresh = replace(instance, seed=77, scenarios=2000).prices().prices

    def earned(bid):
        tables = bid.offers, bid.schedule, bid.allocation
        return cleared(units, contracts, *tables, fresh, imbalance_price=30)[0].mean()

    ignored = earned(solve_bid(*replace(instance, ramp_share=None).fleet(), scenarios))
    guaranteed = earned(solve_bid(units, contracts, scenarios))
    bid = solve_bid(units, contracts, scenarios, rules=AT_30)
    assert earned(bid) > 1.15 * max(ignored, guaranteed)
    assert bid.status is Status.FEASIBLE
    assert bid.expected_profit_eur == pytest.approx(bid.objective_eur, rel=1e-4)


@pytest.mark.parametrize("seed", [0, 3, 5, 6])
def test_offers_with_breaches_are_valid_and_earn_what_is_reported(seed):
    units, contracts, scenarios = full_case(seed)
    rules = OfferRules(
        imbalance_price_eur_mwh=[0, 5, 30][seed % 3], max_steps=[25, 2, 3, 6][seed % 4]
    )
    bid = solve_bid(units, contracts, scenarios, rules=rules)
    tables = bid.offers, bid.schedule, bid.allocation
    assert_valid(units, contracts, *tables, -500, guaranteed=False)
    assert bid.offers["step"].max() <= rules.max_steps
    profits, _ = cleared(
        units, contracts, *tables, scenarios.prices, (), rules.imbalance_price_eur_mwh
    )
    np.testing.assert_allclose(bid.profits_eur, profits, atol=1e-3)
    safe = solve_bid(units, contracts, scenarios).objective_eur
    assert safe - 1e-4 * abs(safe) <= bid.objective_eur <= bid.solution.bound_eur + 0.01


def test_a_prohibitive_imbalance_price_gives_offers_without_breaches():
    instance = Instance(3, 24, 100, optimised=False, ramp_share=0.25)
    rules = OfferRules(imbalance_price_eur_mwh=1e6)
    assert solve_bid(*instance.fleet(), instance.prices(), rules=rules).expected_imbalance_mwh == 0


@pytest.mark.parametrize("weight", [0, 0.6])
def test_the_ladder_s_gradient_matches_finite_differences(weight):
    instance = Instance(3, 24, 40, optimised=False, ramp_share=0.1)
    risk = Risk(cvar_weight=weight, cvar_level=0.8)
    bid = solve_bid(instance.fleet()[0], [], instance.prices(), rules=AT_30, risk=risk)
    plan, random = bid.written.plan, np.random.default_rng(0)
    paths = LadderSimulation(
        bid.problem, plan, np.arange(3), np.tile(np.linspace(20, 90, 22), (24, 1))
    )
    outputs = (
        plan.floor_mw[..., None]
        + random.uniform(0.1, 0.9, (3, 24, 23)) * (plan.ceiling_mw - plan.floor_mw)[..., None]
    )
    step = 1e-6 * random.normal(size=outputs.shape)
    change = (paths.objective_eur(outputs + step) - paths.objective_eur(outputs - step)) / 2
    gradient = paths.gradient(outputs, np.arange(40), bid.scenarios.probabilities)
    assert (gradient * step).sum() == pytest.approx(change, rel=1e-4)
