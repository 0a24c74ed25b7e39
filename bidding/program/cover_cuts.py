"""Cuts that stop the LP relaxation from covering contracts with a fraction of a unit.

A covering set is a set of units that could deliver one period's contracts. The relaxation runs only
the fraction of a unit that the contracts need, and so understates the profit that the floors forgo.
Branching corrects that one period at a time, which is hopeless when many periods are alike. But the
floors forgo at least what the cheapest convex combination of covering sets does, and that gives a
cut for every period at once. In a large fleet, only the sets near the LP's solution are listed.
"""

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

# Every subset of a period's undecided units is listed, or of a core of them if they are too many.
MOST_UNDECIDED_UNITS, _CORE_UNITS = 14, 10
# A unit of the core saves at most what it would earn this far above the marginal unit's cost.
_ABOVE_THE_MARGIN = 0.03
# The multipliers reach this many times the median cost at full load, to pay for fixed costs too.
_LAGRANGE_MULTIPLIERS, _HIGHEST_LEVEL = 32, 1.1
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
        self._was_fractional = np.zeros(on.shape, dtype=bool)
        self._listed: dict[tuple[int, bytes, bytes], _CoveringSets] = {}

    def at(self, point: Floats, deadline: Deadline) -> Cuts:
        """Return the cuts that this LP solution violates."""
        share_on, hours = point[self._on], self._problem.periods.hours
        if not (is_fractional := self._choices & (fractions(share_on) > 0)).any():
            return Cuts([], 0)
        self._was_fractional |= is_fractional
        margin = np.where(is_fractional, self._full_load_cost, self._full_load_cost.min()).max(0)
        _, most_saved = self._earned_at(margin + _ABOVE_THE_MARGIN * np.abs(margin))
        savings, least = np.zeros(share_on.shape), np.zeros(len(hours))
        for t in np.flatnonzero(is_fractional.any(axis=0)).tolist():
            deadline.check()
            if (choices := self._choices[:, t]).sum() <= MOST_UNDECIDED_UNITS:
                sets = self._sets(t, choices, self._given[:, t])
                savings[choices, t], least[t] = sets.cut(t, share_on[choices, t])
            else:
                savings[:, t], least[t] = self._core_cut(t, share_on[:, t], most_saved[:, t])
        missed = least - (point[self._forgone] + savings * share_on).sum(axis=0)
        new = missed > _LEAST_VIOLATION_EUR_H
        terms = [(columns[new], -np.ones(new.sum())) for columns in self._forgone]
        terms += zip(self._on[:, new], -savings[:, new], strict=True)
        return Cuts([self._matrix.sparse_rows(terms, -least[new])], float(missed * new @ hours))

    def _core_cut(self, t: int, share_on: Floats, most_saved: Floats) -> tuple[Floats, float]:
        """Return a cut from the subsets of a core of units, with the others held as they are.

        If one of those leaves its state, the cut gives up all that it asks beyond a Lagrangian
        bound, which holds for any set. Savings are capped, so that this is not much.
        """
        core = self._core(t, share_on)
        outside = self._choices[:, t] & ~core
        held_on = self._given[:, t] | outside & (share_on > 1e-6)
        savings = np.zeros(len(core))
        savings[core], least = self._sets(t, core, held_on).cut(t, share_on[core], most_saved[core])

        premiums, earned = (each[..., t] for each in self._lagrangian_terms)
        bounds = premiums * self._problem.due_mw[:, t].sum() - earned @ held_on
        bounds += np.minimum(savings - earned, 0) @ core
        beyond = max(least - bounds.max(), 0)
        lifted = earned[bounds.argmax()] + np.where(held_on, -beyond, beyond)
        lifted = outside * np.maximum(lifted, 0)  # With fewer units on, the floors forgo no less.
        return savings + lifted, least + float(lifted @ held_on)

    def _core(self, t: int, share_on: Floats) -> Bools:
        """Return the units that are or were partly on, then the dearest on and the cheapest off."""
        choices, cost = self._choices[:, t], self._full_load_cost[:, t]
        is_fractional = choices & (fractions(share_on) > 0)
        nearness = np.where(share_on > 0.5, 1, -1) * (cost - np.median(cost[is_fractional]))
        order = np.lexsort([nearness, self._was_fractional[:, t], is_fractional, choices])
        return np.isin(np.arange(len(order)), order[-_CORE_UNITS:])

    def _sets(self, t: int, choices: Bools, held_on: Bools) -> "_CoveringSets":
        alike = self._alike[t]
        if (key := (int(alike[0]), choices.tobytes(), held_on.tobytes())) not in self._listed:
            on = _covering_sets(self._problem, t, held_on, choices)
            bound = self._pooled_bound(on, alike)
            self._listed[key] = _CoveringSets(self._problem, alike, on, choices, bound)
        return self._listed[key]

    @cached_property
    def _alike(self) -> dict[int, Ints]:
        """For each period, those with the same contracts and limits."""
        fleet = self._problem.fleet
        groups = alike_periods(self._problem.due_mw, fleet.p_min_mw, fleet.p_max_mw)
        return {t: group for group in groups for t in group.tolist()}

    @cached_property
    def _full_load_cost(self) -> Floats:
        """What a MWh costs at full load [unit, period], with a first start spread over the day."""
        fleet, hours = self._problem.fleet, self._problem.periods.hours.sum()
        start = fleet.switching.was_off * fleet.switching.stage_cost_eur.sum(axis=1) / hours
        cost_eur_h = fleet.costs.rate(fleet.p_max_mw) + start[:, None]
        return np.asarray(cost_eur_h / np.maximum(fleet.p_max_mw, 1))

    def _pooled_bound(self, on: Bools, periods: Ints) -> Floats:
        """Return a lower bound [set, period] on what each covering set forgoes.

        It is a Lagrangian bound, in which any unit may deliver any contract.
        """
        due = self._problem.due_mw[:, periods].sum(axis=0)
        bound = np.zeros((len(on), len(periods)))
        for premium, earned in zip(*self._lagrangian_terms, strict=True):
            np.maximum(bound, premium[periods] * due - on @ earned[:, periods], out=bound)
        return bound

    @cached_property
    def _lagrangian_terms(self) -> tuple[Floats, Floats]:
        """`_earned_at` each of many marginal costs, which make the first axis."""
        costs, periods = self._problem.fleet.costs, len(self._problem.periods)
        ends = costs.marginal(costs.piece_to_mw[-1] * [0, 1])
        highest = max(ends.max(), np.median(self._full_load_cost) * _HIGHEST_LEVEL)
        levels = np.linspace(ends.min(), highest, _LAGRANGE_MULTIPLIERS)
        premiums, earned = zip(*(self._earned_at(np.full(periods, x)) for x in levels), strict=True)
        return np.array(premiums), np.array(earned)

    def _earned_at(self, marginal_cost: Floats) -> tuple[Floats, Floats]:
        """Return a multiplier [period] for a MW of floor, and every unit's best profit from it."""
        fleet, prices = self._problem.fleet, self._problem.prices
        loss, premium = Recourse(fleet.costs, prices).loss, prices.shortfall_from(marginal_cost)
        floor = np.clip(fleet.costs.best_output(marginal_cost), fleet.p_min_mw, fleet.p_max_mw)
        return premium, premium * floor - loss(floor) + loss(fleet.p_min_mw)


def _covering_sets(problem: Problem, t: int, given: Bools, choices: Bools) -> Bools:
    """List the sets [set, unit] that have capacity for each contract, and for the sum of all."""
    count, due = choices.sum(), problem.due_mw[:, t]
    on = np.tile(given, (2**count, 1))
    on[:, choices] = np.arange(2**count)[:, None] >> np.arange(count) & 1
    room = on * problem.fleet.p_max_mw[:, t] + NEGLIGIBLE_MW
    fits = (room @ problem.eligible.T >= due).all(axis=1) & (room.sum(axis=1) >= due.sum())
    fits[-1] = True  # The solver's tolerance must not leave the list empty.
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
        self._combination = ConvexCombinationLp(self._members)

    def cut(
        self, t: int, share_on: Floats, most_saved: Floats | None = None
    ) -> tuple[Floats, float]:
        """Return the coefficients and the right-hand side of the deepest cut for one period."""
        if most_saved is None:
            most_saved = np.full(len(share_on), self._shortage_eur_h)
        forgone = self._forgone[:, self._periods.searchsorted(t)]  # This view sees later updates.
        while True:
            used, savings = self._combination.cheapest(
                forgone, share_on + _INTERIOR_SHIFT * (0.5 - share_on), most_saved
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
