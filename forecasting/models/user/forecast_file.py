"""A model that reads forecasts made elsewhere from a file."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, counted, warn
from forecasting.common.held import FileOrTable, file_or_table
from forecasting.common.settings import Whole
from forecasting.history.panel import from_panel, to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import weekdays_of
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.market.periods import Periods
from forecasting.models.base import Model
from forecasting.models.user.fitted import FittedUserModel
from forecasting.models.user.forecast_table import (
    ForecastFileOptions,
    ForecastTable,
    read_forecasts,
)

_USUAL_WEEK_DAYS = 56


class NoForecastError(InputError):
    """The file has no forecast for a day. An evaluation skips that day instead of failing."""


class ForecastFile(ForecastFileOptions, Model):
    """Point or quantile forecasts from a file, used like any other model.

    In a file of daily forecasts, later rows had not yet been made at a day's gate closure. So only
    `days_known` days are read, from the delivery day on, and further days are extrapolated with a
    warning. The options are keyword arguments, and an invalid one raises `ValueError`. `fit` reads
    the file, and `forecast` raises `InputError` for a day that it lacks.
    """

    model: Literal["file"] = "file"
    """The name that selects this model in a case file."""
    file: Annotated[FileOrTable, file_or_table("forecasts")]
    """A file or a pandas table with times, by default on the clock and in the unit of the
    prices."""
    column: str | None = None
    """The column of point forecasts, or the model to pick from a table of several. None finds the
    forecasts by their column names."""
    days_known: Annotated[Whole, Field(ge=1)] = 1
    """How many days of the file, from the delivery day on, are known at gate closure."""
    window_days: int = Field(0, exclude=True)
    """This cannot be set, because nothing is fitted."""

    def fit(self, history: PriceHistory) -> "FittedFile":
        return FittedFile(self, history, read_forecasts(self.file, self, history.calendar))

    @field_validator("window_days")
    @classmethod
    def _nothing_is_fitted(cls, _: int) -> int:
        raise ValueError("has no effect on forecasts from a file")


@dataclass(frozen=True, eq=False, repr=False)
class FittedFile(FittedUserModel[ForecastFile]):
    table: ForecastTable

    def summary(self) -> str:
        table = self.table
        return f"{self.specification.file}: {', '.join(table.columns)} for {table.periods}"

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        known = periods[np.isin(periods.day_of, periods.days[: self.specification.days_known])]
        values = self._values_on(known)
        if len(known) < len(periods):
            later = periods[len(known) :]
            values = np.hstack([values, self._extrapolated(known, values, later)])
        return self.table.paths_of(values, periods, paths, random)

    def _values_on(self, periods: Periods) -> Floats:
        """Return the file's forecasts [column, period], resampled to `periods`."""
        table = self.table
        values = table.values_on(periods)
        if not (missing := np.asarray(np.isnan(values).any(axis=0))).any():
            return values
        raise NoForecastError(
            f"{self.specification.file}: has no forecast for {periods.describe(missing)}; "
            f"it spans {table.periods}"
        )

    def _extrapolated(self, known: Periods, values: Floats, later: Periods) -> Floats:
        """Repeat the last known day, shifted by the usual difference between the two weekdays."""
        model, minutes = self.specification, int(later.minutes.min())
        warn(
            f"{model.file}: is read for {counted(model.days_known, 'day')} at a time, since later "
            "rows may have been made after gate closure; further days repeat the last, adjusted "
            "for the weekday. If those rows are known in time, set days_known"
        )
        last_day = np.array([to_panel(known, row, minutes)[-1] for row in values])
        week = self._usual_week(minutes)
        moves = week[weekdays_of(later.days)] - week[weekdays_of(known.days[-1:])]
        return from_panel(last_day[:, None] + np.nan_to_num(moves), later)

    def _usual_week(self, minutes: int) -> Floats:
        """Return recent mean prices [weekday, period of the day], with NaN where there are none."""
        history = self.history
        recent = np.isin(history.periods.day_of, history.past_days()[-_USUAL_WEEK_DAYS:])
        week = np.full((7, MINUTES_A_DAY // minutes), np.nan)
        if recent.any():
            periods = history.periods[recent]
            panel = to_panel(periods, history.prices[recent], minutes)
            whole = np.isfinite(panel).all(axis=1)
            weekdays = weekdays_of(periods.days)[whole]
            for weekday in np.unique(weekdays):
                week[weekday] = panel[whole][weekdays == weekday].mean(axis=0)
        return week
