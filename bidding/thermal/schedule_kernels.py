"""The compiled dynamic program of one unit on one known price path.

A state describes the unit after a period. With L output levels, a minimum up time of U periods and
J periods of cooling, the states are numbered as follows:

    l * U + k    on at level l for k + 1 periods; k = U - 1 means long enough to stop
    L * U + j    off for j + 1 periods; j = J - 1 means fully cooled
    L * U + J    off since before midnight
"""

from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Bools, Floats, Ints
from forecasting.common.compiling import compiled

OFF = -1
# Of two schedules that earn the same, this picks the one that switches less.
_TIE_EUR = 1e-7


class Transitions(NamedTuple):
    """What a unit may do in each period. At level l it earns income * `levels` - `cost_eur`."""

    levels: Floats  # [period, level], rising
    cost_eur: Floats  # [period, level]
    # From level l in the period before, a ramp reaches the levels from `first` up to `beyond`.
    first: Ints  # [period, l]
    beyond: Ints  # [period, l]
    start_levels: Ints  # [period]: so many of the lowest levels are within the start limit
    can_stop: Bools  # [period, l]
    must_on: Bools  # [period]
    may_on: Bools  # [period]
    start_cost_eur: Floats  # [period, off state]; infinite within the minimum down time
    stop_cost_eur: float
    min_up: int
    initial_states: Ints


@compiled
def values_from(income: Floats, unit: Transitions, first_period: int) -> Floats:
    """Return the best profit [path, state] of the periods from `first_period` on."""
    periods, states = income.shape[1], state_count(unit)
    table, values = np.zeros((periods + 1, states)), np.empty((len(income), states))
    for path in range(len(income)):
        _fill_backwards(table, income[path], unit, first_period)
        _copy(table[first_period], values[path])
    return values


@compiled
def best_levels(income: Floats, unit: Transitions, end_value_eur: Floats) -> Ints:
    """Return the best level [path, period], or `OFF`, given the value of each final state."""
    periods = income.shape[1]
    table, chosen = np.empty((periods + 1, len(end_value_eur))), np.empty(income.shape, np.int64)
    _copy(end_value_eur, table[periods])
    for path in range(len(income)):
        _fill_backwards(table, income[path], unit, 0)
        state = unit.initial_states[0]
        if table[0, unit.initial_states[-1]] > table[0, state] + _TIE_EUR:
            state = unit.initial_states[-1]
        for t in range(periods):
            chosen[path, t], state = _best_move(table[t + 1], income[path, t], unit, t, state)
    return chosen


@compiled
def state_count(unit: Transitions) -> int:
    return int(unit.levels.shape[1] * unit.min_up + unit.start_cost_eur.shape[1])


@compiled
def _copy(source: Floats, target: Floats) -> None:
    """Numba takes several seconds to compile the assignment of one array to another."""
    for i in range(len(source)):
        target[i] = source[i]


@compiled
def _fill_backwards(table: Floats, income: Floats, unit: Transitions, first_period: int) -> None:
    """Fill `table[t, state]` with the best profit from period t on. Its last row is given."""
    levels, up = unit.levels.shape[1], unit.min_up
    off, cooled = levels * up, unit.start_cost_eur.shape[1] - 2
    for t in range(len(income) - 1, first_period - 1, -1):
        now, later, start = table[t], table[t + 1], -np.inf
        now[:] = -np.inf
        if unit.may_on[t]:
            for before in range(levels):
                own = before * up
                for level in range(unit.first[t, before], unit.beyond[t, before]):
                    earned = income[t] * unit.levels[t, level] - unit.cost_eur[t, level]
                    next_ = level * up
                    for k in range(up - 1):
                        now[own + k] = max(now[own + k], earned + later[next_ + k + 1])
                    now[own + up - 1] = max(now[own + up - 1], earned + later[next_ + up - 1])
            for level in range(unit.start_levels[t]):
                earned = income[t] * unit.levels[t, level] - unit.cost_eur[t, level]
                start = max(start, earned + later[level * up])
        if not unit.must_on[t]:
            for before in range(levels):
                if unit.can_stop[t, before]:
                    free = before * up + up - 1
                    now[free] = max(now[free], later[off] - unit.stop_cost_eur)
            for j in range(cooled + 2):
                now[off + j] = later[off + j + (j < cooled)]
        for j in range(cooled + 2):
            now[off + j] = max(now[off + j], start - unit.start_cost_eur[t, j])


@compiled
def _best_move(
    later: Floats, income: float, unit: Transitions, t: int, state: int
) -> tuple[int, int]:
    """Return the best level in period t, or `OFF`, and the state that follows."""
    up = unit.min_up
    off, cooled = unit.levels.shape[1] * up, unit.start_cost_eur.shape[1] - 2
    if state < off:
        before, k = divmod(state, up)
        first, beyond, next_k = unit.first[t, before], unit.beyond[t, before], min(k + 1, up - 1)
        may_be_off, off_state = k == up - 1 and unit.can_stop[t, before], off
        on_cost, off_cost = 0.0, unit.stop_cost_eur + _TIE_EUR
    else:
        first, beyond, next_k = 0, unit.start_levels[t], 0
        may_be_off, off_state = True, state + (state - off < cooled)
        on_cost, off_cost = unit.start_cost_eur[t, state - off] + _TIE_EUR, 0.0
    chosen, following, best = OFF, off_state, -np.inf
    if may_be_off and not unit.must_on[t]:
        best = later[off_state] - off_cost
    for level in range(first, beyond if unit.may_on[t] else first):
        earned = income * unit.levels[t, level] - unit.cost_eur[t, level]
        value = earned + later[level * up + next_k] - on_cost
        if value > best:
            chosen, following, best = level, level * up + next_k, value
    return chosen, following
