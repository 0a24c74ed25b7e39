"""Numbers from table cells, with a decimal point or a decimal comma."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import warn
from forecasting.tables.cells import TypedColumn
from forecasting.tables.table import NO_SEPARATOR, Table

_UNKNOWN = frozenset({"", "-", "\N{EN DASH}", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"})
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'"}
)
_UNIT = re.compile(r" ?([€$£]|EUR)(/MWh)? ?| ?MW$", re.IGNORECASE)
# How a number is spelt does not depend on its digits, so a long column has few shapes to check.
_SHAPE = str.maketrans("23456789", "11111111")
_LONGEST_NUMBER = 400
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{groups}]\d{{3}})+|\d*)([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, groups in {".": ", '", ",": ". '"}.items()
}
_TYPED_WITH_A_POINT = re.compile(r"-?[0-9]+\.[0-9]?0")  # A stored 50.1 is never written 50.10.
_THOUSANDS_POINT = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?!\d)")
# This is far above any price or power, yet low enough for squares and sums to stay accurate.
_LARGEST = 1e12


def read_numbers(
    table: Table, columns: Sequence[str], *, by_hand: bool = False
) -> dict[str, Floats]:
    """Read columns as numbers, with NaN for empty cells. One decimal mark holds for them all.

    Commas between the cells imply a decimal point, unless the table is one that is typed `by_hand`.
    """
    written = [column for column in columns if not isinstance(table.columns[column], TypedColumn)]
    text = "".join("".join(table.columns[column]) for column in written)
    for sign, currency in (("$", "dollars"), ("£", "GBP")):
        if sign in text:
            warn(f"{table.path}: amounts are in {currency}, and are not converted")
    is_plain = table.separator == "," and "," not in text and not by_hand
    mark = "." if is_plain else _decimal_mark(table, written)
    return {column: _read_column(table, column, mark) for column in columns}


def is_unknown(cell: str) -> bool:
    return cell.lower() in _UNKNOWN


def is_empty(cells: Sequence[str]) -> bool:
    return all(map(is_unknown, cells))


def holds_text(cells: Sequence[str]) -> bool:
    """Tell whether a column has entries and none of them is a number."""
    if any(map(is_numeral, cells[:3])):
        return False
    entries = [shape for shape in set(_shapes(cells)) if not is_unknown(shape)]
    return bool(entries) and not any(map(is_numeral, entries))


def is_numeral(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and bool(_possible_marks(cell.translate(_SHAPE)))


def _shapes(cells: Sequence[str]) -> list[str]:
    return "\0".join(cells).translate(_SHAPE).split("\0")


def _tidy(cell: str) -> str:
    tidy = _UNIT.sub("", cell.translate(_TYPOGRAPHY)).strip()
    if tidy.endswith("-"):  # Accountants write a negative so, or in brackets.
        return f"-{tidy[:-1]}"
    return f"-{tidy[1:-1]}" if tidy.startswith("(") and tidy.endswith(")") else tidy


@lru_cache(maxsize=4096)
def _possible_marks(cell: str) -> str:
    """Return the decimal marks with which the cell is a number: ".", ",", both or none."""
    tidy = _tidy(cell) if len(cell) <= _LONGEST_NUMBER else ""
    return "".join(mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(tidy))


def _decimal_mark(table: Table, columns: Sequence[str]) -> str:
    """Let the cells that allow only one mark vote. If there are none, use the option or ask."""
    votes: Counter[str] = Counter()
    ambiguous = []
    for column in columns:
        for shape, count in Counter(_shapes(table.columns[column])).items():
            marks = _possible_marks(shape)
            # A sheet's own numbers come with a point, which says nothing of its text.
            if "," in shape or table.separator != NO_SEPARATOR:
                votes[marks] += count
            if marks == ".," and ("." in shape or "," in shape) and column not in ambiguous:
                ambiguous.append(column)
    if votes["."] or votes[","]:
        return "." if votes["."] >= votes[","] else ","
    if table.spelling.decimal:
        return "." if table.spelling.decimal == "point" else ","
    if ambiguous and any(
        any(map(_TYPED_WITH_A_POINT.fullmatch, table.columns[c])) for c in columns
    ):
        return "."
    for column in ambiguous:
        for row, cell in enumerate(table.columns[column]):
            if "," in cell and len(_possible_marks(cell)) == 2:
                cause = "could hold a decimal comma or a thousands comma; name the decimal mark"
                advice = table.spelling.advice("decimal", "comma|point")
                raise table.error(row, column, f"{cause} ({advice})")
    warn_of_thousands_points(table, ambiguous)
    return "."


def warn_of_thousands_points(table: Table, columns: Sequence[str]) -> None:
    """Warn of the first number such as 17.000, which in much of Europe is seventeen thousand."""
    for column in columns:
        for row, cell in enumerate(table.columns[column]):
            if _THOUSANDS_POINT.search(cell):
                warn(
                    f"{table.place(row, column)} is read with a decimal point; "
                    "if the point marks thousands, leave it out "
                    f"(or give {table.spelling.advice('decimal', 'comma')})"
                )
                return


def _read_column(table: Table, column: str, mark: str) -> Floats:
    cells = table.columns[column]
    if isinstance(cells, TypedColumn) and cells.values.dtype.kind == "f":
        values: Floats | None = np.array(cells.values)
    else:
        values = _read_plain(cells, mark)
    if values is None:
        read: dict[str, float] = {}
        for cell in dict.fromkeys(cells):
            marks = _possible_marks(cell)
            may_be_stored = table.separator == NO_SEPARATOR and "," not in cell
            own = "." if may_be_stored and marks == "." else mark
            if is_unknown(cell):
                read[cell] = np.nan
            elif own in marks:
                digits = re.sub(rf"[^\deE+\-{own}]", "", _tidy(cell))
                read[cell] = float(digits.replace(own, "."))
            else:
                hint = f" with the file's decimal mark {mark!r}" if marks else ""
                raise table.error(cells.index(cell), column, f"is not a number{hint}")
        values = np.array([read[cell] for cell in cells])
    if (too_large := np.abs(values) > _LARGEST).any():
        raise table.error(int(too_large.argmax()), column, "is too large to be real")
    return values


def _read_plain(cells: Sequence[str], mark: str) -> Floats | None:
    """Read numbers as programs write them, quickly, or return None if any is written otherwise."""
    joined = "\0".join(cells)
    if "_" in joined or (mark == "," and "." in joined):  # Python would read 1_0 as ten.
        return None
    if mark == "," and cells:
        cells = joined.replace(",", ".").split("\0")
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
