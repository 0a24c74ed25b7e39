"""Refuse edits in a result's workbook, since only the CSV files beside it are the offers."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cases.result_files import WORKBOOK_FILE
from cases.results.as_bid import tables_as_bid
from cases.results.audit import read_audit_trail
from forecasting import InputError, Periods
from forecasting.common.csv_text import restore_text
from forecasting.common.errors import listing, warn
from forecasting.common.hashing import file_sha256
from forecasting.tables.table import read_table
from forecasting.tables.text import read_content
from forecasting.tables.workbook import read_sheets

_Row = tuple[str | float, ...]


def require_unedited_workbook(folder: Path, periods: Periods) -> None:
    """Raise `InputError` if the workbook has an edit that the CSV files lack.

    Only values count, so it may be saved again, sorted, formatted or given further columns.
    """
    path, written = folder / WORKBOOK_FILE, read_audit_trail(folder).outputs
    if not (written and path.exists()) or file_sha256(path) == written.get(WORKBOOK_FILE):
        return
    try:
        sheets = read_sheets(path, read_content(path))
    except InputError as error:
        raise InputError(f"{error}. It may hold edits; if it has none, delete it") from error
    times, edits = [time.isoformat() for time in periods.times], []
    for name, text in tables_as_bid(folder).items():
        if text is None:
            warn(f"{folder / name}: is edited, and counts; any edit in {path.name} is not read")
            continue
        columns, *cells = csv.reader(io.StringIO(text))
        as_bid, title = dict.fromkeys(map(_row_of, cells)), name.removesuffix(".csv")
        shown = dict(_sheet_rows(sheets, title, columns, times))
        if shown.keys() == as_bid.keys():
            continue
        sent = _file_rows(folder / name, columns)
        lines = [
            f"{place} has {_spelt(row)}"
            for row, place in shown.items()
            if row not in as_bid and row not in sent
        ]
        lost = [row for row in as_bid if row in sent and row not in shown]
        edits += lines or [f"sheet {title} lacks {_spelt(row)}" for row in lost]
    if edits:
        heading = (
            f"{path}: has edits, but only the CSV files beside it are checked, sent and settled"
        )
        way_out = (
            "Make the edits in the CSV files, and then delete the workbook or undo them in it."
        )
        raise InputError(f"{listing(heading, edits, most=5)}\n{way_out}")


def _sheet_rows(
    sheets: Mapping[str, str], title: str, columns: Sequence[str], times: Sequence[str]
) -> Iterator[tuple[_Row, str]]:
    """Yield each row with its place. A row that joins several periods comes once for each."""
    for name, text in sheets.items():
        if not re.fullmatch(rf"{title}( \d+)?", name.lower()):  # A long table has several sheets.
            continue
        header: list[str] = []
        for number, cells in enumerate(csv.reader(io.StringIO(text)), start=1):
            if not header:
                header = cells if "time" in cells else []
                continue
            row = dict(zip(header, cells, strict=False))
            if any(map(row.get, columns)):
                for time in _times_of(row, times):
                    values = (time if key == "time" else row.get(key, "") for key in columns)
                    yield _row_of(values), f"sheet {name}, row {number}"


def _times_of(row: Mapping[str, str], times: Sequence[str]) -> Sequence[str]:
    time, count = row.get("time", ""), row.get("periods", "1")
    with suppress(ValueError):
        first = times.index(time)
        if 0 < int(count) <= len(times) - first:
            return times[first : first + int(count)]
    return [time if count == "1" else f"{time} for {count} periods"]


def _file_rows(path: Path, columns: Sequence[str]) -> set[_Row]:
    with suppress(InputError):  # A file with no rows, or without a column, matches no row.
        table = read_table(path, columns)
        return set(map(_row_of, zip(*(table.columns[key] for key in columns), strict=True)))
    return set()


def _row_of(cells: Iterable[str]) -> _Row:
    return tuple(map(_value_of, cells))


@lru_cache(maxsize=1 << 16)
def _value_of(cell: str) -> str | float:
    cell = restore_text(cell.strip())
    is_number = re.fullmatch(r"-?\d+([.,]\d*)?([eE][+-]?\d+)?", cell)
    return round(float(cell.replace(",", ".")), 8) if is_number else cell


def _spelt(row: _Row) -> str:
    return ", ".join(cell[:40] if isinstance(cell, str) else f"{cell:.10g}" for cell in row)
