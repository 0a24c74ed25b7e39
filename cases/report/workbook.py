"""Write results as Excel workbooks, in which a user's text never becomes a formula."""

import io
import math
from collections.abc import Mapping
from datetime import date, datetime, time
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from bidding import Bid

_ROWS_A_SHEET = 1_048_575  # This is Excel's limit, less the header.
_WIDEST = 60
_MONEY = ("_eur", "_eur_mwh")


def bid_workbook(
    bid: "Bid", summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> bytes:
    """Build a bid's workbook from the tables of its CSV files, which are keyed by file name."""
    sheets = {name.removesuffix(".csv"): table for name, table in tables.items() if len(table)}
    return workbook(summary, {"offers": pd.DataFrame()} | sheets | {"offers": _spans(bid)})


def _spans(bid: "Bid") -> pd.DataFrame:
    """Return the offers, with neighbouring periods that have the same curve joined."""
    book = bid.book
    steps = np.dstack([book.power_mw, book.price_eur_mwh])
    is_new = np.c_[np.ones(len(steps), bool), (steps[:, 1:] != steps[:, :-1]).any(axis=2)]
    span = is_new.cumsum().reshape(is_new.shape)
    unit, period, _ = np.nonzero(book.power_mw)
    offers = bid.offers
    offers.insert(2, "periods", np.bincount(span.ravel())[span[unit, period]])
    return offers.iloc[np.flatnonzero(is_new[unit, period])]


def workbook(summary: Mapping[str, Any], sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Build a workbook with a sheet for the summary and warnings, and one for each table."""
    rows = [(key, value) for key, value in summary.items() if not isinstance(value, dict | list)]
    rows += [("warning", warning) for warning in summary.get("warnings", [])]
    first = pd.DataFrame(rows, columns=["key", "value"], dtype=object)
    return plain_workbook(date.fromisoformat(summary["day"]), {"summary": first, **sheets})


def plain_workbook(day: date, sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Build a workbook with a sheet for each table."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        # The workbook is dated by the delivery day, so that a result always gives the same bytes.
        book.set_properties({"created": datetime.combine(day, time())})
        for name, table in sheets.items():
            for part, start in enumerate(range(0, max(len(table), 1), _ROWS_A_SHEET)):
                title = f"{name} {part + 1}" if part else name
                _fill(book, title, table.iloc[start : start + _ROWS_A_SHEET])
    return stream.getvalue()


def _fill(book: Any, title: str, table: pd.DataFrame) -> None:
    sheet, bold = book.add_worksheet(title), book.add_format({"bold": True, "bottom": 1})
    money = book.add_format({"num_format": "#,##0.00"})
    for column, (name, values) in enumerate(table.items()):
        # Excel's times have no offset, and could not tell the repeated autumn hours apart.
        if pd.api.types.is_datetime64_any_dtype(values):
            codes, distinct = pd.factorize(values)
            cells = np.array([each.isoformat() for each in distinct])[codes].tolist()
        else:
            cells = values.tolist()
        sheet.write_string(0, column, name, bold)
        for row, cell in enumerate(cells, start=1):
            if isinstance(cell, str):
                _write_text(sheet, row, column, cell)
            elif cell is not None and math.isfinite(cell):
                is_money = name == "value" and table["key"].iloc[row - 1].endswith(_MONEY)
                sheet.write_number(row, column, cell, money if is_money else None)
        width = max(len(str(cell)) for cell in [f"{name}  ", *cells[:500]])
        style = money if str(name).endswith(_MONEY) else None
        sheet.set_column(column, column, min(width + 4 * bool(style) + 2, _WIDEST), style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
