"""The base classes of all models: a frozen specification, and a fitted model that forecasts."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats, Ints, Times
from forecasting.common.charts import Chart
from forecasting.common.errors import InputError, counted, require_type, warn
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import Charts, Plottable
from forecasting.common.settings import Settings
from forecasting.forecast import PriceForecast
from forecasting.history.from_pandas import as_history
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import day_range
from forecasting.market.periods import Periods
from forecasting.models.saving import write_model

DEFAULT_PATHS = 1000
LONGEST_HORIZON_DAYS = 2200


def _let_take_pandas(kind: type, *methods: str) -> None:
    """Make a subclass's own methods read a pandas table, so that each sees only a history."""

    def taking_pandas(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def converted(self: Any, history: Any, *more: Any, **keywords: Any) -> Any:
            calendar = self.history.calendar if isinstance(self, FittedModel) else None
            return method(self, as_history(history, calendar), *more, **keywords)

        return converted

    for name in vars(kind).keys() & methods:
        setattr(kind, name, taking_pandas(vars(kind)[name]))


class Model(Settings, ABC):
    """A model's name and options, which are also the keys of a case's [forecast] table."""

    model: str
    """The name that selects the model in a case file or a command."""
    window_days: int = 728
    """The most days to fit on, counted back from the end of the history."""
    # Whether `refit` is so much cheaper than `fit` that work is best split into long runs of days.
    prefers_long_runs: ClassVar[bool] = False
    # Whether the options fail to identify the model, so that no later run may reuse its work.
    holds_an_object: ClassVar[bool] = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _let_take_pandas(cls, "fit")

    @abstractmethod
    def fit(self, history: PriceHistory) -> "FittedModel":
        """Estimate the model on the last `window_days` days of a price history.

        Parameters
        ----------
        history : PriceHistory, pandas.Series or pandas.DataFrame
            The prices and covariates. The forecast will start on `history.next_day`; use
            `history.known_for(day)` to forecast an earlier day without looking ahead.

        Returns
        -------
        FittedModel
            The estimates and the history, ready to forecast.

        Raises
        ------
        InputError
            If the history is too short, has gaps that the model cannot take or lacks a named
            covariate, or if a file or optional package that the model needs is missing.
        """

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedModel":
        """Rebuild the fitted model from what its `_saved_estimates` returned."""
        raise NotImplementedError

    @property
    def _needed_days(self) -> int:
        return 1

    @property
    def _covariates(self) -> tuple[str, ...]:
        """The covariates that a saved model must keep."""
        return ()

    def _warn_of_unsaved(self, path: Path, history: PriceHistory, kept: tuple[str, ...]) -> None:
        """Warn of covariates that the options ask for, but that a saved model will not use."""

    def _on_last(self, days: int, history: PriceHistory) -> tuple[Self, PriceHistory]:
        """Return the model and history with which a fit uses only the last `days` days."""
        return self.model_copy(update={"window_days": days}), history

    def _days_of(self, history: PriceHistory) -> Times:
        """Return the days to fit on, or raise an error if there are too few."""
        days = history.past_days()[-self.window_days :]
        self._require_enough(history, len(days), "day")
        return days

    def _require_enough(self, history: PriceHistory, count: int, kind: str) -> None:
        if count < self._needed_days:
            is_cut = len(history.past_days()) > self.window_days
            raise InputError(
                f"{history.name}: {self.model} needs {counted(self._needed_days, kind)} of "
                f"prices before {history.next_day}, but "
                f"{'the window (window_days or --from) leaves' if is_cut else 'the history has'} "
                f"{count}"
            )


class FittedModel(Plottable, ABC):
    """A model's estimates, together with the history from whose end it forecasts.

    `Model.fit` and `load_model` return one. Its methods never change it.

    Attributes
    ----------
    specification : Model
        The model and options that were fitted.
    history : PriceHistory
        The prices and covariates. Forecasts start on `history.next_day`.
    """

    specification: Model
    history: PriceHistory

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _let_take_pandas(cls, "update", "refit")

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), text=self.summary())

    @property
    def log_likelihood(self) -> float | None:
        """The log-likelihood at the estimates, or None if the model has none."""
        return None

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates by name. It is empty for a model that reports none."""
        return {}

    def uncertainty(self) -> dict[str, Any]:
        """Return what is known of the estimates' precision.

        Returns
        -------
        dict
            Values that can be written as JSON. The keys depend on the model, and most give none.
        """
        return {}

    def charts(self) -> list[Chart]:
        """Return the model's diagnostic charts, as drawn in the report of a fit.

        Returns
        -------
        list of Chart
            A title and a table for each chart. The list may be empty.
        """
        return []

    def _charts(self) -> Charts:
        return self.charts() or self.forecast()._charts()

    @checks_types
    def save(self, path: str | PathLike[str]) -> None:
        """Write the options, the estimates and the window's prices as JSON, for `load_model`.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced.

        Raises
        ------
        InputError
            If the file cannot be written, or the model is a forecast file or a user's class.
        """
        model, history = self.specification, self.history
        kept = {k: v for k, v in history.covariates.items() if k in self._covariates}
        model._warn_of_unsaved(Path(path), history, tuple(kept))
        write_model(
            Path(path),
            model.model_dump(mode="json"),
            self._saved_estimates(),
            replace(history, covariates=kept),
            model.window_days,
        )

    @property
    def _covariates(self) -> tuple[str, ...]:
        """The covariates that a saved model must keep."""
        return self.specification._covariates

    def _saved_estimates(self) -> dict[str, Any]:
        raise NotImplementedError(f"{type(self).__name__} cannot be saved")

    def _accept_later(self, history: PriceHistory) -> PriceHistory:
        """Return a history on the model's own days, or refuse one that ends before the model's."""
        if history.next_day < self.history.next_day:
            raise InputError(
                f"a model that has seen prices up to {self.history.past_days()[-1]} cannot "
                f"forecast {history.next_day} without looking ahead; fit it again"
            )
        own, given = self.history.calendar, history.calendar
        if own.timezone != given.timezone or own.lead == given.lead:
            return history
        warn(
            f"the model was fitted on the delivery days of {own.zone}, and keeps them; those of "
            f"{given.zone} begin at another hour, so fit it again to forecast these"
        )
        return history.on_days_of(own)

    @property
    @abstractmethod
    def converged(self) -> bool:
        """Whether the estimation converged. It is true for a model that needs no optimiser."""

    @abstractmethod
    def summary(self) -> str:
        """Describe the fit.

        Returns
        -------
        str
            Text to print, with the days used and the model's main estimates or diagnostics.
        """

    @abstractmethod
    def update(self, history: PriceHistory) -> "FittedModel":
        """Move to a later history without estimating the parameters again.

        Parameters
        ----------
        history : PriceHistory, pandas.Series or pandas.DataFrame
            A history that ends no earlier than this model's. A table is read in the model's zone.

        Returns
        -------
        FittedModel
            A new fitted model that forecasts from `history.next_day`.

        Raises
        ------
        InputError
            If the history ends earlier, or lacks data that the model needs.
        """

    def refit(self, history: PriceHistory) -> "FittedModel":
        """Estimate the model again on another history.

        The result is that of `Model.fit`. `Auto` gets there much faster by reusing this fit.

        Parameters
        ----------
        history : PriceHistory, pandas.Series or pandas.DataFrame
            The history to fit on, usually this one with more days.

        Returns
        -------
        FittedModel
            A new fitted model that forecasts from `history.next_day`.

        Raises
        ------
        InputError
            For the same causes as `Model.fit`.
        """
        return self.specification.fit(as_history(history, self.history.calendar))

    @abstractmethod
    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        """Return equally likely price paths [path, period]."""

    @staticmethod
    def _require_horizon(days: int) -> None:
        require_type("days", days, Integral)
        if not 1 <= days <= LONGEST_HORIZON_DAYS:
            raise InputError(f"days must be from 1 to {LONGEST_HORIZON_DAYS:,}, not {days}")

    def _coming_days(self, count: int) -> Times:
        return day_range(self.history.next_day, count)

    @checks_types
    def forecast(
        self,
        days: int = 1,
        *,
        paths: int = DEFAULT_PATHS,
        seed: int = 0,
        period_minutes: int | None = None,
    ) -> PriceForecast:
        """Simulate the prices of the next delivery days, within the market's price limits.

        Parameters
        ----------
        days : int, default 1
            The number of delivery days from `history.next_day` on, from 1 to 2,200.
        paths : int, default 1000
            The number of equally likely paths. A point forecast from a file has one, and a user's
            class returns as many as it chooses.
        seed : int, default 0
            The random seed, 0 or more. The same seed gives the same paths.
        period_minutes : int, optional
            The length of a period in minutes: 15, 30 or 60. By default it is that of the history's
            last day, unless the market has changed its period length by the delivery day.

        Returns
        -------
        PriceForecast
            Paths of shape (paths, periods), in the unit of the history's prices.

        Raises
        ------
        InputError
            If an argument is out of range, paths times periods pass 150 million, or the model
            lacks data for these days.
        """
        self._require_horizon(days)
        if seed < 0:
            raise InputError(f"seed must be 0 or more, not {seed}")
        periods = forecast_periods(
            self.history, days, paths, period_minutes, self._coming_days(days)
        )
        prices = self._simulate(periods, paths, np.random.default_rng(seed))
        return PriceForecast(periods, np.clip(prices, *self.history.price_limits(periods)))


def forecast_periods(
    history: PriceHistory,
    days: int,
    paths: int,
    period_minutes: int | None,
    coming: Times | None = None,
) -> Periods:
    """Return the periods of a forecast, or refuse one that is too large. This needs no fit.

    `coming` holds the delivery days of a model that skips some.
    """
    FittedModel._require_horizon(days)
    if paths < 1:
        raise InputError(f"paths must be 1 or more, not {paths}")
    coming = day_range(history.next_day, days) if coming is None else coming
    minutes = _usual_minutes(history, coming) if period_minutes is None else period_minutes
    periods = Periods.covering(history.calendar, coming, np.asarray(minutes))
    sizes.FORECAST.require(paths, len(periods))
    return periods


def _usual_minutes(history: PriceHistory, days: Times) -> list[int]:
    """Return each day's default period length, as `FittedModel.forecast` describes it."""
    calendar = history.calendar
    last = history.periods[~np.isnan(history.prices)][-1:]
    before = calendar.terms_on(last.first_day)
    return [
        terms.period_minutes
        if before and terms and terms.period_minutes != before.period_minutes
        else int(last.minutes[0])
        for terms in map(calendar.terms_on, days.tolist())
    ]


Specification = TypeVar("Specification", bound=Model)


@dataclass(frozen=True, eq=False, repr=False)
class FittedAsGiven(FittedModel, Generic[Specification]):
    """A model for which gencobid estimates nothing, so that an update only swaps the history."""

    specification: Specification
    history: PriceHistory

    def __repr__(self) -> str:
        return f"Fitted({self.specification.model}, for {self.history.next_day})"

    @property
    def converged(self) -> bool:
        return True

    def update(self, history: PriceHistory) -> Self:
        history = self._accept_later(history)
        return replace(self, history=history)


def even_draws(choices: int, count: int, random: np.random.Generator) -> Ints:
    """Draw indices that use every choice about equally often, so the seed matters little."""
    return random.permutation(np.resize(random.permutation(choices), count))
