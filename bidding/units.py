"""A thermal unit, as the user describes it."""

from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from forecasting.files.errors import nearest
from forecasting.files.settings import Name, Number, Settings, shown


def _commitment(value: object) -> object:
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        if value in ("on", "off"):
            return value
        close = nearest(str(value), ["on", "off"])
        hint = f"; did you mean {close!r}?" if close else ""
        raise ValueError(f'should be "on", "off" or a list of 0 and 1{hint}')
    states = list(value)
    for number, state in enumerate(states, start=1):
        if state not in (0, 1):
            raise ValueError(f"should hold only 0 and 1, but entry {number} is {shown(state)}")
    return tuple(int(state) for state in states)


class Unit(Settings):
    """While it runs at p MW, a unit costs fixed + linear p + quadratic p^2 an hour.

    `commitment` is "on", "off", or a 0 or 1 for each period.
    """

    name: Name
    p_min_mw: Annotated[Number, Field(ge=0)]
    p_max_mw: Annotated[Number, Field(ge=0)]
    fixed_cost_eur_h: Number = 0.0
    linear_cost_eur_mwh: Number
    quadratic_cost_eur_mw2h: Annotated[Number, Field(ge=0)] = 0.0
    commitment: Annotated[str | tuple[int, ...], BeforeValidator(_commitment)] = "on"

    @field_validator("p_max_mw")
    @classmethod
    def _at_least_the_minimum(cls, p_max_mw: float, info: ValidationInfo) -> float:
        if p_max_mw < info.data.get("p_min_mw", 0):
            raise ValueError(f"is below p_min_mw, which is {info.data['p_min_mw']:g}")
        return p_max_mw
