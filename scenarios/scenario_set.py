"""Price paths with probabilities."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.common import sizes
from forecasting.common.arguments import as_floats, checks_types
from forecasting.common.arrays import Bools, Floats
from forecasting.common.csv_text import csv_text
from forecasting.common.errors import InputError, require_type
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import Charts, Plottable
from forecasting.common.writing import write_file
from forecasting.forecast import price_paths, quantile_levels
from forecasting.market.calendar import as_day
from forecasting.market.periods import Periods

PROBABILITY_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioSet(Plottable):
    """Price paths over the same periods, each with a probability.

    Attributes
    ----------
    periods : Periods
        The delivery periods.
    prices : ndarray of shape (scenarios, periods)
        The prices, in currency per MWh.
    probabilities : ndarray of shape (scenarios,)
        The probabilities, which are 0 or more and sum to 1.
    names : sequence of str
        A distinct name for each scenario. The default is "1", "2" and so on.
    distance_lost : float or None
        After a reduction, the expected distance from each former scenario to the one that now
        stands for it, in currency per MWh.

    Raises
    ------
    InputError
        If the shapes disagree, a price is not finite, a name is repeated, or the probabilities are
        not valid.
    """

    periods: Periods
    prices: Floats
    probabilities: Floats
    names: Sequence[str] = ()
    distance_lost: float | None = None

    def __post_init__(self) -> None:
        prices = price_paths(self.prices, self.periods)
        probabilities = as_floats("probabilities", self.probabilities)
        require_type("names", self.names, Iterable)
        names = tuple(self.names) or tuple(str(number + 1) for number in range(len(prices)))
        count = len(prices)
        if probabilities.shape != (count,) or not len(set(names)) == len(names) == count:
            raise InputError(f"each of the {count} scenarios needs a probability and a name")
        total = probabilities.sum()
        if not (probabilities.min() >= 0 and abs(total - 1) <= PROBABILITY_TOLERANCE):
            raise InputError(f"probabilities must be 0 or more and sum to 1; these sum to {total}")
        object.__setattr__(self, "prices", prices)
        object.__setattr__(self, "probabilities", probabilities)
        object.__setattr__(self, "names", names)

    def __len__(self) -> int:
        return len(self.prices)

    def __repr__(self) -> str:
        return f"ScenarioSet({len(self):,} scenarios over {self.periods})"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), {"Prices by scenario": self.to_wide()})

    @property
    def mean(self) -> Floats:
        """The expected price of each period, in currency per MWh."""
        return self.probabilities @ self.prices

    @property
    def sd(self) -> Floats:
        """The standard deviation of each period's price, in currency per MWh."""
        return np.sqrt(self.probabilities @ (self.prices - self.mean) ** 2)

    @checks_types
    def quantile(self, level: float | Sequence[float]) -> Floats:
        """Compute weighted quantiles of each period's price, without interpolation.

        Parameters
        ----------
        level : float or sequence of float
            One or more probabilities from 0 to 1.

        Returns
        -------
        ndarray of shape (periods,) or (levels, periods)
            The prices, in currency per MWh.
        """
        return np.asarray(
            np.quantile(
                self.prices,
                quantile_levels(level),
                axis=0,
                weights=self.probabilities,
                method="inverted_cdf",
            )
        )

    def _charts(self) -> Charts:
        from forecasting.market.price_charts import scenario_chart

        return [scenario_chart(self.periods, self.prices, self.probabilities)]

    def on_day(self, day: date | str) -> "ScenarioSet":
        """Cut the scenarios to one delivery day.

        Parameters
        ----------
        day : date or str
            The delivery day, such as "2026-03-01".

        Returns
        -------
        ScenarioSet
            The same scenarios, on that day's periods.

        Raises
        ------
        InputError
            If the scenarios do not cover the day.
        """
        return self.cut(self.periods.day_of == self._covered(day))

    def from_day(self, day: date | str) -> "ScenarioSet":
        """Drop the days before a delivery day.

        Parameters
        ----------
        day : date or str
            The first delivery day to keep, such as "2026-03-01".

        Returns
        -------
        ScenarioSet
            The same scenarios, from that day on.

        Raises
        ------
        InputError
            If the scenarios do not cover the day.
        """
        return self.cut(self.periods.day_of >= self._covered(day))

    def _covered(self, day: date | str) -> np.datetime64:
        if (wanted := np.datetime64(as_day(day))) not in self.periods.days:
            raise InputError(f"the scenarios cover {self.periods}, not the delivery day {day}")
        return wanted

    def cut(self, chosen: Bools) -> "ScenarioSet":
        """Keep the periods that the mask `chosen` marks."""
        if chosen.all():
            return self
        return replace(self, periods=self.periods[chosen], prices=self.prices[:, chosen])

    def to_frame(self) -> pd.DataFrame:
        """Lay the scenarios out as a long table.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario and period, with the columns ``scenario``, ``probability``,
            ``time`` and ``price``.

        Raises
        ------
        InputError
            If that would be more than 20 million rows.
        """
        sizes.SCENARIOS.require(*self.prices.shape)
        scenario, period = np.indices(self.prices.shape).reshape(2, -1)
        return pd.DataFrame(
            {
                "scenario": np.array(self.names, dtype=object)[scenario],
                "probability": self.probabilities[scenario],
                "time": self.periods.times[period],
                "price": self.prices.ravel(),
            }
        )

    def to_wide(self) -> pd.DataFrame:
        """Lay the scenarios out side by side, in a table that `read_scenarios` reads back.

        Returns
        -------
        pandas.DataFrame
            A row for each period, indexed by its start, and a column for each scenario. The columns
            have the two levels `scenario` and `probability`.
        """
        levels = list(zip(self.names, self.probabilities.tolist(), strict=True))
        columns = pd.MultiIndex.from_tuples(levels, names=["scenario", "probability"])
        return pd.DataFrame(self.prices.T, self.periods.times, columns, copy=True)

    @checks_types
    def write(self, path: str | PathLike[str]) -> None:
        """Write the table of `to_frame` as a CSV file that `read_scenarios` reads.

        Parameters
        ----------
        path : str or path-like
            The file. An existing one is replaced in a single step.

        Raises
        ------
        InputError
            If the file cannot be written, or its name ends like a workbook, an archive or Parquet.
        """
        write_file(Path(path), csv_text(self.to_frame()))
