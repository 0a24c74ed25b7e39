"""The base classes of models that work on a day's 24 transformed hourly prices."""

import calendar
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from pydantic import ValidationInfo, field_validator

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError
from forecasting.common.settings import Number, word_among
from forecasting.forecast import PriceForecast
from forecasting.history.oddities import warn_of_extremes
from forecasting.history.panel import from_panel, to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods
from forecasting.models.base import FittedModel, Model
from forecasting.models.transform import TRANSFORMS, Transform
from forecasting.models.within_hour import onto_periods

_FEWEST_OF_A_WEEKDAY = 3


class HourlyModel(Model):
    """A model of transformed hourly prices. `takes_gaps` says whether it allows missing ones."""

    transform: Annotated[str, word_among(*TRANSFORMS)] = "asinh"
    """The variance-stabilising transform of the prices: "asinh", "log" or "none"."""
    log_shift: Number = 0.0
    """An amount added to prices before the logarithm, in their unit. It needs transform = "log"."""
    takes_gaps: ClassVar[bool] = False

    @field_validator("log_shift")
    @classmethod
    def _only_with_the_logarithm(cls, log_shift: float, info: ValidationInfo) -> float:
        if log_shift and info.data.get("transform", "log") != "log":
            raise ValueError('has no effect without transform = "log"')
        return log_shift

    def _fitted_transform(self, history: PriceHistory, days: Times) -> Transform:
        return Transform.fit(self.transform, self._check_prices(history, days), self.log_shift)

    def _check_prices(self, history: PriceHistory, days: Times) -> Floats:
        """Report gaps and extreme prices, and return the prices that are known."""
        periods, prices = history.prices_on(days, with_gaps=self.takes_gaps)
        known = np.isfinite(prices)
        if not known.all():
            complete = np.setdiff1d(days, periods[~known].days).tolist()
            self._require_enough(history, len(complete), "complete day")
            for weekday, name in enumerate(calendar.day_name):
                if sum(day.weekday() == weekday for day in complete) < _FEWEST_OF_A_WEEKDAY:
                    raise InputError(
                        f"{history.name}: {self.model} needs every day of the week, but fewer than "
                        f"{_FEWEST_OF_A_WEEKDAY} {name}s have all their prices"
                    )
            history.warn_of_gaps(days, f"that {self.model} treats as missing values")
        warn_of_extremes(history.name, periods[known], prices[known])
        return prices[known]

    def _panel(self, history: PriceHistory, days: Times, transform: Transform) -> Floats:
        """Return the transformed prices [day, hour]."""
        periods, prices = history.prices_on(days, with_gaps=self.takes_gaps, quietly=True)
        transform.require_defined(prices, periods, history.name)
        return transform.forward(to_panel(periods, prices, 60))


Specification = TypeVar("Specification", bound=HourlyModel)


@dataclass(frozen=True, eq=False, repr=False)
class FittedHourly(FittedModel, Generic[Specification]):
    """A fitted hourly model, whose whole state is the history and the saved `estimates`."""

    specification: Specification
    history: PriceHistory
    estimates: dict[str, Any]

    def __repr__(self) -> str:
        return f"Fitted({self.specification.model}, {len(self._days)} days to {self._days[-1]})"

    @property
    def converged(self) -> bool:
        return bool(self.estimates.get("converged", True))

    @property
    def log_likelihood(self) -> float | None:
        return self.estimates.get("log_likelihood")

    def update(self, history: PriceHistory) -> Self:
        history = self._accept_later(history)
        self.specification._check_prices(history, self.specification._days_of(history))
        estimated_on = {"estimated_on": f"{self._days[0]} to {self._days[-1]}"}
        return replace(self, history=history, estimates=estimated_on | self.estimates)

    def _saved_estimates(self) -> dict[str, Any]:
        return self.estimates

    @cached_property
    def _days(self) -> Times:
        return self.specification._days_of(self.history)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(**self.estimates["transform"])

    @property
    def _step_minutes(self) -> int:
        return 60

    @cached_property
    def _bounds(self) -> Floats:
        return self._transform.bounds(self.history.prices_on(self._days, with_gaps=True)[1])

    @cached_property
    def _panel(self) -> Floats:
        return self.specification._panel(self.history, self._days, self._transform)

    @abstractmethod
    def _hourly_paths(self, days: Times, paths: int, random: np.random.Generator) -> Floats:
        """Return simulated transformed prices [path, day, hour]."""

    @abstractmethod
    def _hourly_centre(self, days: Times) -> Floats:
        """Return the transformed prices [1, day, hour] of the path whose shocks are all zero."""

    def without_shocks(self, days: int = 1) -> PriceForecast:
        """Return the point forecast with all future shocks at zero, which has no sampling noise.

        Parameters
        ----------
        days : int, default 1
            The number of delivery days, from 1 to 2,200.

        Returns
        -------
        PriceForecast
            A single path at the model's own time step, which is usually an hour.

        Raises
        ------
        InputError
            If `days` is out of range.
        """
        self._require_horizon(days)
        periods = Periods.covering(
            self.history.calendar, self._coming_days(days), self._step_minutes
        )
        prices = self._prices_of(
            self._hourly_centre(periods.days), periods, np.random.default_rng(0)
        )
        return PriceForecast(periods, prices.clip(*self.history.price_limits(periods)))

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        return self._prices_of(self._hourly_paths(periods.days, paths, random), periods, random)

    def _prices_of(self, hourly: Floats, periods: Periods, random: np.random.Generator) -> Floats:
        """Turn transformed paths [path, day, hour] into bounded prices [path, period]."""
        transform, history, bounds = self._transform, self.history, self._bounds
        hourly = transform.back(np.clip(hourly, *bounds))
        if self._step_minutes < 60:
            return from_panel(hourly, periods)
        whole_days = self._days[np.isfinite(self._panel).all(axis=1)]
        # A separate random stream keeps the first day the same when more days are asked for.
        prices = onto_periods(hourly, periods, history, whole_days, random.spawn(1)[0])
        return np.asarray(np.clip(prices, *transform.back(bounds)))

    def _heading(self, title: str) -> str:
        days = f"{self._days[0]} to {self._days[-1]}"
        if (estimated_on := self.estimates.get("estimated_on", days)) != days:
            days = f"{estimated_on}; the errors and checks below are on {days}"
        return f"{title} of {days}\nDays: {len(self._days)}; transform: {self._transform.kind}"
