"""The price forecast that every model returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.common.arguments import as_floats, checks_types
from forecasting.common.arrays import Floats
from forecasting.common.csv_text import csv_text
from forecasting.common.errors import InputError, counted, require_type
from forecasting.common.held import Labelled, is_pandas
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import Charts, Plottable
from forecasting.common.writing import write_file
from forecasting.market.array_order import is_in_array_order
from forecasting.market.periods import Periods

QUANTILES = {f"q{percent:02}": percent / 100 for percent in range(5, 100, 5)}


class ShapeError(InputError):
    """Paths have too many or too few periods."""


@dataclass(frozen=True, eq=False, repr=False)
class PriceForecast(Plottable):
    """The distribution of coming prices, as equally likely joint paths.

    Every statistic comes from the paths, so none can contradict another. A point forecast is a
    single path. Prices are in the unit of the history, such as EUR/MWh.

    Attributes
    ----------
    periods : Periods
        The delivery periods that are forecast.
    paths : ndarray of shape (paths, periods)
        The prices. A one-dimensional array is taken as a single path, and a pandas table is put
        in order by its times.

    Raises
    ------
    InputError
        If the paths do not have one finite price for each period.
    """

    periods: Periods
    paths: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "paths", price_paths(self.paths, self.periods))

    def __repr__(self) -> str:
        return f"PriceForecast({counted(len(self.paths), 'path')} over {self.periods})"

    def _repr_html_(self) -> str:
        table = self.to_frame().set_index("time")[["mean", "sd", "q05", "q25", "q50", "q75", "q95"]]
        return notebook_html(repr(self), {"Prices": table})

    @property
    def mean(self) -> Floats:
        """The mean price of each period, as an array of shape (periods,)."""
        return np.asarray(self.paths.mean(axis=0))

    @property
    def median(self) -> Floats:
        """The median price of each period, as an array of shape (periods,)."""
        return self.quantile(0.5)

    @property
    def sd(self) -> Floats:
        """The standard deviation of each period's price, as an array of shape (periods,)."""
        return np.asarray(self.paths.std(axis=0))

    @checks_types
    def quantile(self, level: float | Sequence[float]) -> Floats:
        """Return quantiles of each period's price.

        Parameters
        ----------
        level : float or sequence of float
            One or more probabilities from 0 to 1.

        Returns
        -------
        ndarray
            Prices of shape (periods,) for one level, or (levels, periods) for a sequence.

        Raises
        ------
        InputError
            If a level is outside 0 to 1.
        """
        return np.asarray(np.quantile(self.paths, quantile_levels(level), axis=0))

    @checks_types
    def interval(self, coverage: float = 0.9) -> tuple[Floats, Floats]:
        """Return the central prediction interval of each period's price.

        Parameters
        ----------
        coverage : float, default 0.9
            The probability inside the interval, from 0 to 1.

        Returns
        -------
        low, high : ndarray of shape (periods,)
            The lower and the upper end.

        Raises
        ------
        InputError
            If `coverage` is above 1.
        """
        low, high = self.quantile([(1 - coverage) / 2, (1 + coverage) / 2])
        return low, high

    def to_frame(self) -> pd.DataFrame:
        """Summarise the forecast as a table.

        Returns
        -------
        pandas.DataFrame
            One row a period, with the columns `time, mean, median, sd, q05, q10, ..., q95`.
        """
        quantiles = self.quantile(list(QUANTILES.values()))
        columns = {"mean": self.mean, "median": self.median, "sd": self.sd}
        columns |= dict(zip(QUANTILES, quantiles, strict=True))
        return pd.DataFrame(columns, index=self.periods.times).reset_index()

    def to_wide(self) -> pd.DataFrame:
        """Give the paths with their times.

        Returns
        -------
        pandas.DataFrame
            A row for each period, indexed by its start, and a column for each path, from 0.
        """
        return pd.DataFrame(self.paths.T, self.periods.times, copy=True).rename_axis(columns="path")

    @checks_types
    def write(self, path: str | PathLike[str]) -> None:
        """Write the table of `to_frame` as CSV, rounded to six decimals.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        frame = self.to_frame().set_index("time").round(6).reset_index()
        write_file(Path(path), csv_text(frame))

    def _charts(self) -> Charts:
        from forecasting.market.price_charts import forecast_chart

        return [forecast_chart(self.periods, self.paths)]


def price_paths(values: Floats, periods: Periods) -> Floats:
    """Return `values` as paths [path, period], checking that they fit and are finite."""
    require_type("periods", periods, Periods)
    given = _in_order_of(periods, values) if is_pandas(values) else values
    paths = np.atleast_2d(as_floats("the prices", given))
    if paths.ndim != 2 or paths.shape[1] != len(periods) or not paths.size:
        raise ShapeError(f"paths of shape {paths.shape} do not fit {periods}")
    if (unknown := np.asarray(~np.isfinite(paths).all(axis=0))).any():
        raise InputError(f"a path has no finite price for {periods.describe(unknown)}")
    return paths


def _in_order_of(periods: Periods, given: Labelled) -> Labelled:
    """Lay a table out as [path, period] by the times on either axis, if it has any."""
    if is_in_array_order(given, periods):
        return given
    frame = pd.DataFrame(given)
    timed = [each for each in (frame.T, frame) if isinstance(each.index, pd.DatetimeIndex)]
    if not timed:
        return given
    for each in timed:
        times = pd.DatetimeIndex(each.index)
        wanted = periods.times if times.tz else periods.times.tz_localize(None)
        if times.equals(wanted):
            return each.T
        if times.is_unique and len(times) == len(wanted) and wanted.isin(times).all():
            return each.reindex(wanted).T
    raise InputError(
        f"the prices' times run from {times.min()} to {times.max()}, and are not those of the "
        f"{periods}; index them by periods.times"
    )


def quantile_levels(level: float | Sequence[float]) -> Floats:
    levels = as_floats("level", level)
    if not ((levels >= 0) & (levels <= 1)).all():
        raise InputError(f"a quantile's level must be from 0 to 1, not {level}")
    return levels
