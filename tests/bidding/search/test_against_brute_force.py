import numpy as np
import pytest

from bidding import InfeasibleError, OfferRules, Risk, SolverSettings, Status, solve_bid
from bidding.search import branch_and_cut
from tests.support.brute_force import best_objective
from tests.support.made_up import full_case, tiny_case
from tests.support.plain_market import assert_valid, cleared

pytestmark = pytest.mark.filterwarnings("ignore:`initial")


@pytest.mark.parametrize("seed", range(60))
def test_tiny_cases_reach_the_best_of_all_commitments(seed):
    case = tiny_case(seed)
    risk = Risk(cvar_weight=[0, 0, 0.5, 1][seed % 4], cvar_level=0.6)
    best = best_objective(*case, risk)
    for formulation in ("reduced", "extensive"):
        solver = SolverSettings(gap=0, formulation=formulation)
        if best is None:
            with pytest.raises(InfeasibleError):
                solve_bid(*case, risk=risk, solver=solver)
            continue
        bid = solve_bid(*case, risk=risk, solver=solver)
        assert bid.status is Status.OPTIMAL
        assert bid.objective_eur == pytest.approx(best, abs=0.01)
        assert bid.solution.bound_eur == pytest.approx(best, abs=0.01)
        assert_valid(*case[:2], bid.offers, bid.schedule, bid.allocation, -500)


@pytest.mark.parametrize("seed", range(24))
def test_whole_days_give_valid_offers_that_earn_what_is_reported(seed):
    units, contracts, scenarios = full_case(seed)
    risk = Risk(cvar_weight=0.6 * (seed % 4 == 1), cvar_level=0.7)
    bid = solve_bid(units, contracts, scenarios, risk=risk)
    tables = bid.offers, bid.schedule, bid.allocation
    assert bid.status is Status.OPTIMAL
    assert_valid(units, contracts, *tables, -500)
    profits, outputs = cleared(units, contracts, *tables, bid.scenarios.prices)
    np.testing.assert_allclose(bid.profits_eur, profits, atol=1e-4)
    np.testing.assert_allclose(
        bid.schedule["expected_mw"], outputs @ scenarios.probabilities, atol=1e-5
    )
    if not bid.look_ahead_h:
        as_written = bid.expected_profit_eur - risk.premium_eur(profits, scenarios.probabilities)
        # Ticks move each of 4 units by a few tenths of a MW, at margins of some 30 EUR/MWh.
        assert as_written == pytest.approx(bid.objective_eur, abs=4 * 24 * 0.3 * 30)


@pytest.mark.parametrize("seed", range(6))
def test_our_branching_the_solvers_and_the_extensive_form_agree(seed, monkeypatch):
    case = full_case(seed)
    settings = {
        "risk": Risk(cvar_weight=seed % 2 * 0.7, cvar_level=0.7),
        "rules": OfferRules(look_ahead_h=0),
    }
    ours = solve_bid(*case, **settings)
    monkeypatch.setattr(branch_and_cut, "_MOST_NODES", 0)
    for formulation in ("reduced", "extensive"):
        other = solve_bid(*case, **settings, solver=SolverSettings(formulation=formulation))
        assert other.status is Status.OPTIMAL
        assert other.objective_eur == pytest.approx(ours.objective_eur, rel=2e-6)
