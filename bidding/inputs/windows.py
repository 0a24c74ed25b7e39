"""Spans of time in which a unit is out, derated or must run."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from forecasting.common.arrays import Bools, Floats
from forecasting.common.settings import Number, Settings
from forecasting.market.calendar import Calendar
from forecasting.market.periods import Periods
from forecasting.tables.stamps import YEARS

_CLOCK_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?|(24):(00)")


def _moment(value: object) -> object:
    text = value.isoformat() if isinstance(value, date | time) else value
    if text is None:
        return None
    if isinstance(text, str):
        with suppress(ValueError):
            if _as_datetime(text, date(YEARS[0], 1, 1), is_end=False).year in YEARS:
                return text
    raise ValueError('should be a time such as "12:00", "2026-03-11" or "2026-03-11T12:00"')


def _as_datetime(moment: str, delivery_day: date, is_end: bool) -> datetime:
    if clock := _CLOCK_TIME.fullmatch(moment):
        hours, minutes = (int(part) for part in clock.groups() if part)
        return datetime.combine(delivery_day, time()) + timedelta(hours=hours, minutes=minutes)
    is_whole_day = len(moment) <= len("YYYY-MM-DD")
    return datetime.fromisoformat(moment) + timedelta(days=is_end and is_whole_day)


def _kind(moment: str) -> str:
    if _CLOCK_TIME.fullmatch(moment):
        return "clock time"
    return "with offset" if datetime.fromisoformat(moment).tzinfo else "local"


Moment = Annotated[str | None, BeforeValidator(_moment)]


class Window(Settings):
    """A span of time. Each end is a date and time, a whole day, or a clock time on the delivery
    day."""

    start: Moment = None
    """When the window begins. If it is left out, the window has already begun."""
    end: Moment = None
    """When the window ends; a date counts in whole. If it is left out, the window never ends."""

    @field_validator("end")
    @classmethod
    def _after_the_start(cls, end: str | None, info: ValidationInfo) -> str | None:
        start, any_day = info.data.get("start"), date(YEARS[0], 1, 1)
        # Whether 23:00 comes before 06:00 depends on the zone, which `is_backwards` knows.
        may_be_eve = start and start.startswith("23:") and end and not end.startswith("23:")
        comparable = start and end and _kind(start) == _kind(end) and not may_be_eve
        if comparable and _as_datetime(str(end), any_day, True) <= _as_datetime(
            str(start), any_day, False
        ):
            raise ValueError(f"is not after the start, {start}; past midnight, give the date too")
        return end

    @property
    def recurs(self) -> bool:
        """Whether an end is a clock time, so that the window moves with the delivery day."""
        return any(end and _kind(end) == "clock time" for end in (self.start, self.end))

    def touches(self, periods: Periods) -> Bools:
        """Return which periods lie in the window, wholly or in part."""
        touched, (start, end) = np.ones(len(periods), dtype=bool), self._instants(periods)
        if start is not None:
            touched &= periods.starts + periods.minutes.astype("m8[m]") > start
        if end is not None:
            touched &= periods.starts < end
        return touched

    def is_backwards(self, periods: Periods) -> bool:
        """Tell whether it ends before it starts. With mixed spellings that depends on the day."""
        start, end = self._instants(periods)
        return start is not None and end is not None and bool(end <= start)

    def _instants(self, periods: Periods) -> tuple[np.datetime64 | None, np.datetime64 | None]:
        """Return the start and the end.

        In a delivery day that begins at 23:00, a clock time from then on is on the evening before.
        A window that begins earlier by the clock, or is open until 24:00, runs on past the day.
        """
        calendar, one_day = periods.calendar, timedelta(days=1)
        midnight = datetime.combine(periods.first_day, time()) + one_day
        day_end = midnight - calendar.lead.astype(timedelta)
        start = end = None
        starts_by_clock = starts_on_eve = False
        if self.start is not None:
            reading = _reading(self.start, periods, is_end=False)
            starts_by_clock = _kind(self.start) == "clock time"
            starts_on_eve = starts_by_clock and day_end <= reading < midnight
            start = _instant(reading - starts_on_eve * one_day, calendar, is_end=False)
        if self.end is not None:
            reading = _reading(self.end, periods, is_end=True)
            is_late = _kind(self.end) == "clock time" and reading > day_end
            ends_on_eve = is_late and (starts_on_eve if starts_by_clock else reading < midnight)
            end = _instant(reading - ends_on_eve * one_day, calendar, is_end=True)
        return start, end


class Outage(Window):
    """A window in which the unit is out or derated."""

    p_max_mw: Annotated[Number, Field(ge=0)] = 0.0
    """The most that the unit can give in the window, in MW. Above 0, the outage is a derate."""


def _reading(moment: str, periods: Periods, is_end: bool) -> datetime:
    """Return what the clock reads at a moment. A date stands for the whole delivery day."""
    reading = _as_datetime(moment, periods.first_day, is_end)
    is_whole_day = not _CLOCK_TIME.fullmatch(moment) and len(moment) <= len("YYYY-MM-DD")
    return reading - periods.calendar.lead.astype(timedelta) if is_whole_day else reading


def _instant(reading: datetime, calendar: Calendar, is_end: bool) -> np.datetime64:
    if reading.tzinfo and calendar.timezone:
        return np.datetime64(reading.astimezone(UTC).replace(tzinfo=None), "s")
    # A time that the clock repeats or skips is read so that the window is the wider one.
    both = calendar.instants(np.array([reading.replace(tzinfo=None)], dtype="M8[m]"))
    instant: np.datetime64 = np.max(both) if is_end else np.min(both)
    return instant


def available_mw(most_mw: float, outages: Sequence[Outage], periods: Periods) -> Floats:
    """Return the power that outages and derates leave in each period."""
    left = [np.where(outage.touches(periods), outage.p_max_mw, np.inf) for outage in outages]
    return np.asarray(np.min([np.full(len(periods), most_mw), *left], axis=0))
