"""Units and contracts from a table: a row for each, and a column for each key."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from bidding.inputs.contracts import Contract
from bidding.inputs.reading.headings import KEYS_BY_HEADING, VARIABLE_COST
from bidding.inputs.reading.pglib import read_pglib
from bidding.inputs.units import Unit
from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, counted, listing, naming, nearest, some_of, warn
from forecasting.common.settings import Settings, is_number, problems_in
from forecasting.common.writing import restore_text
from forecasting.tables.numbers import is_unknown, read_numbers, warn_of_thousands_points
from forecasting.tables.options import Spelling
from forecasting.tables.stamps import read_days
from forecasting.tables.table import Table, TableSource, read_table

Entry = TypeVar("Entry", bound=Settings)
_REMARKS = ("note", "notes", "comment", "comments", "remarks")
_NAMES = ("name", "fuel")
_FLAGS = ("must_run", "complex_order")
_WORDS = ("commitment", "initially", "kind", "profile", *_FLAGS)
_LISTS = ("units", "outages", "cost_points", "fuel_points")
_RUNNING_COSTS = ("linear_cost_eur_mwh", "cost_points", "heat_rate", "fuel_points")
_DAYS = ("first_day", "last_day")
_YES_OR_NO = dict.fromkeys(["true", "yes", "1"], True) | dict.fromkeys(["false", "no", "0"], False)


@checks_types
def read_units(file: TableSource, **spelling: str | None) -> list[Unit]:
    """Read thermal units from a table, or from a pglib-uc JSON file.

    Parameters
    ----------
    file : path or pandas.DataFrame
        A CSV, Excel, Parquet or pandas table with a row for each unit and a column for each field
        of `Unit`, in that field's unit. `name`, `p_min_mw` and `p_max_mw` are required, and an
        empty cell takes the default. In a workbook, a sheet named "units" is preferred. A file
        with ".json" in its name is read as pglib-uc.
    **spelling
        `date_order` ("day-first" or "month-first") and `decimal` ("point" or "comma"), for a
        table that leaves them open.

    Returns
    -------
    list of Unit
        The units, in the order of the rows.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous, a column looks misspelt, or a unit is not valid.
    """
    if isinstance(file, str | PathLike) and ".json" in Path(file).name.lower():
        return read_pglib(Path(file))
    return _EntryReader(Unit, "unit", ["name", "p_min_mw", "p_max_mw"]).read(
        file, Spelling.of(spelling)
    )


@checks_types
def read_contracts(file: TableSource, **spelling: str | None) -> list[Contract]:
    """Read contracts from a table.

    Parameters
    ----------
    file : path or pandas.DataFrame
        A CSV, Excel, Parquet or pandas table with a row for each contract and a column for each
        field of `Contract`. `name`, `power_mw` and `price_eur_mwh` are required, and an empty
        cell takes the default. In a workbook, a sheet named "contracts" is preferred.
    **spelling
        `date_order` ("day-first" or "month-first") and `decimal` ("point" or "comma"), for a
        table that leaves them open.

    Returns
    -------
    list of Contract
        The contracts, in the order of the rows.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous, a column looks misspelt, or a contract is not valid.
    """
    reader = _EntryReader(Contract, "contract", ["name", "power_mw", "price_eur_mwh"])
    return reader.read(file, Spelling.of(spelling))


@dataclass(frozen=True)
class _EntryReader(Generic[Entry]):
    kind: type[Entry]
    noun: str
    required: Sequence[str]

    def read(self, file: TableSource, spelling: Spelling) -> list[Entry]:
        keys = list(self.kind.model_fields)
        names = {key: key for key in keys} | KEYS_BY_HEADING[self.noun]
        table = read_table(
            file, self.required, names=names, sheet=f"{self.noun}s", spelling=spelling
        )
        with naming(Path(table.path)):
            sizes.LIST_LIMITS[f"{self.noun}s"].require(len(table.lines))
        table = _with_linear_cost(table)
        unknown = {
            key: nearest(key, keys) for key in table.columns if key not in (*keys, *_REMARKS)
        }
        problems = [
            f"column {key}: is not a key of a {self.noun}; did you mean {close!r}?"
            for key, close in unknown.items()
            if close
        ]
        if unknown and not problems:
            warn(f"{table.path}: unknown columns are left out: {some_of(list(unknown))}")
        table = replace(
            table, columns={k: cells for k, cells in table.columns.items() if k in keys}
        )
        rows = [] if problems else _fields_by_row(table)
        if len(rows) > 1 and _is_total(rows[-1], rows[:-1], self.required[1]):
            warn(f"{table.place(-1, 'name')} is the sum of the rows above, and is left out")
            rows.pop()
        for line, row in zip(table.lines, rows, strict=False):
            problems += [
                f"{table.line_word} {line}, {text}" for text in problems_in(self.kind, row)
            ]
        if problems:
            raise InputError(
                listing(f"{table.path}: {counted(len(problems), 'error')}", problems, 30)
            )
        return [self.kind.model_validate(row) for row in rows]


def _with_linear_cost(table: Table) -> Table:
    if VARIABLE_COST not in table.columns:
        return table
    if others := [key for key in _RUNNING_COSTS if key in table.columns]:
        raise InputError(
            f"{table.path}: the variable or marginal cost may already include {some_of(others)}; "
            "name its column linear_cost_eur_mwh to add it on top, or notes to leave it out"
        )
    columns = dict(table.columns)
    columns["linear_cost_eur_mwh"] = columns.pop(VARIABLE_COST)
    return replace(table, columns=columns)


def _fields_by_row(table: Table) -> list[dict[str, Any]]:
    """Return each row as the fields of a unit or contract. An empty cell leaves its field out."""
    numeric = {
        key: ["" if cell.startswith("[") else cell for cell in cells]
        for key, cells in table.columns.items()
        if key not in (*_NAMES, *_WORDS, *_LISTS, *_DAYS)
    }
    numbers = read_numbers(replace(table, columns=numeric), list(numeric), by_hand=True)
    if table.separator != ",":  # Lists have decimal points, even beside decimal commas.
        lists = {k: [c * c.startswith("[") for c in cells] for k, cells in table.columns.items()}
        warn_of_thousands_points(replace(table, columns=lists), list(lists))
    days = {key: read_days(table, key) for key in _DAYS if key in table.columns}
    rows: list[dict[str, Any]] = [{} for _ in table.lines]
    for key, cells in table.columns.items():
        for row, cell in enumerate(cells):
            if cell.upper().startswith(("=#", "#N/A")) or cell.endswith("(never computed)"):
                raise table.error(row, key, "is a formula without a value")
            if key in _NAMES and cell:
                rows[row][key] = restore_text(cell)
            elif cell.startswith("["):
                rows[row][key] = _list_in(table, row, key)
            elif key in numbers and not np.isnan(numbers[key][row]):
                rows[row][key] = numbers[key][row].item()
            elif key == "units" and cell not in ("", "-"):
                rows[row][key] = [name for name in re.split(r"\s*[,;|]\s*", cell) if name]
            elif not is_unknown(cell):
                rows[row][key] = days[key][row] if key in days else _word(key, cell.lower())
    return rows


def _is_total(last: dict[str, Any], others: list[dict[str, Any]], key: str) -> bool:
    amounts = [row.get(key, "") for row in (last, *others)]
    if str(last.get("name")).lower() not in ("total", "totals", "sum", "suma"):
        return False
    return all(map(is_number, amounts)) and bool(np.isclose(2 * last[key], np.sum(amounts)))


def _word(key: str, word: str) -> str | bool:
    return _YES_OR_NO.get(word, word) if key in _FLAGS else word


def _list_in(table: Table, row: int, key: str) -> Any:
    try:
        return tomllib.loads(f"list = {table.columns[key][row]}")["list"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise table.error(row, key, "is not a list as a case file writes it") from None
