"""Daily limits, hydro plants and a user's own constraint."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from bidding import (
    Fuel,
    Hydro,
    InfeasibleError,
    Limit,
    Risk,
    SolverSettings,
    Status,
    Storage,
    settle_bid,
    solve_bid,
)
from bidding.desk.check import breaches_of
from bidding.solvers.highs import HighsEngine
from forecasting import GencobidWarning, InputError, Periods
from scenarios import ScenarioSet
from tests.support.awkward_cases import awkward_case
from tests.support.brute_force import profits_of_days, runnable_days
from tests.support.made_up import contract, flat_scenarios, scenarios_of, unit

RISING = list(range(41, 65))
GAS = Fuel(name="gas", price_eur_mwh=20, co2_t_mwh=0.2, co2_price_eur_t=0)


def burner(name, heat_rate, **more):
    return unit(name, 0, 100, 0, 0, fuel="gas", heat_rate=heat_rate, **more)


def test_hydro_spends_its_energy_in_the_dearest_hours():
    lake = Hydro(name="lake", p_max_mw=100, water_value_eur_mwh=30, max_day_mwh=250)
    bid = solve_bid([], [], scenarios_of(RISING), hydro=[lake])
    assert bid.offers["power_mw"].tolist() == [50, 100, 100]
    assert bid.expected_profit_eur == 50 * 32 + 100 * 33 + 100 * 34
    (row,) = bid.limits.itertuples()
    assert (row.worst_use, row.shadow_price_eur) == pytest.approx((250, 32))
    assert row.cost_eur == pytest.approx(100 * sum(p - 30 for p in RISING) - 8300)


def test_under_an_energy_limit_blocks_let_the_market_pick_the_hours():
    morning, evening = ([40] * h + [120] * 3 + [40] * (21 - h) for h in (7, 19))
    lake = Hydro(name="lake", p_min_mw=20, p_max_mw=100, water_value_eur_mwh=50, max_day_mwh=250)
    scenarios = scenarios_of(morning, evening)
    bid = solve_bid([], [], scenarios, hydro=[lake])
    assert bid.profits_eur == pytest.approx([250 * 70] * 2, abs=0.3 * 70)
    assert breaches_of(bid.book) == []
    free = solve_bid([], [], scenarios, hydro=[lake.model_copy(update={"p_min_mw": 0})])
    assert free.reasons["reason"][0].startswith("runs if one of its")
    on_curves = solve_bid([], [], scenarios, hydro=[lake.model_copy(update={"order": "curve"})])
    assert on_curves.expected_profit_eur < bid.expected_profit_eur / 2


@pytest.mark.parametrize("order", ["curve", "blocks", "best"])
def test_the_least_energy_is_sold_at_any_prices(order):
    keys = {"water_value_eur_mwh": 60, "min_day_mwh": 150, "max_day_mwh": 400, "order": order}
    lake = Hydro(name="lake", p_max_mw=100, **keys)
    bid = solve_bid([], [], scenarios_of(RISING, [p + 9 for p in RISING[::-1]]), hydro=[lake])
    assert breaches_of(bid.book) == []
    assert settle_bid(bid, [-400] * 24).deliveries["output_mw"].sum() == pytest.approx(150)
    assert settle_bid(bid, [900] * 24).deliveries["output_mw"].sum() <= 400


@pytest.mark.parametrize("key", [{"max_day_fuel_mwh": 1000}, {"max_day_co2_t": 200}])
def test_a_gas_cap_goes_to_the_efficient_unit(key):
    units, cap = [burner("new", 2), burner("old", 2.5)], Limit(name="gas", **key)
    bid = solve_bid(units, [], flat_scenarios(100), fuels=[GAS], limits=[cap])
    assert set(bid.offers["unit"]) == {"new"}
    assert (bid.status, bid.expected_profit_eur) == (Status.OPTIMAL, 500 * (100 - 40))
    # A MWh of gas gives half a MWh of power, and a tonne of CO2 takes five MWh of gas.
    assert bid.limits["shadow_price_eur"][0] == pytest.approx(30 * 1000 / max(key.values()))
    assert set(bid.withheld["reason"]) == {"daily limit"}


@pytest.mark.parametrize(
    ("most_mwh", "reasons"),
    [(1e6, {"minimum down time"}), (4000, {"minimum down time", "daily limit"})],
)
def test_a_limit_is_a_reason_to_withhold_only_where_it_is_in_the_way(most_mwh, reasons):
    resting = unit(min_down_h=8, initially="off", initially_for_h=2)
    cap = Limit(name="cap", max_day_mwh=most_mwh)
    withheld = solve_bid([resting], [], flat_scenarios(200), limits=[cap]).withheld
    assert set(withheld["reason"]) == reasons
    assert (withheld["reason"][:6] == "minimum down time").all()


@pytest.mark.parametrize("seed", range(12))
def test_on_one_path_two_units_reach_the_best_pair_of_days_within_a_limit(seed):
    random = np.random.default_rng(seed)
    prices = random.uniform(20, 130, (1, 4)).round(2)
    scenarios = ScenarioSet(Periods.of_day("2025-02-11")[:4], prices, np.ones(1))
    keys = {"start_cost_eur": 800, "initially": "off", "fixed_cost_eur_h": 100}
    units = [unit(name, 50, 150, cost, 0, **keys) for name, cost in (("A", 50), ("B", 60))]
    is_starts, most = seed % 3 == 0, int(random.integers(1, 9))
    limit = Limit(name="cap", **{"max_day_starts": 1} if is_starts else {"max_day_mwh": 50 * most})
    options = []
    for each in units:
        on, output = runnable_days(each, scenarios.periods, 50)
        starts = (np.diff(on.astype(int), prepend=0) > 0).sum(axis=1)
        use = starts if is_starts else output.sum(axis=1)
        profits = profits_of_days(each, on, output, scenarios)[:, 0]
        options.append([(amount, profits[use == amount].max()) for amount in np.unique(use)])
    allowed = 1 if is_starts else 50 * most
    best = max(a[1] + b[1] for a, b in product(*options) if a[0] + b[0] <= allowed)
    solver = SolverSettings(formulation=["reduced", "extensive"][seed % 2])
    bid = solve_bid(units, [], scenarios, limits=[limit], solver=solver)
    assert (bid.objective_eur, bid.expected_profit_eur) == pytest.approx((best, best))


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7, 8, 12])
def test_random_prices_never_break_a_limit(seed):
    units, contracts, scenarios, rules = awkward_case(seed)
    random = np.random.default_rng(seed)
    units = [u.model_copy(update={"order": str(random.choice(["best", "curve"]))}) for u in units]
    options = {
        "rules": rules.model_copy(update={"offer_all": seed % 2 == 0}),
        "risk": Risk(cvar_weight=0.5 * (seed % 5 == 0), cvar_level=0.7),
        "solver": SolverSettings(gap=0.02),
        "hydro": [Hydro(name="lake", p_min_mw=10.05, p_max_mw=60, min_day_mwh=99, max_day_mwh=333)],
    }
    free = solve_bid(units, contracts, scenarios, **options)
    least, most = (
        settle_bid(free, np.full(len(free.scenarios.periods), price)).deliveries
        for price in (0, 150)
    )
    cap = (least["output_mw"].sum() + most["output_mw"].sum()) / 2
    limits = [Limit(name="cap", units=[*(u.name for u in units), "lake"], max_day_mwh=cap)]
    bid = solve_bid(units, contracts, scenarios, limits=limits, **options)
    assert breaches_of(bid.book) == []
    settled = [settle_bid(bid, path).profit_eur for path in bid.scenarios.prices]
    assert settled == pytest.approx(bid.profits_eur, abs=0.0051)
    for path in random.choice([0, 60, 4000], (5, len(bid.scenarios.periods)), p=[0.1, 0.2, 0.7]):
        energy = settle_bid(bid, path).deliveries.groupby("unit")["output_mw"].sum()
        assert energy.sum() <= cap + 1e-6
        assert 99 - 1e-6 <= energy["lake"] <= 333 + 1e-6


def test_floors_that_share_a_contract_stay_within_a_tight_limit_on_the_ticks():
    units = [unit("A", 10, 100, 40, 0.031), unit("B", 10, 100, 41, 0.047)]
    limits = [Limit(name="cap", max_day_mwh=24 * 100)]
    bid = solve_bid(units, [contract(power=100)], flat_scenarios(30, 90), limits=limits)
    assert breaches_of(bid.book) == []
    assert bid.offers["power_mw"].sum() == pytest.approx(2400)


def test_a_limit_below_what_contracts_need_names_the_amount():
    limits = [Limit(name="cap", max_day_mwh=2000)]
    message = r"limits.cap.max_day_mwh = 2000: A cannot do with less than 3,600 MWh in the 24 hours"
    with pytest.raises(InfeasibleError, match=message):
        solve_bid([unit()], [contract(power=150)], flat_scenarios(50), limits=limits)
    lake = Hydro(name="lake", p_max_mw=10, min_day_mwh=300)
    with pytest.raises(InfeasibleError, match="lake can be sure of only 240 MWh"):
        solve_bid([], [], flat_scenarios(50), hydro=[lake])
    with pytest.raises(InputError, match="none of its units has a fuel"):
        solve_bid([unit()], [], flat_scenarios(50), limits=[Limit(name="x", max_day_fuel_mwh=1)])


def test_tomorrows_contracts_cannot_block_todays_offers():
    tomorrow = contract(power=300, first_day="2025-02-12")
    plant = unit(start_cost_eur=10, initially="off")
    limits = [Limit(name="cap", max_day_mwh=1000)]
    bid = solve_bid([plant], [tomorrow], scenarios_of([90] * 48), limits=limits)
    assert bid.offers["power_mw"].sum() == pytest.approx(1000, abs=1)


def one_site(model):
    """The two units share a line of 500 MW."""
    a, b = model.index_of["A"], model.index_of["B"]
    model.line = pyo.Constraint(
        model.delivery_day, rule=lambda m, t: m.ceiling_mw[a, t] + m.ceiling_mw[b, t] <= 500
    )


def test_a_users_constraint_gives_checked_offers_that_obey_it():
    units = [unit("A", linear=40), unit("B", linear=50, order="best")]
    with pytest.warns(GencobidWarning, match="holds only for curves"):
        bid = solve_bid(units, [], flat_scenarios(100, 120), constraint=one_site)
    assert breaches_of(bid.book) == []
    by_unit = bid.offers.groupby(["time", "unit"])["power_mw"].sum().unstack()
    assert (by_unit.sum(axis=1) <= 500 + 1e-9).all()
    # The marginal costs are equal where 40 + 0.1 A = 50 + 0.1 B.
    np.testing.assert_allclose(by_unit, [[300, 200]] * 24, atol=2)


def test_a_fixed_variable_is_obeyed_too():
    def off_at_noon(model):
        model.on[model.index_of["A"], 12].fix(0)
        model.floor_mw[0, 3].setlb(222.25)

    plant = unit(start_cost_eur=10, initially="on")
    bid = solve_bid([plant], [], flat_scenarios(30, 150), constraint=off_at_noon)
    assert np.flatnonzero(~bid.on[0]).tolist() == [12]
    assert bid.instrumental_mw[0, 2:5].tolist() == [100, 222.3, 100]


@pytest.mark.parametrize(
    ("row", "error", "message"),
    [
        (lambda m: m.floor_mw[0, 0] >= 500, InfeasibleError, "keep your constraint"),
        (lambda m: m.floor_mw[0, 0] * m.on[0, 1] <= 500, InputError, "own should be linear"),
    ],
)
def test_a_constraint_that_cannot_be_kept_says_so(row, error, message):
    def constraint(model):
        model.own = pyo.Constraint(expr=row(model))

    with pytest.raises(error, match=message):
        solve_bid([unit()], [], flat_scenarios(50), constraint=constraint)


def test_a_limit_without_thermal_units_must_name_its_own():
    lake, cap = Hydro(name="lake", p_max_mw=100), Limit(name="cap", max_day_mwh=100)
    with pytest.raises(InputError, match=r"limits\.cap\.max_day_mwh: covers nothing"):
        solve_bid([], [], scenarios_of(RISING), hydro=[lake], limits=[cap])


def capped_under(name):
    def cap(model):
        model.own_mw = pyo.Var(bounds=(0, 30))
        setattr(model, name, pyo.Constraint(expr=model.ceiling_mw[0, 0] <= model.own_mw))

    return cap


@pytest.mark.parametrize("name", ["profit", "bounds_as_rows"])
def test_a_users_row_is_kept_whatever_its_name(name):
    bid = solve_bid(
        [unit("A", 0, 100, 10, 0)], [], scenarios_of(RISING), constraint=capped_under(name)
    )
    assert bid.book.offered_mw[0, :2].tolist() == [30, 100]


def test_a_users_row_may_not_replace_one_of_the_models():
    fleet = [unit("A", 0, 100, 10, 0)]
    with pytest.raises(InputError, match="the model's own ramp_up"):
        solve_bid(fleet, [], scenarios_of(RISING), constraint=capped_under("ramp_up"))


def test_a_constraint_needs_a_unit_to_hold():
    battery = Storage(name="battery", charge_mw=1, discharge_mw=1, energy_mwh=1)
    with pytest.raises(InputError, match="constraint: has no effect"):
        solve_bid([], [], scenarios_of(RISING), storage=[battery], constraint=capped_under("cap"))


def test_a_first_plan_that_is_found_as_the_time_runs_out_is_kept(monkeypatch):
    solve, clock = HighsEngine.solve_milp, [0.0]

    def slowly(*arguments):
        answer = solve(*arguments)
        clock[0] += 1e6
        return answer

    monkeypatch.setattr(HighsEngine, "solve_milp", slowly)
    monkeypatch.setattr("bidding.solvers.settings.monotonic", lambda: clock[0])
    lake = Hydro(name="lake", p_min_mw=100, p_max_mw=100, max_day_mwh=200, order="curve")
    bid = solve_bid([], [], scenarios_of(RISING), hydro=[lake])
    assert bid.expected_profit_eur == 100 * (63 + 64)
