"""One unit's rules laid out on the periods.

Where rules collide, outages come first, then minimum times, then orders to run.
"""

import math

import numpy as np

from bidding.inputs.rules import Tick
from bidding.inputs.units import Unit
from bidding.thermal.switching import HOUR_SLACK
from forecasting.common.arrays import Bools, Floats
from forecasting.market.calendar import day_range
from forecasting.market.periods import Periods

_MW_SLACK = 1e-9


class UnitRules:
    """A unit's limits and forced commitments in each period.

    `notes` name the rules that gave way to others, and `conflicts` those that cannot give way.
    """

    def __init__(self, unit: Unit, periods: Periods, tick: Tick) -> None:
        self._unit, self._periods, self._tick = unit, periods, tick
        self._key = f"units.{unit.name}"
        self.notes: list[str] = []
        self.conflicts: list[str] = []
        count, hours, p_min, p_max = len(periods), periods.hours[0], unit.p_min_mw, unit.p_max_mw

        self.was_on, self.was_off = unit.initially == "on", unit.initially == "off"
        self._held_h = math.inf if unit.initially_for_h is None else unit.initially_for_h
        self.offline_h = self._held_h if self.was_off else math.inf
        self.min_up = max(self._whole_periods(unit.min_up_h), 1)
        self.min_down = max(self._whole_periods(unit.min_down_h), 1)
        self.must_on, self.p_min_mw = np.zeros(count, dtype=bool), np.full(count, p_min)
        self.may_on, self.p_max_mw = self._available(periods)

        self.up_mw = min((unit.ramp_up_mw_h or math.inf) * hours, p_max)
        down = min((unit.ramp_down_mw_h or math.inf) * hours, p_max)
        start, stop = unit.start_limit_mw, unit.stop_limit_mw
        # Offers start and stop at a whole tick, so the limits must allow the first one.
        self._least_mw = least = float(tick.round_up(np.array(p_min)))
        self.start_mw = min(max(self.up_mw if start is None else start, least), p_max)
        stop = min(max(down if stop is None else stop, least), p_max)
        self.down_mw, self.stop_mw = np.full(count, down), np.full(count, stop)
        self._is_ramp_limited = (
            min(self.up_mw, down) < p_max - p_min or min(self.start_mw, stop) < p_max
        )
        # These give the fastest way down that offers can take, since they are in whole ticks.
        self._fall_mw, last_mw = tick.round_down(np.array([down, stop]))
        self._last_mw = max(last_mw, self._least_mw)

        self._apply_initial_state()
        self._apply_orders_to_run()
        if self._is_ramp_limited and unit.outages:
            self._keep_later_outages_in_reach()
        self.p_max_mw = np.maximum(self.p_max_mw, self.p_min_mw)
        if not self.conflicts:
            self._require_room_for_minimum_times()

    @property
    def ramps_bind(self) -> bool:
        return self._is_ramp_limited and bool(self.may_on.any())

    def _whole_periods(self, hours: float) -> int:
        periods = min(max(hours, 0) / self._periods.hours[0], len(self._periods) + 1)
        return math.ceil(periods - HOUR_SLACK)

    def _available(self, periods: Periods) -> tuple[Bools, Floats]:
        """Return whether the outages let the unit run in each period, and up to how many MW."""
        unit = self._unit
        may_on, p_max = np.ones(len(periods), dtype=bool), np.full(len(periods), unit.p_max_mw)
        for outage in unit.outages:
            out = outage.touches(periods)
            p_max[out] = np.minimum(p_max[out], outage.p_max_mw)
            if not outage.p_max_mw:
                may_on[out] = False
        may_on &= self._tick.count_down(p_max) >= self._tick.count_up(np.array(unit.p_min_mw))
        return may_on & (unit.commitment != "off"), p_max

    def _keep_later_outages_in_reach(self) -> None:
        """Cap the last period, so that the unit can ramp down to an outage past the horizon.

        There is no cap if the output at midnight is already too high to get there in time.
        """
        unit, periods, tick = self._unit, self._periods, self._tick
        days = day_range(periods.first_day, len(periods.days) + 1)
        longer = Periods.covering(periods.calendar, days, int(periods.minutes[0]))
        may_on, p_max = self._available(longer[len(periods) :])
        fall = self._fall_mw
        before = np.where(may_on, tick.round_down(p_max) + fall, self._last_mw)
        in_reach = (before + fall * np.arange(len(before))).min()
        if in_reach >= (unit.initial_mw or 0) + tick.size - fall * len(periods):
            self.p_max_mw[-1] = min(self.p_max_mw[-1], in_reach)

    def _apply_initial_state(self) -> None:
        unit = self._unit
        if self.was_off:
            self.may_on[: self._whole_periods(unit.min_down_h - self._held_h)] = False
            self.p_max_mw[0] = min(self.p_max_mw[0], self.start_mw)
        if not self.was_on:
            return
        available = int(np.append(self.may_on, False).argmin())
        owed = self._whole_periods(unit.min_up_h - self._held_h)
        if available < min(owed, len(self._periods)):
            self._note_trip("finish its minimum up time", available)
        self.must_on[: min(owed, available)] = True
        if unit.initial_mw is not None:
            self._ramp_up_from(unit.initial_mw)
            self._ramp_down_from(unit.initial_mw)

    def _ramp_up_from(self, initial_mw: float) -> None:
        self.p_max_mw[0] = min(self.p_max_mw[0], initial_mw + self.up_mw)
        if self.may_on[0] and self.p_max_mw[0] < self._unit.p_min_mw - _MW_SLACK:
            self.notes.append(
                f"{self._key}.initial_mw = {initial_mw:g}: is more than a ramp below p_min_mw; "
                "the unit is taken to be starting, and to reach its minimum in the first period"
            )

    def _ramp_down_from(self, initial_mw: float) -> None:
        """Keep the unit on until its fastest ramp down from midnight reaches the stop limit.

        If even that ramp misses an outage or a derate, the unit trips, and that one step has no
        limit.
        """
        unit, tick = self._unit, self._tick
        if unit.ramp_down_mw_h is None and unit.stop_limit_mw is None:
            return
        least, fall = self._least_mw, self._fall_mw
        most = np.maximum(tick.round_down(self.p_max_mw), least)
        first = max(
            initial_mw - (unit.ramp_down_mw_h or math.inf) * self._periods.hours[0], unit.p_min_mw
        )
        before = initial_mw
        for t, available in enumerate(self.may_on):
            can_stop = before <= (self._last_mw if t else max(self.stop_mw[0], least)) + _MW_SLACK
            lowest = max(before - fall, least) if t else tick.round_up(np.array([first]))[0]
            if (lowest > most[t] + _MW_SLACK) if available else not can_stop:
                self._note_trip(f"ramp down from initial_mw = {initial_mw:g}", t)
                self.down_mw[t] = self.stop_mw[t] = unit.p_max_mw
                return
            if t == 0 and available:
                self.p_min_mw[0] = first
            if not available or (can_stop and lowest == least):
                return
            self.must_on[t] |= not can_stop
            before = lowest

    def _note_trip(self, task: str, period: int) -> None:
        self.notes.append(
            f"{self._key}: cannot {task} before it is off or held lower at "
            f"{self._periods.label(period)}; it is taken to trip then"
        )

    def _apply_orders_to_run(self) -> None:
        """Apply `commitment` and `must_run`. Past the end of a list, the program decides."""
        unit, periods = self._unit, self._periods
        wanted = np.full(len(periods), unit.commitment == "on")
        for window in unit.must_run:
            wanted |= window.touches(periods)
        listed = np.array(unit.commitment if isinstance(unit.commitment, tuple) else [], dtype=bool)
        day = slice(len(listed))
        self._check_against_midnight(listed)
        wanted[day] |= listed

        was_available = self.may_on.copy()
        self._keep_minimum_times_around_outages(wanted)
        self.may_on[day] &= listed
        unmet = wanted & ~self.may_on
        if unit.commitment == "on" and not unit.must_run:  # "on" means whenever available.
            unmet &= was_available | self._still_resting(len(periods))
        if unmet.any():
            self.notes.append(
                f"{self._key}: is told to run in {periods.describe(unmet)}, but an outage, "
                "a minimum time or its commitment keeps it off"
            )
        self.must_on |= wanted & self.may_on

    def _still_resting(self, count: int) -> Bools:
        return np.arange(count) < self._whole_periods(self._unit.min_down_h - self.offline_h)

    def _check_against_midnight(self, listed: Bools) -> None:
        key, label = f"{self._key}.commitment", self._periods.label
        if (early := listed & self._still_resting(len(listed))).any():
            self.conflicts.append(
                f"{key}: starts at {label(int(early.argmax()))}, "
                "before the minimum down time from before midnight is over"
            )
        if (early := self.must_on[: len(listed)] & ~listed).any():
            self.conflicts.append(
                f"{key}: stops at {label(int(early.argmax()))}, too soon after midnight for its "
                "minimum up time or its ramp down from initial_mw; give a trip as an outage"
            )

    def _keep_minimum_times_around_outages(self, wanted: Bools) -> None:
        """Bar the periods in which minimum times keep a unit off beside its outages.

        A unit that is held on until an outage then serves its minimum down time, and no unit starts
        in a gap that is shorter than its minimum up time.
        """
        may_on = self.may_on
        for t in range(len(wanted)):
            follows_gap = not may_on[t - 1] if t else self.was_off
            if may_on[t] and follows_gap and not (ahead := may_on[t : t + self.min_up]).all():
                ahead[: ahead.argmin()] = False
            held = may_on[t - 1] and (wanted[t - 1] or self.must_on[t - 1]) if t else self.was_on
            if held and not may_on[t]:
                may_on[t : t + self.min_down] = False

    def _require_room_for_minimum_times(self) -> None:
        """Record a conflict at the first period that no commitment can reach within the rules."""
        count, shortest = len(self._periods), (self.min_down, self.min_up)
        barred = self.must_on, ~self.may_on
        # For off and for on, this is the earliest period at which a current spell may end.
        free_at = [math.inf if self.was_on else 0, math.inf if self.was_off else 0]
        for t in range(count):
            known = t > 0 or self.was_on or self.was_off
            entered = [
                t + shortest[on] if known and free_at[1 - on] <= t else math.inf for on in (0, 1)
            ]
            free_at = [
                math.inf if barred[on][t] else min(free_at[on], entered[on]) for on in (0, 1)
            ]
            if min(free_at) == math.inf:
                key, hours = (
                    ("min_down_h", self._unit.min_down_h)
                    if self.must_on[t]
                    else ("min_up_h", self._unit.min_up_h)
                )
                self.conflicts.append(
                    f"{self._key}.{key} = {hours:g}: leaves no way to be "
                    f"{'on' if self.must_on[t] else 'off'} at {self._periods.label(t)}, "
                    "as its commitment, must_run or outages demand"
                )
                return
