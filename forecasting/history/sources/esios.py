"""Red Eléctrica's ESIOS: the Spanish forecasts that are published once, before the gate."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import ClassVar

from forecasting.common.errors import InputError
from forecasting.history.publishers.json_feeds import json_table
from forecasting.history.publishers.tables import read_any_table
from forecasting.history.sources.connection import Connection, Service
from forecasting.history.sources.feed import (
    Feed,
    Files,
    Values,
    plain_request,
    unexpected_reply,
    whole_days,
)
from forecasting.tables.markup import parse_json
from forecasting.tables.text import text_of

ESIOS = Service(
    "esios",
    "ESIOS",
    "https://api.esios.ree.es",
    token_variable="ESIOS_API_KEY",
    token_header="x-api-key",
    headers={
        "Accept": "application/json; application/vnd.esios-api-v1+json",
        "Content-Type": "application/json",
    },
)


class _EsiosForecast(Feed):
    service = ESIOS
    longest_request_days = 90  # Much longer ranges time out.
    indicator: ClassVar[int]

    def download(self, connection: Connection, first: date, last: date) -> Files:
        # No time_trunc is sent, because it adds up the values of each hour.
        span = {"start_date": f"{first}T00:00:00", "end_date": f"{last}T23:59:59"}
        status, body = connection.get(f"/indicators/{self.indicator}", span)
        if status != 200 or not body.lstrip().startswith(b"{"):
            raise unexpected_reply(status, body, f"indicator {self.indicator}")
        name = f"{self.indicator}_{first:%Y%m%d}_{last:%Y%m%d}.json"
        indicator = parse_json(name, text_of(Path(name), body)).get("indicator")
        if not isinstance(indicator, dict) or indicator.get("id") != self.indicator:
            raise InputError(f"{name}: is not indicator {self.indicator}")
        return {} if indicator.get("values") == [] else {name: body}

    def read(self, files: Mapping[str, bytes]) -> Values:
        tables = (json_table(name, text_of(Path(name), body)) for name, body in files.items())
        readings = [each for table in tables for each in read_any_table(table, plain_request())]
        return whole_days(readings, self.calendar)


class EsiosLoad(_EsiosForecast):
    subject, indicator = "load forecast", 1775


class EsiosWind(_EsiosForecast):
    subject, indicator = "wind forecast", 1777


class EsiosSolar(_EsiosForecast):
    subject, indicator = "solar forecast", 1779
