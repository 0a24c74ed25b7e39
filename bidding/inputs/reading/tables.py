"""Plants, contracts and limits from a table: a row for each, and a column for each key."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel
from bidding.inputs.reading.fields import fields_by_row
from bidding.inputs.reading.headings import (
    ASSET_HEADINGS,
    CONTRACT_HEADINGS,
    UNIT_HEADINGS,
    VARIABLE_COST,
    Entry,
    Headings,
    is_remark,
)
from bidding.inputs.reading.pglib import read_pglib
from bidding.inputs.units import Unit
from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, counted, listing, naming, some_of, warn
from forecasting.common.settings import Settings, is_number, problems_in
from forecasting.tables.money import other_currency, unit_columns
from forecasting.tables.numbers import is_empty
from forecasting.tables.options import TableOptions
from forecasting.tables.table import FRAME_NAME, Table, TableSource, read_table

_RUNNING_COSTS = ("linear_cost_eur_mwh", "cost_points", "heat_rate", "fuel_points")
_HIGHEST_USUAL_HEAT_RATE = 5.5  # This is an efficiency of 18%. In GJ/MWh the best plants need more.


@checks_types
def read_units(file: TableSource, **spelling: str | None) -> list[Unit]:
    """Read thermal units from a table, or from a pglib-uc JSON file.

    Parameters
    ----------
    file : path or pandas.DataFrame
        A CSV, Excel, Parquet or pandas table with a row for each unit and a column for each field
        of `Unit`, in the unit that its heading states. `name`, `p_min_mw` and `p_max_mw` are
        required, and an empty cell takes the default. In a workbook, a sheet named "units" is
        preferred. A file with ".json" in its name is read as pglib-uc.
    **spelling
        `sheet`, `date_order` ("day-first" or "month-first") and `decimal` ("point" or "comma"),
        for a table that leaves them open.

    Returns
    -------
    list of Unit
        The units, in the order of the rows.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous, an unknown column may matter, or a row is not valid.
    """
    if isinstance(file, str | PathLike) and ".json" in Path(file).name.lower():
        return read_pglib(Path(file))
    return _read_entries(UNIT_HEADINGS, file, **spelling)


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
        `sheet`, `date_order` ("day-first" or "month-first") and `decimal` ("point" or "comma"),
        for a table that leaves them open.

    Returns
    -------
    list of Contract
        The contracts, in the order of the rows.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous, an unknown column may matter, or a row is not valid.
    """
    return _read_entries(CONTRACT_HEADINGS, file, **spelling)


def _read_fuels(frame: pd.DataFrame) -> list[Fuel]:
    """Read fuels from a pandas table whose columns are their keys."""
    named = frame if "name" in frame else frame.rename_axis("name").reset_index()
    rows = [{str(key): value for key, value in row.dropna().items()} for _, row in named.iterrows()]
    problems = [
        f"row {number}, {text}"
        for number, row in enumerate(rows, start=1)
        for text in problems_in(Fuel, row)
    ]
    if problems:
        raise InputError(listing(f"{FRAME_NAME}: {counted(len(problems), 'error')}", problems))
    return [Fuel.model_validate(row) for row in rows]


def _read_entries(known: Headings[Entry], file: TableSource, /, **spelling: Any) -> list[Entry]:
    plural, options = known.section, TableOptions.of(spelling)
    if isinstance(file, pd.DataFrame) and file.index.inferred_type == "string":
        is_named = "name" in (known.key_of(str(each)) for each in (*file.columns, file.index.name))
        file = file if is_named else file.rename_axis("name")
    table = read_table(file, known.required, names=known.key_of, sheet=plural, spelling=options)
    with naming(Path(table.path)):
        sizes.LIST_LIMITS[plural].require(len(table.lines))
    factors = _factors_of_columns(table, known)
    table = _with_linear_cost(replace(table, columns={key: table.columns[key] for key in factors}))
    factors.setdefault("linear_cost_eur_mwh", factors.get(VARIABLE_COST, 1))
    rows = fields_by_row(table, known.kind, factors)
    _, *amounts = known.required
    if amounts and len(rows) > 1 and _is_total(rows[-1], rows[:-1], amounts[0]):
        warn(f"{table.place(-1, 'name')} is the sum of the rows above, and is left out")
        rows.pop()
    heat_rates = [row.get("heat_rate", 0) for row in rows]
    if any(is_number(rate) and rate > _HIGHEST_USUAL_HEAT_RATE for rate in heat_rates):
        warn(
            f"{table.path}: a heat rate is above {_HIGHEST_USUAL_HEAT_RATE} MWh/MWh; if it is in "
            "another unit, write that in the heading, as in 'Heat rate (GJ/MWh)'"
        )
    problems = [
        f"{table.line_word} {line}, {text}"
        for line, row in zip(table.lines, rows, strict=False)
        for text in problems_in(known.kind, row)
    ]
    _refuse(table, problems)
    return [known.kind.model_validate(row) for row in rows]


TABLE_READERS: dict[str, Callable[..., Sequence[Settings]]] = {
    "units": read_units,
    "contracts": read_contracts,
    **{each.section: partial(_read_entries, each) for each in ASSET_HEADINGS},
}


def entries_in(section: str, frame: pd.DataFrame) -> Sequence[Settings]:
    """Read the plants, contracts, limits or fuels of a pandas table, which may have no rows."""
    if not len(frame):
        return []
    with naming(section):
        return _read_fuels(frame) if section == "fuels" else TABLE_READERS[section](frame)


def _factors_of_columns(table: Table, known: Headings[Entry]) -> dict[str, float]:
    """Return the columns to read, each with what converts it to its key's unit."""
    keys = [key for key in table.columns if key in (*known.kind.model_fields, VARIABLE_COST)]
    others = {key: cells for key, cells in table.columns.items() if key not in keys}
    stated = unit_columns(replace(table, columns=others))
    factors, problems, left_out = {}, [], []
    for key, heading in table.headings.items():
        cause = None
        if key in keys:
            try:
                factors[key] = known.factor(key, heading, list(stated.values()), table.title)
            except ValueError as error:
                cause = str(error)
        elif not (key in stated or is_remark(heading) or is_empty(others[key])):
            cause = known.objection(heading, others[key])
            left_out.append(key)
        if cause:
            problems.append(f"column {heading[:60]!r}: {cause}")
    _refuse(table, problems)
    if left_out:
        warn(f"{table.path}: unknown columns are left out: {some_of(left_out)}")
    texts = [*(table.headings[key] for key in keys), *stated.values(), table.title]
    if currency := next(filter(None, map(other_currency, texts)), None):
        warn(f"{table.path}: amounts are in {currency}, and are not converted")
    return factors


def _refuse(table: Table, problems: list[str]) -> None:
    if problems:
        raise InputError(listing(f"{table.path}: {counted(len(problems), 'error')}", problems, 30))


def _with_linear_cost(table: Table) -> Table:
    if VARIABLE_COST not in table.columns:
        return table
    if others := [key for key in _RUNNING_COSTS if key in table.columns]:
        raise InputError(
            f"{table.path}: the variable or marginal cost may already include {some_of(others)}; "
            "to add it on top, call it 'linear cost' and keep its unit; to leave it out, begin its "
            "heading with 'note'"
        )
    columns = dict(table.columns)
    columns["linear_cost_eur_mwh"] = columns.pop(VARIABLE_COST)
    return replace(table, columns=columns)


def _is_total(last: dict[str, Any], others: list[dict[str, Any]], key: str) -> bool:
    amounts = [row.get(key, "") for row in (last, *others)]
    if str(last.get("name")).lower() not in ("total", "totals", "sum", "suma"):
        return False
    return all(map(is_number, amounts)) and bool(np.isclose(2 * last[key], np.sum(amounts)))
