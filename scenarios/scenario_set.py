"""Price paths with probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import InputError
from forecasting.common.writing import csv_text, write_file
from forecasting.forecast import price_paths
from forecasting.market.calendar import as_day
from forecasting.market.periods import Periods

PROBABILITY_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioSet:
    """Prices [scenario, period], with probabilities that sum to 1. Names default to 1, 2, ...

    `distance_lost` is set by reduction: the mean distance, in the prices' units, from each former
    scenario to the one that now stands for it.
    """

    periods: Periods
    prices: Floats
    probabilities: Floats
    names: Sequence[str] = ()
    distance_lost: float | None = None

    def __post_init__(self) -> None:
        prices = price_paths(self.prices, self.periods)
        probabilities = np.asarray(self.probabilities, dtype=float)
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

    @property
    def mean(self) -> Floats:
        return self.probabilities @ self.prices

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.probabilities @ (self.prices - self.mean) ** 2)

    def quantile(self, level: float | Sequence[float]) -> Floats:
        """One value for each period, or [level, period] for several levels."""
        return np.asarray(
            np.quantile(
                self.prices, level, axis=0, weights=self.probabilities, method="inverted_cdf"
            )
        )

    def on_day(self, day: date | str) -> "ScenarioSet":
        """The same scenarios, cut to one delivery day."""
        return self.cut(self.periods.day_of == self._covered(day))

    def from_day(self, day: date | str) -> "ScenarioSet":
        """The same scenarios, without the days before this one."""
        return self.cut(self.periods.day_of >= self._covered(day))

    def _covered(self, day: date | str) -> np.datetime64:
        if (wanted := np.datetime64(as_day(day))) not in self.periods.days:
            raise InputError(f"the scenarios cover {self.periods}, not the delivery day {day}")
        return wanted

    def cut(self, chosen: Bools) -> "ScenarioSet":
        if chosen.all():
            return self
        return replace(self, periods=self.periods[chosen], prices=self.prices[:, chosen])

    def to_frame(self) -> pd.DataFrame:
        """Columns `scenario, probability, time, price`."""
        scenario, period = np.indices(self.prices.shape).reshape(2, -1)
        return pd.DataFrame(
            {
                "scenario": np.array(self.names, dtype=object)[scenario],
                "probability": self.probabilities[scenario],
                "time": self.periods.times[period],
                "price": self.prices.ravel(),
            }
        )

    def write(self, path: str | PathLike[str]) -> None:
        write_file(Path(path), csv_text(self.to_frame()))
