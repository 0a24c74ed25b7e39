"""The cells of a table of plants, contracts or limits, as the values of their keys."""

import re
import tomllib
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from forecasting.common.csv_text import restore_text
from forecasting.common.settings import Settings
from forecasting.tables.numbers import is_unknown, read_numbers, warn_of_thousands_points
from forecasting.tables.stamps import read_days
from forecasting.tables.table import Table
from forecasting.tables.text import words_of

_KEPT_AS_WRITTEN = ("name", "fuel", "forecast", "metered")
_MAY_BE_PERCENT = "efficiency"
_YES = "true,yes,y,x,1,verdadero,si,wahr,ja,vrai,oui,vero,verdadeiro,sim"
_NO = "false,no,n,0,falso,falsch,nein,faux,non,nao"
_YES_OR_NO = dict.fromkeys(_YES.split(","), True) | dict.fromkeys(_NO.split(","), False)
_OTHER_WORDS = {
    "profile": {"base": "baseload,base load,carga base", "peak": "peakload,peak load,punta"},
    "kind": {
        "physical": "physical future,fisico,fisica",
        "financial": "financial future,financiero,financiera,swap,cfd",
    },
    "commitment": {"optimise": "optimize"},
    "initially": {"on": f"online,running,{_YES}", "off": f"offline,stopped,{_NO}"},
    "order": {"blocks": "block"},
}


def fields_by_row(
    table: Table, kind: type[Settings], factors: dict[str, float]
) -> list[dict[str, Any]]:
    """Return each row as the fields of a `kind` of settings. An empty cell leaves its field out."""
    forms = _forms_of(kind)
    numeric = {
        key: ["" if cell.startswith("[") else _without_percent(key, cell) for cell in cells]
        for key, cells in table.columns.items()
        if forms[key] & {"number", "integer"}
    }
    numbers = read_numbers(replace(table, columns=numeric), list(numeric), by_hand=True)
    if table.separator != ",":  # Lists have decimal points, even beside decimal commas.
        lists = {k: [c * c.startswith("[") for c in cells] for k, cells in table.columns.items()}
        warn_of_thousands_points(replace(table, columns=lists), list(lists))
    days = {key: read_days(table, key) for key in table.columns if "date" in forms[key]}
    rows: list[dict[str, Any]] = [{} for _ in table.lines]
    for key, cells in table.columns.items():
        for row, cell in enumerate(cells):
            if cell.upper().startswith(("=#", "#N/A")) or cell.endswith("(never computed)"):
                raise table.error(row, key, "is a formula without a value")
            if (
                key in _KEPT_AS_WRITTEN
                and cell
                and not (cell.startswith("[") and "array" in forms[key])
            ):
                rows[row][key] = restore_text(cell)
            elif cell.startswith("["):
                if factors.get(key, 1) != 1:
                    raise table.error(row, key, "is a list, and so must be in the unit of its key")
                rows[row][key] = _list_in(table, row, key)
            elif key in numbers and not np.isnan(numbers[key][row]):
                number = numbers[key][row].item()
                # Under a heading in percent, a sheet may still store 88% as 0.88.
                is_percent = key == _MAY_BE_PERCENT and "%" in cell + table.headings[key] * (
                    number > 1
                )
                rows[row][key] = _converted(number, 0.01 if is_percent else factors[key])
            elif key == "units" and cell not in ("", "-"):
                rows[row][key] = [name for name in re.split(r"\s*[,;|]\s*", cell) if name]
            elif not is_unknown(cell):
                rows[row][key] = days[key][row] if key in days else _word(key, forms[key], cell)
    return rows


def _without_percent(key: str, cell: str) -> str:
    return cell.removesuffix("%").strip() if key == _MAY_BE_PERCENT else cell


@cache
def _forms_of(kind: type[Settings]) -> dict[str, set[str]]:
    """Return the forms that each field takes, such as "number", "date", "string" or "array"."""
    return {
        key: {form.get("format") or form.get("type") for form in field.get("anyOf", [field])}
        for key, field in kind.model_json_schema()["properties"].items()
    }


def _converted(number: float, factor: float) -> float:
    # Rounding keeps 240 minutes from becoming a hair more than 4 hours, and so a period longer.
    return number if factor == 1 else float(f"{number * factor:.12g}")


def _word(key: str, forms: set[str], cell: str) -> str | bool:
    words = words_of(cell)
    if "string" not in forms:
        return _YES_OR_NO.get(words, cell)
    others = _OTHER_WORDS.get(key, {})
    return next((word for word in others if words in others[word].split(",")), cell.lower())


def _list_in(table: Table, row: int, key: str) -> Any:
    try:
        return tomllib.loads(f"list = {table.columns[key][row]}")["list"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise table.error(row, key, "is not a list as a case file writes it") from None
