"""From CSV text to rows and columns of cells."""

import csv
import io
import re

from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, require_within

SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 1_000_000
_ONE_QUOTED_CELL = re.compile(r'^"((?:[^"\n]++|"")*+)"$', re.MULTILINE)


def first_lines(text: str, count: int) -> list[str]:
    return text[:_HEAD_CHARACTERS].split("\n", count)[:count]


def unwrapped(text: str) -> str:
    """Restore a CSV file that a spreadsheet opened with each line in one cell, and saved so."""
    lines = [line for line in first_lines(text, 50) if line.strip('"')]
    others = [line for line in lines if not _ONE_QUOTED_CELL.match(line)]
    if 2 * len(others) >= len(lines) or any("," in line or '"' in line for line in others):
        return text
    return _ONE_QUOTED_CELL.sub(lambda cell: cell[1].replace('""', '"'), text)


def cells_of(line: str, separator: str) -> list[str]:
    """Split one line by itself, leniently, while finding out what a file is."""
    reader = csv.reader(
        [line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True
    )
    cells = next(reader, [])
    return [cell.strip() for cell in cells[: MOST_COLUMNS + 1]]


def columns_below(
    name: object, text: str, separator: str, skipped: int, header: list[str], times_first: bool
) -> tuple[list[list[str]], list[int]]:
    """Return the columns after the first `skipped` lines, and each row's line number.

    Empty rows, comment lines and repeats of the header are left out. A full row that starts with
    "#" is a comment only if `times_first`, since a name may start so but a time cannot.
    """
    width, line_count = len(header), text.count("\n")
    require_within(name, width, MOST_COLUMNS, "columns")
    require_within(name, line_count, MOST_ROWS, "lines")
    require_within(name, max(text.count(separator), line_count * width), MOST_CELLS, "cells")
    body = "".join(text.split("\n", skipped)[skipped:])
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True, strict=True)
    cells: list[str] = []  # A list for each row would keep the garbage collector busy.
    lines: list[int] = []
    line, has_worded_header = skipped, not header[0][:1].isdigit()
    try:
        for row in reader:
            line = skipped + reader.line_num
            is_dated = has_worded_header and row and row[0][:1].isdigit()  # This saves time.
            if not is_dated and _is_skipped(row, header, times_first):
                continue
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{name}, line {line}: {len(row)} cells, but the header has {width}; "
                    "a number with a comma needs quotes, or semicolons between the cells"
                )
            cells += row if len(row) == width else row[:width] + [""] * (width - len(row))
            lines.append(line)
    except csv.Error as error:
        raise InputError(f"{name}, line {line + 1}: broken quoting: {error}") from error
    if not lines:
        raise InputError(f"{name}: there are no rows below the header")
    return [list(map(str.strip, cells[index::width])) for index in range(width)], lines


def _is_skipped(row: list[str], header: list[str], times_first: bool) -> bool:
    if not "".join(row).strip(" \t`-()[]"):  # These marks draw a line, or stand for no unit.
        return True
    is_header = row[0].strip() == header[0] and [cell.strip() for cell in row] == header
    return is_header or (row[0].startswith("#") and (times_first or len(row) != len(header)))
