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
        stored, place, document["state"] = given, "state", None
    elif isinstance(given, str | Path):
        path = folder / given
        document["state"] = path = path / STATE_FILE if path.is_dir() else path
        is_of_a_result = path.name == STATE_FILE and (path.parent / SUMMARY_FILE).exists()
        if is_of_a_result and not path.exists():
            raise InputError(f"{path}: no such file; settle that day first, which writes it")
        stored, place = read_document(path), str(path)
    else:
        return None
    if problems := problems_in(FleetState, stored):
        raise InputError(listing(f"{place}: is not a state that settle wrote", problems))
    state = FleetState.model_validate(stored)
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
