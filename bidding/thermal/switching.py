"""When units may start and stop, and what that costs."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Bools, Floats, Ints

HOUR_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Switching:
    """The units' commitment rules and their start and stop costs.

    Every array's first axis is the unit. Minimum times that are unfinished at midnight are already
    in `must_on` and `may_on`.
    """

    must_on: Bools  # [unit, period]
    may_on: Bools  # [unit, period]
    min_up: Ints  # periods, at least 1
    min_down: Ints
    was_on: Bools  # If neither this nor `was_off` holds, either state is free at midnight.
    was_off: Bools
    offline_h: Floats  # at midnight; infinite unless the unit is known to be still warm
    cooled_after_h: Floats  # [unit, stage]
    stage_cost_eur: Floats  # [unit, stage]: what each stage of cooling adds to a start
    stop_cost_eur: Floats
    period_h: Floats

    def __getitem__(self, units: Ints) -> "Switching":
        return Switching(*(array[units] for array in vars(self).values()))

    @property
    def is_open(self) -> Bools:
        """Whether any of each unit's commitment is left to decide."""
        return np.asarray((self.may_on & ~self.must_on).any(axis=1))

    def changes(self, on: Bools) -> tuple[Bools, Bools]:
        """Return the starts and the stops [unit, period]. A stop is in the first period off."""
        before = np.c_[self.was_on | (on[:, 0] & ~self.was_off), on[:, :-1]]
        return on & ~before, before & ~on

    def start_cost_eur(self, offline_h: Floats) -> Floats:
        """Return the cost of a start after so many hours offline, as [unit, ...]."""
        cooled = offline_h[..., None] >= self.cooled_after_h[:, None] - HOUR_SLACK
        return np.asarray((cooled * self.stage_cost_eur[:, None]).sum(axis=-1))

    def cost_eur(self, on: Bools) -> Floats:
        """Return a commitment's start and stop costs, as [unit, period]."""
        starts, stops = self.changes(on)
        hour = np.arange(on.shape[1]) * self.period_h[:, None]
        stopped_at = np.maximum.accumulate(np.where(stops, hour, -self.offline_h[:, None]), axis=1)
        return starts * self.start_cost_eur(hour - stopped_at) + stops * self.stop_cost_eur[:, None]
