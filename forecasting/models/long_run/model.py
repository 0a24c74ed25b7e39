"""The model `long-run`, and its fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from forecasting.common.arrays import Floats, Ints, Times, recency
from forecasting.common.charts import Chart
from forecasting.common.errors import require_type, warn
from forecasting.common.settings import Whole
from forecasting.history.oddities import warn_of_extremes
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import Calendar, weekdays_of
from forecasting.market.periods import Periods
from forecasting.models.base import FittedModel, Model
from forecasting.models.dynamic.models import Seadfa
from forecasting.models.long_run.level import Level
from forecasting.models.long_run.seasons import Seasons
from forecasting.models.within_hour import onto_periods

if TYPE_CHECKING:
    from forecasting.models.dynamic.fitted import FittedFactors

_FEWEST_DAYS, _NEARLY_A_YEAR_DAYS, _MONTH_DAYS = 42, 335, 31
_SUNDAY = 6
# The level and the weekdays are taken out first, which leaves the factors the weather.
_FACTORS = Seadfa(
    covariates=(), transform="none", level_days=0, seasonal_order=(0, 0, 0), specific_lags=7
)
# A few years' wet or windy months pass for their seasons, so the factors see too little of them.
# Spells put them back, at the size that gave 90% intervals their coverage in the years up to 2018.
_SPELL_SD, _SPELL_DAYS = 0.8, 30.0
_SD_NAMES = ("slow_level_sd", "fast_level_sd", "season_sd", "weekly_noise_sd")


class LongRun(Model):
    """The model for a week to three years ahead, with the seasons and solar dip of recent years.

    A price is a slowly moving level times a draw from its season's and hour's own distribution.
    Dynamic factors tie the draws together. Options are keyword arguments, and each field describes
    its own. docs/long-run-prices.md has the method.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    model: Literal["long-run"] = "long-run"
    """The model's name in case files and commands."""
    window_days: Annotated[Whole, Field(ge=_FEWEST_DAYS, le=3653)] = 1096
    """The most days to fit on. The model needs 42, and a year to know every season."""
    half_life_days: Annotated[Whole, Field(ge=90)] = 365
    """The age at which a day counts half in the seasons' shapes."""

    @property
    def _needed_days(self) -> int:
        return _FEWEST_DAYS

    def fit(self, history: PriceHistory) -> "FittedLongRun":
        require_type("history", history, PriceHistory)
        past = _Past(self, history)
        periods, prices = history.prices_on(past.days, with_gaps=True)
        known = np.isfinite(prices)
        self._require_enough(history, len(past.complete_days), "complete day")
        warn_of_extremes(history.name, periods[known], prices[known])
        return FittedLongRun(self, history, past, _FACTORS.fit(past.departures))

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedLongRun":
        sd = np.reshape(estimates["level_sd"], len(_SD_NAMES)).astype(float)
        past = _Past(self, history, sd)
        factors = _FACTORS._restored(past.departures, estimates["factors"])
        return FittedLongRun(self, history, past, factors)


@dataclass(frozen=True, eq=False)
class _Past:
    """The window's prices, taken apart into level, seasons, weekdays and what remains."""

    model: LongRun
    history: PriceHistory
    level_sd: Floats | None = None

    @cached_property
    def days(self) -> Times:
        return self.model._days_of(self.history)

    @cached_property
    def panel(self) -> Floats:
        return to_panel(*self.history.prices_on(self.days, with_gaps=True), 60)

    @property
    def complete_days(self) -> Times:
        return self.days[np.isfinite(self.panel).all(axis=1)]

    @cached_property
    def level(self) -> Level:
        return Level.of(self.panel, self.level_sd)

    @cached_property
    def at_usual_level(self) -> Floats:
        levels = self.level.expected(np.arange(-len(self.days), 0.0))
        return _scaled(self.panel, 1 / levels)

    @cached_property
    def seasons(self) -> Seasons:
        return Seasons.of(self.days, self.at_usual_level, self.model.half_life_days)

    @cached_property
    def scores(self) -> Floats:
        return self.seasons.scores(self.days, self.at_usual_level)

    def kinds_of(self, days: Times) -> Ints:
        """Return each day's weekday, with a holiday counted as a Sunday."""
        return np.where(self.history.calendar.is_holiday(days), _SUNDAY, weekdays_of(days))

    @cached_property
    def weekday_scores(self) -> Floats:
        """The mean score [weekday, hour]."""
        age = recency(len(self.days), self.model.half_life_days)
        weights = np.eye(7)[self.kinds_of(self.days)].T * age
        counts = np.maximum(weights @ np.isfinite(self.scores), 1e-9)
        return np.asarray(weights @ np.nan_to_num(self.scores) / counts)

    @property
    def departures(self) -> PriceHistory:
        """The scores less their weekday's, as a history for the factor model."""
        values = self.scores - self.weekday_scores[self.kinds_of(self.days)]
        periods = Periods.covering(Calendar(), self.days, 60)
        return replace(self.history, periods=periods, prices=values.ravel(), covariates={})


@dataclass(frozen=True, eq=False, repr=False)
class FittedLongRun(FittedModel):
    """A fitted `LongRun` model."""

    specification: LongRun
    history: PriceHistory
    _past: _Past
    _factors: "FittedFactors"

    def __repr__(self) -> str:
        return f"Fitted(long-run, {len(self._past.days)} days to {self._past.days[-1]})"

    @property
    def converged(self) -> bool:
        return self._factors.converged

    @property
    def parameters(self) -> dict[str, float]:
        level = dict(zip(_SD_NAMES, self._past.level.sd.tolist(), strict=True))
        return level | self._factors.parameters

    def update(self, history: PriceHistory) -> Self:
        history = self._accept_later(history)
        past = _Past(self.specification, history, self._past.level.sd)
        factors = self._factors.update(past.departures)
        return replace(self, history=history, _past=past, _factors=factors)

    def summary(self) -> str:
        days, level = self._past.days, self._past.level
        now, later = level.expected(np.array([0.0, 365.0]))
        return "\n".join(
            [
                f"Long-run model of {days[0]} to {days[-1]}",
                f"Days: {len(days)}",
                f"Level, against the window's usual one: {now:.2f} now, {later:.2f} in a year",
                *(f"{name}: {sd:.3f}" for name, sd in zip(_SD_NAMES, level.sd, strict=True)),
            ]
        )

    def charts(self) -> list[Chart]:
        months = np.array([f"2025-{month:02}-15" for month in (1, 4, 7, 10)], dtype="M8[D]")
        medians = self._past.seasons.prices(months, np.zeros((1, len(months), 24)))[0]
        names, hours = ["January", "April", "July", "October"], pd.RangeIndex(1, 25, name="hour")
        table = pd.DataFrame(medians.T, hours, names)
        return [Chart("Seasons", table, "price", "Each hour's median, at the usual level.")]

    def _saved_estimates(self) -> dict[str, Any]:
        return {"level_sd": self._past.level.sd, "factors": self._factors.estimates}

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        past, days = self._past, periods.days
        if len(past.days) < _NEARLY_A_YEAR_DAYS and len(days) > _MONTH_DAYS:
            warn(
                f"{self.history.name}: has {len(past.days)} days before {days[0]}, so the other "
                "seasons borrow the shape of days with as much sun; give two years or more"
            )
        # Separate random streams keep the first days the same when more days are asked for.
        for_level, for_spells, within_hours = random.spawn(3)
        scores = self._factors._transform.back(self._factors._hourly_paths(days, paths, random))
        scores += past.weekday_scores[past.kinds_of(days)]
        scores += _spells(len(days), paths, for_spells)[..., None]
        levels = past.level.simulate(len(days), paths, for_level)
        hourly = _scaled(past.seasons.prices(days, scores), levels)
        return onto_periods(hourly, periods, self.history, past.complete_days, within_hours)


def _spells(days: int, paths: int, random: np.random.Generator) -> Floats:
    """Return slow swings [path, day] of all hours' scores, from 0 and in antithetic pairs."""
    kept, spells = np.exp(-1 / _SPELL_DAYS), random.standard_normal((days, (paths + 1) // 2))
    spells *= _SPELL_SD * np.sqrt(1 - kept**2)
    for day in range(1, days):
        spells[day] += kept * spells[day - 1]
    return np.hstack([spells, -spells])[:, :paths].T


def _scaled(prices: Floats, levels: Floats) -> Floats:
    """Multiply prices [..., day, hour] by their day's level. Negative ones do not depend on it."""
    return np.where(prices > 0, prices * levels[..., None], prices)
