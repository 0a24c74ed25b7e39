import numpy as np
import pytest

from bidding import InfeasibleError, OfferRules, Risk, SolverSettings, solve_bid
from forecasting import GencobidWarning, InputError
from tests.support.made_up import contract, flat_scenarios, scenarios_of, unit


def block(**keys):
    """100 MW or nothing at 50 EUR/MWh: each EUR/MWh above that is 100 EUR an hour."""
    return unit(p_min=100, p_max=100, linear=50, quadratic=0, **{"commitment": "optimise"} | keys)


def states(bid, name="A"):
    return "".join(map(str, bid.schedule.query("unit == @name")["on"]))


def offered_mw(bid):
    return bid.offers.groupby("time")["power_mw"].sum().round(6).tolist()


def test_commitment_is_optimised_by_default_only_where_switching_has_rules():
    assert unit().commitment == unit(stop_cost_eur=5).commitment == "on"
    for keys in ({"start_cost_eur": 1}, {"min_up_h": 1}, {"min_down_h": 1}):
        assert unit(**keys).commitment == "optimise"


@pytest.mark.parametrize(("start_cost", "runs"), [(3899, True), (3901, False)])
def test_a_unit_starts_only_if_the_run_pays_for_its_start_and_stop(start_cost, runs):
    plant = block(start_cost_eur=start_cost, stop_cost_eur=100, initially="off")
    bid = solve_bid([plant], [], scenarios_of([0] * 10 + [60] * 4 + [0] * 10))
    assert states(bid) == "0" * 10 + str(int(runs)) * 4 + "0" * 10
    assert bid.objective_eur == bid.expected_profit_eur == pytest.approx(int(runs))
    assert bid.switching_cost_eur == runs * 3999


@pytest.mark.parametrize(("offline_h", "cost"), [(1.75, 100), (2, 700), (37.75, 700), (38, 900)])
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_start_costs_what_the_hours_offline_say(offline_h, cost, minutes):
    starts = [[4, 100], [12, 700], [48, 900]]
    plant = block(start_cost_eur=starts, initially="off", initially_for_h=offline_h)
    prices = np.repeat([-500] * 10 + [60] * 14, 60 // minutes)
    assert solve_bid([plant], [], scenarios_of(prices, minutes=minutes)).switching_cost_eur == cost


def test_a_given_commitment_pays_its_starts_too():
    plant = block(
        commitment=[1] * 3 + [0] * 5 + [1] * 16, start_cost_eur=[[0, 10], [5, 300]], initially="off"
    )
    assert solve_bid([plant], [], flat_scenarios(50)).objective_eur == pytest.approx(-600)


def test_an_unknown_state_at_midnight_is_free_and_says_so():
    with pytest.warns(GencobidWarning, match="`initially` is not given for A"):
        bid = solve_bid(
            [block(start_cost_eur=1e6, min_up_h=9)], [], scenarios_of([60] * 2 + [0] * 22)
        )
    assert (states(bid), bid.objective_eur) == ("11" + "0" * 22, 2000)


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_minimum_times_left_over_at_midnight_are_served_in_hours(minutes):
    resting = block(min_down_h=8, initially="off", initially_for_h=2)
    running = block(name="B", min_up_h=5, initially="on", initially_for_h=1)
    high, low = (
        solve_bid([resting, running], [], flat_scenarios(p, zone=None, minutes=minutes))
        for p in (90, 0)
    )
    assert states(high).index("1") * minutes == 6 * 60
    assert states(low, "B").index("0") * minutes == 4 * 60


def test_minimum_down_time_holds_near_the_end_of_the_day():
    prices = np.full(96, 400.0)
    prices[93] = -500
    bid = solve_bid([block(min_down_h=6, initially="on")], [], scenarios_of(prices, minutes=15))
    assert states(bid) == "1" * 96


def test_two_scenarios_share_one_commitment_under_cvar():
    plant = block(start_cost_eur=100, stop_cost_eur=50, initially="on")
    neutral, cautious = (
        solve_bid([plant], [], flat_scenarios(40, 80), risk=Risk(cvar_weight=w, cvar_level=0.5))
        for w in (0.2, 0.8)
    )
    # A commitment for each scenario would lose only the stop cost at 40.
    assert neutral.profits_eur.tolist() == [-24_000, 72_000]
    assert neutral.objective_eur == pytest.approx(0.8 * 24_000 - 0.2 * 24_000)
    assert cautious.profits_eur.tolist() == [-50, -50]


def test_the_look_ahead_keeps_a_unit_on_over_midnight_and_only_the_day_is_offered():
    plant = block(start_cost_eur=9000, initially="on")
    scenarios = scenarios_of([70] * 22 + [40] * 6 + [70] * 20)
    blind, short, seeing = (
        solve_bid([plant], [], scenarios, rules=OfferRules(look_ahead_h=hours))
        for hours in (0, 5, None)
    )
    assert states(blind) == states(short) == "1" * 22 + "00"
    assert (states(seeing), seeing.look_ahead_h, len(seeing.offers)) == ("1" * 24, 24, 24)
    assert seeing.expected_profit_eur == 44_000 - 2000
    assert seeing.objective_eur == pytest.approx(44_000 - 6000 + 40_000)


def test_a_look_ahead_that_can_change_nothing_is_dropped():
    bid = solve_bid([block(commitment="on")], [], scenarios_of([70] * 48))
    assert (bid.look_ahead_h, bid.objective_eur) == (0, 48_000)


def test_a_look_ahead_beyond_the_scenarios_warns():
    with pytest.warns(GencobidWarning, match="reach only 24 h past"):
        solve_bid([block()], [], scenarios_of([70] * 48), rules=OfferRules(look_ahead_h=36))


def test_a_shortage_tomorrow_does_not_block_today():
    plant = block(outages=[{"start": "2025-02-12T06:00"}])
    with pytest.warns(
        GencobidWarning, match=r"after the delivery day.*100 MW short in 2025-02-12T06"
    ):
        bid = solve_bid([plant], [contract()], scenarios_of([10] * 48))
    assert states(bid) == "1" * 24


def test_a_derate_at_noon_ends_the_curve():
    plant = unit(outages=[{"start": "12:00", "p_max_mw": 250}])
    assert offered_mw(solve_bid([plant], [], flat_scenarios(60))) == [400] * 12 + [250] * 12


@pytest.mark.parametrize(
    ("window", "expected"),
    [
        ({"start": "01:30", "end": "04:00"}, "10000111"),
        ({"end": "02:00"}, "00011111"),  # The clock reads 02:00 twice, and the later one counts.
        ({"start": "2024-10-27T02:00+01:00", "end": "2024-10-27T03:00Z"}, "11100111"),
        ({"start": "2024-10-20", "end": "2024-10-27"}, "00000000"),
        ({"end": "2024-10-26"}, "11111111"),
        ({"start": "05:00", "end": "24:00", "p_max_mw": 99}, "11111100"),
    ],
)
def test_outage_windows_on_the_long_day(window, expected):
    bid = solve_bid([block(outages=[window])], [], flat_scenarios(90, day="2024-10-27"))
    assert states(bid)[:8] == expected


def test_must_run_holds_at_any_price_and_yields_to_an_outage():
    windows = [{"start": "08:00", "end": "10:00"}]
    bid = solve_bid([block(must_run=windows, min_up_h=3, initially="off")], [], flat_scenarios(0))
    assert (states(bid).count("1"), states(bid)[8:10]) == (3, "11")
    plant = block(must_run=True, min_down_h=4, outages=windows)
    with pytest.warns(GencobidWarning, match=r"told to run in .*T08:00.* to .*T11:00"):
        assert states(solve_bid([plant], [], flat_scenarios(0))) == "1" * 8 + "0" * 4 + "1" * 12


@pytest.mark.parametrize("commitment", ["on", [1] * 24])
def test_orders_to_run_give_way_to_minimum_times_around_outages(commitment):
    outages = [{"start": "04:00", "end": "05:00"}, {"start": "16:00", "end": "17:00"}]
    plant = block(commitment=commitment, min_up_h=5, min_down_h=2, initially="off", outages=outages)
    with pytest.warns(GencobidWarning, match="is told to run in"):
        bid = solve_bid([plant], [], flat_scenarios(0))
    assert states(bid) == "0" * 5 + "1" * 11 + "00" + "1" * 6


def test_tomorrow_s_shortage_needs_no_time_and_never_outweighs_today():
    plant = block(outages=[{"start": "2025-02-12T06:00"}])
    with pytest.warns(GencobidWarning):
        bid = solve_bid(
            [plant], [contract()], scenarios_of([10] * 48), solver=SolverSettings(time_limit_s=1e-9)
        )
    assert states(bid) == "1" * 24
    # Running in today's last hour keeps it off for most of tomorrow.
    plant = unit(
        p_min=0,
        p_max=700,
        min_down_h=20,
        outages=[{"start": "2025-02-12", "end": "2025-02-12T01:00"}],
    )
    contracts = [
        contract("today", 1, last_day="2025-02-11"),
        contract("next", 700, first_day="2025-02-12"),
    ]
    with pytest.warns(GencobidWarning, match="after the delivery day"):
        assert states(solve_bid([plant], contracts, scenarios_of([10] * 48))) == "1" * 24


def test_a_trip_overrules_the_minimum_up_time_and_says_so():
    plant = block(min_up_h=8, initially="on", initially_for_h=1, outages=[{"start": "02:00"}])
    with pytest.warns(GencobidWarning, match="taken to trip"):
        assert states(solve_bid([plant], [], flat_scenarios(0))) == "11" + "0" * 22


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"commitment": [0, 1, 1] + [0] * 21, "min_up_h": 3}, "min_up_h = 3: .* off at .*T03:00"),
        ({"commitment": [1, 0] + [1] * 22, "min_down_h": 2}, "min_down_h = 2: .* on at .*T02:00"),
        (
            {"commitment": [1] * 24, "min_down_h": 2, "initially": "off", "initially_for_h": 1},
            "starts at",
        ),
        (
            {"commitment": [1] + [0] * 23, "min_up_h": 3, "initially": "on", "initially_for_h": 1},
            "stops at",
        ),
    ],
)
def test_a_list_that_breaks_minimum_times_is_refused(keys, message):
    with pytest.raises(InfeasibleError, match=message):
        solve_bid([block(**keys)], [], flat_scenarios(50))


def test_cover_that_only_minimum_times_prevent_is_named():
    # It is available whenever the contract is due, but cannot stop for the outage and be back.
    plant = block(min_down_h=3, outages=[{"start": "12:00", "end": "13:00"}])
    shaped = contract(profile=[1] * 12 + [0] + [1] * 11)
    with pytest.raises(
        InfeasibleError, match=r"minimum times and ramps.*\n.*base up to 100 MW short"
    ):
        solve_bid([plant], [shaped], flat_scenarios(50))


def test_a_commitment_that_covers_only_with_fractions_of_a_tick_is_not_offered():
    units = [unit("A", 0, 100.09, 10, 0), block(name="B")]
    bid = solve_bid(units, [contract(power=100.05)], flat_scenarios(20))
    assert (states(bid, "B"), bid.status) == ("1" * 24, "optimal")


def test_a_window_that_ends_before_it_starts_is_refused():
    plant = block(outages=[{"start": "22:00", "end": "2025-02-11T06:00"}])
    with pytest.raises(InputError, match=r"units.A.outages\[1\]: ends at"):
        solve_bid([plant], [], flat_scenarios(50))
    with pytest.raises(ValueError, match="past midnight, give the date too"):
        block(outages=[{"start": "22:00", "end": "06:00"}])
