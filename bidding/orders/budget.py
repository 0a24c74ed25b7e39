"""One unit's share of the daily bounds, within which each of its blocks must stay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.problem.usage import NEGLIGIBLE_USE, Usage, worst_use
from bidding.thermal.path_schedules import Schedules
from forecasting.common.arrays import Bools, Floats

_BISECTIONS = 16
# A charge this far above the highest price stops all output that is not forced.
_PROHIBITIVE_EUR_MWH = 500


@dataclass(frozen=True, eq=False)
class Budget:
    """The most that a unit may use of each of its bounds on the delivery day."""

    alone: Problem
    shares: Sequence[tuple[Usage, float]]

    @classmethod
    def of(cls, problem: Problem, plan: Plan, unit: int, choosing: Sequence[int]) -> "Budget":
        """Give a unit what its curves may use, and a part of what the fleet's curves leave.

        The units that are `choosing` their orders split that rest, so any of their blocks fit.
        """
        shares = []
        for bound in problem.bounds:
            if problem.members_of(bound)[unit] and not bound.is_minimum:
                usage = Usage.of(problem, bound)
                member = int(usage.units.searchsorted(unit))
                used = worst_use(problem, bound, plan)[:, problem.day].sum(axis=1)
                rest = max(bound.amount - used.sum(), 0) / np.isin(usage.units, choosing).sum()
                shares.append((usage.of_member(member), used[member] + rest))
        return cls(problem.alone(unit), shares)

    def allows(self, days: Schedules) -> Bools:
        fits = np.ones(len(days.on), dtype=bool)
        for usage, most in self.shares:
            fits &= usage.by_period(days.on, days.output_mw).sum(axis=1) <= most + NEGLIGIBLE_USE
        return fits

    def best_within(self, best: Callable[[Floats], Schedules], prices: Floats) -> Schedules:
        """Return a good day for each path, by the least charge on output that makes it fit."""
        low = np.zeros((len(prices), 1))
        if (fits := self.allows(free := best(prices))).all():
            return free
        high = ~fits[:, None] * (np.abs(prices).max(axis=1, keepdims=True) + _PROHIBITIVE_EUR_MWH)
        low, high = self._bisect(lambda charge: best(prices - charge), low, high)
        within = best(prices - high)
        if self.alone.fleet.ramps.binding[0]:
            return within
        return self._topped_up(within, best(prices - low))

    def _topped_up(self, within: Schedules, beyond: Schedules) -> Schedules:
        """Spend the rest of the budget in the periods that a slightly lower charge would add."""
        tick, least = self.alone.rules.power_tick, self.alone.on_ticks.fleet.p_min_mw
        start = np.where(within.on, within.output_mw, least[:, : within.on.shape[1]])

        def towards_within(share: Floats) -> Schedules:
            output = tick.round_down(share * start + (1 - share) * beyond.output_mw) * beyond.on
            return Schedules(beyond.on, np.where(output > 0, output, beyond.output_mw))

        ends = np.zeros((len(start), 1)), np.ones((len(start), 1))
        mixed = towards_within(self._bisect(towards_within, *ends)[1])
        fits = self.allows(mixed)[:, None]
        return Schedules(
            np.where(fits, mixed.on, within.on), np.where(fits, mixed.output_mw, within.output_mw)
        )

    def _bisect(
        self, days_at: Callable[[Floats], Schedules], low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """Narrow each path's interval, in which the days fit at the high end but not at the low."""
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            fits = self.allows(days_at(middle))[:, None]
            low, high = np.where(fits, low, middle), np.where(fits, middle, high)
        return low, high


def with_least_energy(problem: Problem, plan: Plan, duty_mw: Floats) -> Floats:
    """Add to the duties [unit, period] enough of each floor to meet a daily minimum.

    The floors of the dearest periods come first.
    """
    duty, dearest = duty_mw.copy(), np.argsort(-problem.prices.mean[problem.day], kind="stable")
    for bound in problem.bounds:
        for unit in np.flatnonzero(problem.members_of(bound) & bound.is_minimum):
            energy = (plan.floor_mw[unit] * problem.periods.hours)[dearest]
            needed = dearest[energy.cumsum() - energy < bound.amount]
            duty[unit, needed] = plan.floor_mw[unit, needed]
    return duty
