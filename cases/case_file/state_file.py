"""Apply the state at midnight, as `settle` wrote it, to a case that is not yet validated."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from bidding import FleetState
from cases.case_file.document import list_at
from cases.result_files import STATE_FILE, SUMMARY_FILE, read_document
from forecasting.common.errors import InputError, listing
from forecasting.common.settings import problems_in


def apply_state_file(
    document: dict[str, Any], folder: Path, overridden: Collection[str]
) -> FleetState | None:
    """Copy the state's initial conditions into the units, and return the state, if any.

    If a unit's `initially` is overridden, its other initial conditions are discarded, both those of
    the state file and those of the case.
    """
    if isinstance(given := document.get("state"), dict):
        state, document["state"] = _validated(given, "state"), None
    elif isinstance(given, str | Path):
        document["state"] = path = _file_at(folder / given)
        state = read_state(path)
    else:
        return None
    entries, storage = (
        [each for each in list_at(document, key) if isinstance(each, dict)]
        for key in ("units", "storage")
    )
    state.warn_of_missing([str(unit.get("name")) for unit in entries], state.units)
    state.warn_of_missing([str(plant.get("name")) for plant in storage], state.storage_mwh)
    for plant in storage:
        if (level := state.storage_mwh.get(str(plant.get("name")))) is not None:
            plant["initial_mwh"] = level
    for unit in entries:
        keys = state.keys_of(name := str(unit.get("name")))
        is_overridden = {f"units.{name}.initially", "units.*.initially"} & set(overridden)
        unit |= dict.fromkeys(keys) if is_overridden else keys
    return state


def read_state(path: Path) -> FleetState:
    """Read a state file, or the one in a settled result's folder."""
    path = _file_at(path)
    if path.name == STATE_FILE and (path.parent / SUMMARY_FILE).exists() and not path.exists():
        raise InputError(f"{path}: no such file; settle that day first, which writes it")
    return _validated(read_document(path), str(path))


def _file_at(path: Path) -> Path:
    return path / STATE_FILE if path.is_dir() else path


def _validated(stored: dict[str, Any], place: str) -> FleetState:
    if problems := problems_in(FleetState, stored):
        raise InputError(listing(f"{place}: is not a state that settle wrote", problems))
    return FleetState.model_validate(stored)
