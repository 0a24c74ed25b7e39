"""ESIOS exports, in which the indicator's number says what the values are."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forecasting.common.errors import InputError, some_of
from forecasting.history.areas import area_of, choose_area, zone_of
from forecasting.history.generic.stamped import StampedRows
from forecasting.history.readings import Readings, Request
from forecasting.tables.footers import without_footer
from forecasting.tables.numbers import read_numbers
from forecasting.tables.options import option
from forecasting.tables.stamps import read_stamps
from forecasting.tables.table import Table
from forecasting.tables.text import words_of

_DAY_AHEAD_PRICE = "600"
# These are published once, before the gate. Other forecasts are revised until delivery.
_KNOWN_AT_THE_GATE = {"1775": "load_forecast", "1777": "wind_forecast", "1779": "solar_forecast"}
_MOST_INDICATORS = 50


def is_esios(table: Table) -> bool:
    return {"id", "name", "value", "datetime"} <= set(table.columns)


def read_esios(table: Table, layout: str, request: Request) -> Iterator[Readings]:
    table = without_footer(table, "datetime", request.tell)
    table = table.with_column("id", [re.sub(r"[.,]0+$", "", cell) for cell in table.columns["id"]])
    indicators = list(dict.fromkeys(table.columns["id"]))
    if len(indicators) > _MOST_INDICATORS:
        raise InputError(f"{table.path}: holds more than {_MOST_INDICATORS} ESIOS indicators")
    if (wanted := request.options.column) in indicators:
        request.used_options.add("column")
    else:
        wanted = _DAY_AHEAD_PRICE
    for indicator in indicators:
        own = table.where([cell == indicator for cell in table.columns["id"]])
        yield _indicator(own, layout, request, is_price=indicator == wanted)


def _indicator(table: Table, layout: str, request: Request, is_price: bool) -> Readings:
    indicator, title = table.columns["id"][0][:20], table.columns["name"][0][:100]
    places = table.columns.get("geoname", [""] * len(table.lines))
    labels = list(dict.fromkeys(places))
    if is_price:
        chosen = choose_area(table.path, labels, request, home="ES")[0]
    else:
        chosen = next((label for label in labels if area_of(label) == "ES"), labels[0])
    if len(labels) > 1:
        table = table.where([place == chosen for place in places])
    values = read_numbers(table, ["value"])["value"]
    zone = zone_of(area_of(chosen)) or "ES"
    stamped = StampedRows(read_stamps(table, "datetime"), ~np.isnan(values), marks="start")
    readings = Readings(str(table.path), layout, {"price": values}, stamped.place, zone=zone)
    if is_price:
        return replace(readings, adds_up_periods=True)
    name = _KNOWN_AT_THE_GATE.get(indicator) or f"esios_{words_of(indicator).replace(' ', '_')}"
    cause = (
        f"{table.path}: is ESIOS indicator {indicator} ({title}), not the day-ahead price, which "
        f"is {_DAY_AHEAD_PRICE}; to take it as the price anyway, give {option('column', indicator)}"
    )
    notes = [f"{name} is that of {chosen}, out of {some_of(labels)}"] * (len(labels) > 1)
    return replace(readings, columns={name: values}, zone=None, why_no_price=cause, notes=notes)
