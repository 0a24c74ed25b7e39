"""Time limits, other solvers, the frontier, and the reasons given."""

import itertools
import shutil
import warnings

import numpy as np
import pytest

from benchmarks.instances import Instance
from bidding import OfferRules, Risk, SolverError, SolverSettings, Status, solve_bid
from bidding.search import solve
from bidding.solvers import settings
from bidding.solvers.highs import HighsEngine
from forecasting import GencobidWarning, InputError
from tests.bidding.search.test_commitment import block
from tests.support.made_up import contract, flat_scenarios, scenarios_of, unit
from tests.support.plain_market import assert_valid

pytestmark = pytest.mark.filterwarnings("ignore:`initial", "ignore:with an imbalance price")


def case_of(**keys):
    instance = Instance(9, 24, 50, **keys)
    return *instance.fleet(), instance.prices()


@pytest.mark.parametrize("keys", [{}, {"ramp_share": 0.25}])
def test_wherever_the_clock_stops_the_search_the_offers_are_valid_and_the_gap_is_true(
    keys, monkeypatch
):
    case, risk = case_of(**keys), Risk(cvar_weight=0.5)
    best, gaps = solve_bid(*case, risk=risk).objective_eur, []
    # A clock that moves a second each time it is read stops the same way on every machine.
    readings = itertools.count()
    monkeypatch.setattr(settings, "monotonic", lambda: next(readings))
    solve_bid(*case, risk=risk, solver=SolverSettings(time_limit_s=1e9))
    needed = next(readings)
    for limit in (1, needed / 2, *np.linspace(0.8, 1.2, 9) * needed):
        with (
            pytest.warns(GencobidWarning)
            if limit < 0.9 * needed
            else warnings.catch_warnings(action="ignore")
        ):
            bid = solve_bid(*case, risk=risk, solver=SolverSettings(time_limit_s=limit))
        assert_valid(*case[:2], bid.offers, bid.schedule, bid.allocation, -500)
        assert (
            bid.objective_eur - 0.2
            <= best
            <= bid.objective_eur + bid.gap * abs(bid.objective_eur) + 0.01
        )
        assert (bid.status is Status.TIME_LIMIT) == (bid.gap > 1e-6)
        gaps.append(bid.gap)
    assert gaps[0] > 0.01


def test_no_time_at_all_still_gives_offers_that_accept_breaches():
    case, rules = case_of(ramp_share=0.25), OfferRules(imbalance_price_eur_mwh=30)
    with pytest.warns(GencobidWarning, match="ran out of time"):
        bid = solve_bid(*case, rules=rules, solver=SolverSettings(time_limit_s=1e-9))
    assert_valid(*case[:2], bid.offers, bid.schedule, bid.allocation, -500, guaranteed=False)
    assert len(bid.frontier) == 1


def test_no_covering_commitment_in_time_is_an_error():
    plant = block(min_down_h=3, outages=[{"start": "12:00", "end": "13:00"}])
    shaped = contract(profile=[1] * 12 + [0] + [1] * 11)
    with pytest.raises(SolverError, match="no commitment that covers"):
        solve_bid([plant], [shaped], flat_scenarios(50), solver=SolverSettings(time_limit_s=1e-9))


def test_a_solver_that_fails_leaves_the_best_plan_so_far_and_a_warning(monkeypatch):
    def fail(*_):
        raise SolverError("it broke")

    monkeypatch.setattr(HighsEngine, "solve_lp", fail)
    with pytest.warns(GencobidWarning, match="it broke"):
        bid = solve_bid(*case_of())
    assert (bid.status, bid.gap > 0.01) == (Status.FEASIBLE, True)


def test_units_that_nothing_ties_together_are_solved_apart(monkeypatch):
    units, _, scenarios = case_of(ramp_share=0.25)
    contracts = [contract("x", 150, units=["U0", "U1"]), contract("y", 90, units=["U1", "U5"])]
    whole = solve_bid(units, contracts, scenarios, risk=Risk(cvar_weight=1e-12))
    sizes, form = [], solve.ReducedFormulation
    monkeypatch.setattr(
        solve, "ReducedFormulation", lambda p, d: sizes.append(len(p.units)) or form(p, d)
    )
    apart = solve_bid(units, contracts, scenarios)
    assert set(sizes) == {1, 3}
    assert apart.objective_eur == pytest.approx(whole.objective_eur, rel=2e-6)


@pytest.mark.parametrize(
    ("name", "program"), [("appsi_highs", None), ("cbc", "cbc"), ("glpk", "glpsol")]
)
def test_another_solver_reaches_the_same_objective(name, program, capfd):
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not on PATH")
    case = case_of(seed=4)
    other = solve_bid(*case, solver=SolverSettings(name=name, time_limit_s=600))
    assert other.status is Status.OPTIMAL
    assert other.objective_eur == pytest.approx(solve_bid(*case).objective_eur, rel=2e-6)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("name", "message"), [("higs", "did you mean 'highs'"), ("baron", "not installed")]
)
def test_a_solver_that_cannot_be_used_is_named(name, message):
    with pytest.raises(InputError, match=message):
        solve_bid([unit()], [], flat_scenarios(50), solver=SolverSettings(name=name))


def test_the_frontier_holds_what_each_weight_s_own_bid_earns():
    case, solver = case_of(), SolverSettings(time_limit_s=3600)
    bid = solve_bid(*case, risk=Risk(cvar_weight=0.3, frontier_points=3), solver=solver)
    frontier = bid.frontier.set_index("cvar_weight")
    assert frontier.index.tolist() == [0, 0.3, 0.5, 1]
    assert frontier.loc[0.3].tolist() == [bid.expected_profit_eur, bid.cvar_eur]
    assert frontier["cvar_eur"].is_monotonic_increasing
    assert frontier["expected_profit_eur"].is_monotonic_decreasing
    assert frontier["cvar_eur"].nunique() > 1
    for weight, row in frontier.iterrows():
        own = solve_bid(*case, risk=Risk(cvar_weight=weight))
        assert row @ [1 - weight, weight] == pytest.approx(own.objective_eur, rel=0.005)


def test_each_unit_gets_its_reason_and_figures():
    off = {"initially": "off"}
    units = [
        unit("earns", linear=20, quadratic=0, start_cost_eur=9600, **off),
        block(name="dear", fixed_cost_eur_h=3000, start_cost_eur=800, min_up_h=4, **off),
        block(name="tied", fixed_cost_eur_h=3000),
        block(name="held", fixed_cost_eur_h=3000, min_up_h=5, initially="on", initially_for_h=2),
        block(name="out", commitment="off"),
    ]
    scenarios = scenarios_of([10] * 24, [70] * 10 + [90] * 4 + [70] * 10)
    rows = solve_bid(units, [contract(units=["tied"])], scenarios).reasons.set_index("unit")
    assert rows["reason"].tolist() == [
        "pays its costs",
        "no run pays its costs",
        "needed for contracts",
        "may not stop yet after midnight",
        "set to off",
    ]
    figures = rows.drop(columns="reason")
    high = 400 * (20 * 50 + 4 * 70)
    assert figures.loc["earns"].tolist() == pytest.approx(
        [24, (high - 24_000) / 2 - 9600, 0.5, 21, 1000 / 24]
    )
    # Its best run is the four dear hours, at 80 EUR/MWh and 2 more for the start.
    assert figures.loc["dear"].tolist() == pytest.approx([0, 400 * (50 - 82), 0.5, 82, 50])
    assert figures.loc["out"].isna().sum() == 4


@pytest.mark.parametrize(
    ("keys", "contracts", "prices", "reason"),
    [
        ({"min_up_h": 3, "initially_for_h": 2}, [], [80] * 24, "pays its costs"),
        ({"min_up_h": 3, "initially_for_h": 2}, [contract()], [0] * 24, "needed for contracts"),
        (
            {"min_up_h": 3, "initially_for_h": 2, "must_run": [{"start": "2026-01-01"}]},
            [],
            [0] * 24,
            "may not stop yet after midnight",
        ),
        ({"must_run": True}, [], [0] * 24, "must run"),
        (
            {"start_cost_eur": 1e5},
            [contract(first_day="2025-02-12")],
            [49] * 48,
            "needed for the next day's contracts",
        ),
        ({"start_cost_eur": 1e5}, [], [49] * 24 + [60] * 24, "loses today to earn tomorrow"),
        ({"stop_cost_eur": 1e5}, [], [49] * 24, "loses less than by stopping"),
        (
            {"outages": [{"start": "12:00"}]},
            [],
            [0] * 12 + [99] * 12,
            "no run pays its costs while it is available",
        ),
        ({"outages": [{}]}, [], [99] * 24, "kept off by an outage"),
    ],
)
def test_the_reason_names_what_decides(keys, contracts, prices, reason):
    bid = solve_bid([block(initially="on", **keys)], contracts, scenarios_of(prices))
    assert bid.reasons["reason"][0] == reason


@pytest.mark.parametrize(
    ("keys", "paths", "cause"),
    [
        # The last hour pays for the start, but the run would last through a bad morning.
        ({"min_up_h": 30}, [[-99] * 23 + [99] + [0] * 24] * 2, "the next day"),
        # The run pays only at 200 MW, and guaranteed ramps would force that at a low price too.
        (
            {"start_cost_eur": 20_000},
            [[price] * 24 + [0] * 24 for price in (0, 85)],
            "its ramps",
        ),
        ({}, [[price] * 24 + [0] * 24 for price in (30, 80)], "the risk"),
    ],
)
def test_a_run_that_would_pay_is_given_up_for_one_cause(keys, paths, cause):
    ramps = {"ramp_up_mw_h": 10, "ramp_down_mw_h": 10, "start_limit_mw": 200, "stop_limit_mw": 200}
    keys = {"commitment": "optimise", "initially": "off"} | ramps | keys
    only = unit(p_min=50, p_max=200, linear=50, quadratic=0, **keys)
    bid = solve_bid([only], [], scenarios_of(*paths), risk=Risk(cvar_weight=0.9))
    assert bid.reasons["reason"][0] == f"a run would pay, but for {cause}"


def test_a_part_that_ran_out_of_its_share_gets_the_time_that_the_others_left(monkeypatch):
    units, _, scenarios = case_of(ramp_share=0.25)
    calls, form = itertools.count(), solve.ReducedFormulation

    def slow_at_first(problem, deadline):
        if next(calls) == 0:
            raise TimeoutError
        return form(problem, deadline)

    monkeypatch.setattr(solve, "ReducedFormulation", slow_at_first)
    bid = solve_bid(units, [], scenarios, solver=SolverSettings(time_limit_s=3600))
    assert (bid.status, bid.gap <= 1e-6) == (Status.OPTIMAL, True)


def test_the_break_even_price_is_the_least_average_cost():
    bid = solve_bid([unit(fixed_cost_eur_h=2000)], [], flat_scenarios(10))
    # 2000 / p + 40 + 0.05 p is least at 200 MW.
    assert bid.reasons["break_even_eur_mwh"][0] == pytest.approx(60)
