"""The paper's program as written, with a matched output for every scenario s."""

from collections.abc import Callable
from typing import Any

import pyomo.core as pyo

from bidding.problem import Problem
from bidding.program.first_stage import NEGLIGIBLE_EUR_H, first_stage
from forecasting.files.errors import InputError

_MOST_MATCHED_OUTPUTS = 200_000


def literal_model(problem: Problem) -> pyo.ConcreteModel:
    """Equations (9) to (13): a concave quadratic program."""

    def operating_range(model: Any, i: int, t: int, _: int) -> Any:  # (12)
        return model.instrumental_mw[i, t].bounds

    def instrumental_offer_matched(model: Any, i: int, t: int, s: int) -> Any:  # (12)
        return model.matched_mw[i, t, s] >= model.instrumental_mw[i, t]

    model = first_stage(problem)
    model.scenarios = pyo.Set(initialize=range(len(problem.scenarios)))
    model.matched_mw = pyo.Var(model.running, model.scenarios, bounds=operating_range)
    model.instrumental_offer_matched = pyo.Constraint(
        model.running, model.scenarios, rule=instrumental_offer_matched
    )
    model.expected_profit = pyo.Objective(
        expr=_expected_profit(model, problem, lambda index: model.matched_mw[index] ** 2),
        sense=pyo.maximize,
    )
    return model


def _expected_profit(model: Any, problem: Problem, square: Callable[[Any], Any]) -> Any:  # (9)
    prices, hours = problem.scenarios.prices.tolist(), problem.periods.hours.tolist()
    probabilities = problem.scenarios.probabilities.tolist()

    def profit_rate(i: int, t: int, s: int) -> Any:
        unit = problem.units[i]
        rate = (prices[s][t] - unit.linear_cost_eur_mwh) * model.matched_mw[i, t, s]
        if unit.quadratic_cost_eur_mw2h:
            rate -= unit.quadratic_cost_eur_mw2h * square((i, t, s))
        return rate - unit.fixed_cost_eur_h

    return problem.expected_settlement_eur + sum(
        probabilities[s] * hours[t] * profit_rate(i, t, s) for i, t, s in model.matched_mw
    )


class ExtensiveForm:
    """The literal model with tangents in place of its squares, as HiGHS's QP solver stalls on it.

    It uses neither the closed form nor the dispatch, so it checks them both.
    """

    def __init__(self, problem: Problem) -> None:
        size = int(problem.fleet.on.sum()) * len(problem.scenarios)
        if size > _MOST_MATCHED_OUTPUTS:
            raise InputError(
                f'solver.formulation = "extensive": would need {size:,} matched outputs, and '
                f'the limit is {_MOST_MATCHED_OUTPUTS:,}; use "reduced" or fewer scenarios'
            )
        self._units = problem.units
        self.model = model = literal_model(problem)
        curved = [key for key in model.matched_mw if self._units[key[0]].quadratic_cost_eur_mw2h]
        model.square_mw2 = pyo.Var(curved)
        model.expected_profit.deactivate()
        model.profit_bound = pyo.Objective(
            expr=_expected_profit(model, problem, lambda index: model.square_mw2[index]),
            sense=pyo.maximize,
        )
        model.tangents = pyo.ConstraintList()
        for index in curved:
            for limit in model.matched_mw[index].bounds:
                self._add_tangent(index, limit)

    def profit_of_solution_eur(self) -> float:
        return float(pyo.value(self.model.expected_profit.expr))

    def tighten(self) -> list[Any]:
        added = []
        for index, square in self.model.square_mw2.items():
            output = self.model.matched_mw[index].value
            understated = self._units[index[0]].quadratic_cost_eur_mw2h * (output**2 - square.value)
            if understated > NEGLIGIBLE_EUR_H:
                added.append(self._add_tangent(index, output))
        return added

    def _add_tangent(self, index: tuple[int, int, int], output: float) -> Any:
        model = self.model
        return model.tangents.add(
            model.square_mw2[index] - 2 * output * model.matched_mw[index] >= -(output**2)
        )
