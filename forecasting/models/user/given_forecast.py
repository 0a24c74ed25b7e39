"""A forecast that was made elsewhere, as a `PriceForecast`."""

from functools import partial

import numpy as np

from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.errors import ArgumentTypeError, InputError
from forecasting.common.held import is_pandas
from forecasting.forecast import PriceForecast
from forecasting.market.own_clock import on_own_clock
from forecasting.market.placing import calendar_for
from forecasting.models.base import DEFAULT_PATHS
from forecasting.models.user.forecast_table import ForecastFileOptions, forecasts_in
from forecasting.tables.table import TimedSource


@checks_types
def read_forecast(
    file: TimedSource,
    *,
    zone: str | None = None,
    holidays: str | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    **spelling: str | None,
) -> PriceForecast:
    """Read one forecast of whole days from a file or a pandas table.

    Parameters
    ----------
    file : path, pandas.Series or pandas.DataFrame
        Point forecasts or quantiles by time, as in a file of forecasts. A DataFrame may also have
        a numbered column for each of its equally likely paths.
    zone : str, optional
        A bidding zone such as "ES", or a time zone. By default it is a clock that fits the times'
        offsets or, if they have none, a plain clock of 24 hours a day.
    holidays : str, optional
        A country or region, such as "ES-CT", for the holidays. By default it is the zone's country.
    paths : int, default 1000
        The number of paths to draw from quantiles.
    seed : int, default 0
        The random seed for those paths, 0 or more.
    **spelling
        `sheet`, `column`, `time_column`, `unit`, `clock`, `time_marks`, `date_order` and `decimal`,
        as for `read_prices`, to settle what the table leaves open.

    Returns
    -------
    PriceForecast
        The forecast of all the days in the table.

    Raises
    ------
    InputError
        If the table is unreadable or ambiguous, its quantiles cross, or a period has no forecast.
    """
    if paths < 1 or seed < 0:
        raise InputError(f"paths must be 1 or more and seed 0 or more, not {paths} and {seed}")
    calendar_of = partial(calendar_for, zone=zone, holidays=holidays)
    table = forecasts_in(file, ForecastFileOptions.of(spelling), calendar_of)
    table.require_whole_days()
    sizes.FORECAST.require(paths if len(table.levels) > 1 else 1, len(table.periods))
    random = np.random.default_rng(seed)
    return PriceForecast(table.periods, table.paths_of(table.values, table.periods, paths, random))


def as_forecast(given: object) -> PriceForecast:
    """Return a forecast as it is, or read a pandas table on its own clock."""
    if is_pandas(given):
        return on_own_clock(read_forecast, given)
    if not isinstance(given, PriceForecast):
        raise ArgumentTypeError(
            "forecast should be of type PriceForecast, Series or DataFrame, not "
            f"{type(given).__name__}"
        )
    return given
