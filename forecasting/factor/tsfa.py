"""Time series factor analysis. docs/forecasting.md has the equations."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from forecasting.arrays import Floats, Times
from forecasting.factor.analysis import FactorAnalysis, analyse_factors, most_factors
from forecasting.factor.regression import HourlyRegressions, calendar_terms, lagged
from forecasting.factor.volatility import coming_errors
from forecasting.files.errors import InputError, counted, require_type, warn
from forecasting.files.settings import Number, Whole, word_among
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.history.suspects import warn_of_suspects
from forecasting.market.calendar import day_range
from forecasting.market.periods import Periods
from forecasting.model import FittedModel, Model, even_draws
from forecasting.transform import TRANSFORMS, Transform
from forecasting.within_hour import onto_periods

_LEAST_REGRESSION_DAYS = 28
_ROOM_BELOW, _ROOM_ABOVE = 0.01, 0.5  # as shares of the range of past prices
_HOURS = pd.RangeIndex(24, name="hour")


class Tsfa(Model):
    """A few factors summarise each day's 24 hours; each hour is regressed on them and its past.

    `lags` are in days, and always include 1; the default adds 2 and one week.
    """

    model: Literal["tsfa"] = "tsfa"
    factors: Annotated[Whole, Field(ge=1, le=most_factors(24))] | None = None
    lags: tuple[Annotated[Whole, Field(ge=1, le=364)], ...] | None = None
    window_days: Annotated[Whole, Field(ge=35)] = 728
    working_days_only: bool = False
    transform: Annotated[str, word_among(*TRANSFORMS)] = "asinh"
    log_shift: Number = 0.0

    @field_validator("log_shift")
    @classmethod
    def _only_with_the_logarithm(cls, log_shift: float, info: ValidationInfo) -> float:
        if log_shift and info.data.get("transform", "log") != "log":
            raise ValueError('has no effect without transform = "log"')
        return log_shift

    def fit(self, history: PriceHistory) -> "FittedTsfa":
        """Estimate on the last `window_days` before `history.next_day`."""
        require_type("history", history, PriceHistory)
        days = self._days_of(history)
        periods, prices = history.prices_on(days)
        history.warn_of_gaps(self._only_modelled(history, history.past_days())[: -len(days)])
        transform = Transform.fit(self.transform, prices, self.log_shift)
        panel = _transformed_panel(history, periods, prices, transform)

        analysis = analyse_factors(np.diff(panel, axis=0), self.factors)
        if not analysis.converged:
            warn(f"{history.name}: the factor analysis did not converge; try fewer factors")
        calendar = calendar_terms(history.calendar, days, self._lags)
        regressions, errors = HourlyRegressions.fit(
            panel, calendar, self._lags, analysis.score_weights
        )
        long_run = np.maximum((errors**2).mean(axis=0), 1e-30)
        return FittedTsfa(
            specification=self,
            history=history,
            _days=days,
            _panel=panel,
            _transform=transform,
            _analysis=analysis,
            _regressions=regressions,
            _past_errors=errors,
            _long_run_variance=long_run,
        )

    @property
    def _lags(self) -> list[int]:
        week = 5 if self.working_days_only else 7
        return sorted({1, *((2, week) if self.lags is None else self.lags)})

    def _only_modelled(self, history: PriceHistory, days: Times) -> Times:
        return days[history.calendar.is_working_day(days)] if self.working_days_only else days

    def _days_of(self, history: PriceHistory) -> Times:
        past = history.past_days()
        days = self._only_modelled(history, past[-self.window_days :])
        needed = max(self._lags) + _LEAST_REGRESSION_DAYS
        if len(days) < needed:
            kind = "working day" if self.working_days_only else "day"
            holder = "window_days leaves" if len(past) > self.window_days else "the history has"
            raise InputError(
                f"{history.name}: tsfa needs {counted(needed, kind)} of prices before "
                f"{history.next_day}, but {holder} {len(days)}"
            )
        return days


@dataclass(frozen=True, eq=False, repr=False)
class FittedTsfa(FittedModel):
    specification: Tsfa
    history: PriceHistory
    _days: Times
    _panel: Floats  # [day, hour], transformed
    _transform: Transform
    _analysis: FactorAnalysis
    _regressions: HourlyRegressions
    _past_errors: Floats  # [day, hour], each from parameters that had not seen its day
    _long_run_variance: Floats

    def __repr__(self) -> str:
        factors = counted(self._analysis.factors, "factor")
        return f"FittedTsfa({factors}, {len(self._days)} days to {self._days[-1]})"

    @property
    def converged(self) -> bool:
        return self._analysis.converged

    @property
    def log_likelihood(self) -> float:
        """Of the factor model, on the transformed prices' day-to-day changes."""
        return self._analysis.log_likelihood

    @property
    def loadings(self) -> pd.DataFrame:
        """[hour, factor], on the transformed scale."""
        return self._by_factor(self._analysis.loadings, _HOURS)

    @property
    def scores(self) -> pd.DataFrame:
        """[day, factor]: Bartlett's scores of the transformed prices."""
        days = pd.DatetimeIndex(self._days, name="day")
        return self._by_factor(self._panel @ self._analysis.score_weights, days)

    def summary(self) -> str:
        analysis, actual = self._analysis, self._panel[max(self._lags) :]
        errors = self._errors(self._days, self._panel)
        price_errors = self._transform.back(actual) - self._transform.back(actual - errors)
        table = self.loadings
        table["R2"] = 1 - (errors**2).mean(axis=0) / np.maximum(actual.var(axis=0), 1e-18)
        table["RMSE"] = np.sqrt((price_errors**2).mean(axis=0))
        eigenvalues = ", ".join(f"{v:.2f}" for v in analysis.eigenvalues[: analysis.factors + 2])
        return "\n".join(
            [
                f"Time series factor analysis of {self._days[0]} to {self._days[-1]}",
                f"Days: {len(self._days)}; transform: {self._transform.kind}; lags: {self._lags}",
                f"Factors: {analysis.factors}; largest eigenvalues: {eigenvalues}",
                f"Log-likelihood: {self.log_likelihood:.2f}; "
                f"{'converged' if self.converged else 'NOT converged'}",
                "Loadings, and each hour's fit in sample (RMSE in the price's units):",
                table.reset_index().to_string(index=False, float_format="{:.3f}".format),
            ]
        )

    def update(self, history: PriceHistory) -> "FittedTsfa":
        if history.next_day < self.history.next_day:
            raise InputError(
                f"a model that has seen prices up to {self._days[-1]} cannot forecast "
                f"{history.next_day} without looking ahead; fit it again"
            )
        days = self.specification._days_of(history)
        panel = _transformed_panel(history, *history.prices_on(days), self._transform)
        new_errors = self._errors(days, panel)[days[max(self._lags) :] > self._days[-1]]
        errors = np.vstack([self._past_errors, new_errors])[-self.specification.window_days :]
        return replace(self, history=history, _days=days, _panel=panel, _past_errors=errors)

    @property
    def _lags(self) -> list[int]:
        return self.specification._lags

    def _by_factor(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        names = [f"factor_{number + 1}" for number in range(self._analysis.factors)]
        return pd.DataFrame(values, index=index, columns=names)

    def _errors(self, days: Times, panel: Floats) -> Floats:
        calendar = calendar_terms(self.history.calendar, days, self._lags)
        expected = self._regressions.predict(lagged(panel, self._lags), calendar)
        return panel[max(self._lags) :] - expected

    def _coming_days(self, count: int) -> Times:
        plenty = day_range(self.history.next_day, 2 * count + 14)
        return self.specification._only_modelled(self.history, plenty)[:count]

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        lags, depth, days = np.array(self._lags), max(self._lags), periods.days
        calendar = calendar_terms(
            self.history.calendar, np.concatenate([self._days[-depth:], days]), self._lags
        )
        coming = coming_errors(self._past_errors, self._long_run_variance, len(days))
        bounds = self._bounds()

        values = np.empty((paths, depth + len(days), 24))
        values[:, :depth] = self._panel[-depth:]
        for day, (terms, errors) in enumerate(zip(calendar, coming, strict=True)):
            past = values[:, depth + day - lags]
            expected = self._regressions.predict(past, np.tile(terms, (paths, 1)))
            # Whole days of past errors keep the dependence between hours.
            shocks = errors[even_draws(len(errors), paths, random)]
            values[:, depth + day] = np.clip(expected + shocks, *bounds)
        hourly = self._transform.back(values[:, depth:])
        # A stream of its own, so that asking for more days does not change the first.
        prices = onto_periods(hourly, periods, self.history, self._days, random.spawn(1)[0])
        return np.asarray(np.clip(prices, *self._transform.back(bounds)))

    def _bounds(self) -> Floats:
        """How low and high a path may go, transformed.

        Prices pile up near their lowest, as at zero in sunny hours, but do break records upward.
        The bounds also keep an estimated root above one from exploding a long forecast.
        """
        _, prices = self.history.prices_on(self._days)
        ceiling = prices.max() + _ROOM_ABOVE * np.ptp(prices)
        low, high, highest = self._transform.forward(
            np.array([prices.min(), prices.max(), ceiling])
        )
        return np.array([low - _ROOM_BELOW * (high - low), highest])


def _transformed_panel(
    history: PriceHistory, periods: Periods, prices: Floats, transform: Transform
) -> Floats:
    warn_of_suspects(history.name, periods, prices)
    transform.require_defined(prices, periods, history.name)
    return transform.forward(to_panel(periods, prices, 60))
