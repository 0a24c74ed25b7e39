"""The reader of tables with known column names. It keeps each row's line number for errors."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Ints
from forecasting.common.errors import InputError, nearest, some_of
from forecasting.tables.cells import TypedColumn
from forecasting.tables.frames import frame_cells, read_parquet
from forecasting.tables.options import Spelling
from forecasting.tables.rows import SEPARATORS, cells_of, columns_below, first_lines, unwrapped
from forecasting.tables.text import PARQUET, read_content, text_of
from forecasting.tables.workbook import is_workbook, read_sheets

TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame
HEADER_WITHIN_LINES = 30
FRAME_NAME = "the pandas table"
NO_SEPARATOR = ""  # This marks a sheet or a pandas table, where stored numbers stand beside text.
_PRICE_NAMES = {
    "timestamp": "time",
    "datetime": "time",
    "price_eur_mwh": "price",
    "price_€_mwh": "price",
}


@dataclass(frozen=True)
class Table:
    """The cells of a table by column name, and where each row stands in its file."""

    path: Path | str  # A sheet is named after its workbook.
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    separator: str = ","
    spelling: Spelling = field(default_factory=Spelling)
    line_word: str = "line"
    headings: Mapping[str, str] = field(default_factory=dict)  # These are as written, by column.
    title: str = ""  # This is the text above the header.
    layout: str = ""  # This names the kind of file, where its structure shows that.

    def error(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.place(row, column)} {cause}")

    def place(self, row: int, column: str) -> str:
        return f"{self.line(row)}, column {column}: {self.columns[column][row][:60]!r}"

    def line(self, row: int) -> str:
        return f"{self.path}, {self.line_word} {self.lines[row]}"

    def where(self, kept: Sequence[bool] | Bools) -> "Table":
        return self.take(np.flatnonzero(kept))

    def take(self, rows: Ints) -> "Table":
        numbers = rows.tolist()
        columns = {
            name: TypedColumn(cells.values[rows])
            if isinstance(cells, TypedColumn)
            else [cells[row] for row in numbers]
            for name, cells in self.columns.items()
        }
        return replace(self, columns=columns, lines=[self.lines[row] for row in numbers])

    def with_column(self, name: str, cells: Sequence[str]) -> "Table":
        return replace(self, columns={**self.columns, name: cells})

    def as_sheet(self) -> "Table":
        """Mark the table as a sheet, whose commas are not the user's and imply no decimal point."""
        return replace(self, separator=NO_SEPARATOR) if self.separator == "," else self


def read_table(
    path: TableSource,
    required: Sequence[str],
    *,
    names: Mapping[str, str] = _PRICE_NAMES,
    sheet: str = "",
    spelling: Spelling | None = None,
) -> Table:
    """Read a CSV, Excel, Parquet or pandas table whose header holds the `required` names.

    `names` maps other spellings of a column to its name, and `sheet` is the sheet to prefer.
    Title rows above the header, empty rows, comment lines and repeats of the header are skipped.
    """
    by_letters = {other.replace("_", ""): name for other, name in names.items()}

    def column_name(cell: str) -> str:
        return by_letters.get(key_of(cell).replace("_", ""), key_of(cell))

    finder = _HeaderFinder(required, column_name)
    if isinstance(path, pd.DataFrame):
        table = finder.in_frame(FRAME_NAME, path)
    elif (content := read_content(path := Path(path))).startswith(PARQUET):
        table = finder.in_frame(path, read_parquet(path, content))
    elif is_workbook(content):
        table = finder.in_workbook(path, read_sheets(path, content), sheet)
    else:
        table = finder.in_text(path, unwrapped(text_of(path, content)))
    return replace(table, spelling=spelling) if spelling else table


def key_of(heading: str) -> str:
    return re.sub(r"[^\w€]+", "_", heading.lower()).strip("_")


def by_name(
    place: str, names: list[str], columns: Sequence[Sequence[str]]
) -> dict[str, Sequence[str]]:
    named = {}
    for name, cells in zip(names, columns, strict=True):
        if name in named:
            raise InputError(f"{place}: two columns are named {name!r}")
        # A column without a name is a row counter or the work of a trailing separator.
        if name:
            named[name] = cells
    return named


@dataclass(frozen=True)
class _HeaderFinder:
    """Reads the table whose header has the required names, from each kind of source."""

    required: Sequence[str]
    column_name: Callable[[str], str]

    def in_frame(self, name: Path | str, frame: pd.DataFrame) -> Table:
        header, columns = frame_cells(name, frame)
        named = by_name(str(name), self._names(str(name), header), columns)
        return Table(name, named, range(1, len(frame) + 1), NO_SEPARATOR, line_word="row")

    def in_workbook(self, path: Path, sheets: dict[str, str], preferred: str) -> Table:
        fitting, failures = [], []
        for name in [name for name in sheets if name.strip().lower() == preferred] or sheets:
            try:
                self._find(f"{path}, sheet {name}", sheets[name])
                fitting.append(name)
            except InputError as error:
                failures.append(str(error))
        if not fitting:
            raise InputError("\n".join(failures[:10]) or f"{path}: the workbook has no sheet")
        if len(fitting) > 1:
            advice = f"name the right one {preferred!r}" if preferred else "keep one of them"
            raise InputError(
                f"{path}: the sheets {some_of(fitting)} all have this table's columns; {advice}"
            )
        return self.in_text(f"{path}, sheet {fitting[0]}", sheets[fitting[0]]).as_sheet()

    def in_text(self, path: Path | str, text: str) -> Table:
        separator, line, header, names = self._find(path, text)
        times_first = names[0] in ("time", "day")
        columns, lines = columns_below(path, text, separator, line, header, times_first)
        return Table(path, by_name(f"{path}, line {line}", names, columns), lines, separator)

    def _find(self, path: Path | str, text: str) -> tuple[str, int, list[str], list[str]]:
        """Return the header's separator, line number, cells and column names."""
        candidates = [
            (separator, number, cells_of(line, separator))
            for number, line in enumerate(first_lines(text, HEADER_WITHIN_LINES), start=1)
            if line.strip()
            for separator in SEPARATORS
        ]
        if not candidates:
            raise InputError(f"{path}: the file holds no table")
        best = min(candidates, key=lambda each: (len(self._absent(each[2])), len(each[2]) < 2))
        return *best, self._names(f"{path}, line {best[1]}", best[2])

    def _absent(self, header: list[str]) -> list[str]:
        names = set(map(self.column_name, header))
        return [name for name in self.required if name not in names]

    def _names(self, place: str, header: list[str]) -> list[str]:
        if not (absent := self._absent(header)):
            return list(map(self.column_name, header))
        close = nearest(absent[0], [cell[:60] for cell in header])
        hint = f"; if {close!r} holds it, with nothing to convert, rename that" if close else ""
        raise InputError(
            f"{place}: no column is named {' or '.join(map(repr, absent))}; "
            f"the header holds {some_of([repr(cell[:40]) for cell in header])}{hint}"
        )
