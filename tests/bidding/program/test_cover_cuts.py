"""Days on which units run only for their contracts, so that many schedules are nearly equal."""

import pytest

from benchmarks.instances import Instance
from bidding import Risk, SolverSettings, Status, solve_bid
from bidding.search import branch_and_cut
from bidding.solvers.highs import HighsEngine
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
