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

    cost_by_length[np.arange(periods + 1) < shortest] = np.inf
    first_cost[..., -1] = 0  # The horizon cuts the last spell short, and nothing follows it.
    may_last = ~was[::-1, :, None] & ~np.logical_or.accumulate(barred, axis=-1)
    from_midnight = np.concatenate([was[..., None], may_last], axis=-1)
    from_midnight = np.where(from_midnight, -first_cost, -np.inf)

    # `opened` is the value at which a spell may begin, less what `earned` counts before it.
    ended, opened = from_midnight + earned, np.empty(earned.shape)
    begins = np.zeros(ended.shape, dtype=np.int64)
    barred_periods = set(barred.nonzero()[-1].tolist())
    for end in range(1, periods + 1):
        np.subtract(ended[::-1, :, end - 1], earned[..., end - 1], out=opened[..., end - 1])
        values = opened[..., :end]
        if end - 1 in barred_periods:
            values[barred[..., end - 1]] = -np.inf
        if end < periods:
            values = values - cost_by_length[..., end:0:-1]
        begins[..., end] = values.argmax(axis=-1)
        best = np.maximum.reduce(values, axis=-1) + earned[..., end]
        np.maximum(ended[..., end], best, out=ended[..., end])
    began = np.where(ended > from_midnight + earned, begins, _SINCE_MIDNIGHT)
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
