"""Carry the state at midnight from the morning's bid into a late change."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from bidding import FleetState, Storage, Unit
from bidding.inputs.state import UnitState
from cases.case_file.case import Case
from cases.case_file.state_file import read_state
from cases.results.audit import read_audit_trail
from cases.results.reading import stored_case
from forecasting.common.errors import InputError, warn


@dataclass(frozen=True)
class GivenState:
    """The state that a result started from, and the file that it was given as."""

    state: FleetState
    file: str


def state_given_to(folder: Path | None, day: date) -> GivenState | None:
    """Return the state of the result in `folder`, if that is for `day` and was bid with --state.

    It is taken from the result itself, since the file may have been moved or replaced.
    """
    with suppress(InputError):  # Comparing the offers warns of a result that cannot be read.
        file = read_audit_trail(folder).overrides.get("state") if folder else None
        if folder and file and (earlier := stored_case(folder)) and earlier.market.day == day:
            units = {
                unit.name: UnitState(
                    on=unit.initially == "on", for_h=unit.initially_for_h, output_mw=unit.initial_mw
                )
                for unit in earlier.units
                if unit.initially
            }
            levels = {plant.name: plant.initial_mwh for plant in earlier.storage}
            return GivenState(FleetState(day=day, units=units, storage_mwh=levels), str(file))
    return None


def warn_of_dropped_state(replaced: Path, day: date) -> None:
    """Warn if a fresh bid without a state replaces one that was given a state."""
    if given := state_given_to(replaced, day):
        warn(
            f"{replaced} was bid with --state, but with --fresh these offers start from the "
            f"case's own state; to keep that one, bid again with --state {given.file}"
        )


def has_changed_since(case: Case, given: GivenState) -> bool:
    """Tell whether the state's file now starts the same day otherwise, as after a correction."""
    with suppress(InputError):  # The state is kept just so that its file may be gone.
        now = read_state(Path(given.file))
        then, later = with_state(case, given), with_state(case, GivenState(now, given.file))
        is_same = (then.units, then.storage) == (later.units, later.storage)
        return now.day == given.state.day and not is_same
    return False


def with_state(case: Case, given: GivenState) -> Case:
    """Return the case as `load_case` gives it with that state, under the case's own overrides."""

    def is_overridden(section: str, name: str, key: str) -> bool:
        return any(f"{section}.{each}.{key}" in case._overrides for each in (name, "*"))

    def filled(plant: Storage) -> Storage:
        level = given.state.storage_mwh.get(plant.name)
        if level is None or is_overridden("storage", plant.name, "initial_mwh"):
            return plant
        return Storage(**dict(plant) | {"initial_mwh": level})

    def started(unit: Unit) -> Unit:
        keys = given.state.keys_of(unit.name)
        own = {key for key in keys if is_overridden("units", unit.name, key)}
        update = {k: None if "initially" in own else v for k, v in keys.items() if k not in own}
        return unit.model_copy(update=update)

    kept = case.model_copy(
        update={
            "units": tuple(map(started, case.units)),
            "storage": tuple(map(filled, case.storage)),
        }
    )
    kept._overrides, kept._state = case._overrides | {"state": given.file}, given.state
    return kept
