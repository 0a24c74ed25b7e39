"""A case as plain keys and values, before it is validated."""

import json
import tomllib
from itertools import product
from pathlib import Path
from typing import Any

from bidding.inputs.reading.tables import TABLE_READERS
from cases.case_file.fetch_section import DEFAULT_FOLDER
from forecasting.common.errors import InputError, counted, listing
from forecasting.common.held import HeldTable
from forecasting.tables.text import read_text

_WHAT_A_CASE_IS = (
    "name the case file, such as case.toml, which points to your prices and units "
    "(gencobid new DIR writes one to edit)"
)


def one_error(path: Path | str, problems: list[str]) -> InputError:
    return InputError(listing(f"{path}: {counted(len(problems), 'error')}", problems, most=None))


def read_case_file(path: Path) -> dict[str, Any]:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; {_WHAT_A_CASE_IS}")
    if path.suffix.lower() in (".csv", ".xls", ".xlsx", ".zip") and path.exists():
        raise InputError(f"{path}: is not a case; {_WHAT_A_CASE_IS}")
    text = read_text(path)
    language = "JSON" if path.suffix.lower() == ".json" else "TOML"
    try:
        document = json.loads(text) if language == "JSON" else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "; in a path, use / in place of \\" if "\\" in text and language == "TOML" else ""
        raise InputError(f"{path}: is not valid {language}: {error}{hint}") from error
    if not isinstance(document, dict):
        raise InputError(f"{path}: a case should be a table of keys")
    _refuse_misplaced_keys(path, document)
    return document


def _refuse_misplaced_keys(path: Path, document: dict[str, Any]) -> None:
    """Explain a top-level key that was added at the end of the file.

    TOML assigns such a line to the last section, where it would only be reported as unknown.
    """
    for section, key in product(document, (*TABLE_READERS, "state")):
        if key not in document and key in table_at(document, section) and section != "forecast":
            raise InputError(
                f"{path}: {key} stands in [{section}]; move its line above the first [section]"
            )


def resolve_paths(document: dict[str, Any], folder: Path) -> None:
    """Make the paths in the document relative to the case file's folder."""

    def from_folder(value: object) -> object:
        return folder / value if isinstance(value, str | Path) else value

    prices, scenarios = table_at(document, "prices"), table_at(document, "scenarios")
    if isinstance(prices.get("files"), str | Path | HeldTable):
        prices["files"] = [prices["files"]]
    if files := list_at(prices, "files"):
        prices["files"] = [from_folder(file) for file in files]
    for table in (scenarios, table_at(document, "forecast"), table_at(document, "forward")):
        if "file" in table:
            table["file"] = from_folder(table["file"])
    for plant, key in product(list_at(document, "renewables"), ("forecast", "metered")):
        if isinstance(plant, dict) and key in plant:
            plant[key] = from_folder(plant[key])
    for fuel, key in product(list_at(document, "fuels"), ("forward_file", "co2_forward_file")):
        if isinstance(fuel, dict) and key in fuel:
            fuel[key] = from_folder(fuel[key])
    if isinstance(fetch := document.get("fetch"), dict):
        fetch["folder"] = from_folder(fetch.get("folder", DEFAULT_FOLDER))


def table_at(document: dict[str, Any], key: str) -> dict[str, Any]:
    value = document.get(key)
    return value if isinstance(value, dict) else {}


def list_at(document: dict[str, Any], key: str) -> list[Any]:
    value = document.get(key)
    return list(value) if isinstance(value, list | tuple) else []
