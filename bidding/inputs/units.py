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
_SWITCHING_KEYS = ("start_cost_eur", "start_fuel_mwh", "min_up_h", "min_down_h")
# A default that depends on the keys before it is filled in by its validator.
_DEPENDENT = Field(validate_default=True)
OrderType = Annotated[str, word_among("curve", "complex", "blocks", "best")]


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
    """A thermal unit: its limits, its costs and its state at midnight.

    While it runs at p MW, it costs fixed + linear p + quadratic p^2 an hour, plus what its cost
    points give, plus its fuel and CO2. At least one of `linear_cost_eur_mwh`, `cost_points`,
    `heat_rate` and `fuel_points` must be given, and the cost must be convex.
    """

    name: Name
    """The name by which contracts, offers and results refer to the unit."""
    market_code: Name | None = None
    """The unit's code in the operator's programme, if that is not its name."""
    p_min_mw: NotNegative
    """The minimum output while the unit runs, in MW."""
    p_max_mw: NotNegative
    """The maximum output, in MW."""

    heat_rate: Annotated[Number, Field(gt=0)] | None = None
    """The MWh of fuel burnt for each MWh of power, which is GJ/MWh divided by 3.6."""
    fuel_points: CostPoints | None = None
    """Fuel use as [MW, MWh of fuel an hour] pairs, which must span the unit's range."""
    no_load_fuel_mwh_h: NotNegative = 0.0
    """The MWh of fuel burnt in each running hour, whatever the output."""
    start_fuel_mwh: NotNegative = 0.0
    """The MWh of fuel burnt at each start."""
    fuel: Annotated[Name | None, _DEPENDENT] = None
    """The name of the fuel that the unit burns."""
    cost_points: CostPoints | None = None
    """The running cost as [MW, EUR an hour] pairs, which must span the unit's range."""
    fixed_cost_eur_h: Number = 0.0
    """The no-load cost, in EUR for each running hour."""
    linear_cost_eur_mwh: Annotated[Number | None, _DEPENDENT] = None
    """The variable cost, in EUR/MWh. It may be negative."""
    quadratic_cost_eur_mw2h: Number = 0.0
    """The cost an hour that is multiplied by the square of the output, in EUR/(MW^2 h)."""

    start_cost_eur: StartCost = 0.0
    """The cost of a start in EUR, or [hours offline, EUR] pairs for hot, warm and cold starts."""
    stop_cost_eur: NotNegative = 0.0
    """The cost of a stop, in EUR."""
    min_up_h: NotNegative = 0.0
    """The minimum up time in hours, which is rounded up to whole periods."""
    min_down_h: NotNegative = 0.0
    """The minimum down time in hours, which is rounded up to whole periods."""
    commitment: Annotated[
        str | tuple[int, ...] | None, BeforeValidator(_commitment), _DEPENDENT
    ] = None
    """Either "on", "off", "optimise", or a 0 or 1 for each period of the delivery day. By
    default it is "optimise" for a unit with a start cost or a minimum time, and else "on"."""
    must_run: Annotated[tuple[Window, ...], BeforeValidator(_always_or_never)] = ()
    """The windows in which the unit must be on, or true for always."""
    outages: tuple[Outage, ...] = ()
    """The windows in which the unit is out or derated."""
    order: OrderType = "curve"
    """The type of order: a step "curve", a scalable "complex" order, an exclusive group of
    "blocks", or each day the "best" of them."""
    complex_order: bool = False
    """Whether a unit whose `order` is "curve" sends a complex order where that earns more."""

    ramp_up_mw_h: Annotated[Number, Field(gt=0)] | None = None
    """How fast the output may rise, in MW an hour. By default there is no limit."""
    ramp_down_mw_h: Annotated[Number, Field(gt=0)] | None = None
    """How fast the output may fall, in MW an hour. By default there is no limit."""
    start_limit_mw: NotNegative | None = None
    """The most output in the first period of a run, in MW. By default it is one period's ramp up,
    or `p_min_mw` if that is more."""
    stop_limit_mw: NotNegative | None = None
    """The most output in the last period of a run, in MW. By default it is one period's ramp down,
    or `p_min_mw` if that is more."""

    initial_mw: NotNegative | None = None
    """The output just before midnight, in MW. Without it, no ramp holds in the first period."""
    initially: Annotated[Annotated[str, word_among("on", "off")] | None, _DEPENDENT] = None
    """Whether the unit is "on" or "off" at midnight. If this is unknown, either state is free of
    cost."""
    initially_for_h: NotNegative | None = None
    """How many hours the unit has been in that state by midnight. By default it is longer than any
    rule remembers."""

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
        return "optimise" if any(info.data.get(key) for key in _SWITCHING_KEYS) else "on"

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

    @property
    def order_types(self) -> tuple[str, ...]:
        """The types of order among which the bid chooses."""
        if self.order == "best":
            return "curve", "complex", "blocks"
        if self.order == "curve" and self.complex_order:
            return "curve", "complex"
        return (self.order,)

    def start_cost_rises(self) -> list[tuple[float, float]]:
        """Return (hours offline, extra start cost from then on) pairs; the first is at 0 hours."""
        if isinstance(self.start_cost_eur, float):
            return [(0.0, self.start_cost_eur)]
        rises = [
            (hours, cost - before) for (_, before), (hours, cost) in pairwise(self.start_cost_eur)
        ]
        return [(0.0, self.start_cost_eur[0][1]), *rises]


def _left_out(info: ValidationInfo, *keys: str) -> bool:
    """Tell whether the user omitted all these keys.

    A key that failed its own check is absent from the data, and does not count as omitted.
    """
    return all(key in info.data and info.data[key] is None for key in keys)
