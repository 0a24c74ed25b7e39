"""The units' state at midnight, which one day's settlement hands to the next day's bid."""

from collections.abc import Container, Sequence
from datetime import date, timedelta
from typing import Literal

from pydantic import Field, StrictBool, ValidationInfo, field_validator

from bidding.inputs.storage import Storage
from bidding.inputs.units import Unit
from forecasting.common.errors import InputError, some_of, warn
from forecasting.common.settings import Name, NotNegative, Settings
from forecasting.market.calendar import Day


class UnitState(Settings):
    """One unit's state at midnight."""

    on: StrictBool
    """Whether the unit is running."""
    for_h: NotNegative | None = None
    """How many hours it has been on or off. None means longer than any rule remembers."""
    output_mw: NotNegative | None = None
    """Its output in the last period, in MW, if that is known."""

    @field_validator("output_mw")
    @classmethod
    def _none_while_off(cls, output: float | None, info: ValidationInfo) -> float | None:
        if output and info.data.get("on") is False:
            raise ValueError("should be 0, because the unit is off")
        return output


class FleetState(Settings):
    """The units' state at the midnight with which a delivery day begins.

    `Settlement.state` gives it, and `solve_bid` takes it.
    """

    format: Literal[1] = 1
    """The version of the stored format."""
    day: Day
    """The delivery day that begins in this state."""
    units: dict[Name, UnitState]
    """Each unit's state, by the unit's name."""
    storage_mwh: dict[Name, NotNegative] = Field(default={}, exclude_if=lambda levels: not levels)
    """Each storage plant's level in MWh, by its name."""

    def applied_to(self, units: Sequence[Unit]) -> tuple[Unit, ...]:
        """Return the units with their `initially`, `initially_for_h` and `initial_mw` replaced."""
        self.warn_of_missing([unit.name for unit in units], self.units)
        return tuple(unit.model_copy(update=self.keys_of(unit.name)) for unit in units)

    def applied_to_storage(self, storage: Sequence[Storage]) -> tuple[Storage, ...]:
        self.warn_of_missing([each.name for each in storage], self.storage_mwh)
        return tuple(
            Storage(
                **dict(each) | {"initial_mwh": self.storage_mwh.get(each.name, each.initial_mwh)}
            )
            for each in storage
        )

    def keys_of(self, unit: str) -> dict[str, object]:
        """Return a unit's state as the keys of a `Unit`, or no keys if it is not listed."""
        if (state := self.units.get(unit)) is None:
            return {}
        return {
            "initially": "on" if state.on else "off",
            "initially_for_h": state.for_h,
            "initial_mw": state.output_mw,
        }

    def require_day(self, day: date) -> None:
        if day != self.day:
            raise InputError(
                f"the state is for the start of {self.day}, but the delivery day is {day}; "
                f"settle {day - timedelta(days=1)} first"
            )

    def warn_of_missing(self, names: Sequence[str], known: Container[str]) -> None:
        if missing := [name for name in names if name not in known]:
            warn(f"the state for {self.day} lacks {some_of(missing)}, whose own keys are used")
