"""One unit's best schedule on each of many known price paths, under all of its rules.

A unit whose ramps bind chooses among a grid of outputs. Any other runs at its exact best output,
so its dynamic program has a single level and decides only when it is on.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from bidding.inputs.rules import Tick
from bidding.thermal.costs import Costs
from bidding.thermal.fleet import Fleet
from bidding.thermal.switching import HOUR_SLACK
from forecasting.common.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from bidding.thermal.schedule_kernels import Transitions

# A state from which the look-ahead cannot be run has this value, which is finite to allow means.
_DEAD_END_EUR = -1e15
_MW_SLACK = 1e-7
_EVEN_LEVELS, _MOST_KINKS = 5, 6
# A unit with more levels than the first, by whole ramps from each limit, gets an even grid instead.
_MOST_RAMP_LEVELS, _MOST_EVEN_LEVELS = 32, 100


@dataclass(frozen=True, eq=False)
class Schedules:
    """Ways to run the delivery day, as [schedule, period]."""

    on: Bools
    output_mw: Floats


class PathScheduler:
    """Schedules a fleet of one unit, whose limits lie on the power tick.

    The unit must be on where `required_on` says, with at least `required_mw`. `runnable_mw` is
    a schedule that is known to meet that. It joins the grid, so that the grid always has one.
    These three cover the horizon, of which the first `day_periods` are the delivery day.
    """

    def __init__(
        self,
        fleet: Fleet,
        tick: Tick,
        day_periods: int,
        required_on: Bools,
        required_mw: Floats,
        runnable_mw: Floats,
    ) -> None:
        self._fleet, self._tick, self._day_periods = fleet, tick, day_periods
        switching = fleet.switching
        self._period_h, self._has_ramps = float(switching.period_h[0]), fleet.ramps.binding[0]
        must_on = switching.must_on | required_on
        needed = fleet.ramps.lowest(must_on, np.maximum(fleet.p_min_mw, required_mw))
        # A block cannot say that a unit is on with no output.
        self._least_mw = np.where(must_on, needed, np.maximum(fleet.p_min_mw, tick.size))[0]
        highest = fleet.ramps.highest(switching.may_on, fleet.p_max_mw)[0]
        may_on = must_on[0] | (switching.may_on[0] & (highest >= self._least_mw - _MW_SLACK))
        self._most_mw = np.maximum(highest, self._least_mw)
        self._unit = self._transitions(must_on[0], may_on, runnable_mw)

    def with_costs(self, costs: Costs, more_start_cost_eur: Floats) -> "PathScheduler":
        """Return the scheduler at other fuel prices. Both arguments may differ by period."""
        priced, unit = copy(self), self._unit
        priced._fleet = replace(self._fleet, costs=costs)
        if more_start_cost_eur.any():
            unit = unit._replace(start_cost_eur=unit.start_cost_eur + more_start_cost_eur[:, None])
        if self._has_ramps:
            cost = costs.rate(unit.levels.T).T * self._period_h
            unit = unit._replace(cost_eur=np.ascontiguousarray(cost))
        priced._unit = unit
        return priced

    def end_values_eur(self, prices: Floats) -> Floats:
        """Return the look-ahead's best profit [path, state] from each state at the day's end."""
        from bidding.thermal.schedule_kernels import values_from

        values = values_from(self._income(prices), self._unit, self._day_periods)
        return np.maximum(values, _DEAD_END_EUR)

    def best(self, prices: Floats, end_value_eur: Floats) -> Schedules:
        """Return the best day for each path [path, period], given the value of each end state."""
        from bidding.thermal.schedule_kernels import OFF, best_levels

        prices = prices[:, : self._day_periods]
        levels = best_levels(self._income(prices), self._unit, end_value_eur)
        on = levels != OFF
        if self._has_ramps:
            return Schedules(on, on * self._unit.levels[np.arange(self._day_periods), levels])
        return Schedules(on, on * self.output_without_ramps_mw(prices))

    def end_states(self, on: Bools, last_output_mw: Floats) -> Ints:
        """Return the state in which each day [schedule, period] ends, at the nearest level."""
        unit, switching, ends_on = self._unit, self._fleet.switching, on[:, -1]
        differs = on[:, ::-1] != ends_on[:, None]
        began_so = np.where(ends_on, ~switching.was_off[0], ~switching.was_on[0])
        since_midnight = ~differs.any(axis=1) & began_so
        periods = np.where(differs.any(axis=1), differs.argmax(axis=1), on.shape[1])
        level = np.abs(last_output_mw[:, None] - unit.levels[on.shape[1] - 1]).argmin(axis=1)
        up, cooling = unit.min_up, unit.start_cost_eur.shape[1] - 1
        on_state = level * up + np.where(since_midnight, up, np.minimum(periods, up)) - 1
        off_state = np.where(since_midnight, cooling, np.minimum(periods, cooling) - 1)
        return np.asarray(np.where(ends_on, on_state, unit.levels.shape[1] * up + off_state))

    def output_without_ramps_mw(self, prices: Floats) -> Floats:
        """Return the best output [path, period] while on, if each period stood alone."""
        span, tick = slice(prices.shape[1]), self._tick
        output = tick.amount_of(np.round(self._fleet.costs.best_output(prices) / tick.size))
        return np.asarray(np.clip(output, self._least_mw[span], self._most_mw[span]))

    def margins_without_ramps_eur(self, prices: Floats) -> Floats:
        """Return what that output earns, as [path, period]."""
        output = self.output_without_ramps_mw(prices)
        return np.asarray((prices * output - self._fleet.costs.rate(output)) * self._period_h)

    def _income(self, prices: Floats) -> Floats:
        if self._has_ramps:
            return np.ascontiguousarray(prices * self._period_h)
        return np.ascontiguousarray(self.margins_without_ramps_eur(prices))

    def _transitions(self, must_on: Bools, may_on: Bools, runnable_mw: Floats) -> "Transitions":
        from bidding.thermal.schedule_kernels import Transitions

        switching, ramps = self._fleet.switching, self._fleet.ramps
        levels, cost = np.ones((len(must_on), 1)), np.zeros((len(must_on), 1))
        first, beyond = np.zeros(levels.shape, np.int64), np.ones(levels.shape, np.int64)
        start_levels, can_stop = np.ones(len(levels), np.int64), np.ones(levels.shape, dtype=bool)
        if self._has_ramps:
            levels = self._grid(runnable_mw)
            cost = self._fleet.costs.rate(levels) * self._period_h
            before = np.roll(levels, 1, axis=0)
            first, beyond = np.zeros((2, *levels.shape), np.int64)
            for level in levels.T:  # All levels at once would take gigabytes over a year.
                rise = level[:, None] - before
                first += rise < -ramps.down_mw[0][:, None] - _MW_SLACK
                beyond += rise <= ramps.up_mw[0] + _MW_SLACK
            start_levels = (levels <= ramps.start_mw[0] + _MW_SLACK).sum(axis=1)
            can_stop = before <= ramps.stop_mw[0][:, None] + _MW_SLACK
            # The step from midnight is already in the first period's limits.
            first[0], beyond[0], start_levels[0] = 0, levels.shape[1], levels.shape[1]
        can_stop[0] = switching.was_on[0]

        start_cost, min_up = self._start_costs_eur(), int(switching.min_up[0])
        on_state, off_state = min_up - 1, levels.shape[1] * min_up + start_cost.shape[1] - 1
        initial = [off_state] * (not switching.was_on[0]) + [on_state] * (not switching.was_off[0])
        return Transitions(
            np.ascontiguousarray(levels),
            np.ascontiguousarray(cost),
            first,
            beyond,
            start_levels,
            can_stop,
            must_on,
            may_on,
            start_cost,
            float(switching.stop_cost_eur[0]),
            min_up,
            np.array(initial),
        )

    def _start_costs_eur(self) -> Floats:
        """Return the cost of a start [period, off state]."""
        switching, count = self._fleet.switching, len(self._least_mw)
        coldest = np.ceil(switching.cooled_after_h.max() / self._period_h - HOUR_SLACK)
        offline = 1 + np.arange(min(max(coldest, switching.min_down[0]), count))
        after_a_stop = switching.start_cost_eur(offline[None] * self._period_h)[0]
        after_a_stop[offline < switching.min_down[0]] = np.inf
        hours = switching.offline_h[:, None] + np.arange(count) * self._period_h
        since_midnight = switching.start_cost_eur(hours)[0]
        if not switching.was_off[0]:
            since_midnight[0] = np.inf  # A unit that is on from the first period has not started.
        return np.ascontiguousarray(np.c_[np.tile(after_a_stop, (count, 1)), since_midnight])

    def _grid(self, runnable_mw: Floats) -> Floats:
        """Return the outputs [period, level] among which a unit with ramps chooses.

        A best schedule mostly sits at a limit or moves at a full ramp, so the grid holds what
        whole ramps reach from each limit, and the fastest ways up and down from midnight.
        """
        fleet, ramps, tick = self._fleet, self._fleet.ramps, self._tick
        least, most = self._least_mw, self._most_mw
        low, high = float(least.min()), float(most.max())
        up, down = (max(float(mw.min()), tick.size) for mw in (ramps.up_mw, ramps.down_mw))
        upward = [(low, up), (low, down), (ramps.start_mw[0], up), (ramps.stop_mw.min(), down)]
        by_ramps = [np.arange(begin, high, step) for begin, step in upward]
        by_ramps += [np.arange(high, low, -step) for step in (up, down)]
        shared = np.unique(np.concatenate([[low], *by_ramps]).round(7))
        if len(shared) > _MOST_RAMP_LEVELS:
            step = min(up, down)
            shared = np.arange(low, high, step * np.ceil((high - low) / step / _MOST_EVEN_LEVELS))
        elif fleet.costs.quadratic.any():
            shared = np.append(shared, np.linspace(low, high, _EVEN_LEVELS)[1:-1])
        kinks = fleet.costs.piece_from_mw[1:, 0, 0]
        kinks = kinks[:: len(kinks) // (_MOST_KINKS + 1) + 1]
        shared = np.unique(np.round(np.append(shared, kinks) / tick.size))
        shared = tick.amount_of(shared)
        shared = shared[(shared > low) & (shared < high)]
        falling = least[0] - np.append(0, ramps.down_mw[0, 1:]).cumsum()
        own = np.c_[least, most, falling, runnable_mw]
        grid = np.c_[np.tile(shared, (len(least), 1)), own]
        return np.sort(np.clip(grid, least[:, None], most[:, None]).round(9), axis=1)


@cache
def compile_kernels() -> None:
    """Compile or load the dynamic program, so that this does not count against a time limit."""
    from bidding.thermal.schedule_kernels import Transitions, best_levels, values_from

    amounts, counts, flags = np.ones((1, 1)), np.ones((1, 1), np.int64), np.ones((1, 1), bool)
    levels = amounts, amounts, 0 * counts, counts, counts[0], flags
    unit = Transitions(*levels, flags[0], flags[0], np.ones((1, 2)), 0.0, 1, 0 * counts[0])
    best_levels(amounts, unit, values_from(amounts, unit, 0)[0])
