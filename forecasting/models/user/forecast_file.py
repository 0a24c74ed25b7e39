"""Forecasts made elsewhere, as a model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, counted, require_type, warn
from forecasting.common.settings import Whole
from forecasting.history.panel import from_panel, to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import weekdays_of
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.market.periods import Periods
from forecasting.models.base import Model
from forecasting.models.user.fitted import FittedOwn
from forecasting.models.user.forecast_table import ForecastTable, read_forecasts
from forecasting.models.user.quantile_paths import paths_through

_USUAL_WEEK_DAYS = 56


class NoForecastError(InputError):
    """A file lacks a day, which an evaluation can do without."""


class ForecastFile(Model):
    """Point or quantile forecasts from a file.

    In a file of daily forecasts, later rows were not yet made at a day's gate closure. So only
    `days_known` days are read, from the delivery day on.
    """

    model: Literal["file"] = "file"
    file: Path
    column: str | None = None
    days_known: Annotated[Whole, Field(ge=1)] = 1
    window_days: int = Field(0, exclude=True)

    def fit(self, history: PriceHistory) -> "FittedFile":
        require_type("history", history, PriceHistory)
        return FittedFile(self, history, read_forecasts(self.file, self.column, history.calendar))

    @field_validator("window_days")
    @classmethod
    def _nothing_is_fitted(cls, _: int) -> int:
        raise ValueError("has no effect on forecasts from a file")


@dataclass(frozen=True, eq=False, repr=False)
class FittedFile(FittedOwn[ForecastFile]):
    table: ForecastTable

    def summary(self) -> str:
        table = self.table
        return f"{self.specification.file}: {', '.join(table.columns)} for {table.periods}"

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        known = periods[np.isin(periods.day_of, periods.days[: self.specification.days_known])]
        values = self._values_on(known)
        if len(known) < len(periods):
            later = periods[len(known) :]
            values = np.hstack([values, self._carried_on(known, values, later)])
        if len(values) == 1:
            return values
        return paths_through(self.table.levels, values, periods.hours, paths, random)

    def _values_on(self, periods: Periods) -> Floats:
        table = self.table
        own = np.isin(table.periods.day_of, periods.days)
        missing = ~np.isin(periods.day_of, table.periods.days)
        if not missing.any():
            values = table.periods[own].resample(table.values[:, own], periods)
            if not (missing := np.asarray(np.isnan(values).any(axis=0))).any():
                return values
        raise NoForecastError(
            f"{self.specification.file}: has no forecast for {periods.describe(missing)}; "
            f"it spans {table.periods}"
        )

    def _carried_on(self, known: Periods, values: Floats, later: Periods) -> Floats:
        """The last known day, moved by the usual difference between the two weekdays."""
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
        """Recent mean prices [weekday, slot], NaN where there are none."""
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
