"""A contract, as the user describes it, and the power that it stands for in each period."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from bidding.inputs.profiles import profile_in
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.common.errors import nearest
from forecasting.common.held import is_pandas
from forecasting.common.settings import Name, Number, Settings, is_number, shown, word_among
from forecasting.market.calendar import Day
from forecasting.market.periods import Periods
from forecasting.tables.frames import in_time_order


def _profile(value: Any) -> object:
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        if value in ("base", "peak"):
            return value
        close = nearest(str(value), ["base", "peak"])
        hint = f"; did you mean {close!r}?" if close else ""
        raise ValueError(f'should be "base", "peak" or a list of shares of power_mw{hint}')
    shares: list[Any] = list(in_time_order(value) if is_pandas(value) else value)
    for number, share in enumerate(shares, start=1):
        if not is_number(share) or share < 0:
            raise ValueError(f"should hold numbers from 0 up, but entry {number} is {shown(share)}")
    return tuple(map(float, shares))


class Contract(Settings):
    """Power that the company has sold at a fixed price.

    A physical future goes in the instrumental offers, a bilateral is delivered outside the auction,
    and a financial future is only settled.
    """

    name: Name
    """The name by which results refer to the contract."""
    kind: Annotated[str, word_among("physical", "financial", "bilateral")] = "physical"
    """Either "physical", "financial" or "bilateral"."""
    power_mw: Number
    """The power sold, in MW. A financial future that was bought has negative power."""
    price_eur_mwh: Number
    """The agreed price, in EUR/MWh."""
    profile: Annotated[str | tuple[float, ...], BeforeValidator(_profile)] = "base"
    """Either "base", "peak" (08:00 to 20:00 on weekdays; an hour earlier in Britain and Ireland),
    or shares of `power_mw`: 24, 48 or 96 by the clock from midnight, or one for each period of the
    delivery day."""
    first_day: Day | None = None
    """The first delivery day. By default delivery has already begun."""
    last_day: Day | None = None
    """The last delivery day, which is included. By default delivery does not end."""
    units: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The names of the thermal units and hydro plants that may deliver it. By default all may."""
    may_buy: bool = False
    """Whether the part that is dearer to generate, or cannot be generated, is bought in the
    auction. By default the units must deliver all of it."""

    @field_validator("power_mw")
    @classmethod
    def _sold_unless_financial(cls, power_mw: float, info: ValidationInfo) -> float:
        if power_mw < 0 and info.data.get("kind", "financial") != "financial":
            raise ValueError("should be 0 or more; only a financial future can be a purchase")
        return power_mw

    @field_validator("last_day")
    @classmethod
    def _not_before_the_first(cls, last_day: date | None, info: ValidationInfo) -> date | None:
        if last_day and last_day < (info.data.get("first_day") or last_day):
            raise ValueError(f"is before first_day, which is {info.data['first_day']}")
        return last_day

    @field_validator("units", "may_buy")
    @classmethod
    def _delivered(cls, value: Any, info: ValidationInfo) -> Any:
        if value and info.data.get("kind") == "financial":
            raise ValueError("has no effect, because no unit delivers a financial future")
        return value

    @checks_types
    def power_in(self, periods: Periods) -> Floats:
        """Compute the power that the contract delivers in each period.

        Parameters
        ----------
        periods : Periods
            Whole delivery days. A profile given by period belongs to the first of them.

        Returns
        -------
        numpy.ndarray of shape (periods,)
            The power in MW, which is 0 outside the contract's days.

        Raises
        ------
        InputError
            If the profile fits neither the clock nor the periods of the first day.
        """
        days = periods.day_of
        delivering = np.ones(len(periods), dtype=bool)
        if self.first_day:
            delivering &= days >= np.datetime64(self.first_day)
        if self.last_day:
            delivering &= days <= np.datetime64(self.last_day)
        if not delivering.any():
            return np.zeros(len(periods))
        return self.power_mw * delivering * self._shares(periods)

    def _shares(self, periods: Periods) -> Floats:
        if self.profile == "base":
            return np.ones(len(periods))
        if self.profile == "peak":
            return periods.is_peak.astype(float)
        key = f"contracts.{self.name}.profile"
        return profile_in(tuple(map(float, self.profile)), periods, key)
