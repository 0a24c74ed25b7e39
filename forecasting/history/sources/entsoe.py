"""ENTSO-E's Transparency Platform: day-ahead prices, and forecasts of load, wind and solar."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import ClassVar

import numpy as np

from forecasting.common.errors import DownloadError, InputError
from forecasting.history.publishers.entsoe_xml import read_entsoe_xml
from forecasting.history.sources.connection import Connection, Service
from forecasting.history.sources.feed import (
    Feed,
    Files,
    Values,
    plain_request,
    unexpected_reply,
    whole_days,
)
from forecasting.market.published_areas import eic_of
from forecasting.tables.markup import xml_elements
from forecasting.tables.text import text_of

ENTSOE = Service(
    "entsoe",
    "ENTSO-E",
    "https://web-api.tp.entsoe.eu",
    token_variable="ENTSOE_API_KEY",
    token_parameter="securityToken",
    # The limit is 400 for each token, which the user's other programs may share.
    requests_a_minute=300,
    when_over_the_limit="it then refuses the token for ten minutes",
)
_DAY_AHEAD = "A01"
_PAGE_DOCUMENTS, _LAST_OFFSET = 100, 4800
_WITH_TWO_AUCTIONS = ("AT", "DE-LU")
_CURRENCY = re.compile(rb"<currency_Unit.name>([A-Z]{3})<")
_DOCUMENT = re.compile(rb"<(\w+)_MarketDocument\b")


class _EntsoeFeed(Feed):
    service = ENTSOE
    # With the padding and a clock change, a range stays within the 28 days that are always served.
    longest_request_days = 25
    padding_days: ClassVar[int] = 0
    is_paged: ClassVar[bool] = False
    file_word: ClassVar[str]

    @abstractmethod
    def _query(self) -> dict[str, str | int]: ...

    def download(self, connection: Connection, first: date, last: date) -> Files:
        ends = first - timedelta(self.padding_days), last + timedelta(self.padding_days + 1)
        start, end = self.calendar.day_starts(np.array(ends, dtype="M8[D]")).tolist()
        query = self._query() | {
            "periodStart": f"{start:%Y%m%d%H%M}",
            "periodEnd": f"{end:%Y%m%d%H%M}",
        }
        stem = f"{self.area}_{self.file_word}_{first:%Y%m%d}_{last:%Y%m%d}"
        if not self.is_paged:
            return {f"{stem}.xml": body} if (body := _document(connection, query)) else {}
        files = {}
        for offset in range(0, _LAST_OFFSET + 1, _PAGE_DOCUMENTS):
            if body := _document(connection, query | {"offset": offset}):
                files[f"{stem}_offset{offset}.xml" if offset else f"{stem}.xml"] = body
            # Every document has a series, so a page with fewer series cannot be full.
            if body.count(b"</TimeSeries>") < _PAGE_DOCUMENTS:
                break
        return files

    def read(self, files: Mapping[str, bytes]) -> Values:
        readings = []
        for name, content in files.items():
            if eic_of(self.area).encode() not in content:
                raise InputError(f"{name}: is not about {self.area}")
            if other := set(_CURRENCY.findall(content)) - {b"EUR"}:
                raise InputError(
                    f"{name}: has prices in {min(other).decode()}, not EUR; set a later "
                    "fetch.first_day"
                )
            readings.append(read_entsoe_xml(name, text_of(Path(name), content), plain_request()))
            if ("price" in readings[-1].columns) != (self.subject == "prices"):
                raise InputError(f"{name}: does not hold {self.subject}")
        return whole_days(readings, self.calendar)


class EntsoePrices(_EntsoeFeed):
    subject = file_word = "prices"
    # The platform has been seen to leave out the documents at the very ends of a range.
    padding_days = 1
    is_paged = True

    def _query(self) -> dict[str, str | int]:
        query: dict[str, str | int] = {
            "documentType": "A44",
            "in_Domain": eic_of(self.area),
            "out_Domain": eic_of(self.area),
            "contract_MarketAgreement.type": _DAY_AHEAD,
        }
        if self.area in _WITH_TWO_AUCTIONS:  # The first is the coupled auction.
            query["classificationSequence_AttributeInstanceComponent.position"] = 1
        return query


class EntsoeLoad(_EntsoeFeed):
    subject, file_word = "load forecast", "load"

    def _query(self) -> dict[str, str | int]:
        area = eic_of(self.area)
        return {"documentType": "A65", "processType": _DAY_AHEAD, "outBiddingZone_Domain": area}


class EntsoeWindAndSolar(_EntsoeFeed):
    subject, file_word = "wind and solar forecasts", "wind-solar"

    def _query(self) -> dict[str, str | int]:
        return {"documentType": "A69", "processType": _DAY_AHEAD, "in_Domain": eic_of(self.area)}


def _document(connection: Connection, query: Mapping[str, str | int]) -> bytes:
    """Return a market document, or nothing if the platform has no data for the query."""
    status, body = connection.get("/api", query)
    root = _DOCUMENT.search(body[:1000])
    if root and root[1] == b"Acknowledgement":  # It comes with status 200 as well as 400.
        *_, acknowledgement = xml_elements("the reply", body.lstrip())
        reason = " ".join(acknowledgement.findtext("{*}Reason/{*}text", "").split())
        if "No matching data found" in reason:
            return b""
        raise DownloadError(f"refused the request: {connection.without_token(reason)[:300]}")
    if status != 200 or not root:
        raise unexpected_reply(status, body, "a market document")
    return body
