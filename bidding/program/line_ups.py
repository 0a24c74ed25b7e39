"""Cuts from line-ups: the sets of units that could cover one period's contracts.

The relaxation runs just the fraction of a unit that the contracts need. Branching ends that one
period at a time, which is hopeless when many periods are alike. But the floors forgo at least what
the cheapest mixture of whole line-ups would, and that can be said of every period at once.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bidding.problem.problem import Problem
from bidding.program.form import Cuts
from bidding.solvers.highs import Mixer
from bidding.solvers.matrix import Matrix
from bidding.solvers.settings import Deadline
from bidding.solvers.tree import fractions
from bidding.thermal.dispatch import least_cost_dispatch
from bidding.thermal.flow import NEGLIGIBLE_MW, deliver
from bidding.thermal.recourse import Recourse, SortedPrices
from forecasting.common.arrays import Bools, Floats, Ints, alike_periods

_MOST_CHOICES = 14  # units in a period; every subset of them is listed
_LEVELS = 32
# What a missing unit is taken to cost. More would make the cuts no deeper, only harder to solve.
_SHORTAGE_EUR_MWH = 1000
# Of the cuts that are equally deep at a point, one found just inside it holds best elsewhere.
_INWARD = 1e-4
_WORTH_A_CUT_EUR_H = 1e-3


class LineUpCuts:
    """Bounds of the form forgone + savings @ on >= least, over the units of one period."""

    def __init__(self, problem: Problem, matrix: Matrix, forgone: Ints, on: Ints) -> None:
        self._problem, self._matrix, self._forgone, self._on = problem, matrix, forgone, on
        switching, delivers = problem.fleet.switching, problem.eligible.T @ (problem.due_mw > 0)
        self._given = delivers & switching.must_on
        self._choices = delivers & switching.may_on & ~switching.must_on
        self._listed: dict[int, _LineUps] = {}

    def at(self, point: Floats, deadline: Deadline) -> Cuts:
        """Those that the point breaks."""
        share_on, hours = point[self._on], self._problem.periods.hours
        savings, least = np.zeros(share_on.shape), np.zeros(len(hours))
        for t, line_ups in self._in_doubt(share_on):
            deadline.check()
            choices = self._choices[:, t]
            savings[choices, t], least[t] = line_ups.cut(t, share_on[choices, t])
        missed = least - (point[self._forgone] + savings * share_on).sum(axis=0)
        new = missed > _WORTH_A_CUT_EUR_H
        terms = [(columns[new], -np.ones(new.sum())) for columns in self._forgone]
        terms += zip(self._on[:, new], -savings[:, new], strict=True)
        return Cuts([self._matrix.short_rows(terms, -least[new])], float(missed * new @ hours))

    def _in_doubt(self, share_on: Floats) -> Iterator[tuple[int, "_LineUps"]]:
        problem, given, choices = self._problem, self._given, self._choices
        wanted = (fractions(share_on) * choices).any(axis=0) & (choices.sum(0) <= _MOST_CHOICES)
        traits = np.vstack([problem.fleet.p_min_mw, problem.fleet.p_max_mw, given, choices])
        for alike in alike_periods(problem.due_mw, traits):
            first = int(alike[0])
            for t in alike[wanted[alike]].tolist():
                if first not in self._listed:
                    on = _line_ups(problem, first, given[:, first], choices[:, first])
                    bound = self._pooled_bound(on, alike)
                    self._listed[first] = _LineUps(problem, alike, on, choices[:, first], bound)
                yield t, self._listed[first]

    def _pooled_bound(self, on: Bools, periods: Ints) -> Floats:
        """[line-up, period]: what each forgoes at least, even if any unit may deliver anything."""
        due = self._problem.due_mw[:, periods].sum(axis=0)
        bound = np.zeros((len(on), len(periods)))
        for premium, earned in self._premiums:
            np.maximum(bound, premium[periods] * due - on @ earned[:, periods], out=bound)
        return bound

    @cached_property
    def _premiums(self) -> list[tuple[Floats, Floats]]:
        """Prices [period] for a MW of floor, each with the most that it could earn every unit."""
        fleet, prices = self._problem.fleet, self._problem.prices
        loss, costs = Recourse(fleet.costs, prices).loss, fleet.costs
        least_loss, ends = loss(fleet.p_min_mw), costs.marginal(costs.piece_to_mw[-1] * [0, 1])
        premiums = []
        for level in np.linspace(ends.min(), ends.max(), _LEVELS):
            marginal_cost = np.full(len(prices.mean), level)
            premium = prices.shortfall_from(marginal_cost)
            floor = np.clip(costs.best_output(marginal_cost), fleet.p_min_mw, fleet.p_max_mw)
            premiums.append((premium, premium * floor - loss(floor) + least_loss))
        return premiums


def _line_ups(problem: Problem, t: int, given: Bools, choices: Bools) -> Bools:
    """[line-up, unit]: those with room for each contract, and for the sum of all."""
    count, due = choices.sum(), problem.due_mw[:, t]
    on = np.tile(given, (2**count, 1))
    on[:, choices] = np.arange(2**count)[:, None] >> np.arange(count) & 1
    room = on * problem.fleet.p_max_mw[:, t] + NEGLIGIBLE_MW
    fits = (room @ problem.eligible.T >= due).all(axis=1) & (room.sum(axis=1) >= due.sum())
    return np.asarray(on[fits])


class _LineUps:
    """Those of periods that differ only in their prices.

    What each forgoes starts as a bound from below, and is made exact once a mixture uses it.
    """

    def __init__(
        self, problem: Problem, periods: Ints, on: Bools, choices: Bools, forgone: Floats
    ) -> None:
        fleet, scenarios = problem.fleet, problem.scenarios
        self._periods, self._on, self._members = periods, on, on[:, choices].astype(float)
        self._forgone, self._is_exact = forgone, np.zeros(len(on), dtype=bool)
        self._due_mw, self._eligible = problem.due_mw[:, periods], problem.eligible
        self._p_min_mw, self._p_max_mw = fleet.p_min_mw[:, periods], fleet.p_max_mw[:, periods]
        prices = SortedPrices(scenarios.prices[:, periods], scenarios.probabilities)
        self._recourse = Recourse(fleet.costs, prices)
        self._least_loss = self._recourse.loss(self._p_min_mw)
        self._shortage_eur_h = _SHORTAGE_EUR_MWH * float(self._p_max_mw.max())
        self._mixer = Mixer(self._members, self._shortage_eur_h)

    def cut(self, t: int, share_on: Floats) -> tuple[Floats, float]:
        """The savings of the deepest one, and the least that any line-up then comes to."""
        forgone = self._forgone[:, self._periods.searchsorted(t)]  # A view, so it stays current.
        while True:
            used, savings = self._mixer.cheapest(forgone, share_on + _INWARD * (0.5 - share_on))
            if not (unsure := used & ~self._is_exact).any():
                return savings, (forgone + self._members @ savings).min()
            self._forgone[unsure] = [self._forgone_by(on) for on in self._on[unsure]]
            self._is_exact |= unsure

    def _forgone_by(self, on: Bools) -> Floats:
        least, most = on[:, None] * self._p_min_mw, on[:, None] * self._p_max_mw
        if deliver(self._due_mw[:, 0], most[:, 0], self._eligible).short.any():
            return np.full(len(self._periods), self._shortage_eur_h * len(on))
        floor = least_cost_dispatch(self._recourse.costs, least, most, self._due_mw, self._eligible)
        return np.asarray(on @ (self._recourse.loss(floor) - self._least_loss))
