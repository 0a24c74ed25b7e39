import numpy as np
import pyomo.core as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from scipy.optimize import linprog, minimize_scalar

from bidding import OfferRules, SolverSettings, Status, extensive_form, solve_bid
from bidding.dispatch import least_cost_dispatch
from bidding.problem import Problem
from bidding.program.first_stage import first_stage, instrumental_values
from bidding.program.recourse import Recourse
from bidding.program.reduced import ReducedForm
from bidding.program.solver import solve_program
from forecasting import GencobidWarning, InputError
from tests.made_up import contract, flat_scenarios, random_case, unit
from tests.plain_market import cost_rate


def problem_of(units, contracts, scenarios):
    return Problem.of(units, contracts, scenarios, OfferRules())


def dispatch_of(problem):
    return least_cost_dispatch(problem.fleet, problem.due_mw, problem.eligible)


@pytest.mark.parametrize("quadratic", [0, 1e-15, 0.004, 0.2])
def test_the_closed_form_equals_maximising_in_each_scenario(quadratic):
    plant = unit(quadratic=quadratic, fixed_cost_eur_h=700)
    prices = [-30, 40, 40 + 5e-13, 41.9, 42.5, 130, 500]
    recourse = Recourse(problem_of([plant], [], flat_scenarios(*prices)))

    def best(price):
        def loss(power):
            return cost_rate(plant, power) - price * power

        inside = minimize_scalar(loss, bounds=(180, 400), method="bounded").fun
        return -min(inside, loss(180), loss(400))

    offers = np.full((1, 24), 180.0)
    assert recourse.profit_rate(offers)[0, 0] == pytest.approx(np.mean([best(p) for p in prices]))
    slope = (recourse.profit_rate(offers - 1e-3) - recourse.profit_rate(offers + 1e-3)) / 2e-3
    np.testing.assert_allclose(recourse.marginal_loss(offers), slope, atol=1e-5)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("formulation", ["reduced", "extensive"])
def test_from_the_worst_start_both_forms_reach_the_dispatch(seed, formulation):
    problem = problem_of(*random_case(seed))
    optimum = Recourse(problem).expected_profit_eur(dispatch_of(problem))
    settings = SolverSettings(formulation=formulation, gap=1e-7)
    solution = solve_program(problem, problem.fleet.p_max_mw, settings)
    assert solution.status is Status.OPTIMAL
    assert solution.objective_eur == pytest.approx(optimum, rel=2e-7, abs=0.01)
    assert solution.bound_eur == pytest.approx(optimum, rel=2e-7, abs=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_no_feasible_change_makes_the_dispatch_cheaper(seed):
    problem = problem_of(*random_case(seed, load=0.85))
    fleet, (contracts, units) = problem.fleet, problem.eligible.shape
    output = dispatch_of(problem)[:, 0]
    # The cost is convex, so the dispatch is optimal if it minimises its own linearisation.
    slope = fleet.marginal_cost(output[:, None])[:, 0] + 100
    best = linprog(
        np.r_[slope, np.zeros(contracts * units)],
        A_ub=np.hstack([-np.eye(units), *[np.eye(units)] * contracts]),
        b_ub=np.zeros(units),
        A_eq=np.c_[np.zeros((contracts, units)), np.kron(np.eye(contracts), np.ones(units))],
        b_eq=problem.due_mw[:, 0],
        bounds=[
            *zip(fleet.p_min_mw[:, 0], fleet.p_max_mw[:, 0], strict=True),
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
    assert model.expected_profit.expr.polynomial_degree() == 2
    assert len(model.matched_mw) == 2 * 24 * 3
    Highs().solve(model, time_limit=60)
    assert pyo.value(model.expected_profit) == pytest.approx(
        solve_bid(*case).objective_eur, rel=1e-7
    )


def test_the_reduced_model_does_not_grow_with_the_scenarios():
    def size(count):
        scenarios = flat_scenarios(*np.linspace(0, 100, count))
        problem = problem_of([unit("A"), unit("B")], [contract(power=500)], scenarios)
        model = ReducedForm(problem, Recourse(problem), dispatch_of(problem)).model
        return model.nvariables(), model.nconstraints()

    assert size(3) == size(3000)


def test_offers_that_no_row_mentions_stay_at_their_minimum():
    problem = problem_of([unit()], [], flat_scenarios(500))
    assert (instrumental_values(first_stage(problem), problem) == 100).all()


def test_running_out_of_time_still_gives_valid_offers_and_a_true_gap():
    case = [unit()], [contract(power=300)], flat_scenarios(20, 60)
    with pytest.warns(GencobidWarning, match="ran out of time"):
        hurried = solve_bid(*case, solver=SolverSettings(time_limit_s=1e-9))
    assert hurried.status is Status.TIME_LIMIT
    assert hurried.gap > 0.01
    assert hurried.offers.equals(solve_bid(*case).offers)


def test_an_extensive_form_too_large_to_build_is_refused():
    with pytest.raises(InputError, match="would need 240,000 matched outputs"):
        solve_bid(
            [unit()],
            [],
            flat_scenarios(*np.ones(10_000)),
            solver=SolverSettings(formulation="extensive"),
        )
