"""A hydro plant, as the user describes it. It bids as a unit under limits on its daily energy."""

from pydantic import ValidationInfo, field_validator

from bidding.inputs.limits import DailyBound
from bidding.inputs.units import OrderType, Unit
from bidding.inputs.windows import Outage
from forecasting.common.settings import Name, NotNegative, Number, Settings


class Hydro(Settings):
    """A reservoir plant, whose water has a value and whose daily energy may be bounded."""

    name: Name
    """The name by which contracts, offers and results refer to it."""
    market_code: Name | None = None
    """Its code in the operator's programme, if that is not its name."""
    p_min_mw: NotNegative = 0.0
    """The minimum output while it runs, in MW. It may also stop, at no cost."""
    p_max_mw: NotNegative
    """The maximum output, in MW."""
    water_value_eur_mwh: Number = 0.0
    """What a MWh of water would earn on a later day, in EUR/MWh. It counts as a running cost."""
    min_day_mwh: NotNegative | None = None
    """The least energy that it must generate each day at any prices, in MWh."""
    max_day_mwh: NotNegative | None = None
    """The most energy that it may generate each day, in MWh."""
    outages: tuple[Outage, ...] = ()
    """The windows in which it is out or derated."""
    order: OrderType = "best"
    """The type of order, as for a `Unit`. Under an energy limit, blocks let the market pick the
    hours."""

    @field_validator("p_max_mw", "max_day_mwh")
    @classmethod
    def _at_least_the_minimum(cls, most: float | None, info: ValidationInfo) -> float | None:
        key = str(info.field_name).replace("max", "min")
        if most is not None and most < (info.data.get(key) or 0):
            raise ValueError(f"is below {key}, which is {info.data[key]:g}")
        return most

    def as_seller(self) -> Unit:
        """Describe it as a unit, if its daily energy is left aside."""
        return Unit(
            name=self.name,
            market_code=self.market_code,
            p_min_mw=self.p_min_mw,
            p_max_mw=self.p_max_mw,
            linear_cost_eur_mwh=self.water_value_eur_mwh,
            commitment="optimise" if self.p_min_mw else "on",
            outages=self.outages,
            order=self.order,
        )

    @property
    def bounds(self) -> list[DailyBound]:
        return [
            DailyBound("hydro", self.name, key, (self.name,), amount, amount)
            for key in ("min_day_mwh", "max_day_mwh")
            if (amount := getattr(self, key)) is not None
        ]
