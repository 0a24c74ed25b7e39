"""Make a `Case` from a file or from Python values, or raise one error that lists its faults."""

import json
import os
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from bidding.inputs.names import NAMED_LISTS, PLANT_LISTS, naming_problems
from bidding.inputs.reading.tables import TABLE_READERS
from cases.case_file.case import CASE_FORMAT, Case, CaseFormat, Market
from cases.case_file.fetch_section import DEFAULT_FOLDER, Fetch
from cases.case_file.linked_files import LinkedFiles
from cases.case_file.overrides import apply_override
from cases.case_file.python_values import as_keys, keys_of
from cases.case_file.state_file import apply_state_file
from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, counted, listing, naming, suggestion
from forecasting.common.hashing import hashes_of
from forecasting.common.held import HeldTable
from forecasting.common.settings import Settings, problems_in, shown
from forecasting.history.arrivals import PRICES_FILE
from forecasting.registry import make_model, model_problems, spelled_out
from forecasting.tables.text import read_text

CaseSource: TypeAlias = str | PathLike[str] | Case
_WHAT_A_CASE_IS = (
    "name the case file, such as case.toml, which points to your prices and units "
    "(gencobid new DIR writes one to edit)"
)


@checks_types
def load_case(file: CaseSource, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case file, or change a case.

    Parameters
    ----------
    file : str, path or Case
        A TOML case file, or the `resolved-case.json` of a result. Paths in it and in the overrides
        are relative to its folder. For a `Case`, they are relative to the current folder.
    overrides : mapping, optional
        New values by dotted key, such as `{"units.T1.p_max_mw": 300}`. Units, contracts and fuels
        go by name, and `*` stands for all of them. Values may be objects, as for `make_case`.

    Returns
    -------
    Case
        The case, with its linked tables and its state file read in. Prices are not read yet.

    Raises
    ------
    InputError
        If a file cannot be read or any key is wrong. The message lists every problem found.
    """
    given = {key: as_keys(key, value) for key, value in (overrides or {}).items()}
    if isinstance(file, Case):
        return _changed(file, given)
    path = Path(file)
    document = _parse(path)
    document.setdefault("name", path.stem.strip())
    case = _case_of(document, given, path, path.parent)
    case._file, case._hashes = path, hashes_of([path]) | case._hashes
    return case


def make_case(**keys: Any) -> Case:
    """Build and validate a case from Python values, with no file.

    Parameters
    ----------
    **keys
        The keys and sections of a case file, such as `market={"zone": "ES"}`. A section may be a
        dict or its settings, such as `Risk(...)`, and a pandas table may stand for any file.
        `units`, `contracts` and the other lists take a DataFrame, or a list of dicts or settings.
        `prices` may be a `PriceHistory` or a table, `scenarios` a `ScenarioSet` or a table, and
        `forecast` a model, its name or a table. `state` may be a `FleetState`. A history or
        scenarios give the default zone.

    Returns
    -------
    Case
        The case, which holds its own copy of each table.

    Raises
    ------
    InputError
        If any key is wrong. The message lists every problem found.
    """
    document = {key: as_keys(key, value) for key, value in keys.items()}
    return _case_of(document, {}, "the case", Path())


def _changed(case: Case, overrides: dict[str, Any]) -> Case:
    """Validate a case's keys anew with more overrides. It keeps the record of where it is from."""
    if not overrides:
        return case
    document = keys_of(case, without={"forecast"})
    if "forecast" in case.model_fields_set:
        document["forecast"] = case.forecast
    if case._state and not case.state:
        document["state"] = keys_of(case._state)
    # The state is applied again, so the overrides that came after it must be too.
    after_state = {
        key: value
        for key, value in case._overrides.items()
        if case._state and key.rpartition(".")[2].startswith("initial") and key not in overrides
    }
    changed = _case_of(document, after_state | overrides, case._file or "the case", Path())
    changed._file, changed._hashes = case._file, changed._hashes | case._hashes
    changed._linked_files = tuple(dict.fromkeys(case._linked_files + changed._linked_files))
    changed._overrides = {
        k: v for k, v in case._overrides.items() if k not in overrides
    } | overrides
    return changed


def _case_of(
    document: dict[str, Any], overrides: dict[str, Any], path: Path | str, folder: Path
) -> Case:
    changes, linked = deepcopy(overrides), LinkedFiles(folder)
    document |= {key: changes.pop(key) for key in (*TABLE_READERS, "state") if key in changes}
    linked.expand_tables(document, changes)
    if linked.problems:  # Without those rows, later messages would only mislead.
        raise _one_error(path, linked.problems)
    with naming(path):
        for key, limit in sizes.LIST_LIMITS.items():
            limit.require(len(_list_at(document, key)))
    state = apply_state_file(document, folder, changes)
    problems = [
        problem
        for key, value in changes.items()
        if (problem := apply_override(document, key, value))
    ]
    linked.expand_fuel_prices(_list_at(document, "fuels"))
    problems += linked.problems
    if isinstance(document.get("forecast"), dict):
        document["forecast"] = spelled_out(document["forecast"])
    _resolve_paths(document, folder)
    _take_zone_from_tables(document)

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
    case._linked_files = tuple(linked.paths)
    case._linked_files += (case.state,) if case.state else ()
    outputs = (each for plant in case.renewables for each in (plant.forecast, plant.metered))
    case._linked_files += tuple(f for f in outputs if isinstance(f, Path) and f.is_file())
    case._overrides, case._state = overrides, state
    case._hashes = hashes_of(case._linked_files)
    return case


def _take_zone_from_tables(document: dict[str, Any]) -> None:
    """Let a history or scenarios that were given as objects supply the zone and the holidays."""
    sources = _list_at(_table_at(document, "prices"), "files")
    for source in (*sources, _table_at(document, "scenarios").get("file")):
        origin = getattr(source, "origin", None)
        calendar = getattr(origin, "calendar", origin)
        if calendar and isinstance(market := document.get("market", {}), dict):
            known = {key: value for key, value in vars(calendar).items() if value}
            if market.get("zone", calendar.zone) == calendar.zone:
                document["market"] = known | market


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


def _one_error(path: Path | str, problems: list[str]) -> InputError:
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
    if isinstance(prices.get("files"), str | Path | HeldTable):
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
