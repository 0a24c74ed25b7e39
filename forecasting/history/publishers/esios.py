"""ESIOS exports, in which the indicator's number says what the values are."""

import re

import numpy as np

from forecasting.common.errors import InputError, some_of
from forecasting.history.areas import area_of, choose_area
from forecasting.history.generic.stamped import stamped_timing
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


def read_esios(table: Table, request: Request) -> list[Readings]:
    table = without_footer(table, "datetime", request.tell)
    table = table.with_column("id", [re.sub(r"[.,]0+$", "", cell) for cell in table.columns["id"]])
    indicators = list(dict.fromkeys(table.columns["id"]))
    if len(indicators) > _MOST_INDICATORS:
        raise InputError(f"{table.path}: holds more than {_MOST_INDICATORS} ESIOS indicators")
    if (wanted := request.options.column) in indicators:
        request.used_options.add("column")
    else:
        wanted = _DAY_AHEAD_PRICE
    parts = {each: table.where([c == each for c in table.columns["id"]]) for each in indicators}
    return [_indicator(part, request, is_price=each == wanted) for each, part in parts.items()]


def _indicator(table: Table, request: Request, is_price: bool) -> Readings:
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
    timing = stamped_timing(read_stamps(table, "datetime"), ~np.isnan(values))
    name = _KNOWN_AT_THE_GATE.get(indicator) or f"esios_{words_of(indicator).replace(' ', '_')}"
    name, layout = "price" if is_price else name, table.layout or "ESIOS CSV"
    readings = Readings(str(table.path), layout, {name: values}, timing, adds_up_periods=is_price)
    readings.areas[name] = area_of(chosen) or "ES"
    readings.why_no_price = (
        f"{table.path}: is ESIOS indicator {indicator} ({title}), not the day-ahead price, which "
        f"is {_DAY_AHEAD_PRICE}; to take it as the price anyway, give {option('column', indicator)}"
    )
    if len(labels) > 1 and not is_price:
        readings.notes.append(f"{name} is that of {chosen}, out of {some_of(labels)}")
    return readings
