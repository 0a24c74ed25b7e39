"""Large fleets are first solved unit by unit. Here small ones are, beside the extensive form."""

from dataclasses import replace

import pytest

from benchmarks.instances import Instance
from bidding import SolverSettings, Status, solve_bid
from bidding.search import branch_and_cut
from bidding.solvers.highs import HighsEngine

pytestmark = pytest.mark.filterwarnings("ignore:`initial")
UNHURRIED = SolverSettings(time_limit_s=3600)
FLEET = Instance(5, 24, 2, ramp_share=0.25)


@pytest.mark.parametrize("instance", [FLEET, replace(FLEET, seed=2, cheap=True, shaped=True)])
def test_a_start_from_priced_units_ends_at_the_same_optimum(instance, monkeypatch):
    units, (year, quarter, week) = instance.fleet()
    by_day = week.model_copy(update={"profile": (0,) * 8 + (1,) * 12 + (0,) * 4})
    case = units, [year, quarter, by_day], instance.prices()
    other = solve_bid(*case, solver=UNHURRIED.model_copy(update={"formulation": "extensive"}))

    monkeypatch.setattr(branch_and_cut, "_ROWS_WORTH_PRICING", 0)
    monkeypatch.setattr(branch_and_cut, "_BLOCK_ROWS", 1)
    priced_rows, start_from = [], HighsEngine.start_from

    def counted(engine, basis, rows, prices):
        start_from(engine, basis, rows, prices)
        assert engine._relaxation.getBasis().valid
        priced_rows.append(len(rows))

    monkeypatch.setattr(HighsEngine, "start_from", counted)
    ours = solve_bid(*case, solver=UNHURRIED)
    assert max(priced_rows) > 0
    assert ours.status is Status.OPTIMAL
    assert ours.objective_eur == pytest.approx(other.objective_eur, rel=2e-6)
