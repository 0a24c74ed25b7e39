"""The one table reader: finds the header and separator, and keeps each row's line number."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from forecasting.files.errors import InputError, nearest, some_of
from forecasting.files.text import read_text

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 30
_SYNONYMS = {
    "timestamp": "time",
    "datetime": "time",
    "date_time": "time",
    "price_eur_mwh": "price",
    "price_€_mwh": "price",
}


@dataclass(frozen=True)
class Table:
    """Cells as text, by column name."""

    path: Path
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]

    def error(self, row: int, column: str, cause: str) -> InputError:
        cell = self.columns[column][row]
        return InputError(
            f"{self.path}, line {self.lines[row]}, column {column}: {cell[:60]!r} {cause}"
        )


def read_table(path: Path, required: Sequence[str]) -> Table:
    """Read a CSV file whose header holds the `required` names.

    Title rows above the header, empty rows, comment lines and repeats of the header are skipped.
    """
    text = read_text(path)
    separator, header_line, header = _find_header(path, text, required)
    stream = io.StringIO(text)
    for _ in range(header_line):
        stream.readline()
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
    width = len(header)
    times_first = _column_name(header[0]) == "time"  # A name may start with "#", a time cannot.
    cells: list[str] = []  # Flat, because a list for each row keeps the garbage collector busy.
    lines: list[int] = []
    line = header_line
    try:
        for row in reader:
            line = header_line + reader.line_num
            if not "".join(row).strip() or row == header:
                continue
            if row[0].startswith("#") and (times_first or len(row) != width):
                continue
            if len(row) != width:
                row = _fit_to_header(row, width, f"{path}, line {line}")
            cells += row
            lines.append(line)
    except csv.Error as error:
        raise InputError(f"{path}, line {line + 1}: broken quoting: {error}") from error
    if not lines:
        raise InputError(f"{path}: there are no rows below the header")

    columns: dict[str, list[str]] = {}
    for index, name in enumerate(map(_column_name, header)):
        if name in columns:
            raise InputError(f"{path}, line {header_line}: two columns are named {name!r}")
        # A column without a name is a row counter or the work of a trailing separator.
        if name:
            columns[name] = list(map(str.strip, cells[index::width]))
    return Table(path, columns, lines)


def _fit_to_header(row: list[str], width: int, place: str) -> list[str]:
    if "".join(row[width:]).strip():
        raise InputError(
            f"{place}: {len(row)} cells, but the header has {width}; "
            "a number with a comma needs quotes, or semicolons between the cells"
        )
    return row[:width] + [""] * (width - len(row))


def _column_name(cell: str) -> str:
    name = re.sub(r"[^\w€]+", "_", cell.lower()).strip("_")
    return _SYNONYMS.get(name, name)


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    """The separator, line number and cells of the first line that has every required name."""
    candidates = [
        (separator, number, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
        for number, line in enumerate(islice(io.StringIO(text), _HEADER_WITHIN_LINES), start=1)
        if line.strip() and len(line) < csv.field_size_limit()
        for separator in _SEPARATORS
    ]
    if not candidates:
        raise InputError(f"{path}: the file holds no table")

    def missing(cells: list[str]) -> list[str]:
        names = set(map(_column_name, cells))
        return [name for name in required if name not in names]

    best = min(
        candidates, key=lambda candidate: (len(missing(candidate[2])), len(candidate[2]) < 2)
    )
    _, number, cells = best
    if absent := missing(cells):
        close = nearest(absent[0], cells)
        hint = f"; if {close!r} holds it, with nothing to convert, rename that" if close else ""
        raise InputError(
            f"{path}, line {number}: no column is named {' or '.join(map(repr, absent))}; "
            f"the line holds {some_of([repr(cell[:40]) for cell in cells])}{hint}"
        )
    return best
