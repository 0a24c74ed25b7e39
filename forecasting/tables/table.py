"""The one table reader: finds the header and separator, and keeps each row's line number."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from forecasting.common.errors import InputError, nearest, some_of
from forecasting.tables.frames import frame_cells, read_parquet
from forecasting.tables.options import Spelling
from forecasting.tables.rows import SEPARATORS, cells_of, columns_below, first_lines, unwrapped
from forecasting.tables.text import PARQUET, read_content, text_of
from forecasting.tables.workbook import is_workbook, read_sheets

Naming = Callable[[str], str]
TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame
HEADER_WITHIN_LINES = 30
FRAME_NAME = "the pandas table"
NO_SEPARATOR = ""  # of a sheet or a pandas table, in which stored numbers stand beside text
_PRICE_NAMES = {
    "timestamp": "time",
    "datetime": "time",
    "price_eur_mwh": "price",
    "price_€_mwh": "price",
}


@dataclass(frozen=True)
class Table:
    """Cells as text, by column name."""

    path: Path | str  # A sheet is named after its workbook.
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    separator: str = ","
    spelling: Spelling = field(default_factory=Spelling)
    line_word: str = "line"

    def error(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.place(row, column)} {cause}")

    def place(self, row: int, column: str) -> str:
        return f"{self.line(row)}, column {column}: {self.columns[column][row][:60]!r}"

    def line(self, row: int) -> str:
        return f"{self.path}, {self.line_word} {self.lines[row]}"

    def where(self, kept: Sequence[bool]) -> "Table":
        columns = {name: list(compress(cells, kept)) for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=list(compress(self.lines, kept)))

    def with_column(self, name: str, cells: Sequence[str]) -> "Table":
        return replace(self, columns={**self.columns, name: cells})

    def as_sheet(self) -> "Table":
        """A sheet is parsed as CSV, but those commas are not the user's."""
        return replace(self, separator=NO_SEPARATOR) if self.separator == "," else self


def read_table(
    path: TableSource,
    required: Sequence[str],
    *,
    names: Mapping[str, str] = _PRICE_NAMES,
    sheet: str = "",
    spelling: Spelling | None = None,
) -> Table:
    """Read the CSV, Parquet or pandas table, or the sheet of a workbook, whose header holds the
    `required` names.

    `names` maps other spellings of a column to its name, and `sheet` is the sheet to prefer.
    Title rows above the header, empty rows, comment lines and repeats of the header are skipped.
    """
    by_letters = {other.replace("_", ""): name for other, name in names.items()}

    def column_name(cell: str) -> str:
        return by_letters.get(key_of(cell).replace("_", ""), key_of(cell))

    if isinstance(path, pd.DataFrame):
        table = _from_frame(FRAME_NAME, path, required, column_name)
    elif (content := read_content(path := Path(path))).startswith(PARQUET):
        table = _from_frame(path, read_parquet(path, content), required, column_name)
    elif is_workbook(content):
        table = _from_workbook(path, read_sheets(path, content), sheet, required, column_name)
    else:
        table = _parse(path, unwrapped(text_of(path, content)), required, column_name)
    return replace(table, spelling=spelling) if spelling else table


def key_of(heading: str) -> str:
    return re.sub(r"[^\w€]+", "_", heading.lower()).strip("_")


def by_name(place: str, names: list[str], columns: list[list[str]]) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for name, cells in zip(names, columns, strict=True):
        if name in named:
            raise InputError(f"{place}: two columns are named {name!r}")
        # A column without a name is a row counter or the work of a trailing separator.
        if name:
            named[name] = cells
    return named


def _from_frame(
    name: Path | str, frame: pd.DataFrame, required: Sequence[str], column_name: Naming
) -> Table:
    header, columns = frame_cells(name, frame)
    _require_columns(str(name), header, required, column_name)
    named = by_name(str(name), list(map(column_name, header)), columns)
    return Table(name, named, range(1, len(frame) + 1), NO_SEPARATOR, line_word="row")


def _from_workbook(
    path: Path, sheets: dict[str, str], sheet: str, required: Sequence[str], column_name: Naming
) -> Table:
    fitting, failures = [], []
    for name in [name for name in sheets if name.strip().lower() == sheet] or sheets:
        try:
            _find_header(f"{path}, sheet {name}", sheets[name], required, column_name)
            fitting.append(name)
        except InputError as error:
            failures.append(str(error))
    if not fitting:
        raise InputError("\n".join(failures[:10]) or f"{path}: the workbook has no sheet")
    if len(fitting) > 1:
        advice = f"name the right one {sheet!r}" if sheet else "keep one of them"
        raise InputError(
            f"{path}: the sheets {some_of(fitting)} all have this table's columns; {advice}"
        )
    table = _parse(f"{path}, sheet {fitting[0]}", sheets[fitting[0]], required, column_name)
    return table.as_sheet()


def _parse(path: Path | str, text: str, required: Sequence[str], column_name: Naming) -> Table:
    separator, header_line, header = _find_header(path, text, required, column_name)
    names = list(map(column_name, header))
    times_first = names[0] in ("time", "day")
    columns, lines = columns_below(path, text, separator, header_line, header, times_first)
    return Table(path, by_name(f"{path}, line {header_line}", names, columns), lines, separator)


def _find_header(
    path: Path | str, text: str, required: Sequence[str], column_name: Naming
) -> tuple[str, int, list[str]]:
    """The separator, line number and cells of the first line that has every required name."""
    candidates = [
        (separator, number, cells_of(line, separator))
        for number, line in enumerate(first_lines(text, HEADER_WITHIN_LINES), start=1)
        if line.strip()
        for separator in SEPARATORS
    ]
    if not candidates:
        raise InputError(f"{path}: the file holds no table")
    best = min(
        candidates,
        key=lambda each: (len(set(required) - set(map(column_name, each[2]))), len(each[2]) < 2),
    )
    _require_columns(f"{path}, line {best[1]}", best[2], required, column_name)
    return best


def _require_columns(
    place: str, header: list[str], required: Sequence[str], column_name: Naming
) -> None:
    names = set(map(column_name, header))
    if absent := [name for name in required if name not in names]:
        close = nearest(absent[0], [cell[:60] for cell in header])
        hint = f"; if {close!r} holds it, with nothing to convert, rename that" if close else ""
        raise InputError(
            f"{place}: no column is named {' or '.join(map(repr, absent))}; "
            f"the header holds {some_of([repr(cell[:40]) for cell in header])}{hint}"
        )
