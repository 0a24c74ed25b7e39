"""Spans of time in which a unit is out, derated or must run."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from forecasting.common.arrays import Bools
from forecasting.common.settings import Number, Settings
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
        comparable = start and end and _kind(start) == _kind(end)
        if comparable and _as_datetime(str(end), any_day, True) <= _as_datetime(
            str(start), any_day, False
        ):
            raise ValueError(f"is not after the start, {start}; past midnight, give the date too")
        return end

    def touches(self, periods: Periods) -> Bools:
        """Return which periods lie in the window, wholly or in part."""
        touched = np.ones(len(periods), dtype=bool)
        if self.start is not None:
            ends = periods.starts + periods.minutes.astype("m8[m]")
            touched &= ends > _instant(self.start, periods, is_end=False)
        if self.end is not None:
            touched &= periods.starts < _instant(self.end, periods, is_end=True)
        return touched

    def is_backwards(self, periods: Periods) -> bool:
        """Tell whether it ends before it starts. With mixed spellings that depends on the day."""
        if self.start is None or self.end is None:
            return False
        return bool(_instant(self.end, periods, True) <= _instant(self.start, periods, False))


class Outage(Window):
    """A window in which the unit is out or derated."""

    p_max_mw: Annotated[Number, Field(ge=0)] = 0.0
    """The most that the unit can give in the window, in MW. Above 0, the outage is a derate."""


def _instant(moment: str, periods: Periods, is_end: bool) -> np.datetime64:
    reading = _as_datetime(moment, periods.first_day, is_end)
    if reading.tzinfo and periods.calendar.timezone:
        return np.datetime64(reading.astimezone(UTC).replace(tzinfo=None), "s")
    # A time that the clock repeats or skips is read so that the window is the wider one.
    both = periods.calendar.instants(np.array([reading.replace(tzinfo=None)], dtype="M8[m]"))
    instant: np.datetime64 = np.max(both) if is_end else np.min(both)
    return instant
