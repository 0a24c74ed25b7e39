"""Cuts that stop the LP relaxation from covering contracts with a fraction of a unit.

A covering set is a set of units that could deliver one period's contracts. The relaxation runs only
the fraction of a unit that the contracts need, and so understates the profit that the floors forgo.
Branching corrects that one period at a time, which is hopeless when many periods are alike. But the
floors forgo at least what the cheapest convex combination of covering sets does, and that gives a
cut for every period at once.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bidding.problem.problem import Problem
from bidding.program.formulation import Cuts
from bidding.solvers.highs import ConvexCombinationLp
from bidding.solvers.matrix import Matrix
from bidding.solvers.settings import Deadline
from bidding.solvers.tree import fractions
from bidding.thermal.dispatch import least_cost_dispatch
from bidding.thermal.flow import NEGLIGIBLE_MW, deliver
from bidding.thermal.recourse import Recourse, SortedPrices
from forecasting.common.arrays import Bools, Floats, Ints, alike_periods

# Every subset of a period's undecided units is listed, so larger periods get no cuts.
_MOST_UNDECIDED_UNITS = 14
_LAGRANGE_MULTIPLIERS = 32
# This is the penalty for a missing unit. More would make the LP harder, and the cuts no deeper.
_SHORTAGE_EUR_MWH = 1000
# Of the cuts that are equally deep at a point, one found just inside it holds best elsewhere.
_INTERIOR_SHIFT = 1e-4
_LEAST_VIOLATION_EUR_H = 1e-3


class CoverCuts:
    """Makes cuts of the form sum(forgone) + savings @ on >= least, over one period's units."""

    def __init__(self, problem: Problem, matrix: Matrix, forgone: Ints, on: Ints) -> None:
        self._problem, self._matrix, self._forgone, self._on = problem, matrix, forgone, on
        switching, delivers = problem.fleet.switching, problem.eligible.T @ (problem.due_mw > 0)
        self._given = delivers & switching.must_on
        self._choices = delivers & switching.may_on & ~switching.must_on
        self._listed: dict[int, _CoveringSets] = {}

    def at(self, point: Floats, deadline: Deadline) -> Cuts:
        """Return the cuts that this LP solution violates."""
        share_on, hours = point[self._on], self._problem.periods.hours
        savings, least = np.zeros(share_on.shape), np.zeros(len(hours))
        for t, sets in self._fractional_periods(share_on):
            deadline.check()
            choices = self._choices[:, t]
            savings[choices, t], least[t] = sets.cut(t, share_on[choices, t])
        missed = least - (point[self._forgone] + savings * share_on).sum(axis=0)
        new = missed > _LEAST_VIOLATION_EUR_H
        terms = [(columns[new], -np.ones(new.sum())) for columns in self._forgone]
        terms += zip(self._on[:, new], -savings[:, new], strict=True)
        return Cuts([self._matrix.sparse_rows(terms, -least[new])], float(missed * new @ hours))

    def _fractional_periods(self, share_on: Floats) -> Iterator[tuple[int, "_CoveringSets"]]:
        """Yield each period with a fractional commitment, and its covering sets."""
        problem, given, choices = self._problem, self._given, self._choices
        wanted = (fractions(share_on) * choices).any(axis=0) & (
            choices.sum(0) <= _MOST_UNDECIDED_UNITS
        )
        traits = np.vstack([problem.fleet.p_min_mw, problem.fleet.p_max_mw, given, choices])
        for alike in alike_periods(problem.due_mw, traits):
            first = int(alike[0])
            for t in alike[wanted[alike]].tolist():
                if first not in self._listed:
                    on = _covering_sets(problem, first, given[:, first], choices[:, first])
                    bound = self._pooled_bound(on, alike)
                    self._listed[first] = _CoveringSets(
                        problem, alike, on, choices[:, first], bound
                    )
                yield t, self._listed[first]

    def _pooled_bound(self, on: Bools, periods: Ints) -> Floats:
        """Return a lower bound [set, period] on what each covering set forgoes.

        It is a Lagrangian bound, in which any unit may deliver any contract.
        """
        due = self._problem.due_mw[:, periods].sum(axis=0)
        bound = np.zeros((len(on), len(periods)))
        for premium, earned in self._lagrangian_terms:
            np.maximum(bound, premium[periods] * due - on @ earned[:, periods], out=bound)
        return bound

    @cached_property
    def _lagrangian_terms(self) -> list[tuple[Floats, Floats]]:
        """Multipliers [period] for a MW of floor, each with every unit's best profit from it."""
        fleet, prices = self._problem.fleet, self._problem.prices
        loss, costs = Recourse(fleet.costs, prices).loss, fleet.costs
        least_loss, ends = loss(fleet.p_min_mw), costs.marginal(costs.piece_to_mw[-1] * [0, 1])
        premiums = []
        for level in np.linspace(ends.min(), ends.max(), _LAGRANGE_MULTIPLIERS):
            marginal_cost = np.full(len(prices.mean), level)
            premium = prices.shortfall_from(marginal_cost)
            floor = np.clip(costs.best_output(marginal_cost), fleet.p_min_mw, fleet.p_max_mw)
            premiums.append((premium, premium * floor - loss(floor) + least_loss))
        return premiums


def _covering_sets(problem: Problem, t: int, given: Bools, choices: Bools) -> Bools:
    """List the sets [set, unit] that have capacity for each contract, and for the sum of all."""
    count, due = choices.sum(), problem.due_mw[:, t]
    on = np.tile(given, (2**count, 1))
    on[:, choices] = np.arange(2**count)[:, None] >> np.arange(count) & 1
    room = on * problem.fleet.p_max_mw[:, t] + NEGLIGIBLE_MW
    fits = (room @ problem.eligible.T >= due).all(axis=1) & (room.sum(axis=1) >= due.sum())
    return np.asarray(on[fits])


class _CoveringSets:
    """The covering sets of periods that differ only in their prices.

    What a set forgoes starts as a lower bound, and is computed exactly once the LP uses that set.
    """

    def __init__(
        self, problem: Problem, periods: Ints, on: Bools, choices: Bools, forgone: Floats
    ) -> None:
        fleet, scenarios = problem.fleet, problem.scenarios
        self._periods, self._on, self._members = periods, on, on[:, choices].astype(float)
        self._forgone, self._is_exact = forgone, np.zeros(len(on), dtype=bool)
        self._due_mw, self._eligible = problem.due_mw[:, periods], problem.eligible
        self._p_min_mw, self._p_max_mw = fleet.p_min_mw[:, periods], fleet.p_max_mw[:, periods]
        prices = SortedPrices(problem.net_prices[:, periods], scenarios.probabilities)
        self._recourse = Recourse(fleet.costs, prices)
        self._least_loss = self._recourse.loss(self._p_min_mw)
        self._shortage_eur_h = _SHORTAGE_EUR_MWH * float(self._p_max_mw.max())
        self._combination = ConvexCombinationLp(self._members, self._shortage_eur_h)

    def cut(self, t: int, share_on: Floats) -> tuple[Floats, float]:
        """Return the coefficients and the right-hand side of the deepest cut for one period."""
        forgone = self._forgone[:, self._periods.searchsorted(t)]  # This view sees later updates.
        while True:
            used, savings = self._combination.cheapest(
                forgone, share_on + _INTERIOR_SHIFT * (0.5 - share_on)
            )
            if not (unsure := used & ~self._is_exact).any():
                return savings, (forgone + self._members @ savings).min()
            self._forgone[unsure] = [self._forgone_by(on) for on in self._on[unsure]]
            self._is_exact |= unsure

    def _forgone_by(self, on: Bools) -> Floats:
        """Return what a set's least-cost floors forgo in each period, in EUR an hour."""
        least, most = on[:, None] * self._p_min_mw, on[:, None] * self._p_max_mw
        if deliver(self._due_mw[:, 0], most[:, 0], self._eligible).short.any():
            return np.full(len(self._periods), self._shortage_eur_h * len(on))
        floor = least_cost_dispatch(self._recourse.costs, least, most, self._due_mw, self._eligible)
        return np.asarray(on @ (self._recourse.loss(floor) - self._least_loss))
