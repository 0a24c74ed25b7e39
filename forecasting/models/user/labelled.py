"""Price paths from a pandas table, which is aligned by its times and read as a file would be."""

import numpy as np
import pandas as pd

from forecasting.common.arguments import as_floats
from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.common.held import Labelled
from forecasting.forecast import ShapeError
from forecasting.market.array_order import is_in_array_order
from forecasting.market.periods import Periods
from forecasting.models.user.forecast_table import (
    ForecastFileOptions,
    by_time,
    forecasts_in,
    names_quantiles,
    on_the_clock_of,
)
from forecasting.tables.frames import times_in


def labelled_paths(
    given: Labelled, periods: Periods, count: int, random: np.random.Generator, model: str
) -> Floats:
    """Return the paths [path, period] that a model's answer stands for.

    A table that is laid out as an array is taken as one, unless it names quantiles or a unit.
    """
    frame = by_time(given)
    has_quantiles = names_quantiles(frame.columns) and len(frame) == len(periods)
    states_unit = isinstance(given, pd.Series) and "kwh" in str(given.name).lower()
    if not (has_quantiles or states_unit) and is_in_array_order(given, periods, model):
        return as_floats("the prices", given)
    if (times := times_in(frame)) is None:
        if not has_quantiles:
            return as_floats("the prices", given)
        frame = frame.set_axis(times := periods.times)
    if isinstance(times, pd.DatetimeIndex) and times.tz is None and periods.calendar.zone:
        _require_the_market_s_clock(times, periods)
    table = forecasts_in(frame, ForecastFileOptions(), on_the_clock_of(periods.calendar))
    values = table.values_on(periods)
    if (missing := np.asarray(np.isnan(values).any(axis=0))).any():
        raise ShapeError(
            f"it has no price for {periods.describe(missing)}, as its times run from "
            f"{times.min()} to {times.max()}; index it by periods.times, as with "
            "set_axis(periods.times)"
        )
    return table.paths_of(values, periods, count, random)


def _require_the_market_s_clock(times: pd.DatetimeIndex, periods: Periods) -> None:
    """Refuse times without a zone that go beyond the periods, since they could be in UTC."""
    if not np.isin(times.to_numpy("M8[m]"), periods.wall).all():
        raise InputError(
            f"its times have no time zone, and are not those of the {periods}; index it by "
            "periods.times, or name its clock with tz_localize"
        )
