"""The ensemble's data: hourly panels of the past days and of the delivery day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Bools, Floats, Ints, Times
from forecasting.common.errors import counted, some_of, warn
from forecasting.history.covariates import carried_forward
from forecasting.history.panel import to_panel
from forecasting.history.price_history import (
    PriceHistory,
    days_late,
    known_until,
)
from forecasting.market.calendar import ONE_DAY, weekdays_of
from forecasting.models.covariates import WEIGHT_WITHOUT_COVARIATES, interpolated_panel
from forecasting.models.ensemble.daily_scale import DailyScale
from forecasting.models.ensemble.hour_arrays import daily_mean
from forecasting.models.ensemble.level_shifts import onto_latest_level
from forecasting.models.ensemble.net_load import net_load, standard_scores
from forecasting.models.ensemble.outlier_days import clip_outlier_days
from forecasting.models.ensemble.past_averages import past_mean, shifted

# Saved models keep the edition of the method that they were fitted by. The first had no net load,
# supply curves, trees or model of the second day, and knew neither gaps nor shifts of level.
EDITION = 2
WORKING_DAY, SATURDAY, DAY_OFF = range(3)
_SHIFT_WARNING_DAYS = 28
_COVARIATE_LEVEL_HALF_LIFE, _COVARIATE_SPREAD_HALF_LIFE = 4, 180


@dataclass(frozen=True, eq=False)
class Inputs:
    """Prices, holidays and covariates by day. The last row is the delivery day, with NaN prices.

    The days may skip whole weeks, where the history has a gap.
    """

    days: Times
    prices: Floats  # [day, hour]
    holidays: Bools  # This runs one day past the delivery day, to find bridge days.
    names: tuple[str, ...]  # These are the covariates' names.
    covariates: Floats  # [day, covariate, hour], as known for that day, with gaps carried over
    is_complete: Bools  # A complete day had all its covariates.
    outlier_days: Times  # Their prices have been clipped to the usual range.
    shift_days: Times  # The prices before each have been scaled to the level after it.
    edition: int
    second_day_names: tuple[str, ...] = ()  # These covariates reach the day after delivery.

    @classmethod
    def of(
        cls, history: PriceHistory, past_days: Times, names: Sequence[str], edition: int = EDITION
    ) -> "Inputs":
        days = np.append(past_days, np.datetime64(history.next_day))
        prices, is_outlier = clip_outlier_days(
            to_panel(*history.prices_on(past_days, quietly=True), 60)
        )
        shifts: list[int] = []
        if edition > 1:
            prices, shifts = onto_latest_level(prices, _follows_gap(past_days))
        interpolated = [interpolated_panel(history, name, days, lags_of(edition)) for name in names]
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
            past_days[shifts],
            edition,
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
        """Each day's sample weight, which is lower if it lacks a covariate or the day before."""
        is_whole = self.is_complete & ~_follows_gap(self.days)
        return np.where(is_whole, 1.0, WEIGHT_WITHOUT_COVARIATES)

    @cached_property
    def day_types(self) -> Ints:
        return day_types_of(self.days, self.holidays[:-1])

    @property
    def is_forecast(self) -> Bools:
        """Which covariates are known for the delivery day itself."""
        return np.array([not days_late(name) for name in self.names], dtype=bool)

    @cached_property
    def covariate_level(self) -> Floats:
        return past_mean(daily_mean(self.covariates), _COVARIATE_LEVEL_HALF_LIFE)

    @cached_property
    def covariate_spread(self) -> Floats:
        level = self.covariate_level
        variance = past_mean(
            daily_mean((self.covariates - level) ** 2), _COVARIATE_SPREAD_HALF_LIFE
        )
        return np.asarray(np.sqrt(variance) + 1e-4 * np.abs(level) + 1e-12)

    @cached_property
    def forecast_scores(self) -> Floats:
        """The covariates [day, hour, covariate] that are forecasts, as standard scores."""
        chosen = self.is_forecast
        return standard_scores(self.covariates[:, chosen], self.covariate_spread[:, chosen])

    @cached_property
    def net_load(self) -> Floats:
        changes = self.targets - self.scale.forward(shifted(self.prices, 7))
        return net_load(self.forecast_scores, changes, self.weights)

    def extends(self, earlier: "Inputs") -> bool:
        """Return whether these inputs equal the `earlier` ones apart from added days."""
        count = len(earlier)
        return (
            (self.names, self.edition) == (earlier.names, earlier.edition)
            and np.array_equal(self.days[:count], earlier.days)
            and np.array_equal(self.prices[: count - 1], earlier.prices[:-1])
            and np.array_equal(self.covariates[:count], earlier.covariates)
            and np.array_equal(self.is_complete[:count], earlier.is_complete)
            and np.array_equal(self.holidays[: count + 1], earlier.holidays)
        )


def day_types_of(days: Times, holidays: Bools) -> Ints:
    weekday = weekdays_of(days)
    return np.select([holidays | (weekday == 6), weekday == 5], [DAY_OFF, SATURDAY], WORKING_DAY)


def _follows_gap(days: Times) -> Bools:
    return np.append(False, np.diff(days) > ONE_DAY)


def lags_of(edition: int) -> Callable[[str], int]:
    """Return the rule for a covariate's lag. Edition 1 took a neighbour's price for a fuel's."""
    return known_until if edition > 1 else days_late


def warn_of_repairs(history: PriceHistory, inputs: Inputs) -> None:
    """Warn of a recent shift of level, clipped outlier days and recently filled covariates."""
    if len(shifts := inputs.shift_days) and shifts[-1] >= inputs.days[-_SHIFT_WARNING_DAYS]:
        warn(
            f"{history.name}: prices have been on a new level since {shifts[-1]}, so the earlier "
            "ones are scaled to it for fitting; the paths do not foresee a return. If the unit or "
            "the currency changed on that day, correct the file"
        )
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
