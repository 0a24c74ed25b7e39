"""A wind or solar plant, as the user describes it, and its output in each period."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from bidding.inputs.output_files import read_output
from bidding.inputs.profiles import profile_in
from bidding.inputs.units import Unit
from bidding.inputs.windows import Outage, available_mw
from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.common.held import FileOrTable, HeldTable, file_or_table, is_pandas
from forecasting.common.settings import Name, NotNegative, Number, Settings, is_number
from forecasting.market.periods import Periods
from forecasting.tables.frames import times_in

# A forecast may pass the plant's maximum by this share, as rounded or gross figures do.
_LARGEST_EXCESS = 0.05


def _output(value: Any) -> object:
    if isinstance(value, str | PathLike):
        return Path(value)
    if is_pandas(value) and (value.ndim == 2 or times_in(value) is not None):
        return HeldTable(value, "output")
    if isinstance(value, HeldTable):
        return value
    rows = value.values() if isinstance(value, Mapping) else [value]
    if not all(hasattr(row, "__len__") and all(map(is_number, row)) for row in rows):
        raise ValueError("should be a file, or a list of MW for the day")
    return value if isinstance(value, Mapping) else tuple(map(float, value))


def _by_start(day: Periods, power: Floats) -> dict[str, tuple[float, ...]]:
    rows = zip(day.times, power.T.tolist(), strict=True)
    return {time.isoformat(): tuple(mw) for time, mw in rows if not np.isnan(mw).any()}


Output = Annotated[
    Annotated[FileOrTable, file_or_table("output")]
    | tuple[float, ...]
    | dict[str, tuple[float, ...]],
    BeforeValidator(_output),
]


class Renewable(Settings):
    """A wind or solar plant, which offers its forecast output and stops below its own cost."""

    name: Name
    """The name by which offers and results refer to it."""
    market_code: Name | None = None
    """Its code in the operator's programme, if that is not its name."""
    p_max_mw: NotNegative
    """The maximum output, in MW."""
    forecast: Output
    """A file or a pandas table of its output in MW by time, as points or quantiles. It may also be
    24, 48 or 96 values by the clock, or the quantiles at `levels` for each period's start."""
    levels: tuple[Annotated[Number, Field(gt=0, lt=1)], ...] = (0.5,)
    """The rising levels of the quantiles in such a table. A file states its own."""
    linear_cost_eur_mwh: Number = 0.0
    """The cost of a MWh, in EUR/MWh. A subsidy makes it negative."""
    shortfall_penalty_eur_mwh: NotNegative | None = None
    """What a MWh that is sold but not generated costs beyond the market price, in EUR/MWh. By
    default it is the market's imbalance price."""
    surplus_penalty_eur_mwh: NotNegative | None = None
    """What a MWh that is generated but not sold earns less than the market price, in EUR/MWh. By
    default it is the market's imbalance price."""
    metered: Output | None = None
    """Its real output, given like `forecast`, for settlements and backtests. Without it, the plant
    is taken to generate what it sold."""
    outages: tuple[Outage, ...] = ()
    """The windows in which it is out or derated."""

    @field_validator("levels")
    @classmethod
    def _rising(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not levels or (np.diff(levels) <= 0).any():
            raise ValueError("should be one or more levels that rise")
        return levels

    def as_seller(self) -> Unit:
        """Describe what it can sell, and at what cost, if the weather is left aside."""
        return Unit(
            name=self.name,
            market_code=self.market_code,
            p_min_mw=0,
            p_max_mw=self.p_max_mw,
            linear_cost_eur_mwh=self.linear_cost_eur_mwh,
            commitment="optimise",
            outages=self.outages,
        )

    def penalties_eur_mwh(self, imbalance_price_eur_mwh: float | None) -> tuple[float, float]:
        """Return the penalties for a shortfall and for a surplus."""
        short, over = self.shortfall_penalty_eur_mwh, self.surplus_penalty_eur_mwh
        usual = imbalance_price_eur_mwh or 0.0
        return usual if short is None else short, usual if over is None else over

    def forecast_mw(self, day: Periods) -> tuple[Floats, Floats]:
        """Return the quantiles' levels, and the output [level, period] that outages leave."""
        levels, power = self._read("forecast", day)
        return levels, np.clip(power, 0, available_mw(self.p_max_mw, self.outages, day))

    def median_mw(self, day: Periods) -> Floats:
        levels, power = self.forecast_mw(day)
        return np.array([np.interp(0.5, levels, quantiles) for quantiles in power.T])

    def metered_mw(self, day: Periods) -> Floats | None:
        if self.metered is None:
            return None
        levels, power = self._read("metered", day)
        if len(levels) > 1:
            raise InputError(f"renewables.{self.name}.metered: has quantiles, not one output")
        return np.asarray(power[0])

    def with_forecast_of(self, day: Periods) -> "Renewable":
        """Return the plant with one day's forecast in place of its file, for storing."""
        levels, power = self._read("forecast", day)
        stored = {"forecast": _by_start(day, power), "levels": tuple(levels.tolist())}
        return self.model_copy(update=stored | {"metered": self.metered_to_store(day)})

    def metered_to_store(self, day: Periods) -> object:
        """Return `metered` in a form that outlasts the run. A pandas table gives the day's rows."""
        if isinstance(self.metered, HeldTable):
            return _by_start(day, read_output(self.metered, day, self.name)[1])
        return self.metered.absolute() if isinstance(self.metered, Path) else self.metered

    def _read(self, field: str, day: Periods) -> tuple[Floats, Floats]:
        given, key = getattr(self, field), f"renewables.{self.name}.{field}"
        if isinstance(given, FileOrTable):
            try:
                levels, power = read_output(given, day, self.name)
            except InputError as error:
                raise InputError(f"{key}: {error}") from error
            key = f"{key}: {given}"
        elif isinstance(given, tuple):
            levels, power = np.array([0.5]), profile_in(given, day, key)[None]
        else:
            levels = np.array(self.levels if field == "forecast" else [0.5])
            rows = [given.get(time.isoformat(), ()) for time in day.times]
            power = np.transpose([r if len(r) == len(levels) else levels * np.nan for r in rows])
        if (missing := np.asarray(np.isnan(power).any(axis=0))).any():
            raise InputError(f"{key}: has no output for {day.describe(missing)}")
        if (crossed := np.asarray((np.diff(power, axis=0) < 0).any(axis=0))).any():
            raise InputError(f"{key}: its quantiles must rise, but fall in {day.describe(crossed)}")
        slack = _LARGEST_EXCESS * self.p_max_mw
        is_outside = (power < -slack) | (power > self.p_max_mw + slack)
        if (wrong := np.asarray(is_outside.any(axis=0))).any():
            raise InputError(
                f"{key}: runs from {power.min():g} to {power.max():g} MW, outside the plant's 0 to "
                f"{self.p_max_mw:g} MW, in {day.describe(wrong)}; check its unit"
            )
        return levels, power
