"""A fuel's or CO2's price for each delivery day, as it was known at that day's gate closure."""

from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np

from bidding.inputs.reading.fuel_days import FuelFileOptions, dated_rows, dating_columns
from forecasting.common.errors import InputError, some_of
from forecasting.tables.numbers import holds_text
from forecasting.tables.price_columns import (
    column_named,
    is_sought,
    price_column,
    read_price_columns,
)
from forecasting.tables.table import Table, TableSource, read_table


def read_daily_prices(path: TableSource, per: str, **given: Any) -> dict[date, float]:
    """Read prices in EUR `per` "MWh" or "t". A day without a price is left out."""
    options = FuelFileOptions.of(given)
    sought = partial(is_sought, options=options)
    table = read_table(path, names={}, timed=True, sought=sought, spelling=options)
    for name, value in options.rows.items():
        cells = table.columns[key := column_named(table, name, list(table.columns))]
        if value not in cells:
            held = some_of([repr(cell[:40]) for cell in dict.fromkeys(cells)])
            raise InputError(f"{table.path}: no row has {value!r} in column {key}, only {held}")
        table = table.where([cell == value for cell in cells])
    roles = dating_columns(table, options)
    column = price_column(table, roles.values(), options)
    table, dated_by, spans = dated_rows(table, roles, options)

    numbers = read_price_columns(table, [column], options, f"EUR/{per}")[column]
    row_of: dict[date, int] = {}
    for row in np.flatnonzero(~np.isnan(numbers)).tolist():
        first, last = spans[row]
        for day in (first + timedelta(later) for later in range((last - first).days + 1)):
            if row_of.setdefault(day, row) != row:
                raise _overlap(table, dated_by, row, row_of[day], list(roles.values()))
    if not row_of:
        raise InputError(f"{table.path}: the column {column} is empty")
    return {day: numbers[row].item() for day, row in row_of.items()}


def _overlap(table: Table, column: str, row: int, earlier: int, dating: list[str]) -> InputError:
    cause = f"already stands on {table.line_word} {table.lines[earlier]}"
    for key, cells in table.columns.items():
        if key not in dating and cells[row] != cells[earlier] and holds_text(cells):
            rows = f'rows = {{ "{table.headings[key]}" = "{cells[earlier][:40]}" }}'
            return table.error(
                row, column, f'{cause}; pick the rows, as in {{ file = "...", {rows} }}'
            )
    return table.error(row, column, cause)
