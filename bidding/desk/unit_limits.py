"""What one unit can do on the delivery day, worked out afresh from its description."""

import math
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bidding.inputs.units import Unit
from forecasting.common.arrays import Bools, Floats
from forecasting.market.periods import Periods

SLACK_MW = 1e-6
SLACK_H = 1e-9


class Spell(NamedTuple):
    on: bool
    hours: float  # with those before midnight
    end: int  # the first period after it


class UnitLimits:
    """A unit's availability and ramps. A ramp is in MW a period, and infinite if there is none."""

    def __init__(self, unit: Unit, periods: Periods, tick_mw: float) -> None:
        self.unit, self.period_h, self._tick_mw = unit, float(periods.hours[0]), tick_mw
        # A minimum that is off the tick can only be offered rounded up, and limits give way to it.
        self.least_offer_mw = self._rounded_up(unit.p_min_mw)
        self.available_mw = np.full(len(periods), unit.p_max_mw)
        self.is_out = np.full(len(periods), unit.commitment == "off")
        for outage in unit.outages:
            during = outage.touches(periods)
            self.available_mw[during] = np.minimum(self.available_mw[during], outage.p_max_mw)
            self.is_out |= during & (outage.p_max_mw == 0)
        self.is_out |= self.available_mw < self.least_offer_mw - 1e-9
        self.available_mw[self.is_out] = 0

        self.up_mw = (unit.ramp_up_mw_h or math.inf) * self.period_h
        self.down_mw = (unit.ramp_down_mw_h or math.inf) * self.period_h
        start, stop = unit.start_limit_mw, unit.stop_limit_mw
        self.start_mw = max(self.up_mw if start is None else start, self.least_offer_mw)
        self.stop_mw = max(self.down_mw if stop is None else stop, self.least_offer_mw)

    def spells(self, on: Bools) -> list[Spell]:
        """Return each unbroken time on or off. All but the last end in a stop or a start."""
        unit = self.unit
        was_on = bool(on[0]) if unit.initially is None else unit.initially == "on"
        held_h = math.inf if unit.initially_for_h is None else unit.initially_for_h
        spells = [Spell(was_on, held_h, 0)]
        for state, run in groupby(on.tolist()):
            count, last = len(list(run)), spells[-1]
            earlier_h = spells.pop().hours if state == last.on else 0
            spells.append(Spell(state, earlier_h + count * self.period_h, last.end + count))
        return spells

    def most_after_midnight_mw(self) -> float:
        unit = self.unit
        if unit.initially == "off":
            return self.start_mw
        if unit.initial_mw is None:
            return math.inf
        lowest = max(unit.initial_mw - self.down_mw, unit.p_min_mw)
        return max(unit.initial_mw + self.up_mw, self._rounded_up(lowest))

    @cached_property
    def trip(self) -> int | None:
        """The period of an outage or derate that comes too soon to ramp down to, if there is one.

        The step into that period has no ramp limit.
        """
        unit = self.unit
        if unit.initially != "on" or unit.initial_mw is None:
            return None
        before = unit.initial_mw
        stop_mw = max(self._rounded_down(self.stop_mw), self.least_offer_mw)
        for period, available in enumerate(self.available_mw.tolist()):
            if self.is_out[period]:
                limit = stop_mw if period else self.stop_mw
                return period if before > limit + 1e-9 else None
            before = self._rounded_up(max(before - self.down_mw, unit.p_min_mw))
            if before > available + 1e-9:
                return period
        return None

    def wind_down(self) -> tuple[Bools, Floats]:
        """Return the unit's state and output on the fastest way from midnight to a stop."""
        unit, count = self.unit, len(self.is_out)
        on, output = np.zeros(count, dtype=bool), np.zeros(count)
        held_h = math.inf if unit.initially_for_h is None else unit.initially_for_h
        before = unit.initial_mw or 0.0
        for period in range(count if unit.initially == "on" else 0):
            is_free = period == self.trip
            has_served = held_h + period * self.period_h >= unit.min_up_h - SLACK_H
            if self.is_out[period] or (has_served and (is_free or before <= self.stop_mw + 1e-9)):
                break
            before = self._rounded_up(max(0 if is_free else before - self.down_mw, unit.p_min_mw))
            on[period], output[period] = True, before
        return on, output

    def reach_mw(self, period: int, before_mw: float | None) -> tuple[float, float]:
        """Return the least and the most output in a period, after `before_mw` (None if off)."""
        least, most = self.unit.p_min_mw, self.start_mw
        if before_mw is not None:
            most = max(before_mw + self.up_mw, self.least_offer_mw)
            if period != self.trip:
                least = max(least, before_mw - self.down_mw)
        return least, most if period else self.most_after_midnight_mw()

    def ramp_breaches(self, on: Bools, low_mw: Floats, high_mw: Floats) -> list[tuple[int, str]]:
        """Return (period, cause) wherever some outputs from `low_mw` to `high_mw` break a ramp."""
        unit, found = self.unit, []
        if math.isinf(min(self.up_mw, self.down_mw, self.start_mw, self.stop_mw)):
            return []
        low, high = (unit.initial_mw,) * 2 if unit.initially == "on" else (None, None)
        for period, running in enumerate(on.tolist()):
            is_free = period == self.trip
            if running and high_mw[period] > self.reach_mw(period, low)[1] + SLACK_MW:
                found.append((period, self._too_high(low, high_mw[period])))
            if high is not None and not is_free:
                if running and high - low_mw[period] > self.down_mw + SLACK_MW:
                    fall = f"falls from {high:g} to {low_mw[period]:g} MW"
                    found.append((period, f"{fall}, but can ramp down {self.down_mw:g} MW"))
                if not running and high > self.stop_mw + SLACK_MW:
                    cause = f"stops from {high:g} MW, but its stop limit is {self.stop_mw:g} MW"
                    found.append((period, cause))
            low, high = (low_mw[period], high_mw[period]) if running else (None, None)
        return found

    def _too_high(self, before_mw: float | None, mw: float) -> str:
        if before_mw is None:
            return f"starts at {mw:g} MW, but its start limit is {self.start_mw:g} MW"
        return f"rises from {before_mw:g} to {mw:g} MW, but can ramp up {self.up_mw:g} MW"

    def _rounded_up(self, mw: float) -> float:
        return round(float(np.ceil(round(mw / self._tick_mw, 7))) * self._tick_mw, 9)

    def _rounded_down(self, mw: float) -> float:
        return -self._rounded_up(-mw)
