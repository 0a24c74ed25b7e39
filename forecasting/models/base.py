"""What every model is: a frozen specification, and a fitted model that forecasts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from forecasting.common.arrays import Floats, Ints, Times
from forecasting.common.charts import Chart
from forecasting.common.errors import InputError, counted, require_type
from forecasting.common.settings import Settings
from forecasting.forecast import PriceForecast
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import day_range
from forecasting.market.periods import Periods
from forecasting.models.saving import write_model

DEFAULT_PATHS = 1000
_LONGEST_HORIZON_DAYS = 1100


class Model(Settings, ABC):
    """A model's name and options. These are also the keys of a case's [forecast] table."""

    model: str
    window_days: int = 728
    # Whether `refit` is so much cheaper than `fit` that work is best split into long runs of days.
    prefers_long_runs: ClassVar[bool] = False

    @abstractmethod
    def fit(self, history: PriceHistory) -> "FittedModel": ...

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedModel":
        """The fitted model that `_saved_estimates` describes."""
        raise NotImplementedError

    @property
    def _needed_days(self) -> int:
        return 1

    @property
    def _covariates(self) -> tuple[str, ...]:
        """Those that a saved model must keep."""
        return ()

    def _on_last(self, days: int, history: PriceHistory) -> tuple[Self, PriceHistory]:
        """The model and history that fit on just so many days."""
        return self.model_copy(update={"window_days": days}), history

    def _days_of(self, history: PriceHistory) -> Times:
        """Those to fit on."""
        require_type("history", history, PriceHistory)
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


class FittedModel(ABC):
    """Estimated parameters, and the history from whose end they forecast."""

    specification: Model
    history: PriceHistory

    @property
    def log_likelihood(self) -> float | None:
        return None

    @property
    def parameters(self) -> dict[str, float]:
        return {}

    def uncertainty(self) -> dict[str, Any]:
        """What is known of the parameters' precision, for JSON."""
        return {}

    def charts(self) -> list[Chart]:
        return []

    def save(self, path: str | PathLike[str]) -> None:
        """As JSON, with the prices of its window; `load_model` reads it."""
        model, history = self.specification, self.history
        kept = {k: v for k, v in history.covariates.items() if k in model._covariates}
        write_model(
            Path(path),
            model.model_dump(mode="json"),
            self._saved_estimates(),
            replace(history, covariates=kept),
            model.window_days,
        )

    def _saved_estimates(self) -> dict[str, Any]:
        raise NotImplementedError(f"{type(self).__name__} cannot be saved")

    def _require_later(self, history: PriceHistory) -> None:
        if history.next_day < self.history.next_day:
            raise InputError(
                f"a model that has seen prices up to {self.history.past_days()[-1]} cannot "
                f"forecast {history.next_day} without looking ahead; fit it again"
            )

    @property
    @abstractmethod
    def converged(self) -> bool: ...

    @abstractmethod
    def summary(self) -> str: ...

    @abstractmethod
    def update(self, history: PriceHistory) -> "FittedModel":
        """The same parameters, forecasting from the end of a later history."""

    def refit(self, history: PriceHistory) -> "FittedModel":
        """What `fit` gives on a later history. Some models get there much faster from this one."""
        return self.specification.fit(history)

    @abstractmethod
    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        """Equally likely prices [path, period]."""

    @staticmethod
    def _require_horizon(days: int) -> None:
        require_type("days", days, Integral)
        if not 1 <= days <= _LONGEST_HORIZON_DAYS:
            raise InputError(f"days must be from 1 to {_LONGEST_HORIZON_DAYS:,}, not {days}")

    def _coming_days(self, count: int) -> Times:
        return day_range(self.history.next_day, count)

    def forecast(
        self,
        days: int = 1,
        *,
        paths: int = DEFAULT_PATHS,
        seed: int = 0,
        period_minutes: int | None = None,
    ) -> PriceForecast:
        """The prices of the next `days` delivery days, inside the market's limits.

        Periods are as long as on the history's last day, unless the market changes its own by
        then or `period_minutes` is given.
        """
        self._require_horizon(days)
        if paths < 1 or seed < 0:
            raise InputError(f"paths must be 1 or more and seed 0 or more, not {paths} and {seed}")
        coming = self._coming_days(days)
        minutes = self._usual_minutes(coming) if period_minutes is None else period_minutes
        periods = Periods.covering(self.history.calendar, coming, np.asarray(minutes))
        prices = self._simulate(periods, paths, np.random.default_rng(seed))
        return PriceForecast(periods, np.clip(prices, *periods.price_limits()))

    def _usual_minutes(self, days: Times) -> list[int]:
        calendar = self.history.calendar
        priced = self.history.periods[~np.isnan(self.history.prices)]
        last = priced[-1:]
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
        self._require_later(history)
        return replace(self, history=history)


def even_draws(choices: int, count: int, random: np.random.Generator) -> Ints:
    """Random indices that use every choice about equally often, so the seed matters little."""
    return random.permutation(np.resize(random.permutation(choices), count))
