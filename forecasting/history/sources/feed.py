"""A feed is one kind of data from one service, such as ENTSO-E's load forecast for France."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import ClassVar

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import DownloadError
from forecasting.history.laying_out import lay_out_on_days
from forecasting.history.readings import Readings, Request
from forecasting.history.sources.connection import Connection, Service
from forecasting.market.calendar import Calendar
from forecasting.tables.options import ReadOptions

# The bodies of the replies that make up one download, by file name.
Files = dict[str, bytes]
# For each column and day, the values of that day's periods.
Values = dict[str, dict[date, Floats]]
# A forecast may lack this share of a day, which is the three hours that `auto` interpolates.
_MOST_MISSING_SHARE = 1 / 8


@dataclass(frozen=True)
class Feed(ABC):
    """How to download and read one kind of data for `area`, on the delivery days of `calendar`."""

    area: str
    calendar: Calendar

    service: ClassVar[Service]
    subject: ClassVar[str]
    longest_request_days: ClassVar[int]
    # The newest values are for this many days before the delivery day.
    lag_days: ClassVar[int] = 0
    # Each download repeats the earlier ones of the same name, which need not be kept.
    is_cumulative: ClassVar[bool] = False

    @property
    def title(self) -> str:
        return f"{self.area} {self.subject}"

    @property
    def key(self) -> str:
        """The name of the feed in the index of downloads."""
        return f"{self.service.name} {self.title}"

    def today(self, connection: Connection) -> date:
        """Return the day of the service's latest reply, on the market's clock."""
        return connection.now.astimezone(self.calendar.timezone).date()

    def batch(self, missing: Sequence[date]) -> list[date]:
        """Choose the days of the next request: the newest missing day and those just before."""
        days = [missing[-1]]
        for day in reversed(missing[-self.longest_request_days : -1]):
            if day != days[0] - timedelta(days=1):
                break
            days.insert(0, day)
        return days

    @abstractmethod
    def download(self, connection: Connection, first: date, last: date) -> Files:
        """Return the service's replies for these days, or none if it has no data for them."""

    def revision(self, connection: Connection, day: date, held: Iterable[str]) -> Files:
        """Return a corrected file for a day, given the names of the files that hold it."""
        return {}

    @abstractmethod
    def read(self, files: Mapping[str, bytes]) -> Values:
        """Return the whole days in a download, or raise `InputError` if it cannot be read."""


def plain_request() -> Request:
    return Request(None, ReadOptions())


def whole_days(readings: Iterable[Readings], calendar: Calendar) -> Values:
    """Split readings into days, and keep those with every price or nearly every forecast value."""
    values: Values = {}
    for each in readings:
        for column in lay_out_on_days(each, calendar, plain_request()):
            by_day, periods = values.setdefault(column.name, {}), column.periods
            parts = np.split(column.values, periods.day_firsts[1:])
            for day, part in zip(periods.days.tolist(), parts, strict=True):
                earlier = by_day.setdefault(day, part)
                if len(earlier) == len(part):  # A day may be spread over two pages.
                    by_day[day] = np.where(np.isnan(earlier), part, earlier)
                elif np.isnan(earlier).any():
                    by_day[day] = part
    return {
        name: {
            day: part
            for day, part in by_day.items()
            if np.isnan(part).mean() <= (0 if name == "price" else _MOST_MISSING_SHARE)
        }
        for name, by_day in values.items()
    }


def unexpected_reply(status: int, body: bytes, expected: str) -> DownloadError:
    """Describe a reply that is not the data, such as a maintenance page with status 200."""
    if status != 200:
        return DownloadError(f"answered HTTP {status}")
    is_page = b"<html" in body[:2000].lower()
    sent = "a web page" if is_page else "other content" if body.strip() else "an empty reply"
    return DownloadError(f"sent {sent} in place of {expected}")
