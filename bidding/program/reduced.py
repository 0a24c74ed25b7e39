"""The reduced formulation, which has no scenario variables and does not grow with the scenarios.

A running unit earns the profit that it would expect with its whole range on offer, less what a
raised floor and a lowered ceiling forgo. Both losses are convex, so tangents bound them from below.
The CVaR is the least mean profit over all possible tails, so each tail that the search meets gives
a cut that bounds it from above.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.problem.plan import Plan, running_profits_eur
from bidding.problem.problem import Problem
from bidding.program.components import total
from bidding.program.cover_cuts import CoverCuts
from bidding.program.first_stage import first_stage, pools_of
from bidding.program.formulation import NEGLIGIBLE_EUR_H, Cuts, Formulation
from bidding.program.tangents import Tangents
from bidding.solvers.matrix import Rows
from bidding.solvers.settings import Deadline
from bidding.thermal.recourse import Recourse, SortedPrices
from forecasting.common.arrays import Bools, Floats, Ints


class ReducedFormulation(Formulation):
    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        fleet = problem.fleet
        self._recourse = recourse = Recourse(fleet.costs, problem.prices)
        # The delivery day's expected profit has the weight that its CVaR leaves.
        self._hours = problem.periods.hours.copy()
        self._hours[problem.day] *= 1 - problem.risk.cvar_weight
        super().__init__(problem, deadline)

        least_loss, most_gain = recourse.loss(fleet.p_min_mw), recourse.gain(fleet.p_max_mw)
        shape = self.on.shape
        self._by_floor = Tangents(
            self.matrix,
            (self.matrix.columns(self.model.forgone_by_floor_eur_h, shape), self.floor, self.on),
            lambda power: recourse.loss(power) - least_loss,
            recourse.marginal_loss,
        )
        self._by_ceiling = Tangents(
            self.matrix,
            (
                self.matrix.columns(self.model.forgone_by_ceiling_eur_h, shape),
                self.ceiling,
                self.on,
            ),
            lambda power: most_gain - recourse.gain(power),
            lambda power: -recourse.marginal_gain(power),
        )
        self._cover_cuts = CoverCuts(problem, self.matrix, self._by_floor.forgone, self.on)
        self._cvar = self.matrix.columns(self.model.cvar_eur)

    def _build(self, deadline: Deadline) -> Any:
        problem, fleet, hours = self.problem, self.problem.fleet, self._hours.tolist()
        weight, mean = problem.risk.cvar_weight, problem.prices.mean
        open_rate = self._recourse.profit_rate(fleet.p_min_mw, fleet.p_max_mw).tolist()
        settlement = problem.settlement_eur(mean).sum()
        settlement -= weight * problem.settlement_eur(mean[problem.day]).sum()

        def profit(model: Any) -> Any:  # (9)
            return (
                float(settlement)
                + total(hours[t] * open_rate[i][t] * on for (i, t), on in model.on.items())
                - total(hours[t] * lost for (_, t), lost in model.forgone_by_floor_eur_h.items())
                - total(hours[t] * lost for (_, t), lost in model.forgone_by_ceiling_eur_h.items())
                - model.switching_cost_eur
                + weight * model.cvar_eur
            )

        model = first_stage(problem, pools_of(problem), deadline)
        model.forgone_by_floor_eur_h = pyo.Var(model.unit_periods, domain=pyo.NonNegativeReals)
        model.forgone_by_ceiling_eur_h = pyo.Var(model.ramping, domain=pyo.NonNegativeReals)
        model.cvar_eur = pyo.Var(bounds=None if weight else (0, 0))
        model.profit = pyo.Objective(rule=profit, sense=pyo.maximize)
        return model

    def _first_tangents(self, plan: Plan) -> list[Rows]:
        fleet = self.problem.fleet
        p_min, p_max = fleet.p_min_mw, fleet.p_max_mw
        rows = self.cuts_at_plan(plan)
        for share in (1e-6, 1 - 1e-6):  # These lie just inside, in case a kink is on an end.
            power = p_min + (p_max - p_min) * share
            rows += [
                each.at(power, fleet.switching.may_on)
                for each in (self._by_floor, self._by_ceiling)
            ]
        return rows

    def unit_of_column(self) -> Ints | None:
        if self.problem.risk.cvar_weight or self.problem.is_coupled.any():
            return None
        shared = id(self.model.allocated_mw), id(self.model.cvar_eur)
        return np.array(
            [
                -1 if id(v.parent_component()) in shared else v.index()[0]
                for v in self.matrix.variables
            ]
        )

    def cuts_at_plan(self, plan: Plan) -> list[Rows]:
        floor, ceiling = self._with_idle_units(plan.on, plan.floor_mw, plan.ceiling_mw)
        may_on = self.problem.fleet.switching.may_on
        rows = [self._by_floor.at(floor, may_on), self._by_ceiling.at(ceiling, plan.on)]
        if self.problem.risk.cvar_weight:
            rows.append(self._tail_cut(plan.on.astype(float), floor, ceiling)[0])
        return rows

    def violated_cuts(self, point: Floats) -> Cuts:
        share_on, weight = point[self.on], self.problem.risk.cvar_weight
        floor, ceiling = self._with_idle_units(share_on > 1e-6, *self.bands_at(point))
        rows, overstated = [], 0.0
        for tangents, power in ((self._by_floor, floor), (self._by_ceiling, ceiling)):
            missed = tangents.missed_at(point, power)
            rows.append(tangents.at(power, missed > NEGLIGIBLE_EUR_H))
            overstated += float(missed.sum(axis=0) @ self._hours)
        if weight:
            row, cvar = self._tail_cut(share_on, floor, ceiling)
            excess = float(point[self._cvar]) - cvar
            overstated += weight * excess
            rows += [row] if excess > NEGLIGIBLE_EUR_H else []
        return Cuts(rows, overstated)

    def fractional_cover_cuts(self, point: Floats, deadline: Deadline) -> Cuts:
        return self._cover_cuts.at(point, deadline)

    def _with_idle_units(self, on: Bools, floor: Floats, ceiling: Floats) -> tuple[Floats, Floats]:
        """Give each unit that is off the band that it would probably get if it ran.

        Cuts are then tight there, should the search turn it on.
        """
        fleet = self.problem.fleet
        loaded = on & (floor > fleet.p_min_mw + 1e-6)
        level = np.where(loaded, fleet.costs.marginal(floor), -1e9)
        for pool in pools_of(self.problem):
            level[pool] = level[pool].max(axis=0)
        likely = np.clip(fleet.costs.best_output(level), fleet.p_min_mw, fleet.p_max_mw)
        return np.where(on, floor, likely), np.where(on, ceiling, fleet.p_max_mw)

    def _tail_cut(self, share_on: Floats, floor: Floats, ceiling: Floats) -> tuple[Rows, float]:
        """Return the cut (18) for the tail of this solution, and the solution's true CVaR.

        The cut says that the CVaR is at most the mean profit in that tail. What a band forgoes in
        the tail is a multiple of what it forgoes on average, for which the model has a variable,
        plus a convex remainder. Only the remainder is replaced by its tangent.
        """
        problem, day = self.problem, self.problem.day
        profits = running_profits_eur(problem, share_on, floor, ceiling)
        weights = problem.risk.tail(profits, problem.scenarios.probabilities)
        prices = SortedPrices(problem.net_prices[weights > 0, day], weights[weights > 0])
        tail, hours = Recourse(problem.fleet.costs, prices), problem.periods.hours[day]

        per_on = tail.profit_rate(floor[:, day], ceiling[:, day])
        terms = [(self._cvar, np.ones(1))]
        floor_multiple, ceiling_multiple = self._tail_ratios(prices)
        for tangents, power, tail_slope, multiple in (
            (self._by_floor, floor, tail.marginal_loss(floor[:, day]), floor_multiple),
            (self._by_ceiling, ceiling, -tail.marginal_gain(ceiling[:, day]), ceiling_multiple),
        ):
            exists = tangents.forgone[:, day] >= 0
            rest_slope = exists * (tail_slope - multiple * tangents.slope(power)[:, day])
            per_on += exists * multiple * tangents.value(power)[:, day] + rest_slope * power[:, day]
            terms.append((tangents.forgone[:, day], hours * exists * multiple))
            terms.append((tangents.power[:, day], hours * rest_slope))
        terms.append((self.on[:, day], -hours * per_on))
        rest = problem.settlement_eur(prices.mean).sum() + weights @ problem.outside_eur
        row = self.matrix.dense_row(terms, rest)
        return row, float(weights @ profits)

    def _tail_ratios(self, tail: SortedPrices) -> tuple[Floats, Floats]:
        """Return the multiples that `_tail_cut` may use, for the floor and for the ceiling.

        Each loss's slope is the expected distance of the price below or above the marginal cost. So
        the remainder stays convex if the multiple is at most the ratio of the chance of such a
        price in the tail to its chance overall, anywhere in the unit's range.
        """
        fleet, day = self.problem.fleet, self.problem.day
        ends = fleet.costs.marginal(np.stack([fleet.p_min_mw, fleet.p_max_mw]))
        below_in_all = self.problem.prices.moments_up_to(ends)[0][..., day]
        below_in_tail = tail.moments_up_to(ends[..., day])[0]
        return (
            _ratio(below_in_tail[0], below_in_all[1]),
            _ratio(1 - below_in_tail[1], 1 - below_in_all[0]),
        )


def _ratio(chance: Floats, other_chance: Floats) -> Floats:
    both_real = np.minimum(chance, other_chance) > 1e-6
    return np.where(both_real, chance / np.maximum(other_chance, 1e-6), 0)
