import numpy as np
import pytest

from bidding import FleetState, Fuel, OfferRules, SolverSettings, Unit, settle_bid, solve_bid
from bidding.desk.accounts import cents
from forecasting import GencobidWarning, InputError
from tests.support.made_up import (
    contract,
    flat_scenarios,
    full_case,
    history_of,
    scenarios_of,
    times_of,
    unit,
    wavy_prices,
)
from tests.support.plain_market import cleared

pytestmark = pytest.mark.filterwarnings("ignore:`initial")
GAS = Fuel(name="gas", price_eur_mwh=30.17, co2_t_mwh=0.2, co2_price_eur_t=70.33)


def amounts(settlement):
    rows = settlement.accounts
    assert round(rows["amount_eur"].sum(), 2) == settlement.profit_eur
    return {(row.name, row.item): row.amount_eur for row in rows.itertuples() if row.amount_eur}


def rules_broken(settlement):
    return settlement.exceptions["rule"].value_counts().to_dict()


def test_a_day_worked_out_on_paper():
    ccgt = Unit(
        name="ccgt",
        p_min_mw=100,
        p_max_mw=400,
        fuel="gas",
        heat_rate=1.8,
        no_load_fuel_mwh_h=50,
        linear_cost_eur_mwh=2.5,
        start_cost_eur=9000,
        start_fuel_mwh=100,
        stop_cost_eur=700,
        commitment=[0] * 8 + [1] * 12 + [0] * 4,
        initially="off",
    )
    contracts = [
        contract("peak", 120, 95.5, profile="peak"),
        contract("mill", 30, 88, kind="bilateral", profile="peak"),
        contract("hedge", -10, 60, kind="financial"),
    ]
    bid = solve_bid([ccgt], contracts, flat_scenarios(90), fuels=[GAS])
    # The marginal cost is 82.12, so it sells 120 MW for 4 hours and 370 MW for 8.
    settlement = settle_bid(bid, [40.0] * 8 + [70.01] * 4 + [110.25] * 8 + [-5.0] * 4)
    # It gives 3,800 MWh, and burns 1.8 x 3,800 + 12 x 50 = 7,440 MWh.
    assert amounts(settlement) == {
        ("ccgt", "sales"): 359_944.80,  # 480 x 70.01 + 2,960 x 110.25
        ("ccgt", "fuel"): -224_464.80,
        ("ccgt", "co2"): -104_651.04,  # 1,488 t
        ("ccgt", "running"): -9_500.00,
        ("ccgt", "starts"): -13_423.60,  # 9,000 + 100 x 44.236
        ("ccgt", "stops"): -700.00,
        ("peak", "futures"): -1_924.80,  # 480 x 25.49 - 960 x 14.75
        ("mill", "bilaterals"): 31_680.00,
        ("hedge", "futures"): 220.40,  # 10 x (1,462.04 - 24 x 60)
    }
    assert settlement.profit_eur == 37_180.96
    assert settlement.exceptions.empty


def test_one_start_lowers_the_profit_by_exactly_its_cost():
    def profit(initially):
        plant = unit(start_cost_eur=30_000, commitment="on", initially=initially)
        return settle_bid(solve_bid([plant], [], flat_scenarios(70)), [71.37] * 24).profit_eur

    assert cents(profit("on")) - cents(profit("off")) == 3_000_000


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_energy_follows_the_clock_in_quarter_hours(day, hours):
    bid = solve_bid([unit()], [contract(power=10)], flat_scenarios(20, day=day, minutes=15))
    settlement = settle_bid(bid, [20.0] * 4 * hours)
    assert amounts(settlement)["base", "futures"] == 10 * hours * 30
    assert amounts(settlement)["A", "sales"] == 100 * hours * 20


@pytest.mark.parametrize(("share", "sold_mw"), [(1, 400), (0.25, 175), (0, 100)])
def test_a_step_at_the_clearing_price_is_listed_and_sold_by_its_share(share, sold_mw):
    bid = solve_bid([unit(linear=45.3, quadratic=0)], [], flat_scenarios(50))
    settlement = settle_bid(bid, [45.3] + [45.29] * 23, marginal_share=share)
    assert settlement.deliveries["sold_mw"].tolist() == [sold_mw] + [100] * 23
    assert rules_broken(settlement) == {"marginal": 1}


@pytest.mark.parametrize(
    ("imbalance_price", "lines"),
    [
        (None, {("A", "running"): -24 * 500 - 23 * 4000}),
        # It cannot go below 100 MW, and spills them at -3 less 25.
        (25, {("A", "running"): -24 * 4500, ("A", "imbalance"): -2800}),
    ],
)
def test_an_unmatched_instrumental_offer(imbalance_price, lines):
    rules = OfferRules(instrumental_price_eur_mwh=0, imbalance_price_eur_mwh=imbalance_price)
    plant = unit(quadratic=0, fixed_cost_eur_h=500)
    bid = solve_bid([plant], [contract(power=80)], flat_scenarios(30), rules=rules)
    settlement = settle_bid(bid, [-3.0] + [30.0] * 23)
    common = {("A", "sales"): 23 * 3000, ("base", "futures"): 80 * (53 + 23 * 20)}
    assert amounts(settlement) == common | lines
    assert rules_broken(settlement) == {"unmatched": 1, "cover": 1, "minimum-output": 1}


@pytest.mark.filterwarnings("ignore:scenarios with a probability")
@pytest.mark.parametrize(
    ("keys", "idle_eur_h"),
    [
        ({"cost_points": [[100, 7000], [200, 13000]]}, 1000),
        # Drawn on to 0 MW, these lines would pay the unit for selling nothing.
        ({"cost_points": [[100, 4000], [200, 10000]], "fixed_cost_eur_h": 300}, 300),
        ({"fuel_points": [[100, 150], [200, 400]], "fuel": "gas"}, 0),
    ],
)
def test_an_unmatched_unit_never_earns_from_its_cost_points(keys, idle_eur_h):
    plant = Unit(name="A", p_min_mw=100, p_max_mw=200, **keys)
    rules = OfferRules(instrumental_price_eur_mwh=0)
    bid = solve_bid([plant], [], flat_scenarios(-5), fuels=[GAS], rules=rules)
    assert bid.expected_profit_eur == pytest.approx(-24 * idle_eur_h, abs=1e-6)
    assert settle_bid(bid, [-5] * 24).profit_eur == -24 * idle_eur_h


@pytest.mark.parametrize(("amount", "whole"), [(1.005, 101), (-1.005, -101), (2.674999, 267)])
def test_half_a_cent_rounds_away_from_zero(amount, whole):
    assert cents(amount) == whole


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
@pytest.mark.parametrize("seed", range(18))
def test_settling_each_scenario_gives_the_bids_own_profit(seed):
    units, contracts, scenarios = full_case(seed)
    penalty = 8 if seed % 4 == 3 else None
    instrumental = 15 if seed % 5 < 2 else None
    rules = OfferRules(imbalance_price_eur_mwh=penalty, instrumental_price_eur_mwh=instrumental)
    bid = solve_bid(units, contracts, scenarios, rules=rules, solver=SolverSettings(gap=0.01))
    settled = [settle_bid(bid, prices).profit_eur for prices in bid.scenarios.prices]
    np.testing.assert_allclose(settled, bid.profits_eur, rtol=0, atol=0.0051)
    if penalty is None and instrumental is None:
        real = np.random.default_rng(seed).normal(50, 60, (1, bid.on.shape[1])).round(2)
        plain, _ = cleared(units, contracts, bid.offers, bid.schedule, bid.allocation, real)
        assert settle_bid(bid, real[0]).profit_eur == pytest.approx(plain[0], abs=0.0051)


def test_a_late_stop_keeps_the_unit_off_next_morning():
    plant = unit(start_cost_eur=100, min_down_h=8, initially="on")
    evening = [90.0] * 22 + [-200.0] * 2
    state = settle_bid(solve_bid([plant], [], scenarios_of(evening)), evening).state
    assert state == FleetState(
        day="2025-02-12", units={"A": {"on": False, "for_h": 2, "output_mw": 0}}
    )
    morning = solve_bid([plant], [], scenarios_of([90.0] * 24, day="2025-02-12"), state=state)
    assert morning.on[0].tolist() == [False] * 6 + [True] * 18
    with pytest.raises(InputError, match="start of 2025-02-12, but the delivery day is 2025-02-11"):
        solve_bid([plant], [], scenarios_of(evening), state=state)


def test_the_state_adds_up_hours_over_days_and_holds_the_last_output():
    plants = [
        unit("A", initially="on", initially_for_h=3, quadratic=0),
        unit("B", commitment="off", initially="off"),
    ]
    state = settle_bid(solve_bid(plants, [], flat_scenarios(50, day="2025-03-30")), [50] * 23).state
    assert state.model_dump()["units"] == {
        "A": {"on": True, "for_h": 26, "output_mw": 400},
        "B": {"on": False, "for_h": None, "output_mw": 0},
    }
    with pytest.warns(GencobidWarning, match="lacks C"):
        assert state.applied_to([unit("C")]) == (unit("C"),)


def test_prices_come_from_a_history_or_are_refused(tmp_path):
    prices = wavy_prices(times_of("2025-02-10", 2, "Europe/Madrid"))
    bid = solve_bid([unit()], [], flat_scenarios(50))
    by_history = settle_bid(bid, history_of(tmp_path, prices, zone="ES"))
    assert by_history.profit_eur == settle_bid(bid, prices.iloc[24:]).profit_eur
    for wrong, message in [
        (history_of(tmp_path, prices.iloc[:24], zone="ES"), "no prices for the delivery day"),
        (history_of(tmp_path, prices.iloc[:-1], zone="ES"), "no price for 2025-02-11T23:00"),
        (history_of(tmp_path, prices.tz_localize(None)), "another clock"),
        ([50] * 23, "each of the 24 hours"),
        ([np.nan] * 24, "finite"),
    ]:
        with pytest.raises(InputError, match=message):
            settle_bid(bid, wrong)
