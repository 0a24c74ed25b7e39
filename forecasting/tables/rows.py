"""From CSV text to rows and columns of cells."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import repeat

from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, require_within

SEPARATORS = ",;\t|"
_PLAIN_UNIT = re.compile(r"[(\[]?((EUR|[€$£]|MWh?|h|t|%|-)(/(MW2?h?|h|t))?)?[)\]]?", re.IGNORECASE)
_HEAD_CHARACTERS = 1_000_000
_ONE_QUOTED_CELL = re.compile(r'^"((?:[^"\n]++|"")*+)"$', re.MULTILINE)


def first_lines(text: str, count: int) -> list[str]:
    return text[:_HEAD_CHARACTERS].split("\n", count)[:count]


def unwrapped(text: str) -> str:
    """Undo a spreadsheet that opened a CSV with each line in one cell, and saved it so."""
    lines = [line for line in first_lines(text, 50) if line.strip('"')]
    others = [line for line in lines if not _ONE_QUOTED_CELL.match(line)]
    if 2 * len(others) >= len(lines) or any("," in line or '"' in line for line in others):
        return text
    return _ONE_QUOTED_CELL.sub(lambda cell: cell[1].replace('""', '"'), text)


def cells_of(line: str, separator: str) -> list[str]:
    """One line by itself, to find out what a file is."""
    line = line[: csv.field_size_limit()]
    if line and '"' not in line:
        cells = line.split(separator)
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells[: MOST_COLUMNS + 1]]


def columns_below(
    name: object, text: str, separator: str, skipped: int, header: list[str], times_first: bool
) -> tuple[list[list[str]], Sequence[int]]:
    """The columns after the first `skipped` lines, and each row's line number.

    Empty rows, comment lines and repeats of the header are left out. A name may start with "#",
    but a time cannot.
    """
    width, line_count = len(header), text.count("\n")
    require_within(name, width, MOST_COLUMNS, "columns")
    require_within(name, line_count, MOST_ROWS, "lines")
    require_within(name, max(text.count(separator), line_count * width), MOST_CELLS, "cells")
    body = "".join(text.split("\n", skipped)[skipped:])
    first_line, _, rest = body.partition("\n")
    if _holds_only_plain_units(cells_of(first_line, separator)):
        body, skipped = rest, skipped + 1
    if columns := _regular_columns(body, separator, header):
        return columns, range(skipped + 1, skipped + 1 + len(columns[0]))

    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True, strict=True)
    cells: list[str] = []  # Flat, because a list for each row keeps the garbage collector busy.
    lines: list[int] = []
    line = skipped
    try:
        for row in reader:
            line = skipped + reader.line_num
            if not "".join(row).strip(" \t`"):
                continue
            if row[0].strip() == header[0] and [cell.strip() for cell in row] == header:
                continue
            if row[0].startswith("#") and (times_first or len(row) != width):
                continue
            if len(row) != width:
                row = _fit_to_header(row, width, f"{name}, line {line}")
            cells += row
            lines.append(line)
    except csv.Error as error:
        raise InputError(f"{name}, line {line + 1}: broken quoting: {error}") from error
    if not lines:
        raise InputError(f"{name}: there are no rows below the header")
    return [list(map(str.strip, cells[index::width])) for index in range(width)], lines


def _holds_only_plain_units(cells: list[str]) -> bool:
    """Those that change no number."""
    return any(cells) and all(_PLAIN_UNIT.fullmatch(cell) for cell in cells)


def _regular_columns(body: str, separator: str, header: list[str]) -> list[list[str]] | None:
    """The fast path, for rows as programs write them."""
    body = body.rstrip("\n")
    if body.startswith('"') and body.endswith('"'):
        body = body[1:-1].replace(f'"{separator}"', "\0").replace('"\n"', "\n")
        separator = "\0"
    if '"' in body or "#" in body:
        return None
    counts = set(map(str.count, body.split("\n"), repeat(separator)))
    width = counts.pop() + 1
    if counts or not 1 < width <= len(header):
        return None
    cells = body.replace("\n", separator).split(separator)
    columns = [list(map(str.strip, cells[index::width])) for index in range(width)]
    if "" in columns[0] or header[0] in columns[0]:
        return None
    return columns + [[""] * len(columns[0]) for _ in header[width:]]


def _fit_to_header(row: list[str], width: int, place: str) -> list[str]:
    if "".join(row[width:]).strip():
        raise InputError(
            f"{place}: {len(row)} cells, but the header has {width}; "
            "a number with a comma needs quotes, or semicolons between the cells"
        )
    return row[:width] + [""] * (width - len(row))
