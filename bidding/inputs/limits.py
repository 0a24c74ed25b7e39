"""A daily limit on a group of units, as the user describes it."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from forecasting.common.settings import Name, NotNegative, Settings, Whole

MEASURES = {
    "max_day_mwh": "MWh",
    "max_day_fuel_mwh": "MWh of fuel",
    "max_day_co2_t": "t of CO2",
    "max_day_starts": "starts",
}


@dataclass(frozen=True)
class DailyBound:
    """One bound on what some units use in a day, from a `Limit` or a hydro plant."""

    section: str
    name: str
    key: str
    units: tuple[str, ...]
    amount: float
    later_amount: float  # This holds on the days of the look-ahead.

    def __str__(self) -> str:
        return f"{self.section}.{self.name}.{self.key}"

    @property
    def is_minimum(self) -> bool:
        return self.key.startswith("min")

    @property
    def measure(self) -> str:
        return MEASURES.get(self.key, "MWh")


class Limit(Settings):
    """A limit on what a group of units uses in a day, which holds at any prices.

    Exactly one of the four amounts must be given.
    """

    name: Name
    """The name by which results refer to the limit."""
    units: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The names of its thermal units and hydro plants. By default it covers all thermal units."""
    max_day_mwh: NotNegative | None = None
    """The most energy that they may generate, in MWh."""
    max_day_fuel_mwh: NotNegative | None = None
    """The most fuel that they may burn, with that of their starts, in MWh."""
    max_day_co2_t: NotNegative | None = None
    """The most CO2 that they may emit, in tonnes."""
    max_day_starts: Annotated[Whole, Field(ge=0)] | None = None
    """The most starts that they may make."""

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        if sum(getattr(self, key) is not None for key in MEASURES) != 1:
            raise ValueError(f"needs exactly one of {', '.join(MEASURES)}")
        return self

    def bound(self, thermal_units: tuple[str, ...]) -> DailyBound:
        ((key, amount),) = ((k, v) for k, v in self if k in MEASURES and v is not None)
        return DailyBound("limits", self.name, key, self.units or thermal_units, amount, amount)
