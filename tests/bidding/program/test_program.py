import numpy as np
import pyomo.core as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from scipy.optimize import linprog, minimize_scalar

from bidding import OfferRules, Risk, SolverSettings, Status, extensive_form, solve_bid
from bidding.problem.plan import plan_for
from bidding.problem.problem import Problem
from bidding.program.reduced import ReducedFormulation
from bidding.solvers.settings import Deadline
from bidding.thermal.recourse import Recourse
from forecasting import InputError
from tests.support.made_up import contract, flat_scenarios, random_case, scenarios_of, unit
from tests.support.plain_market import cost_rate

KINKED = [(100, 500), (210, 500), (330, 2000), (400, 6000)]


def problem_of(units, contracts, scenarios, risk=None):
    return Problem.of(units, contracts, [], scenarios, OfferRules(), risk or Risk())


@pytest.mark.parametrize("quadratic", [0, 1e-15, 0.004, 0.2])
@pytest.mark.parametrize("points", [None, KINKED])
def test_the_closed_form_equals_maximising_in_each_scenario(quadratic, points):
    plant = unit(quadratic=quadratic, fixed_cost_eur_h=700, cost_points=points)
    prices = [-30, 40, 40 + 5e-13, 41.9, 42.5, 54.5, 130, 150, 500]
    problem = problem_of([plant], [], flat_scenarios(*prices))
    recourse = Recourse(problem.fleet.costs, problem.prices)

    def best(price):
        def loss(power):
            return cost_rate(plant, power) - price * power

        inside = minimize_scalar(loss, bounds=(180, 350), method="bounded").fun
        return -min(inside, *map(loss, [180, 210, 330, 350]))

    floor, ceiling, rate = np.full((1, 24), 180.0), np.full((1, 24), 350.0), recourse.profit_rate
    assert rate(floor, ceiling)[0, 0] == pytest.approx(np.mean([best(p) for p in prices]))
    slope = (rate(floor - 1e-3, ceiling) - rate(floor + 1e-3, ceiling)) / 2e-3
    np.testing.assert_allclose(recourse.marginal_loss(floor), slope, atol=1e-5)
    slope = (rate(floor, ceiling + 1e-3) - rate(floor, ceiling - 1e-3)) / 2e-3
    np.testing.assert_allclose(recourse.marginal_gain(ceiling), slope, atol=1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_with_commitment_given_the_extensive_form_proves_the_dispatch_best(seed):
    risk = Risk(cvar_weight=seed % 3 / 2, cvar_level=0.5)
    solver = SolverSettings(formulation="extensive", gap=1e-7)
    direct, proven = (
        solve_bid(*random_case(seed), risk=risk),
        solve_bid(*random_case(seed), risk=risk, solver=solver),
    )
    assert proven.status is Status.OPTIMAL
    assert proven.solution.bound_eur == pytest.approx(direct.objective_eur, rel=2e-7, abs=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_no_feasible_change_makes_the_dispatch_cheaper(seed):
    problem = problem_of(*random_case(seed, load=0.85))
    fleet, (contracts, units) = problem.fleet, problem.eligible.shape
    on = fleet.switching.must_on
    output = plan_for(problem, on).floor_mw[:, 0]
    # The cost is convex, so the dispatch is optimal if it minimises its own linearisation.
    slope = fleet.costs.marginal(output[:, None])[:, 0] + 100
    best = linprog(
        np.r_[slope, np.zeros(contracts * units)],
        A_ub=np.hstack([-np.eye(units), *[np.eye(units)] * contracts]),
        b_ub=np.zeros(units),
        A_eq=np.c_[np.zeros((contracts, units)), np.kron(np.eye(contracts), np.ones(units))],
        b_eq=problem.due_mw[:, 0],
        bounds=[
            *zip((on * fleet.p_min_mw)[:, 0], (on * fleet.p_max_mw)[:, 0], strict=True),
            *((0, None if may else 0) for may in problem.eligible.ravel()),
        ],
    )
    assert slope @ output == pytest.approx(best.fun, rel=1e-9)


def test_ties_go_to_the_least_cost_dispatch():
    # Every price is above every cost, so any split has the same expected profit.
    units = [unit("dear", linear=50), unit("cheap", linear=40)]
    for formulation in ("reduced", "extensive"):
        solver = SolverSettings(formulation=formulation)
        bid = solve_bid(units, [contract(power=500)], flat_scenarios(200, 300), solver=solver)
        # Equal marginal costs: 50 + 0.1 x 200 = 40 + 0.1 x 300.
        assert bid.schedule.groupby("unit")["instrumental_mw"].unique().map(list).to_dict() == {
            "dear": [200],
            "cheap": [300],
        }


def test_the_literal_model_solves_to_the_same_objective_as_a_quadratic_program():
    case = [unit("A"), unit("B", linear=50)], [contract(power=500)], flat_scenarios(30, 65, 90)
    model = extensive_form(*case)
    assert model.profit.expr.polynomial_degree() == 2
    assert len(model.matched_mw) == 2 * 24 * 3
    Highs().solve(model, time_limit=60)
    assert pyo.value(model.profit) == pytest.approx(solve_bid(*case).objective_eur, rel=1e-7)


@pytest.mark.filterwarnings("ignore:`initial")
@pytest.mark.parametrize("seed", range(12))
def test_fractions_of_a_unit_do_not_dodge_its_cold_starts(seed):
    random = np.random.default_rng(seed)
    warm_h, cold_h = sorted(random.choice(np.arange(2, 20), 2, replace=False).tolist())
    plant = unit(
        linear=50,
        quadratic=0,
        start_cost_eur=[(0, 500), (warm_h, 4000), (cold_h, 9000)],
        min_up_h=int(random.integers(1, 4)),
        min_down_h=int(random.integers(1, 4)),
        initially=["on", "off", None][seed % 3],
    )
    case = [plant], [], scenarios_of(np.repeat(random.normal(40, 25, 24), 2))
    by_dynamic_programming, model = solve_bid(*case).objective_eur, extensive_form(*case)
    model.on.domain = pyo.UnitInterval
    Highs().solve(model, time_limit=60)
    assert pyo.value(model.profit) == pytest.approx(by_dynamic_programming)


def test_the_reduced_model_does_not_grow_with_the_scenarios():
    def size(count):
        scenarios = flat_scenarios(*np.linspace(0, 100, count))
        units = [unit(name, start_cost_eur=9, initially="off", ramp_up_mw_h=50) for name in "AB"]
        problem = problem_of(units, [contract(power=150)], scenarios, Risk(cvar_weight=0.5))
        model = ReducedFormulation(problem, Deadline(np.inf)).model
        return model.nvariables(), model.nconstraints()

    assert size(3) == size(3000)


def test_an_extensive_form_too_large_to_build_is_refused():
    with pytest.raises(InputError, match="would need 240,000 matched outputs"):
        solve_bid(
            [unit()],
            [],
            flat_scenarios(*np.ones(10_000)),
            solver=SolverSettings(formulation="extensive"),
        )
