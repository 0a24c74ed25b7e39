"""The state at midnight that `settle` wrote, put into a case that is not yet validated."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from bidding import FleetState
from cases.documents import STATE, read_document
from forecasting.common.errors import InputError, listing
from forecasting.common.settings import problems_in


def take_state(
    document: dict[str, Any], folder: Path, overridden: Collection[str]
) -> FleetState | None:
    """A unit whose `initially` is overridden takes nothing from the state or from the case."""
    if not isinstance(given := document.get("state"), str | Path):
        return None
    path = folder / given
    document["state"] = path = path / STATE if path.is_dir() else path
    stored = read_document(path)
    if problems := problems_in(FleetState, stored):
        raise InputError(listing(f"{path}: is not a state that settle wrote", problems))
    state, units = FleetState.model_validate(stored), document.get("units")
    entries = [unit for unit in units if isinstance(unit, dict)] if isinstance(units, list) else []
    state.warn_of_missing([str(unit.get("name")) for unit in entries])
    for unit in entries:
        keys = state.keys_of(name := str(unit.get("name")))
        is_overridden = {f"units.{name}.initially", "units.*.initially"} & set(overridden)
        unit |= dict.fromkeys(keys) if is_overridden else keys
    return state
