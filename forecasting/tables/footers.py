"""The remarks and totals that stand below a table's last dated row."""

from collections.abc import Callable
from dataclasses import replace

from forecasting.common.errors import some_of, warn
from forecasting.tables.date_spellings import looks_dated
from forecasting.tables.table import Table

_LONGEST_FOOTER = 12


def _warn_at(place: str, note: str) -> None:
    warn(f"{place}: {note}")


def without_footer(table: Table, column: str, tell: Callable[[str, str], None] = _warn_at) -> Table:
    """Leave out last rows such as "Average" or "Source: ...", which have words for times."""
    cells, kept = table.columns[column], len(table.lines)
    while kept > max(len(cells) - _LONGEST_FOOTER, 1) and _is_remark(cells[kept - 1]):
        kept -= 1
    first_cells = next(iter(table.columns.values()))
    remarks = [cells[row] or first_cells[row] for row in range(kept, len(cells))]
    if not remarks or not all(remark and _is_remark(remark) for remark in remarks):
        return table
    words = some_of([repr(remark[:30]) for remark in remarks], 3)
    tell(table.line(kept), f"the last rows have no time, and are left out: {words}")
    titled = replace(table, title=" ".join([table.title, *remarks]))  # They may state a unit.
    return titled.where([row < kept for row in range(len(cells))])


def _is_remark(cell: str) -> bool:
    return not cell[:1].isdigit() and not looks_dated(cell)
