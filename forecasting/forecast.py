"""What every model returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.common.writing import csv_text, write_file
from forecasting.market.periods import Periods

QUANTILES = {f"q{percent:02}": percent / 100 for percent in range(5, 100, 5)}


class ShapeError(InputError):
    """Paths have too many or too few periods."""


@dataclass(frozen=True, eq=False, repr=False)
class PriceForecast:
    """The distribution of coming prices, as equally likely joint paths [path, period].

    Every statistic comes from the paths, so none can contradict another. A point forecast is a
    single path.
    """

    periods: Periods
    paths: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "paths", price_paths(self.paths, self.periods))

    def __repr__(self) -> str:
        return f"PriceForecast({len(self.paths):,} paths over {self.periods})"

    @property
    def mean(self) -> Floats:
        return np.asarray(self.paths.mean(axis=0))

    @property
    def median(self) -> Floats:
        return self.quantile(0.5)

    @property
    def sd(self) -> Floats:
        """The volatility of each period's price, as a standard deviation."""
        return np.asarray(self.paths.std(axis=0))

    def quantile(self, level: float | Sequence[float]) -> Floats:
        """One value for each period, or [level, period] for several levels."""
        return np.asarray(np.quantile(self.paths, level, axis=0))

    def interval(self, coverage: float = 0.9) -> tuple[Floats, Floats]:
        """The lower and upper ends of the central interval."""
        low, high = self.quantile([(1 - coverage) / 2, (1 + coverage) / 2])
        return low, high

    def to_frame(self) -> pd.DataFrame:
        """Columns `time, mean, median, sd, q05, q10, ..., q95`."""
        quantiles = self.quantile(list(QUANTILES.values()))
        columns = {"mean": self.mean, "median": self.median, "sd": self.sd}
        columns |= dict(zip(QUANTILES, quantiles, strict=True))
        return pd.DataFrame(columns, index=self.periods.times).reset_index()

    def write(self, path: str | PathLike[str]) -> None:
        frame = self.to_frame().set_index("time").round(6).reset_index()
        write_file(Path(path), csv_text(frame))


def price_paths(values: Floats, periods: Periods) -> Floats:
    """Finite prices as [path, period]."""
    paths = np.atleast_2d(np.asarray(values, dtype=float))
    if paths.ndim != 2 or paths.shape[1] != len(periods) or not paths.size:
        raise ShapeError(f"paths of shape {paths.shape} do not fit {periods}")
    if (unknown := ~np.isfinite(paths).all(axis=0)).any():
        raise InputError(f"a path has no finite price for {periods.describe(unknown)}")
    return paths
