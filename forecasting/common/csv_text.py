"""Tables as CSV text, in which no name can pass for a spreadsheet's formula."""

import re

import numpy as np
import pandas as pd
from pydantic_core import to_json

from forecasting.common.arrays import Floats

# Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def protect_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def restore_text(cell: str) -> str:
    """Undo `protect_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_text(frame: pd.DataFrame) -> str:
    """Return a frame as CSV, with times in ISO 8601 and users' text kept as text.

    Each distinct value is formatted once. On scenarios, `to_csv` takes several times as long.
    """
    columns = [[_quoted(str(name)), *_cells_of(column)] for name, column in frame.items()]
    # A row of one empty cell would pass for a blank line.
    return "\n".join([row or '""' for row in map(",".join, zip(*columns, strict=True))]) + "\n"


def _cells_of(column: pd.Series) -> list[str]:
    if pd.api.types.is_float_dtype(column):
        numbers = column.to_numpy(na_value=np.nan)
        # Their bits tell -0.0 from 0.0.
        codes, bits = pd.factorize(numbers.view(f"i{numbers.itemsize}"))
        cells = _number_cells(bits.view(numbers.dtype))
        codes[np.isnan(numbers)] = -1
    else:
        codes, distinct = pd.factorize(column)
        cells = list(map(str if pd.api.types.is_numeric_dtype(column) else _text_cell, distinct))
    return list(np.array([*cells, ""], dtype=object)[codes].tolist())  # A missing value is -1.


def _number_cells(numbers: Floats) -> list[str]:
    """Spell numbers as NumPy does. JSON is far quicker, and differs only in exponents."""
    sizes = np.abs(numbers, dtype=float)
    is_plain = (sizes > 1e-4) & (sizes < 1e15) & (numbers.dtype == float)
    cells = np.empty(len(numbers), dtype=object)
    cells[is_plain] = to_json(numbers[is_plain].tolist()).decode()[1:-1].split(",")
    cells[~is_plain] = numbers[~is_plain].astype(str)
    return list(cells)


def _text_cell(value: object) -> str:
    return (
        value.isoformat() if isinstance(value, pd.Timestamp) else _quoted(protect_text(str(value)))
    )


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
