"""Finds a price table's header by the rows below it, since its names can be anything."""

import re
from collections.abc import Sequence
from typing import Any

from forecasting.common.errors import some_of
from forecasting.history.readings import NotPricesError, Request
from forecasting.tables.date_spellings import looks_dated
from forecasting.tables.headings import time_role, with_unit
from forecasting.tables.measures import is_row_of_units
from forecasting.tables.money import holds_units
from forecasting.tables.numbers import is_numeral, is_unknown
from forecasting.tables.options import option
from forecasting.tables.rows import SEPARATORS, cells_of, columns_below, first_lines
from forecasting.tables.table import HEADER_WITHIN_LINES, Table, by_name, key_of

_LINES_SEEN = HEADER_WITHIN_LINES + 20


def headed_table(
    name: str, headings: Sequence[str], columns: Sequence[Sequence[str]], **fields: Any
) -> Table:
    """Name the columns. One without a heading is kept only if it holds dates, or none has one."""
    keys = [key_of(h[:200].replace("(+)", " plus ").replace("(-)", " minus ")) for h in headings]
    keys = ["" if re.fullmatch(r"unnamed_\d+", key) else key for key in keys]
    has_names = any(keys[1:])
    for number, cells in enumerate(columns):
        if not keys[number] and (not has_names or any(map(looks_dated, cells[:3]))):
            keys[number] = f"column_{number + 1}"
        # A wide table has two columns for the autumn hour.
        elif keys[number][:1].isdigit() and keys[number] in keys[:number]:
            keys[number] += "_again"
    fields.setdefault("lines", range(1, len(columns[0]) + 1))
    written = {key: heading for key, heading in zip(keys, headings, strict=True) if key}
    return Table(name, by_name(name, keys, columns), headings=written, **fields)


def text_table(name: str, text: str, request: Request) -> Table:
    lines = first_lines(text, _LINES_SEEN)
    if not any(line.strip(f'" {SEPARATORS}') for line in lines):
        raise NotPricesError(f"{name}: the file holds no table")
    marks = [mark for mark in SEPARATORS if any(mark in line for line in lines)] or [","]
    splits = {mark: [cells_of(line, mark) for line in lines] for mark in marks}
    wanted = request.options.time_column
    separator = max(marks, key=lambda mark: _score(splits[mark], wanted)) if marks[1:] else marks[0]
    rows = splits[separator]
    header, first = _header_and_first_row(rows, wanted)
    if header is None and first is None:
        number = max(range(len(rows)), key=lambda row: sum(map(bool, rows[row])))
        raise NotPricesError(
            f"{name}, line {number + 1}: is not a price file of a known layout, and no column of "
            f"times was found; the line holds {some_of([repr(cell[:40]) for cell in rows[number]])}"
            f". If one of them has the times, name it ({option('time_column', 'NAME')})"
        )
    names = rows[header] if header is not None else [""] * len(rows[first or 0])
    skipped = header + 1 if header is not None else first or 0
    headings = names
    units = rows[skipped] if header is not None and skipped < len(rows) else []
    if holds_units(units) or (is_row_of_units(units) and not any(map(looks_dated, units))):
        headings, skipped = list(map(with_unit, names, units + [""] * len(names))), skipped + 1
    columns, numbers = columns_below(name, text, separator, skipped, names, times_first=True)
    title = " ".join(lines[: skipped if header is None else header])
    return headed_table(name, headings, columns, lines=numbers, separator=separator, title=title)


def _is_data(cells: list[str]) -> bool:
    is_dated = any(map(looks_dated, cells[:12]))
    return is_dated and any(is_unknown(cell) or is_numeral(cell) for cell in cells[:30])


def _names_time(cells: list[str], wanted: str | None) -> bool:
    is_named = any(map(time_role, cells)) or key_of(wanted or "") in filter(
        None, map(key_of, cells)
    )
    return is_named and sum(map(bool, cells)) > 1 and not any(map(looks_dated, cells))


def _score(rows: list[list[str]], wanted: str | None) -> tuple[bool, int, int]:
    """Score how well the separator that split these rows suits them. Higher is better."""
    has_header = any(_names_time(cells, wanted) for cells in rows[:HEADER_WITHIN_LINES])
    return has_header, sum(map(_is_data, rows)), max(map(len, rows))


def _header_and_first_row(
    rows: list[list[str]], wanted: str | None
) -> tuple[int | None, int | None]:
    filled = [n for n, cells in enumerate(rows) if any(cells) and not cells[0].startswith("#")]
    # A title may hold a date too, but no second row like it follows.
    first = next(
        (n for at, n in enumerate(filled) if all(_is_data(rows[m]) for m in filled[at : at + 2])),
        None,
    )
    above = [n for n in range(len(rows)) if first is None or n < first]
    widths = [sum(map(bool, cells)) for cells in rows]
    if named := [n for n in above if _names_time(rows[n], wanted)]:
        return max(named, key=lambda n: (widths[n], n if first else -n)), first
    if first is None:
        return None, None
    wide_enough = [n for n in above if n in filled and len(rows[n]) >= max(widths[first], 2)]
    wide_enough = [n for n in wide_enough if "".join(rows[n][1:]).strip("-")]
    if len(wide_enough) > 1 and holds_units(rows[wide_enough[-1]]):
        wide_enough.pop()
    return (wide_enough[-1] if wide_enough else None), first
