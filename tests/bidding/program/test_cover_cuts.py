"""Days on which units run only for their contracts, so that many schedules are nearly equal."""

from itertools import product

import numpy as np
import pytest

from benchmarks.instances import Instance
from bidding import OfferRules, Risk, SolverSettings, Status, solve_bid
from bidding.problem.cover import short_contracts
from bidding.problem.plan import expected_margins_eur, plan_for, unconstrained_margins_eur
from bidding.problem.problem import Problem
from bidding.program import cover_cuts
from bidding.program.reduced import ReducedFormulation
from bidding.search import branch_and_cut
from bidding.solvers.highs import HighsEngine
from bidding.solvers.settings import Deadline
from tests.support.made_up import contract, flat_scenarios, unit

UNHURRIED = SolverSettings(time_limit_s=3600)


@pytest.fixture
def without_branching(monkeypatch):
    monkeypatch.setattr(branch_and_cut, "_MOST_NODES", 0)
    monkeypatch.setattr(HighsEngine, "solve_milp", lambda *_: pytest.fail("it had to branch"))


@pytest.mark.usefixtures("without_branching")
@pytest.mark.parametrize(("fixed", "chosen", "cost_eur_h"), [(2000, 1, 12_500), (2200, 2, 12_600)])
def test_the_last_50_mw_of_a_contract_come_from_a_whole_unit(fixed, chosen, cost_eur_h):
    free = {"quadratic": 0, "commitment": "optimise"}
    units = [
        unit("base", 0, 200, linear=40, **free),
        unit("large", 50, 200, linear=50, fixed_cost_eur_h=fixed, **free),
        unit("small", 10, 60, linear=90, fixed_cost_eur_h=100, **free),
    ]
    scenarios = flat_scenarios(5, 15, zone=None, minutes=15)
    bid = solve_bid(units, [contract(power=250, price=60)], scenarios, solver=UNHURRIED)
    assert bid.status is Status.OPTIMAL
    assert bid.on.mean(axis=1).tolist() == [1, chosen == 1, chosen == 2]
    assert bid.objective_eur == pytest.approx(24 * (250 * 60 - cost_eur_h))


@pytest.mark.parametrize(("seed", "weight"), [(0, 0), (2, 0.5), (2, 0)])
def test_the_extensive_form_which_has_no_such_cuts_finds_nothing_better(seed, weight):
    instance = Instance(5, 24, 2, seed=seed, linear=seed == 0, cheap=True)
    units, (year, *others) = instance.fleet()
    shaped = year.model_copy(update={"profile": (0.6, 0.9, 0.9, 1.2) * 6})
    case = units, [shaped, *others], instance.prices()
    risk = Risk(cvar_weight=weight, cvar_level=0.5)
    ours = solve_bid(*case, risk=risk, solver=UNHURRIED)
    extensive = UNHURRIED.model_copy(update={"formulation": "extensive"})
    other = solve_bid(*case, risk=risk, solver=extensive)
    assert ours.solution.bound_eur == pytest.approx(other.objective_eur, rel=2e-6)
    assert ours.objective_eur == pytest.approx(other.objective_eur, rel=2e-6)


@pytest.mark.parametrize("alike", [False, True])
def test_the_cuts_of_a_core_hold_for_every_set_of_the_whole_fleet(alike, monkeypatch):
    monkeypatch.setattr(cover_cuts, "MOST_UNDECIDED_UNITS", 0)
    monkeypatch.setattr(cover_cuts, "_CORE_UNITS", 3)
    instance = Instance(7, 24, 20, seed=3, cheap=True, alike=alike)
    problem = Problem.of(*instance.fleet(), (), instance.prices(), OfferRules(), Risk())
    form, random = ReducedFormulation(problem, Deadline(np.inf)), np.random.default_rng(0)
    forgone = form.matrix.columns(form.model.forgone_by_floor_eur_h, form.on.shape)
    points = []
    for states in product([False, True], repeat=7):
        on = np.tile(np.array(states)[:, None], 24)
        if not short_contracts(problem, on).any():
            earned = expected_margins_eur(problem, plan_for(problem, on))
            earned += problem.fleet.switching.cost_eur(on)
            points.append(point := np.zeros(len(form.matrix.variables)))
            point[form.on], point[forgone] = on, on * unconstrained_margins_eur(problem) - earned
    slacks = []
    for _ in range(6):
        partly_on = np.zeros(len(form.matrix.variables))
        partly_on[form.on] = random.choice([0, 0.4, 1, 1], form.on.shape)
        (rows,) = form.fractional_cover_cuts(partly_on, Deadline(np.inf)).rows
        slacks += list((rows.limits - (rows.coefficients @ np.transpose(points)).T).min(axis=0))
    assert len(slacks) > 50
    assert min(slacks) == pytest.approx(0, abs=1e-6)


@pytest.mark.usefixtures("without_branching")
def test_a_fleet_too_large_to_list_needs_no_branching_on_a_flat_day():
    instance = Instance(25, 24, 20, seed=2, cheap=True, flat=True, alike=True)
    solver = UNHURRIED.model_copy(update={"gap": 1e-2})
    assert solve_bid(*instance.fleet(), instance.prices(), solver=solver).gap <= 1e-2


def test_a_fresh_start_without_cover_cuts_finds_the_same_optimum(monkeypatch):
    instance = Instance(7, 24, 5, cheap=True, flat=True, alike=True, shaped=True)
    case = *instance.fleet(), instance.prices()
    usual, starts = solve_bid(*case, solver=UNHURRIED), []
    start_afresh = branch_and_cut.Search._start_afresh
    for name in ("MOST_UNDECIDED_UNITS", "_GAP_WORTH_A_FRESH_START", "_MOST_NODES"):
        monkeypatch.setattr(branch_and_cut, name, 0)
    monkeypatch.setattr(
        branch_and_cut.Search,
        "_start_afresh",
        lambda *given: starts.append(given) or start_afresh(*given),
    )
    afresh = solve_bid(*case, solver=UNHURRIED)
    assert starts
    assert afresh.status is Status.OPTIMAL
    assert afresh.objective_eur == pytest.approx(usual.objective_eur, rel=2e-6)
