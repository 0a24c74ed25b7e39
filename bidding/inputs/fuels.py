"""Fuels and CO2, priced by a number or by a daily series."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from bidding.inputs.units import Unit
from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, warn
from forecasting.common.held import FileOrTable, file_or_table
from forecasting.common.settings import Name, NotNegative, Number, Settings, is_number, shown
from forecasting.market.calendar import as_day

# Fuel markets close for weekends and holidays; a longer gap means a stale file.
_LONGEST_GAP_DAYS = 5
_HIGHEST_VOLATILITY = 3
# Only a what-if of several days reads these keys of a fuel.
PLANNING_KEYS = (
    "forward_file",
    "co2_forward_file",
    "volatility",
    "co2_volatility",
    "co2_correlation",
)


def _daily_price(value: Any) -> float | dict[date, float]:
    if is_number(value):
        return float(value)
    if not isinstance(value, Mapping | pd.Series) or not len(value):
        raise ValueError("should be a number, or a price for each day")
    value = _by_day(value) if isinstance(value, pd.Series) else value
    for day, price in value.items():
        if not is_number(price):
            raise ValueError(f"the price for {day} is {shown(price)}, not a number")
    return {as_day(day): float(price) for day, price in value.items()}


def _by_day(series: "pd.Series[Any]") -> "pd.Series[Any]":
    """Repeat the price of a pandas period, or of a month as in a file, over its days."""
    index = series.index
    if (
        isinstance(index, pd.DatetimeIndex)
        and index.normalize().nunique() > 1
        and (index.is_month_start.all() or index.is_month_end.all())
    ):
        index = index.tz_localize(None).to_period("M")
    if not isinstance(index, pd.PeriodIndex) or index.hasnans:
        return series
    spans = [pd.date_range(each.start_time, each.end_time).date for each in index]
    return series.repeat(list(map(len, spans))).set_axis(np.concatenate(spans))


def _volatility(value: Any) -> float | str:
    if value == "history":
        return "history"
    if not is_number(value) or not 0 <= value <= _HIGHEST_VOLATILITY:
        raise ValueError(f'should be "history", or a number from 0 to {_HIGHEST_VOLATILITY}')
    return float(value)


DailyPrice = Annotated[float | dict[date, float], BeforeValidator(_daily_price)]
Quotes = Annotated[FileOrTable, file_or_table("quotes")]
Volatility = Annotated[float | str, BeforeValidator(_volatility)]


class Fuel(Settings):
    """A fuel, with its price and that of its CO2.

    Each price is a number, or a mapping or Series from delivery days to the price known at their
    gate closure. A Series may also have a price for each month, or for each period of pandas.
    """

    name: Name
    """The name that a unit's `fuel` refers to."""
    price_eur_mwh: DailyPrice
    """The price of a MWh of fuel in EUR, as a number or by delivery day."""
    co2_price_eur_t: DailyPrice | None = None
    """The price of a tonne of CO2 in EUR, as a number or by delivery day."""
    co2_t_mwh: Annotated[NotNegative | None, Field(validate_default=True)] = None
    """The tonnes of CO2 for each MWh of fuel. It must be given together with their price."""
    forward_file: Quotes | None = None
    """A table of the fuel's forward quotes, which give its prices in a what-if of several days."""
    co2_forward_file: Quotes | None = None
    """The same for CO2, in EUR/t."""
    volatility: Volatility | None = None
    """The yearly volatility of the fuel's price in a what-if of several days, such as 0.4, or
    "history" for a GARCH model of its past prices. By default the price is certain.
    """
    co2_volatility: Volatility | None = None
    """The same for CO2."""
    co2_correlation: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """The correlation of the two prices' changes. The default is that of their past, or else 0."""

    @field_validator("co2_forward_file", "co2_volatility")
    @classmethod
    def _goes_with_a_co2_price(cls, value: object, info: ValidationInfo) -> object:
        if value and info.data.get("co2_price_eur_t", 0) is None:
            raise ValueError("needs co2_price_eur_t beside it")
        return value

    @field_validator("co2_t_mwh")
    @classmethod
    def _goes_with_its_price(cls, tonnes: float | None, info: ValidationInfo) -> float | None:
        if "co2_price_eur_t" not in info.data:
            return tonnes
        if tonnes and info.data["co2_price_eur_t"] is None:
            raise ValueError("needs co2_price_eur_t beside it")
        if tonnes is None and info.data["co2_price_eur_t"] is not None:
            raise PydanticKnownError("missing")
        return tonnes


def priced_on(fuels: Sequence[Fuel], units: Sequence[Unit], day: date) -> tuple[Fuel, ...]:
    """Return the units' fuels with the prices of one delivery day. Later prices are not used."""
    return tuple(
        fuel.model_copy(
            update=dict.fromkeys(PLANNING_KEYS)
            | {
                key: {day: _price_on(series, day, f"fuels.{fuel.name}.{key}")}
                for key, series in fuel
                if isinstance(series, dict)
            }
        )
        for fuel in fuels
        if any(unit.fuel == fuel.name for unit in units)
    )


def burning_cost_eur_mwh(fuel: Fuel) -> float:
    """Return the cost of a MWh of a fuel from `priced_on`, with its CO2."""
    return sum(cost_parts_eur_mwh(fuel))


def cost_parts_eur_mwh(fuel: Fuel) -> tuple[float, float]:
    """Return the cost of a MWh of a fuel from `priced_on`, and that of its CO2."""
    price, co2_price = (
        next(iter(given.values())) if isinstance(given, dict) else given
        for given in (fuel.price_eur_mwh, fuel.co2_price_eur_t or 0.0)
    )
    return price, (fuel.co2_t_mwh or 0.0) * co2_price


def prices_by_day(fuel: Fuel, key: str, days: Times, needed: Times | None = None) -> Floats:
    """Return the price under `key` on each of the `days`, as `priced_on` would give it.

    A series must cover the `needed` days. Others take its latest price, or else its first.
    """
    series = getattr(fuel, key)
    if not isinstance(series, dict):
        return np.full(len(days), series or 0.0)
    known = np.array(sorted(series), dtype="M8[D]")
    for day in [] if needed is None else np.setdiff1d(needed, known).tolist():
        _price_on(series, day, f"fuels.{fuel.name}.{key}")
    latest = known[np.maximum(known.searchsorted(days, "right") - 1, 0)]
    return np.array([series[day] for day in latest.tolist()], dtype=float)


def _price_on(series: Mapping[date, float], day: date, key: str) -> float:
    latest = max((known for known in series if known <= day), default=None)
    if latest is None or (day - latest).days > _LONGEST_GAP_DAYS:
        nearest = f"the last before it is for {latest}" if latest else f"it starts on {min(series)}"
        raise InputError(f"{key}: has no price for {day}; {nearest}")
    if latest != day:
        warn(f"{key}: has no price for {day}, so that of {latest} is used, {series[latest]:g}")
    return series[latest]
