"""What `auto` and `chronos` share: the window, and the step from hourly quantiles to paths."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Annotated, Generic, Self, TypeVar

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, listing, require_type
from forecasting.common.settings import Name, Whole
from forecasting.history.oddities import warn_of_extremes
from forecasting.history.panel import from_panel
from forecasting.history.price_history import PriceHistory, known_until
from forecasting.market.calendar import ONE_DAY
from forecasting.market.periods import Periods
from forecasting.models.base import FittedModel, Model
from forecasting.models.covariates import usable_covariates, warn_of_unsaved
from forecasting.models.ensemble.calibration import copula_levels
from forecasting.models.ensemble.inputs import EDITION, Inputs, lags_of, warn_of_repairs
from forecasting.models.ensemble.later_days import LaterDaysModel
from forecasting.models.ensemble.quarter_hours import covariate_shape
from forecasting.models.ensemble.second_day import SecondDayModel
from forecasting.models.ensemble.second_day_forecasts import (
    second_day_scores,
    usable_for_second_day,
)
from forecasting.models.within_hour import onto_periods

FEWEST_DAYS = 56
_LONGEST_STEP_DAYS = 91
_FLOOR_IN_LOWEST_PRICES = 1.5  # No path goes below this multiple of a negative lowest price.
_SHAPE_FADES_WITHIN_SPREADS = 0.1


class DayAheadModel(Model):
    """A model that forecasts the delivery day's hourly quantiles from prices and covariates."""

    covariates: tuple[Name, ...] | None = None
    """The covariates to use. None means all that are known for the delivery day."""
    window_days: Annotated[Whole, Field(ge=FEWEST_DAYS)] = 1638
    """The most days to train on, at least 56. The window's start advances in steps of up to 91
    days."""

    @property
    def _needed_days(self) -> int:
        return FEWEST_DAYS

    @property
    def _covariates(self) -> tuple[str, ...]:
        return self.covariates or ()

    def _step_start(self, history: PriceHistory) -> np.datetime64:
        """Return the day on which the window's start last advanced.

        Between two steps a new day only extends the window, so a refit can reuse earlier work.
        """
        day = np.datetime64(history.next_day)
        return day - np.timedelta64(int(day.astype(int)) % self._step_days, "D")

    @property
    def _step_days(self) -> int:
        return max(min(_LONGEST_STEP_DAYS, (self.window_days - FEWEST_DAYS) // 8), 1)

    def _on_last(self, days: int, history: PriceHistory) -> tuple[Self, PriceHistory]:
        is_earlier = history.periods.day_of < np.datetime64(history.next_day) - days * ONE_DAY
        cut = replace(history, prices=np.where(is_earlier, np.nan, history.prices))
        return self.model_copy(update={"window_days": days + _LONGEST_STEP_DAYS}), cut

    def _days_of(self, history: PriceHistory) -> Times:
        require_type("history", history, PriceHistory)
        days = history.past_days()
        reach = np.timedelta64(self.window_days - self._step_days + 1, "D")
        days = days[days >= self._step_start(history) - reach]
        self._require_enough(history, len(days), "day")
        gaps = np.unique(history.periods.day_of[np.isnan(history._filled_prices)])
        whole = _around_gaps(days, gaps)
        if len(whole) == len(days) or days[-1] in gaps:
            return days  # Reading their prices names a gap that lasts to the end.
        if len(whole) < FEWEST_DAYS:
            raise InputError(
                listing(
                    "the price history has gaps",
                    history._gaps(history.periods.is_on(days)),
                )
                + f"\n{self.model} needs {FEWEST_DAYS} days around them, and has {len(whole)}. "
                "Supply those prices, or choose a model that takes gaps, such as lear."
            )
        left_out = np.setdiff1d(days, whole)
        history.warn_of_gaps(left_out, f"that {self.model} leaves out, with the rest of its weeks")
        return whole

    def _inputs(self, history: PriceHistory, edition: int = EDITION) -> Inputs:
        days = self._days_of(history)
        if edition == 1:  # It used only the days after the last gap, if there were enough.
            unbroken = np.split(days, np.flatnonzero(np.diff(days) > ONE_DAY) + 1)[-1]
            days = unbroken if len(unbroken) >= FEWEST_DAYS else days
        periods, prices = history.prices_on(days)
        wanted = self.covariates
        if wanted is not None and edition > 1:  # Edition 1 knew no forecasts for the second day.
            given = history.covariates
            wanted = tuple(name for name in wanted if known_until(name) >= 0 or name not in given)
        names = usable_covariates(history, days, wanted, lags_of(edition))
        inputs = Inputs.of(history, days, names, edition)
        if edition > 1:
            second_day_names = usable_for_second_day(history, inputs, self.covariates)
            inputs = replace(inputs, second_day_names=second_day_names)
        is_unclipped = ~np.isin(periods.day_of, inputs.outlier_days)
        warn_of_extremes(history.name, periods[is_unclipped], prices[is_unclipped])
        warn_of_repairs(history, inputs)
        return inputs


def _around_gaps(days: Times, gaps: Times) -> Times:
    """Leave out the `gaps`, and the days before each that make it whole weeks long.

    Every lag then still falls on its weekday. The window spans years, and a gap in it must not
    stop today's bid.
    """
    kept: list[int] = []
    for day in np.setdiff1d(days, gaps).astype(int)[::-1].tolist():
        if not kept or (kept[-1] - day) % 7 == 1:
            kept.append(day)
    return np.array(kept[::-1], dtype="M8[D]")


Specification = TypeVar("Specification", bound=DayAheadModel)


@dataclass(frozen=True, eq=False, repr=False)
class FittedDayAhead(FittedModel, Generic[Specification]):
    """A fitted model that builds its paths from the hourly quantiles that a subclass gives."""

    specification: Specification
    history: PriceHistory
    _inputs: Inputs

    def __repr__(self) -> str:
        days = self._inputs.days[:-1]
        return f"Fitted({self.specification.model}, {len(days)} days to {days[-1]})"

    @property
    def converged(self) -> bool:
        """Always true, because the fit has no convergence criterion that could fail."""
        return True

    def save(self, path: str | PathLike[str]) -> None:
        wanted = self.specification.covariates
        offered = self.history.covariates if wanted is None else wanted
        warn_of_unsaved(path, offered, self._covariates)
        in_use = self.specification.model_copy(update={"covariates": self._covariates})
        FittedModel.save(replace(self, specification=in_use), path)

    def _accept_later(self, history: PriceHistory) -> PriceHistory:
        """Take a column that is gone as missing for the day, so that it cannot stop the bid."""
        history, wanted = super()._accept_later(history), self.specification._covariates
        if lost := [name for name in wanted if name not in history.covariates]:
            empty = dict.fromkeys(lost, np.full(len(history.periods), np.nan))
            return replace(history, covariates={**history.covariates, **empty})
        return history

    @abstractmethod
    def _quantiles_at(self, levels: Floats) -> Floats:
        """Return the delivery day's price quantiles at probability levels [path, hour]."""

    def _past_errors(self) -> tuple[Floats, Floats]:
        """Return the errors [day, hour] that define the hours' copula, and each day's weight."""
        return self._later_days.errors, np.ones(len(self._later_days.errors))

    @cached_property
    def _later_days(self) -> LaterDaysModel:
        return LaterDaysModel(self._inputs, self.history.calendar)

    @cached_property
    def _second_day(self) -> SecondDayModel | None:
        if self._inputs.edition == 1:
            return None
        return SecondDayModel(self._inputs, second_day_scores(self.history, self._inputs))

    @property
    def _covariates(self) -> tuple[str, ...]:
        return (*self._inputs.names, *self._inputs.second_day_names)

    def _heading(self, title: str) -> str:
        inputs, days = self._inputs, self._inputs.days[:-1]
        covariates = ", ".join(self._covariates) or "none"
        if gaps := int((~inputs.is_complete).sum()):
            covariates += f" (incomplete on {gaps:,} days, which count for a tenth)"
        return f"{title}, {days[0]} to {days[-1]}\nDays: {len(days)}; covariates: {covariates}"

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        past = self._inputs.prices[:-1]
        # A path may exceed the past extremes, but an hour that never moved stays put, and no price
        # is negative unless one has been before.
        past_range = np.ptp(past, axis=0)
        lowest = np.maximum(
            past.min(axis=0) - past_range / 2, min(_FLOOR_IN_LOWEST_PRICES * past.min(), 0)
        )
        highest = past.max(axis=0) + past_range
        first_day = self._quantiles_at(copula_levels(*self._past_errors(), paths, random))
        hourly = first_day.clip(lowest, highest)[:, None]
        if len(periods.days) > 1:
            hourly = self._later_days.simulate(hourly[:, 0], periods.days, self._second_day, random)
            hourly = hourly.clip(lowest, highest)
        flat = from_panel(hourly, periods)
        # A separate random stream keeps the first day the same when more days are asked for.
        explained = covariate_shape(self.history, self._inputs, int(periods.minutes.min()))
        shaped = onto_periods(
            hourly, periods, self.history, self._inputs.days[:-1], random.spawn(1)[0], explained
        )
        # The shape within the hour fades out near a price of zero, so that runs of zero prices stay
        # unbroken.
        shape_share = np.minimum(
            np.abs(flat) / (_SHAPE_FADES_WITHIN_SPREADS * self._inputs.scale.spread[-1]), 1
        )
        return np.asarray(np.maximum(flat + shape_share * (shaped - flat), lowest.min()))
