"""Make a `Case` from a file or from Python values, or raise one error that lists its faults."""

from collections.abc import Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from bidding.inputs.names import NAMED_LISTS, PLANT_LISTS, naming_problems
from bidding.inputs.reading.tables import TABLE_READERS
from cases.case_file.case import Case
from cases.case_file.document import list_at, one_error, read_case_file, resolve_paths, table_at
from cases.case_file.linked_files import LinkedFiles
from cases.case_file.overrides import apply_override
from cases.case_file.python_values import as_keys, keys_of
from cases.case_file.state_file import apply_state_file
from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.errors import naming, suggestion
from forecasting.common.hashing import hashes_of
from forecasting.common.settings import problems_in, shown
from forecasting.registry import make_model, model_problems, spelled_out

CaseSource: TypeAlias = str | PathLike[str] | Case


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
    document = read_case_file(path)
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
        raise one_error(path, linked.problems)
    with naming(path):
        for key, limit in sizes.LIST_LIMITS.items():
            limit.require(len(list_at(document, key)))
    state = apply_state_file(document, folder, changes)
    problems = [
        problem
        for key, value in changes.items()
        if (problem := apply_override(document, key, value))
    ]
    linked.expand_fuel_prices(list_at(document, "fuels"))
    problems += linked.problems
    if isinstance(document.get("forecast"), dict):
        document["forecast"] = spelled_out(document["forecast"])
    resolve_paths(document, folder)
    _take_zone_from_tables(document)

    if isinstance(options := document.get("forecast"), dict):
        wrong_options = model_problems(options, prefix="forecast.")
        problems += wrong_options
        document["forecast"] = make_model({} if wrong_options else options)
    problems += problems_in(Case, document)
    problems += naming_problems({key: list_at(document, key) for key in NAMED_LISTS})
    if not any(document.get(key) for key in PLANT_LISTS):
        problems.append("units: is missing; a case needs them, or storage, hydro or renewables")
    problems += _followed_fuel_problems(table_at(document, "prices"), list_at(document, "fuels"))
    has_prices = bool(table_at(document, "prices").get("files"))
    if not has_prices and "file" not in table_at(document, "scenarios"):
        problems.append("prices.files: is missing; a case needs it, or else scenarios.file")
    if "fetch" in document and any("there is no file" in problem for problem in problems):
        problems[-1] += f'\n  To download prices, first run: gencobid fetch "{path}"'
    if problems:
        raise one_error(path, problems)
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
    sources = list_at(table_at(document, "prices"), "files")
    for source in (*sources, table_at(document, "scenarios").get("file")):
        origin = getattr(source, "origin", None)
        calendar = getattr(origin, "calendar", origin)
        if calendar and isinstance(market := document.get("market", {}), dict):
            known = {key: value for key, value in vars(calendar).items() if value}
            if market.get("zone", calendar.zone) == calendar.zone:
                document["market"] = known | market


def _followed_fuel_problems(prices: dict[str, Any], fuels: list[Any]) -> list[str]:
    names = [str(fuel.get("name")) for fuel in fuels if isinstance(fuel, dict)]
    if isinstance(name := prices.get("follow_fuel"), str) and name not in names:
        hint = suggestion(name, names) if names else "it has no fuels"
        return [f"prices.follow_fuel = {shown(name)}: the case has no such fuel; {hint}"]
    return []
