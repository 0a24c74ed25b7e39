"""A thermal unit, as the user describes it."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from bidding.inputs.points import CostPoints, StartCost
from bidding.inputs.windows import Outage, Window
from forecasting.common.errors import nearest
from forecasting.common.settings import Name, NotNegative, Number, Settings, shown, word_among

_COMMITMENTS = ("on", "off", "optimise")
_FUEL_USE = ("heat_rate", "fuel_points", "no_load_fuel_mwh_h", "start_fuel_mwh")
_HAS_A_CHOICE = ("start_cost_eur", "start_fuel_mwh", "min_up_h", "min_down_h")
_LATE = Field(validate_default=True)  # For defaults that depend on the keys before them.


def _commitment(value: object) -> object:
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        if value is None or value in _COMMITMENTS:
            return value
        close = nearest(str(value), _COMMITMENTS)
        hint = f"; did you mean {close!r}?" if close else ""
        raise ValueError(f'should be "on", "off", "optimise" or a list of 0 and 1{hint}')
    states = list(value)
    for number, state in enumerate(states, start=1):
        if state not in (0, 1):
            raise ValueError(f"should hold only 0 and 1, but entry {number} is {shown(state)}")
    return tuple(int(state) for state in states)


def _always_or_never(value: object) -> object:
    return ([Window()] if value else []) if isinstance(value, bool) else value


class Unit(Settings):
    """A unit's limits, costs and state at midnight. docs/fleet.md explains each key.

    While it runs at p MW it costs fixed + linear p + quadratic p^2 an hour, plus what its cost
    points give, plus its fuel and CO2.
    """

    name: Name
    p_min_mw: NotNegative
    p_max_mw: NotNegative

    heat_rate: Annotated[Number, Field(gt=0)] | None = None
    fuel_points: CostPoints | None = None
    no_load_fuel_mwh_h: NotNegative = 0.0
    start_fuel_mwh: NotNegative = 0.0
    fuel: Annotated[Name | None, _LATE] = None
    cost_points: CostPoints | None = None
    fixed_cost_eur_h: Number = 0.0
    linear_cost_eur_mwh: Annotated[Number | None, _LATE] = None
    quadratic_cost_eur_mw2h: Number = 0.0

    start_cost_eur: StartCost = 0.0
    stop_cost_eur: NotNegative = 0.0
    min_up_h: NotNegative = 0.0
    min_down_h: NotNegative = 0.0
    commitment: Annotated[str | tuple[int, ...] | None, BeforeValidator(_commitment), _LATE] = None
    must_run: Annotated[tuple[Window, ...], BeforeValidator(_always_or_never)] = ()
    outages: tuple[Outage, ...] = ()
    complex_order: bool = False

    ramp_up_mw_h: Annotated[Number, Field(gt=0)] | None = None
    ramp_down_mw_h: Annotated[Number, Field(gt=0)] | None = None
    start_limit_mw: NotNegative | None = None
    stop_limit_mw: NotNegative | None = None

    initial_mw: NotNegative | None = None
    initially: Annotated[Annotated[str, word_among("on", "off")] | None, _LATE] = None
    initially_for_h: NotNegative | None = None

    @field_validator("p_max_mw", "start_limit_mw", "stop_limit_mw")
    @classmethod
    def _at_least_the_minimum(cls, limit: float | None, info: ValidationInfo) -> float | None:
        if limit is not None and limit < info.data.get("p_min_mw", 0):
            raise ValueError(f"is below p_min_mw, which is {info.data['p_min_mw']:g}")
        return limit

    @field_validator("cost_points", "fuel_points")
    @classmethod
    def _span_the_range(cls, points: Any, info: ValidationInfo) -> Any:
        if points is None or not {"p_min_mw", "p_max_mw"} <= info.data.keys():
            return points
        low, high = info.data["p_min_mw"], info.data["p_max_mw"]
        if points[0][0] > low + 1e-6 or points[-1][0] < high - 1e-6:
            raise ValueError(
                f"run from {points[0][0]:g} to {points[-1][0]:g} MW, "
                f"but must span the unit's {low:g} to {high:g} MW"
            )
        return points

    @field_validator("fuel")
    @classmethod
    def _goes_with_its_use(cls, fuel: str | None, info: ValidationInfo) -> str | None:
        if fuel is None and any(info.data.get(key) for key in _FUEL_USE):
            raise PydanticKnownError("missing")
        if fuel is not None and _left_out(info, "heat_rate", "fuel_points"):
            raise ValueError("has no effect without heat_rate or fuel_points")
        return fuel

    @field_validator("linear_cost_eur_mwh")
    @classmethod
    def _some_cost_is_given(cls, linear: float | None, info: ValidationInfo) -> float:
        if linear is None and _left_out(info, "cost_points", "heat_rate", "fuel_points"):
            raise PydanticKnownError("missing")
        return linear or 0.0

    @field_validator("quadratic_cost_eur_mw2h")
    @classmethod
    def _convex(cls, quadratic: float) -> float:
        if quadratic < 0:
            raise ValueError(
                "makes the cost non-convex: each MW would cost less than the one before, "
                "and the prices of an offer must rise"
            )
        return quadratic

    @field_validator("commitment")
    @classmethod
    def _optimised_if_it_has_a_choice(cls, commitment: Any, info: ValidationInfo) -> Any:
        if commitment is not None:
            return commitment
        return "optimise" if any(info.data.get(key) for key in _HAS_A_CHOICE) else "on"

    @field_validator("initially")
    @classmethod
    def _agrees_with_the_output(cls, initially: str | None, info: ValidationInfo) -> str | None:
        output = info.data.get("initial_mw")
        if output is None:
            return initially
        if initially == "off" and output > 0:
            raise ValueError(f"contradicts initial_mw = {output:g}")
        return initially or ("on" if output > 0 else "off")

    @field_validator("initially_for_h")
    @classmethod
    def _has_a_state(cls, hours: float | None, info: ValidationInfo) -> float | None:
        if hours is not None and _left_out(info, "initially"):
            raise ValueError('needs initially = "on" or "off" beside it')
        return hours

    def start_cost_rises(self) -> list[tuple[float, float]]:
        """(hours offline, what a start costs more from then on); the first is at 0 hours."""
        if isinstance(self.start_cost_eur, float):
            return [(0.0, self.start_cost_eur)]
        rises = [
            (hours, cost - before) for (_, before), (hours, cost) in pairwise(self.start_cost_eur)
        ]
        return [(0.0, self.start_cost_eur[0][1]), *rises]


def _left_out(info: ValidationInfo, *keys: str) -> bool:
    """A key that failed its own check is absent from the data, and was not left out."""
    return all(key in info.data and info.data[key] is None for key in keys)
