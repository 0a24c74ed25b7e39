"""Recognises a table's publisher by its column names, and reads it with what that implies."""

import re
from dataclasses import replace

from forecasting.history.generic.price_table import PriceTableReader, Publisher
from forecasting.history.publishers.esios import is_esios, read_esios
from forecasting.history.readings import Readings, Request
from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.options import Spelling
from forecasting.tables.table import Table

# Dates of these forms have not been rewritten by a spreadsheet, so their order is the publisher's.
_AS_PUBLISHED = re.compile(r"\d\d/\d\d/\d{4} [\d:]+ .*-|\d\d-\d\d-\d{4}$")
_PUBLISHERS_BY_HEADINGS = {
    r"resolutioncode areacode": Publisher("ENTSO-E", clock="UTC"),  # These are its monthly files.
    r"\bmtu|bzn_|\btime_cet": Publisher("ENTSO-E", is_day_first=True),
    r"(_luxembo?urg|de_at_lu)_(€|euro?)_mwh|auflösungen"
    r"|(original|calculated)_resolutions": Publisher("SMARD", home="DE-LU"),
    r"day_ahead_au[ck]tion": Publisher("Energy-Charts"),
    r"iso3_code.*datetime_utc": Publisher("Ember"),
    r"^date hour portugal spain$|^data hora portugal espanha$": Publisher("REN"),
    r"\bhours (sys|se1|dk1|oslo|fi)\b|delivery_start_cet": Publisher(
        "Nord Pool", clock=CENTRAL_EUROPE, is_day_first=True
    ),
}


def read_any_table(table: Table, request: Request) -> list[Readings]:
    keys, options = " ".join(table.headings), request.options
    known = (each for sign, each in _PUBLISHERS_BY_HEADINGS.items() if re.search(sign, keys))
    publisher = next(known, Publisher())
    first_cell = next(iter(table.columns.values()), [""])[0]
    is_day_first = publisher.is_day_first and _AS_PUBLISHED.match(first_cell)
    order = options.date_order or ("day-first" if is_day_first else None)
    table = replace(table, spelling=Spelling(date_order=order, decimal=options.decimal))
    if is_esios(table):
        return read_esios(table, request)
    return [PriceTableReader(table, publisher, request).read()]
