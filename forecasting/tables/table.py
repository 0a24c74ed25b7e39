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
from forecasting.common.errors import InputError, some_of, warn
from forecasting.common.held import HeldTable
from forecasting.tables.cells import TypedColumn
from forecasting.tables.date_spellings import looks_dated
from forecasting.tables.frames import frame_cells, read_parquet
from forecasting.tables.headings import time_role, with_unit, without_brackets
from forecasting.tables.measures import is_row_of_units
from forecasting.tables.options import Spelling, TableOptions
from forecasting.tables.rows import SEPARATORS, cells_of, columns_below, first_lines, unwrapped
from forecasting.tables.text import PARQUET, read_content, text_of
from forecasting.tables.workbook import is_workbook, read_sheets, sheets_named

TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame
TimedSource: TypeAlias = TableSource | pd.Series
HEADER_WITHIN_LINES = 30
FRAME_NAME = "the pandas table"
NO_SEPARATOR = ""  # This marks a sheet or a pandas table, where stored numbers stand beside text.
_TIME_NAMES = {"timestamp": "time", "datetime": "time"}
_UNNAMED = re.compile(r"(unnamed_\d+(_level_\d+)?)?")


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
    path: TableSource | HeldTable,
    required: Sequence[str] = (),
    *,
    names: Mapping[str, str] | Callable[[str], str | None] = _TIME_NAMES,
    timed: bool = False,
    sought: Callable[[str], bool] = lambda _: False,
    sheet: str = "",
    spelling: Spelling | None = None,
) -> Table:
    """Read a CSV, Excel, Parquet or pandas table whose header holds the `required` names.

    `names` gives the name of a column that is spelt otherwise. A `timed` table has a column of
    times too, which is named "time" if its heading does not say what it holds. Among sheets that
    fit, one that is named `sheet` or has a `sought` heading is preferred. Title rows above the
    header, empty rows, comment lines and repeats of the header are skipped.
    """
    by_letters = {} if callable(names) else {k.replace("_", ""): v for k, v in names.items()}

    def column_name(cell: str) -> str:
        key = key_of(cell)
        return (names(cell) if callable(names) else by_letters.get(key.replace("_", ""))) or key

    finder = _HeaderFinder(required, column_name, timed, sought, spelling or Spelling())
    if isinstance(path, pd.DataFrame):
        return finder.in_frame(FRAME_NAME, path)
    if isinstance(path, HeldTable):
        return finder.in_frame(path.name, pd.DataFrame(path.content))
    if is_workbook(content := read_content(path := Path(path))):
        return finder.in_workbook(path, read_sheets(path, content), sheet)
    if finder.named_sheet:
        warn(f"{path}: is not a workbook, so the sheet {finder.named_sheet!r} has no effect")
    if content.startswith(PARQUET):
        return finder.in_frame(path, read_parquet(path, content))
    return finder.in_text(path, unwrapped(text_of(path, content)))


def is_headed(heading: str, name: str | None) -> bool:
    """Tell whether a user's `name` for a column means this heading, with or without its unit."""
    return bool(name) and key_of(name or "") in (key_of(heading), key_of(without_brackets(heading)))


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
class _Header:
    """A line that may be a table's header."""

    cells: list[str]
    below: list[str]
    line: int = 0
    separator: str = NO_SEPARATOR


@dataclass(frozen=True)
class _HeaderFinder:
    """Reads the table whose header has the required names, from each kind of source."""

    required: Sequence[str]
    column_name: Callable[[str], str]
    timed: bool
    sought: Callable[[str], bool]
    spelling: Spelling

    @property
    def named_sheet(self) -> str | None:
        return self.spelling.sheet if isinstance(self.spelling, TableOptions) else None

    def in_frame(self, name: Path | str, frame: pd.DataFrame) -> Table:
        cells, columns = frame_cells(name, frame)
        names = self._names(str(name), _Header(cells, [column[0] for column in columns]))
        named, lines = by_name(str(name), names, columns), range(1, len(frame) + 1)
        headings = {key: cell or key for key, cell in zip(names, cells, strict=True) if key}
        return Table(name, named, lines, NO_SEPARATOR, self.spelling, "row", headings)

    def in_workbook(self, path: Path, sheets: dict[str, str], preferred: str) -> Table:
        if self.named_sheet:
            sheets = sheets_named(path, sheets, self.named_sheet)
        named = [name for name in sheets if name.strip().lower() == preferred]
        headers = {name: self._likeliest(sheets[name]) for name in named or sheets}
        faults = {name: self._faults(header)[:2] for name, header in headers.items() if header}
        if not faults:
            raise InputError(f"{path}: the workbook holds no table")
        best = [name for name in faults if faults[name] == min(faults.values())]
        if len(best) > 1 and not faults[best[0]][0]:
            raise InputError(
                f"{path}: the sheets {some_of(list(map(repr, best)))} could each hold this table; "
                f"name the right one ({self.spelling.advice('sheet', 'NAME')})"
            )
        return self.in_text(f"{path}, sheet {best[0]}", sheets[best[0]]).as_sheet()

    def in_text(self, path: Path | str, text: str) -> Table:
        if (header := self._likeliest(text)) is None:
            raise InputError(f"{path}: the file holds no table")
        place, cells, line = f"{path}, line {header.line}", header.cells, header.line
        title, written = " ".join(first_lines(text, line - 1)), cells
        names = self._names(place, header)
        units = cells_of(first_lines(text + "\n", line + 1)[-1], header.separator)
        if is_row_of_units(units):
            written, line = list(map(with_unit, cells, units + [""] * len(cells))), line + 1
        is_timed = bool(time_role(names[0]))
        columns, lines = columns_below(path, text, header.separator, line, cells, is_timed)
        headings = {key: cell or key for key, cell in zip(names, written, strict=True) if key}
        named = by_name(place, names, columns)
        return Table(path, named, lines, header.separator, self.spelling, "line", headings, title)

    def _likeliest(self, text: str) -> _Header | None:
        lines = first_lines(text, 2 * HEADER_WITHIN_LINES)
        candidates = []
        for separator in SEPARATORS:
            rows = {n: cells_of(line, separator) for n, line in enumerate(lines, start=1)}
            filled = [n for n, cells in rows.items() if any(cells)]
            data = [n for n in filled if not is_row_of_units(rows[n])]
            candidates += [
                _Header(rows[n], next((rows[m] for m in data if m > n), []), n, separator)
                for n in filled
                if n <= HEADER_WITHIN_LINES
            ]
        return min(candidates, key=lambda each: (self._faults(each), each.line), default=None)

    def _faults(self, header: _Header) -> tuple[int, bool, bool, int]:
        """Score a header by what it lacks, and then by its width. Lower is better."""
        is_data = any(map(looks_dated, header.cells[:12]))
        lacks_sought = not any(map(self.sought, header.cells))
        lacks_time = self.timed and not any(map(time_role, header.cells))
        width = 0 if is_data else sum(map(bool, header.cells))
        absent = len(self._absent(header)) + (self.timed and is_data)
        return absent, lacks_sought, lacks_time, -width

    def _absent(self, header: _Header) -> list[str]:
        names = self._column_names(header)
        absent = [name for name in self.required if name not in names]
        time_column = getattr(self.spelling, "time_column", None)
        has_times = (
            any(map(time_role, names))
            or any(map(looks_dated, header.below[:12]))
            or any(is_headed(cell, time_column) for cell in header.cells)
        )
        return absent + ["time"] * (self.timed and not (has_times and sum(map(bool, names)) > 1))

    def _column_names(self, header: _Header) -> list[str]:
        keys = ["" if _UNNAMED.fullmatch(key) else key for key in map(key_of, header.cells)]
        # A column that bears a name itself keeps it from others that are spelt otherwise.
        names = [
            key and (key if (name := self.column_name(cell)) in keys else name)
            for key, cell in zip(keys, header.cells, strict=True)
        ]
        dated = [n for n, cell in enumerate(header.below[: len(names)]) if looks_dated(cell)]
        if self.timed and dated and "time" not in names:
            is_alone = len(dated) == 1 and not {"time", "date"} & set(map(time_role, names))
            if not names[dated[0]] or (is_alone and not time_role(names[dated[0]])):
                names[dated[0]] = "time"
        # Only a first column without a name is a row counter.
        for number, cell in enumerate(header.below[1 : len(names)], start=1):
            names[number] = names[number] or (cell and f"column_{number + 1}")
        return names

    def _names(self, place: str, header: _Header) -> list[str]:
        names = self._column_names(header)
        if not (absent := self._absent(header)):
            if twice := next((name for name in names if name and names.count(name) > 1), None):
                both = [repr(header.cells[n][:40]) for n in range(len(names)) if names[n] == twice]
                raise InputError(f"{place}: two columns are named {twice!r}: {some_of(both)}")
            return names
        others = ", or 'date' and 'period'" * (absent[-1] == "time" and bool(self.required))
        raise InputError(
            f"{place}: no column is named {' or '.join(map(repr, absent))}{others}; "
            f"the header holds {some_of([repr(cell[:40]) for cell in header.cells])}"
        )
