"""Each unit's best commitment on its own, by dynamic programming over its starts and stops."""

import numpy as np

from bidding.thermal.switching import Switching
from forecasting.common.arrays import Bools, Floats, Ints

_SINCE_MIDNIGHT = -1
# Of two commitments that earn the same, this picks the one that switches less.
_TIE_BREAK_EUR = 1e-7


def self_schedule(switching: Switching, worth: Floats) -> Bools:
    """Return the commitment that maximises the `worth` of the periods on, less switching costs.

    `worth` is in EUR, as [unit, period].
    """
    on, deciding = switching.must_on.copy(), np.flatnonzero(switching.is_open)
    if len(deciding):
        on[deciding] = _best_spells(switching[deciding], worth[deciding])
    return on


def _best_spells(switching: Switching, worth: Floats) -> Bools:
    """Solve the dynamic program over spells, which are unbroken times off (0) or on (1).

    `ended[state, unit, t]` is the best value of the periods before t, given that a spell in that
    state ends at t and its switch is paid.
    """
    units, periods = worth.shape
    hours = np.arange(periods + 1) * switching.period_h[:, None]
    earned = np.zeros((2, units, periods + 1))
    np.cumsum(worth, axis=1, out=earned[1, :, 1:])
    stop_cost = np.broadcast_to(switching.stop_cost_eur[:, None], hours.shape)
    cost_by_length = np.stack([switching.start_cost_eur(hours), stop_cost]) + _TIE_BREAK_EUR
    first_start = switching.start_cost_eur(hours + switching.offline_h[:, None])
    first_cost = np.stack([first_start, stop_cost]) + _TIE_BREAK_EUR
    shortest = np.stack([switching.min_down, switching.min_up])[..., None]
    barred = np.stack([switching.must_on, ~switching.may_on])
    was = np.stack([switching.was_off, switching.was_on])

    ended = np.full((2, units, periods + 1), -np.inf)
    began = np.full(ended.shape, _SINCE_MIDNIGHT)
    ended[..., 0] = np.where(was, -first_cost[..., 0], -np.inf)
    earliest = np.zeros((2, units), dtype=np.int64)
    for end in range(1, periods + 1):
        earliest[barred[..., end - 1]] = end
        begin = np.arange(end)
        values = ended[::-1, :, :end] - earned[..., :end]
        values[begin < earliest[..., None]] = -np.inf
        from_midnight = np.where(~was[::-1] & (earliest == 0), 0.0, -np.inf)
        if end < periods:  # The horizon cuts the last spell short, and nothing follows it.
            values -= cost_by_length[..., end:0:-1]
            values[end - begin < shortest] = -np.inf
            from_midnight -= first_cost[..., end]
        best = values.max(axis=-1)
        began[..., end] = np.where(from_midnight >= best, _SINCE_MIDNIGHT, values.argmax(axis=-1))
        ended[..., end] = np.maximum(from_midnight, best) + earned[..., end]
    last_states = ended[..., -1].argmax(axis=0)
    return np.array([_trace(began[:, unit], state) for unit, state in enumerate(last_states)])


def _trace(began: Ints, state: int) -> Bools:
    """Follow the spells back from the end of the horizon, and return one unit's commitment."""
    end = began.shape[1] - 1
    on = np.zeros(end, dtype=bool)
    while end > 0:
        begin = max(began[state, end], 0)
        on[begin:end] = state
        state, end = 1 - state, begin
    return on
