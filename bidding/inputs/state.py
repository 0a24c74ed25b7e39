"""The units' state at midnight, which one day's settlement hands to the next day's bid."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Literal

from pydantic import StrictBool, ValidationInfo, field_validator

from bidding.inputs.contracts import Day
from bidding.inputs.units import Unit
from forecasting.common.errors import InputError, some_of, warn
from forecasting.common.settings import Name, NotNegative, Settings


class UnitState(Settings):
    on: StrictBool
    for_h: NotNegative | None = None  # None: for longer than any rule remembers.
    output_mw: NotNegative | None = None

    @field_validator("output_mw")
    @classmethod
    def _none_while_off(cls, output: float | None, info: ValidationInfo) -> float | None:
        if output and info.data.get("on") is False:
            raise ValueError("should be 0, because the unit is off")
        return output


class FleetState(Settings):
    """Each unit by name, at the midnight with which delivery `day` begins."""

    format: Literal[1] = 1
    day: Day
    units: dict[Name, UnitState]

    def applied_to(self, units: Sequence[Unit]) -> tuple[Unit, ...]:
        """The units with this in place of their `initially`, `initially_for_h` and `initial_mw`."""
        self.warn_of_missing([unit.name for unit in units])
        return tuple(unit.model_copy(update=self.keys_of(unit.name)) for unit in units)

    def keys_of(self, unit: str) -> dict[str, object]:
        """A unit's state as the keys of a `Unit`; none if it is not here."""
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

    def warn_of_missing(self, names: Sequence[str]) -> None:
        if missing := [name for name in names if name not in self.units]:
            warn(f"the state for {self.day} lacks {some_of(missing)}, whose own keys are used")
