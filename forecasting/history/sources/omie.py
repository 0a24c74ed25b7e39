"""OMIE's day-ahead prices for Spain and Portugal: a `marginalpdbc` file for each day."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from forecasting.common.errors import InputError
from forecasting.history.publishers.omie_marginal import is_marginal, marginal_days
from forecasting.history.sources.connection import Connection, Service
from forecasting.history.sources.feed import Feed, Files, Values, unexpected_reply
from forecasting.market.calendar import day_range
from forecasting.tables.text import ZIP, text_of
from forecasting.tables.unpacking import documents_in_content

OMIE = Service("omie", "OMIE", "https://www.omie.es")
_SET = "marginalpdbc"
# A corrected file has the next version, and may stand beside the earlier one or replace it.
_VERSIONS = (1, 2, 3)


@dataclass(frozen=True)
class OmiePrices(Feed):
    service = OMIE
    subject = "prices"
    longest_request_days = 1

    _asked_years: set[int] = field(default_factory=set, compare=False)

    def download(self, connection: Connection, first: date, last: date) -> Files:
        files: Files = {}
        odd_reply = b""
        for version in _VERSIONS:
            name = f"{_SET}_{first:%Y%m%d}.{version}"
            if _is_price_file(body := _get(connection, name)):
                files[name] = body
            elif files:
                break
            else:
                odd_reply = odd_reply or body.strip()
        files = files or self._yearly_archive(connection, first.year)
        # A web page may stand for a file that is still to come, but not for that of a past day.
        if not files and odd_reply and first <= self.today(connection):
            raise unexpected_reply(200, odd_reply, "the price file")
        return files

    def _yearly_archive(self, connection: Connection, year: int) -> Files:
        """OMIE replaces the daily files of old years by one archive."""
        if year >= connection.now.year or year in self._asked_years:
            return {}
        self._asked_years.add(year)
        name = f"{_SET}_{year}.zip"
        return {name: body} if (body := _get(connection, name)).startswith(ZIP) else {}

    def revision(self, connection: Connection, day: date, held: Iterable[str]) -> Files:
        versions = [int(found[1]) for name in held if (found := re.search(r"\.(\d)$", name))]
        files: Files = {}
        for version in _VERSIONS[max(versions, default=_VERSIONS[-1]) :]:
            name = f"{_SET}_{day:%Y%m%d}.{version}"
            if not _is_price_file(body := _get(connection, name)):
                break
            files[name] = body
        return files

    def read(self, files: Mapping[str, bytes]) -> Values:
        days = [
            each
            for name, content in files.items()
            for file in documents_in_content(Path(name), content)
            for each in marginal_days(file.path, text_of(file.path, file.content))
        ]
        prices = {}
        for each in sorted(days, key=lambda each: each.version or 0):
            if f"{each.day:%Y%m%d}" not in each.path.name:
                raise InputError(f"{each.path}: holds the prices of {each.day}")
            (hours,) = self.calendar.day_minutes(day_range(each.day, 1)) // 60
            prices[each.day] = own = np.array(each.prices[self.area])
            if len(own) not in (hours, 4 * hours) or np.isnan(own).any():
                count = np.count_nonzero(~np.isnan(own))
                raise InputError(f"{each.path}: has {count} prices for a day of {hours} hours")
        return {"price": prices}


def _get(connection: Connection, name: str) -> bytes:
    """Return a file's body, which is empty if OMIE says that it has no such file."""
    status, body = connection.get("/es/file-download", {"parents": _SET, "filename": name})
    if status not in (200, 404):
        raise unexpected_reply(status, body, name)
    return body if status == 200 else b""


def _is_price_file(body: bytes) -> bool:
    return is_marginal(body[:100].decode("utf-8-sig", "replace").replace("\r", ""))
