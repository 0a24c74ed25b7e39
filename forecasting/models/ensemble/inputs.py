"""The ensemble's data: hourly panels of the past days and of the delivery day."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Bools, Floats, Times
from forecasting.common.errors import counted, some_of, warn
from forecasting.history.covariates import carried_forward
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import ONE_DAY
from forecasting.models.covariates import interpolated_panel
from forecasting.models.ensemble.daily_scale import DailyScale
from forecasting.models.ensemble.outlier_days import clip_outlier_days

_WEIGHT_WITHOUT_COVARIATES = 0.1


@dataclass(frozen=True, eq=False)
class Inputs:
    """Prices, holidays and covariates by day. The last row is the delivery day, with NaN prices."""

    days: Times
    prices: Floats  # [day, hour]
    holidays: Bools  # This runs one day past the delivery day, to find bridge days.
    names: tuple[str, ...]  # These are the covariates' names.
    covariates: Floats  # [day, covariate, hour], as known for that day, with gaps carried over
    is_complete: Bools  # A complete day had all its covariates.
    outlier_days: Times  # Their prices have been clipped to the usual range.

    @classmethod
    def of(cls, history: PriceHistory, past_days: Times, names: Sequence[str]) -> "Inputs":
        days = np.append(past_days, np.datetime64(history.next_day))
        prices, is_outlier = clip_outlier_days(
            to_panel(*history.prices_on(past_days, quietly=True), 60)
        )
        interpolated = [interpolated_panel(history, name, days) for name in names]
        filled = np.reshape(
            [carried_forward(panel) for panel, _ in interpolated], (-1, len(days), 24)
        )
        return cls(
            days,
            np.vstack([prices, np.full(24, np.nan)]),
            history.calendar.is_holiday(np.append(days, days[-1] + ONE_DAY)),
            tuple(names),
            filled.swapaxes(0, 1),
            np.all([np.ones(len(days), dtype=bool), *(whole for _, whole in interpolated)], axis=0),
            past_days[is_outlier],
        )

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def scale(self) -> DailyScale:
        return DailyScale.of(self.prices)

    @cached_property
    def targets(self) -> Floats:
        """The prices [day, hour], each day on its daily scale."""
        return self.scale.forward(self.prices)

    @cached_property
    def weights(self) -> Floats:
        """Each day's sample weight, which is lower if the day lacks a covariate."""
        return np.where(self.is_complete, 1.0, _WEIGHT_WITHOUT_COVARIATES)

    def extends(self, earlier: "Inputs") -> bool:
        """Return whether these inputs equal the `earlier` ones apart from added days."""
        count = len(earlier)
        return (
            self.names == earlier.names
            and np.array_equal(self.days[:count], earlier.days)
            and np.array_equal(self.prices[: count - 1], earlier.prices[:-1])
            and np.array_equal(self.covariates[:count], earlier.covariates)
            and np.array_equal(self.is_complete[:count], earlier.is_complete)
            and np.array_equal(self.holidays[: count + 1], earlier.holidays)
        )


def warn_of_repairs(history: PriceHistory, inputs: Inputs) -> None:
    """Warn of clipped outlier days and of recently filled covariates."""
    if len(outliers := inputs.outlier_days):
        warn(
            f"{history.name}: for fitting only, prices are cut to the usual range on "
            f"{counted(len(outliers), 'day')} far from all around ({_listed(outliers)}); the paths "
            "do not foresee another"
        )
    # Only last week's gaps enter the forecast itself; the summary counts the older ones.
    if len(gaps := inputs.days[-8:][~inputs.is_complete[-8:]]):
        warn(
            f"{history.name}: covariates are missing on {counted(len(gaps), 'recent day')} "
            f"({_listed(gaps)}); a few hours are interpolated, and more are taken from the day "
            "before"
        )


def _listed(days: Times) -> str:
    return some_of([str(day) for day in days])
