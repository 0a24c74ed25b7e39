"""A battery or a pumped-storage plant, as the user describes it."""

from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from bidding.inputs.units import Unit
from bidding.inputs.windows import Outage
from forecasting.common.settings import Name, NotNegative, Number, Settings


class Storage(Settings):
    """A battery or a pumped-storage plant. Its level counts the MWh that it could deliver."""

    name: Name
    """The name by which offers and results refer to it."""
    market_code: Name | None = None
    """Its code in the operator's programme, if that is not its name."""
    charge_mw: NotNegative
    """The most that it can take from the grid, in MW."""
    discharge_mw: NotNegative
    """The most that it can give to the grid, in MW."""
    energy_mwh: NotNegative
    """What it can deliver when it is full, in MWh."""
    efficiency: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """The round-trip efficiency, from 0 to 1. The loss is counted on charging."""
    wear_cost_eur_mwh: NotNegative = 0.0
    """The cost of each MWh that it delivers, in EUR/MWh."""
    initial_mwh: NotNegative = 0.0
    """The level when the delivery day begins, in MWh."""
    final_mwh: NotNegative | None = None
    """The level at each midnight, in MWh. If it is left out, the look-ahead decides."""
    outages: tuple[Outage, ...] = ()
    """The windows in which it is out, or held to a lower power in both directions."""

    @field_validator("initial_mwh", "final_mwh")
    @classmethod
    def _fits(cls, level: float | None, info: ValidationInfo) -> float | None:
        if level is not None and level > (most := info.data.get("energy_mwh", level)):
            raise ValueError(f"is {level - most:g} MWh above energy_mwh, which is {most:g}")
        return level

    def as_seller(self) -> Unit:
        """Describe what it can sell, and at what cost, if its level is left aside."""
        return Unit(
            name=self.name,
            market_code=self.market_code,
            p_min_mw=0,
            p_max_mw=self.discharge_mw,
            linear_cost_eur_mwh=self.wear_cost_eur_mwh,
            commitment="optimise",
            outages=self.outages,
        )
