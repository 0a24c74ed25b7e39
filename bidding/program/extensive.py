"""The extensive formulation: the paper's program, with a matched output for every scenario s."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.program.components import index_set, rule_adder
from bidding.program.first_stage import first_stage
from bidding.program.formulation import NEGLIGIBLE_EUR_H, Cuts, Formulation
from bidding.solvers.matrix import Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import InputError

_MOST_MATCHED_OUTPUTS = 200_000
Index = tuple[int, int, int]


def quadratic_model(problem: Problem) -> pyo.ConcreteModel:
    """Build the concave quadratic program, with a binary for each open commitment."""
    no_limit = Deadline(np.inf)
    model = _second_stage(problem, no_limit)
    _add_objective(model, problem, lambda index: model.matched_mw[index] ** 2, no_limit)
    return model


def _second_stage(problem: Problem, deadline: Deadline) -> Any:
    """Build the first stage, and add each scenario's matched output and its bounds."""
    costs, p_max = problem.fleet.costs, problem.fleet.p_max_mw.tolist()
    shape = (*problem.fleet.p_max_mw.shape, len(problem.scenarios))
    kinked = (np.diff(costs.slope, axis=0) > 0)[..., None] & np.ones(shape, dtype=bool)

    def floor_is_matched(model: Any, i: int, t: int, s: int) -> Any:  # (12)
        return model.matched_mw[i, t, s] >= model.floor_mw[i, t]

    def matched_within_the_offer(model: Any, i: int, t: int, s: int) -> Any:  # (12)
        top = model.ceiling_mw[i, t] if (i, t) in model.ramping else p_max[i][t] * model.on[i, t]
        return model.matched_mw[i, t, s] <= top

    def output_past_a_kink(model: Any, k: int, i: int, t: int, s: int) -> Any:
        kink = costs.piece_from_mw[k + 1, i, 0].item()
        return model.past_kink_mw[k, i, t, s] >= model.matched_mw[i, t, s] - kink * model.on[i, t]

    model = first_stage(problem, [[i] for i in range(len(problem.units))], deadline)
    model.outputs, model.kinks = index_set(np.ones(shape, dtype=bool)), index_set(kinked)
    model.matched_mw = pyo.Var(model.outputs, domain=pyo.NonNegativeReals)
    model.past_kink_mw = pyo.Var(model.kinks, domain=pyo.NonNegativeReals)
    add = rule_adder(model, deadline)
    add(floor_is_matched, model.outputs)
    add(matched_within_the_offer, model.outputs)
    add(output_past_a_kink, model.kinks)
    return model


def _add_objective(
    model: Any, problem: Problem, square: Callable[[Index], Any], deadline: Deadline
) -> None:
    """Add the objective (9). `square` gives the expression for a matched output's square."""
    costs, risk, scenarios = problem.fleet.costs, problem.risk, problem.scenarios
    prices, hours = problem.net_prices.tolist(), problem.periods.hours.tolist()
    probabilities, periods = scenarios.probabilities.tolist(), range(len(problem.periods))
    fixed, quadratic = costs.fixed[:, 0].tolist(), costs.quadratic[:, 0].tolist()
    linear, rises = costs.slope[0, :, 0].tolist(), np.diff(costs.slope[..., 0], axis=0).T.tolist()

    def profit_rate(i: int, t: int, s: int) -> Any:
        rate = (prices[s][t] - linear[i]) * model.matched_mw[i, t, s] - fixed[i] * model.on[i, t]
        rate -= sum(
            rise * model.past_kink_mw[k, i, t, s] for k, rise in enumerate(rises[i]) if rise
        )
        return rate - quadratic[i] * square((i, t, s)) if quadratic[i] else rate

    def profit_in(s: int, span: range) -> Any:
        deadline.check()
        settlement = problem.settlement_eur(problem.net_prices[s, : len(span)]).sum().item()
        return settlement + sum(
            hours[t] * profit_rate(i, t, s) for i in range(len(fixed)) for t in span
        )

    def expected(span: range) -> Any:
        return sum(chance * profit_in(s, span) for s, chance in enumerate(probabilities))

    def below_the_value_at_risk(model: Any, s: int) -> Any:  # (18), after Rockafellar and Uryasev
        profit = profit_in(s, periods[problem.day]) + problem.outside_eur[s].item()
        return model.shortfall_eur[s] >= model.value_at_risk_eur - profit

    profit = expected(periods) - model.switching_cost_eur  # (9)
    if risk.cvar_weight:
        model.value_at_risk_eur = pyo.Var()
        model.shortfall_eur = pyo.Var(range(len(scenarios)), domain=pyo.NonNegativeReals)
        model.below_the_value_at_risk = pyo.Constraint(
            range(len(scenarios)), rule=below_the_value_at_risk
        )
        shortfall = sum(chance * model.shortfall_eur[s] for s, chance in enumerate(probabilities))
        cvar = model.value_at_risk_eur - shortfall / (1 - risk.cvar_level)
        profit += risk.cvar_weight * (cvar - expected(periods[problem.day]))
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)


class ExtensiveFormulation(Formulation):
    """The quadratic model with tangents in place of its squares, on which HiGHS's QP solver stalls.

    Its bound uses neither the closed-form recourse nor the dispatch, so it checks them both.
    """

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        shape = (*problem.fleet.p_max_mw.shape, len(problem.scenarios))
        if (size := np.prod(shape)) > _MOST_MATCHED_OUTPUTS:
            raise InputError(
                f'solver.formulation = "extensive": would need {size:,} matched outputs, and '
                f'the limit is {_MOST_MATCHED_OUTPUTS:,}; use "reduced" or fewer scenarios'
            )
        self._quadratic = np.broadcast_to(problem.fleet.costs.quadratic[..., None], shape)
        super().__init__(problem, deadline)
        self._matched = self.matrix.columns(self.model.matched_mw, shape)
        self._square = self.matrix.columns(self.model.square_mw2, shape)
        self._on = np.broadcast_to(self.on[..., None], shape)

    def _build(self, deadline: Deadline) -> Any:
        model = _second_stage(self.problem, deadline)
        model.square_mw2 = pyo.Var(index_set(self._quadratic > 0), domain=pyo.NonNegativeReals)
        _add_objective(model, self.problem, lambda index: model.square_mw2[index], deadline)
        return model

    def _first_tangents(self, plan: Plan) -> list[Rows]:
        fleet, everywhere = self.problem.fleet, self._quadratic > 0
        return [
            self._tangents(np.broadcast_to(limit[..., None], everywhere.shape), everywhere)
            for limit in (fleet.p_min_mw, fleet.p_max_mw)
        ]

    def violated_cuts(self, point: Floats) -> Cuts:
        output = point[self._matched] / np.maximum(point[self._on], 1e-9)
        missed = self._quadratic * (point[self._on] * output**2 - point[self._square])
        rows = self._tangents(output, (missed > NEGLIGIBLE_EUR_H) & (point[self._on] > 1e-6))
        by_scenario = missed.sum(axis=0).T @ self.problem.periods.hours
        return Cuts([rows], float(self.problem.scenarios.probabilities @ by_scenario))

    def _tangents(self, output: Floats, where: Bools) -> Rows:
        at = output[where]
        terms = [
            (self._square[where], -np.ones(len(at))),
            (self._matched[where], 2 * at),
            (self._on[where], -(at**2)),
        ]
        return self.matrix.sparse_rows(terms, np.zeros(len(at)))
