"""What `auto` and `chronos` share: from the delivery day's hourly quantiles to paths."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Annotated, Generic, Self, TypeVar

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, listing, require_type, some_of, warn
from forecasting.common.settings import Name, Whole
from forecasting.history.oddities import warn_of_extremes
from forecasting.history.panel import from_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import ONE_DAY
from forecasting.market.periods import Periods
from forecasting.models.base import FittedModel, Model
from forecasting.models.ensemble.calibration import dependent_levels
from forecasting.models.ensemble.covariates import usable_covariates
from forecasting.models.ensemble.inputs import Inputs, warn_of_repairs
from forecasting.models.ensemble.later_days import PriceOnly
from forecasting.models.within_hour import onto_periods

FEWEST_DAYS = 56
_SEASON_DAYS = 91
_FLAT_WITHIN_SPREADS = 0.1


class DayAheadModel(Model):
    """`covariates` are those to use; by default, all that are known for the delivery day."""

    covariates: tuple[Name, ...] | None = None
    window_days: Annotated[Whole, Field(ge=FEWEST_DAYS)] = 1638

    @property
    def _needed_days(self) -> int:
        return FEWEST_DAYS

    @property
    def _covariates(self) -> tuple[str, ...]:
        return self.covariates or ()

    def _season_start(self, history: PriceHistory) -> np.datetime64:
        """The window moves on in steps, so that within one, a day only adds to the last."""
        day = np.datetime64(history.next_day)
        return day - np.timedelta64(int(day.astype(int)) % self._step_days, "D")

    @property
    def _step_days(self) -> int:
        return max(min(_SEASON_DAYS, (self.window_days - FEWEST_DAYS) // 8), 1)

    def _on_last(self, days: int, history: PriceHistory) -> tuple[Self, PriceHistory]:
        is_earlier = history.periods.day_of < np.datetime64(history.next_day) - days * ONE_DAY
        cut = replace(history, prices=np.where(is_earlier, np.nan, history.prices))
        return self.model_copy(update={"window_days": days + _SEASON_DAYS}), cut

    def _days_of(self, history: PriceHistory) -> Times:
        require_type("history", history, PriceHistory)
        days = history.past_days()
        reach = np.timedelta64(self.window_days - self._step_days + 1, "D")
        days = days[days >= self._season_start(history) - reach]
        self._require_enough(history, len(days), "day")
        # So long a window must not make a gap of years ago stop today's bid.
        day_of = history.periods.day_of
        gaps = day_of[np.isnan(history._filled_prices)]
        unbroken = days[days > gaps[gaps <= days[-1]].max(initial=days[0] - ONE_DAY)]
        if len(unbroken) in (0, len(days)):
            return days
        if len(unbroken) < FEWEST_DAYS:
            raise InputError(
                listing("the price history has gaps", history._gaps(np.isin(day_of, days)))
                + f"\n{self.model} needs {FEWEST_DAYS} days after the last that is too long to "
                f"fill, and has {len(unbroken)}. Supply those prices, or choose a model that "
                "takes gaps, such as lear."
            )
        history.warn_of_gaps(days[: -len(unbroken)])
        return np.asarray(unbroken)

    def _inputs(self, history: PriceHistory) -> Inputs:
        days = self._days_of(history)
        periods, prices = history.prices_on(days)
        inputs = Inputs.of(history, days, usable_covariates(history, days, self.covariates))
        as_given = ~np.isin(periods.day_of, inputs.freak_days)
        warn_of_extremes(history.name, periods[as_given], prices[as_given])
        warn_of_repairs(history, inputs)
        return inputs


Specification = TypeVar("Specification", bound=DayAheadModel)


@dataclass(frozen=True, eq=False, repr=False)
class FittedDayAhead(FittedModel, Generic[Specification]):
    specification: Specification
    history: PriceHistory
    _inputs: Inputs

    def __repr__(self) -> str:
        days = self._inputs.days[:-1]
        return f"Fitted({self.specification.model}, {len(days)} days to {days[-1]})"

    @property
    def converged(self) -> bool:
        """There is no search that could fail."""
        return True

    def save(self, path: str | PathLike[str]) -> None:
        wanted = self.specification.covariates
        offered = self.history.covariates if wanted is None else wanted
        if unused := [name for name in offered if name not in self._inputs.names]:
            warn(
                f"{path}: the saved model will always do without {some_of(unused)}. To use a "
                "covariate, end the fit on the eve of a day that has it"
            )
        in_use = self.specification.model_copy(update={"covariates": self._inputs.names})
        FittedModel.save(replace(self, specification=in_use), path)

    @abstractmethod
    def _prices_at(self, levels: Floats) -> Floats:
        """The delivery day's quantiles at probabilities [path, hour]."""

    def _past_errors(self) -> tuple[Floats, Floats]:
        """[day, hour], whose pattern ties the hours together, and each day's weight."""
        return self._price_only.errors, np.ones(len(self._price_only.errors))

    @cached_property
    def _price_only(self) -> PriceOnly:
        return PriceOnly(self._inputs, self.history.calendar)

    def _heading(self, title: str) -> str:
        inputs, days = self._inputs, self._inputs.days[:-1]
        covariates = ", ".join(inputs.names) or "none"
        if gaps := int((~inputs.is_complete).sum()):
            covariates += f" (incomplete on {gaps:,} days, which count for a tenth)"
        return f"{title}, {days[0]} to {days[-1]}\nDays: {len(days)}; covariates: {covariates}"

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        past = self._inputs.prices[:-1]
        # Records do fall, but not in an hour that never moved, nor through a floor of zero.
        room = np.ptp(past, axis=0)
        lowest = np.maximum(past.min(axis=0) - room / 2, min(1.5 * past.min(), 0))
        highest = past.max(axis=0) + room
        first_day = self._prices_at(dependent_levels(*self._past_errors(), paths, random))
        hourly = first_day.clip(lowest, highest)[:, None]
        if len(periods.days) > 1:
            hourly = self._price_only.following(hourly[:, 0], periods.days, random)
            hourly = hourly.clip(lowest, highest)
        flat = from_panel(hourly, periods)
        # A stream of its own, so that asking for more days does not change the first.
        shaped = onto_periods(
            hourly, periods, self.history, self._inputs.days[:-1], random.spawn(1)[0]
        )
        # An hour at zero is at zero throughout, and a run of them must not be broken up.
        freedom = np.minimum(
            np.abs(flat) / (_FLAT_WITHIN_SPREADS * self._inputs.scale.spread[-1]), 1
        )
        return np.asarray(np.maximum(flat + freedom * (shaped - flat), lowest.min()))
