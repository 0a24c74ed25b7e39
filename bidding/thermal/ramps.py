"""The ramp limits, and the outputs that they allow."""

from dataclasses import dataclass

import numpy as np

from bidding.inputs.rules import Tick
from forecasting.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Ramps:
    """The units' ramp limits in MW, none above the unit's maximum.

    They hold from the second period on; the step from midnight is in the fleet's limits. Downward
    limits are given for each period that is stepped into, because a trip lifts the limit for one
    step. The methods take outputs [unit, period] that are 0 while a unit is off.
    """

    up_mw: Floats  # [unit]: from one period to the next
    down_mw: Floats  # [unit, period]
    start_mw: Floats  # [unit]: the most in the first period of a run
    stop_mw: Floats  # [unit, period]: the most in the period before a stop
    binding: Bools

    def __getitem__(self, units: Ints) -> "Ramps":
        return Ramps(*(array[units] for array in vars(self).values()))

    def within_ticks(self, tick: Tick, p_min_mw: Floats) -> "Ramps":
        """Round the limits down, but never below a minimum output that was rounded up."""
        start = np.maximum(tick.round_down(self.start_mw), p_min_mw)
        stop = np.maximum(tick.round_down(self.stop_mw), p_min_mw[:, None])
        return Ramps(
            tick.round_down(self.up_mw), tick.round_down(self.down_mw), start, stop, self.binding
        )

    def highest(self, on: Bools, limit_mw: Floats) -> Floats:
        """Return the highest runnable outputs that stay under a limit."""
        at_starts_and_stops = self.reach(on, np.full(on.shape, np.inf))
        limit_mw = np.minimum(on * limit_mw, at_starts_and_stops)
        return self._within_reach(on, limit_mw, self.up_mw[:, None], self.down_mw[:, 1:])

    def lowest(self, on: Bools, need_mw: Floats) -> Floats:
        """Return the lowest runnable outputs that meet a need."""
        return 0.0 - self._within_reach(
            on, -(on * need_mw), self.down_mw[:, 1:], self.up_mw[:, None]
        )

    def reach(self, on: Bools, floor_mw: Floats) -> Floats:
        """Return the most that a period may sell if its neighbours sell only their floors."""
        most = np.full(on.shape, np.inf)
        rise = floor_mw[:, :-1] + self.up_mw[:, None]
        most[:, 1:] = np.where(on[:, :-1], rise, self.start_mw[:, None])
        fall = np.where(on[:, 1:], floor_mw[:, 1:] + self.down_mw[:, 1:], self.stop_mw[:, 1:])
        most[:, :-1] = np.minimum(most[:, :-1], fall)
        return most

    def support(self, ceiling_mw: Floats) -> Floats:
        """Return the least that a period must sell if its neighbours sell their ceilings."""
        least = np.zeros(ceiling_mw.shape)
        least[:, 1:] = ceiling_mw[:, :-1] - self.down_mw[:, 1:]
        least[:, :-1] = np.maximum(least[:, :-1], ceiling_mw[:, 1:] - self.up_mw[:, None])
        return least

    def _within_reach(self, on: Bools, limit: Floats, forward: Floats, backward: Floats) -> Floats:
        """Lower each value until it is at most a step above its neighbours in the same run."""
        if not self.binding.any():
            return limit
        apart = np.where(on[:, 1:] & on[:, :-1], 0, np.inf)
        for values, steps in (
            (limit, forward + apart),
            (limit[:, ::-1], (backward + apart)[:, ::-1]),
        ):
            # Each round doubles the distance, and `across` sums the steps over that distance.
            distance, across = 1, steps
            while distance < on.shape[1]:
                reached = values[:, :-distance] + across
                np.minimum(values[:, distance:], reached, out=values[:, distance:])
                distance, across = 2 * distance, across[:, :-distance] + across[:, distance:]
        return limit
