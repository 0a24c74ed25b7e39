"""Load a case file into a `Case`, or raise one error that lists everything wrong with it."""

import json
import os
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from bidding.inputs.names import NAMED_LISTS, PLANT_LISTS, naming_problems
from cases.case_file.case import CASE_FORMAT, Case, CaseFormat, Market
from cases.case_file.fetch_section import DEFAULT_FOLDER, Fetch
from cases.case_file.linked_files import TABLE_READERS, LinkedFiles
from cases.case_file.overrides import apply_override
from cases.case_file.state_file import apply_state_file
from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, counted, listing, naming, suggestion
from forecasting.common.hashing import hashes_of
from forecasting.common.settings import Settings, problems_in, shown
from forecasting.history.arrivals import PRICES_FILE
from forecasting.registry import make_model, model_problems, spelled_out
from forecasting.tables.text import read_text

_WHAT_A_CASE_IS = (
    "name the case file, such as case.toml, which points to your prices and units "
    "(gencobid new DIR writes one to edit)"
)


@checks_types
def load_case(file: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case file.

    Parameters
    ----------
    file : str or path
        A TOML case file, or the `resolved-case.json` of a result. Paths in it are relative to its
        folder.
    overrides : mapping, optional
        New values by dotted key, such as `{"units.T1.p_max_mw": 300}`. Units, contracts and fuels
        go by name, and `*` stands for all of them.

    Returns
    -------
    Case
        The case, with its linked tables and its state file read in. Prices are not read yet.

    Raises
    ------
    InputError
        If a file cannot be read or any key is wrong. The message lists every problem found.
    """
    path = Path(file)
    document = _parse(path)
    document.setdefault("name", path.stem.strip())
    changes, linked = deepcopy(dict(overrides or {})), LinkedFiles(path.parent)
    document |= {key: changes.pop(key) for key in (*TABLE_READERS, "state") if key in changes}
    linked.expand_tables(document, changes)
    if linked.problems:  # Without those rows, later messages would only mislead.
        raise _one_error(path, linked.problems)
    with naming(path):
        for key, limit in sizes.LIST_LIMITS.items():
            limit.require(len(_list_at(document, key)))
    state = apply_state_file(document, path.parent, changes)
    problems = [
        problem
        for key, value in changes.items()
        if (problem := apply_override(document, key, value))
    ]
    linked.expand_fuel_prices(_list_at(document, "fuels"))
    problems += linked.problems
    if isinstance(document.get("forecast"), dict):
        document["forecast"] = spelled_out(document["forecast"])
    _resolve_paths(document, path.parent)

    if isinstance(options := document.get("forecast"), dict):
        wrong_options = model_problems(options, prefix="forecast.")
        problems += wrong_options
        document["forecast"] = make_model({} if wrong_options else options)
    problems += problems_in(Case, document)
    problems += naming_problems({key: _list_at(document, key) for key in NAMED_LISTS})
    if not any(document.get(key) for key in PLANT_LISTS):
        problems.append("units: is missing; a case needs them, or storage, hydro or renewables")
    problems += _link_problems(_table_at(document, "prices"), _list_at(document, "fuels"))
    has_prices = bool(_table_at(document, "prices").get("files"))
    if not has_prices and "file" not in _table_at(document, "scenarios"):
        problems.append("prices.files: is missing; a case needs it, or else scenarios.file")
    if "fetch" in document and any("there is no file" in problem for problem in problems):
        problems[-1] += f'\n  To download prices, first run: gencobid fetch "{path}"'
    if problems:
        raise _one_error(path, problems)
    case = Case.model_validate(document)
    case._file, case._linked_files = path, tuple(linked.paths)
    case._linked_files += (case.state,) if case.state else ()
    outputs = (each for plant in case.renewables for each in (plant.forecast, plant.metered))
    case._linked_files += tuple(f for f in outputs if isinstance(f, Path) and f.is_file())
    case._overrides, case._state = dict(overrides or {}), state
    case._hashes = hashes_of([path, *case._linked_files])
    return case


def _link_problems(prices: dict[str, Any], fuels: list[Any]) -> list[str]:
    names = [str(fuel.get("name")) for fuel in fuels if isinstance(fuel, dict)]
    if isinstance(name := prices.get("follow_fuel"), str) and name not in names:
        hint = suggestion(name, names) if names else "it has no fuels"
        return [f"prices.follow_fuel = {shown(name)}: the case has no such fuel; {hint}"]
    return []


class _FetchKeys(Settings):
    format: CaseFormat = CASE_FORMAT
    """The version of the case file's format."""
    market: Market = Market()
    """The bidding zone and the delivery day."""
    fetch: Fetch
    """What to download."""


def load_fetch_settings(path: Path, overrides: Mapping[str, Any]) -> tuple[Market, Fetch]:
    """Read the part of a case that `gencobid fetch` needs, although its files may not exist yet."""
    document = _parse(path)
    document.setdefault("fetch", {})
    unused = Case.model_fields.keys() - _FetchKeys.model_fields.keys()
    problems = [
        problem
        for key, value in overrides.items()
        # Tables of units and contracts are not read here, so their rows cannot be changed.
        if key.partition(".")[0] not in NAMED_LISTS
        and (problem := apply_override(document, key, value))
    ]
    _resolve_paths(document, path.parent)
    keys = {key: value for key, value in document.items() if key not in unused}
    problems += problems_in(_FetchKeys, keys)
    if "zone" not in _table_at(document, "market"):
        problems.append('market.zone: is missing; fetch needs a bidding zone, such as "ES"')
    if problems:
        raise _one_error(path, problems)
    settings = _FetchKeys.model_validate(keys)
    table, files = (
        settings.fetch.folder / PRICES_FILE,
        _list_at(_table_at(document, "prices"), "files"),
    )
    if os.path.realpath(table) not in (os.path.realpath(str(file)) for file in files):
        name = Path(os.path.relpath(table, path.parent)).as_posix()
        raise InputError(
            f'{path}: prices.files: lacks "{name}", which fetch writes; add it, or start from '
            "gencobid new DIR --zone ZONE --real"
        )
    return settings.market, settings.fetch


def _one_error(path: Path, problems: list[str]) -> InputError:
    return InputError(listing(f"{path}: {counted(len(problems), 'error')}", problems, most=None))


def _parse(path: Path) -> dict[str, Any]:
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
        if key not in document and key in _table_at(document, section) and section != "forecast":
            raise InputError(
                f"{path}: {key} stands in [{section}]; move its line above the first [section]"
            )


def _resolve_paths(document: dict[str, Any], folder: Path) -> None:
    """Make the paths in the document relative to the case file's folder."""

    def from_folder(value: object) -> object:
        return folder / value if isinstance(value, str | Path) else value

    prices, scenarios = _table_at(document, "prices"), _table_at(document, "scenarios")
    if isinstance(prices.get("files"), str | Path):
        prices["files"] = [prices["files"]]
    if files := _list_at(prices, "files"):
        prices["files"] = [from_folder(file) for file in files]
    for table in (scenarios, _table_at(document, "forecast"), _table_at(document, "forward")):
        if "file" in table:
            table["file"] = from_folder(table["file"])
    for plant, key in product(_list_at(document, "renewables"), ("forecast", "metered")):
        if isinstance(plant, dict) and key in plant:
            plant[key] = from_folder(plant[key])
    for fuel, key in product(_list_at(document, "fuels"), ("forward_file", "co2_forward_file")):
        if isinstance(fuel, dict) and key in fuel:
            fuel[key] = from_folder(fuel[key])
    if isinstance(fetch := document.get("fetch"), dict):
        fetch["folder"] = from_folder(fetch.get("folder", DEFAULT_FOLDER))


def _table_at(document: dict[str, Any], key: str) -> dict[str, Any]:
    value = document.get(key)
    return value if isinstance(value, dict) else {}


def _list_at(document: dict[str, Any], key: str) -> list[Any]:
    value = document.get(key)
    return list(value) if isinstance(value, list | tuple) else []
