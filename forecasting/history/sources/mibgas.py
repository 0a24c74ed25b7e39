"""MIBGAS's price of Spanish day-ahead gas, by trading day: a workbook for each year."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from forecasting.common.errors import InputError, some_of
from forecasting.history.price_history import MOST_DAYS_LATE
from forecasting.history.sources.connection import Connection, Service
from forecasting.history.sources.feed import Feed, Files, Values, unexpected_reply
from forecasting.tables.limits import refusing
from forecasting.tables.numbers import read_numbers
from forecasting.tables.options import Spelling
from forecasting.tables.stamps import read_days
from forecasting.tables.table import Table, read_table
from forecasting.tables.text import ZIP
from forecasting.tables.unpacking import checked_zip

MIBGAS = Service("mibgas", "MIBGAS", "https://www.mibgas.es")
GAS_COLUMN, GAS_FILE = "gas_price", "gas.csv"
_SHEET = "Trading Data PVB"  # From 2021 its name ends in "&VTP".
_PRODUCT = "GDAES_D+1"
# The heading lost the word "Daily" in 2023.
_PRICE_HEADINGS = dict.fromkeys(
    ["reference_price_eur_mwh", "daily_reference_price_eur_mwh"], "reference_price"
)


class MibgasGas(Feed):
    service = MIBGAS
    subject = "gas price"
    lag_days = MOST_DAYS_LATE
    is_cumulative = True

    def batch(self, missing: Sequence[date]) -> list[date]:
        return [day for day in missing if day.year == missing[-1].year]

    def download(self, connection: Connection, first: date, last: date) -> Files:
        name = f"MIBGAS_Data_{first.year}.xlsx"
        status, body = connection.get(f"/en/file-access/{name}", {"path": f"AGNO_{first.year}/XLS"})
        if status == 404:  # The new year's workbook takes some days to appear.
            return {}
        if status != 200 or not body.startswith(ZIP):
            raise unexpected_reply(status, body, name)
        return {name: body}

    def read(self, files: Mapping[str, bytes]) -> Values:
        ((name, content),) = files.items()
        table = _trading_data(name, content)
        table = table.where([product == _PRODUCT for product in table.columns["product"]])
        if not table.lines:
            raise InputError(f"{table.path}: has no row for the product {_PRODUCT}")
        numbers = read_numbers(table, ["reference_price"])["reference_price"]
        prices: dict[date, float] = {}
        for row, day in enumerate(read_days(table, "trading_day")):
            if day is None or np.isnan(numbers[row]):
                continue
            if prices.setdefault(day, numbers[row]) != numbers[row]:
                raise table.error(row, "trading_day", f"has two prices for {_PRODUCT}")
        return {GAS_COLUMN: {day: np.array([price]) for day, price in prices.items()}}


def _trading_data(name: str, content: bytes) -> Table:
    """Read that one sheet, since the whole workbook is large."""
    # A panic of the compiled reader is not an Exception.
    with refusing(f"{name}: is a damaged workbook", BaseException):
        checked_zip(name, content)
        book = pd.ExcelFile(io.BytesIO(content), engine="calamine")
        sheets = list(map(str, book.sheet_names))
        if not (sheet := next((each for each in sheets if each.startswith(_SHEET)), None)):
            raise InputError(f"{name}: has no sheet {_SHEET!r}, only {some_of(sheets)}")
        frame = pd.read_excel(book, sheet)
    try:
        table = read_table(
            frame,
            ["trading_day", "product", "reference_price"],
            names=_PRICE_HEADINGS,
            spelling=Spelling(date_order="day-first"),
        )
    except InputError as error:
        raise InputError(f"{name}, sheet {sheet}: {error}") from error
    return replace(table, path=f"{name}, sheet {sheet}")
