"""A row that only the Pyomo model knows must never end in a plan that is called optimal."""

import pytest

from benchmarks.instances import Instance
from bidding import Risk, SolverError, SolverSettings, solve_bid
from bidding.program import extensive, reduced
from bidding.program.first_stage import first_stage

INSTANCE = Instance(units=4, periods=24, scenarios=5)


@pytest.mark.parametrize("formulation", ["reduced", "extensive"])
@pytest.mark.parametrize("cvar_weight", [0, 0.5])
@pytest.mark.parametrize("hours_fewer", [0.5, 6, 1000])
def test_a_row_that_the_best_plan_breaks_is_an_error(
    monkeypatch, formulation, cvar_weight, hours_fewer
):
    case = *INSTANCE.fleet(), INSTANCE.prices()
    options = {
        "risk": Risk(cvar_weight=cvar_weight),
        "solver": SolverSettings(formulation=formulation),
    }
    hours_on = solve_bid(*case, **options).on.sum()

    def with_fewer_hours(*arguments):
        model = first_stage(*arguments)
        model.cap = reduced.pyo.Constraint(expr=sum(model.on.values()) <= hours_on - hours_fewer)
        return model

    for module in (reduced, extensive):
        monkeypatch.setattr(module, "first_stage", with_fewer_hours)
    with pytest.raises(SolverError, match="a constraint that the plans do not obey"):
        solve_bid(*case, **options)
