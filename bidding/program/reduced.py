"""The program without scenario variables: its size does not grow with the scenarios.

Each running unit has the profit that it would expect with only its minimum output in the
instrumental offer, less a convex `forgone_eur_h`, which tangents bound from below.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.problem import Problem
from bidding.program.first_stage import NEGLIGIBLE_EUR_H, first_stage, instrumental_values
from bidding.program.recourse import Recourse
from forecasting.arrays import Bools, Floats


class ReducedForm:
    def __init__(self, problem: Problem, recourse: Recourse, first_guess_mw: Floats) -> None:
        self._problem, self._recourse = problem, recourse
        self._best_rate = recourse.profit_rate(problem.fleet.p_min_mw)
        unconstrained = recourse.expected_profit_eur(problem.fleet.p_min_mw)
        hours = problem.periods.hours.tolist()

        def expected_profit(model: Any) -> Any:  # (9)
            return unconstrained - sum(
                hours[t] * model.forgone_eur_h[i, t] for i, t in model.running
            )

        self.model = model = first_stage(problem)
        model.forgone_eur_h = pyo.Var(model.running, domain=pyo.NonNegativeReals)
        model.expected_profit = pyo.Objective(rule=expected_profit, sense=pyo.maximize)
        model.tangents = pyo.ConstraintList()
        self._add_tangents(first_guess_mw, problem.fleet.on)

    def profit_of_solution_eur(self) -> float:
        return self._recourse.expected_profit_eur(instrumental_values(self.model, self._problem))

    def tighten(self) -> list[Any]:
        offers = instrumental_values(self.model, self._problem)
        understated = self._forgone(offers)
        for index, variable in self.model.forgone_eur_h.items():
            understated[index] -= variable.value
        return self._add_tangents(offers, understated > NEGLIGIBLE_EUR_H)

    def _forgone(self, offers: Floats) -> Floats:
        return self._best_rate - self._recourse.profit_rate(offers)

    def _add_tangents(self, offers: Floats, where: Bools) -> list[Any]:
        model = self.model
        slope = self._recourse.marginal_loss(offers)
        intercept = self._forgone(offers) - slope * offers
        return [
            model.tangents.add(
                model.forgone_eur_h[i, t] - slope[i, t].item() * model.instrumental_mw[i, t]
                >= intercept[i, t].item()
            )
            for i, t in np.argwhere(where & (slope > 0)).tolist()
        ]
