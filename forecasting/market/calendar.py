"""The delivery calendar: a market's clock and its holidays."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BeforeValidator

from forecasting.common.arrays import Bools, Floats, Ints, Times
from forecasting.common.errors import InputError
from forecasting.market.clock import local_times
from forecasting.market.public_holidays import find_holidays, holidays_of
from forecasting.market.zones import MarketTerms, find_zone
from forecasting.tables.stamps import YEARS

ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Calendar:
    """Delivery days in a zone, or on a plain clock of 24 hours a day if there is none.

    Instants are UTC in a zone, and the clock's own reading on a plain clock.
    `holidays` is the code of a country or a region, and defaults to the zone's country.
    """

    zone: str | None = None
    holidays: str | None = None

    def __post_init__(self) -> None:
        if self.holidays is not None:
            object.__setattr__(self, "holidays", find_holidays(self.holidays))
        if self.zone is not None:
            zone = find_zone(self.zone)
            object.__setattr__(self, "zone", zone.code)
            object.__setattr__(self, "holidays", self.holidays or zone.country)

    @property
    def timezone(self) -> ZoneInfo | None:
        return ZoneInfo(find_zone(self.zone).timezone) if self.zone else None

    @property
    def lead(self) -> np.timedelta64:
        """How long before midnight a delivery day begins, which in Britain is an hour."""
        return np.timedelta64(find_zone(self.zone).lead_minutes if self.zone else 0, "m")

    def from_midnight(self) -> "Calendar":
        """Return the calendar with this clock and these holidays whose days begin at midnight."""
        return Calendar(str(self.timezone), self.holidays) if self.lead else self

    def day_of(self, wall: Times) -> Times:
        """Return the delivery day to which each reading of the clock belongs."""
        return (wall + self.lead).astype("M8[D]")

    def terms_on(self, day: date) -> MarketTerms | None:
        return find_zone(self.zone).terms_on(day) if self.zone else None

    def wall_clock(self, instants: Times) -> Times:
        """Return what the market's clock reads at each instant."""
        timezone = self.timezone
        return local_times(instants, timezone) if timezone else instants

    def instants(self, wall: Times) -> tuple[Times, Times]:
        """Return the first and last instant at which the clock reads `wall`.

        They differ in the repeated autumn hour. In the skipped spring hour the first comes after
        the last.
        """
        before, after = wall - ONE_DAY, wall + ONE_DAY
        on_old_clock = wall - (self.wall_clock(before) - before)
        on_new_clock = wall - (self.wall_clock(after) - after)
        old_fits = self.wall_clock(on_old_clock) == wall
        new_fits = self.wall_clock(on_new_clock) == wall
        return (
            np.where(new_fits & ~old_fits, on_new_clock, on_old_clock),
            np.where(old_fits & ~new_fits, on_old_clock, on_new_clock),
        )

    def day_starts(self, days: Times) -> Times:
        """Return the instant at which each delivery day starts, `lead` before midnight."""
        return self.instants(days - self.lead)[0]

    def day_minutes(self, days: Times) -> Ints:
        """Return how long each delivery day lasts."""
        return (self.day_starts(days + ONE_DAY) - self.day_starts(days)).astype(np.int64)

    def is_holiday(self, days: Times) -> Bools:
        place = self.holidays
        return np.array(
            [place is not None and day in holidays_of(place, day.year) for day in days.tolist()],
            dtype=bool,
        )

    def is_working_day(self, days: Times) -> Bools:
        return np.is_busday(days) & ~self.is_holiday(days)


def day_range(first: date, count: int) -> Times:
    return np.datetime64(first, "D") + np.arange(count) * ONE_DAY


def weekdays_of(days: Times) -> Ints:
    """Return each day's weekday, counting from Monday as 0."""
    return (days.astype(np.int64) + 3) % 7


def weekday_columns(days: Times) -> Floats:
    """Return dummies [day, weekday]. Thursday is first, and saved coefficients rely on that."""
    return np.eye(7)[days.astype(np.int64) % 7]


def as_day(day: date | str) -> date:
    """Convert a date or `YYYY-MM-DD` to a delivery day."""
    if isinstance(day, datetime):
        return day.date()
    try:
        found = day if isinstance(day, date) else date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError(f"{day!r} is not a day; write it as YYYY-MM-DD") from None
    if found.year not in YEARS:
        raise InputError(f"{found} is not between the years {YEARS[0]} and {YEARS[-1]}")
    return found


Day = Annotated[date, BeforeValidator(as_day)]
