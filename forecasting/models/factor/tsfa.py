"""Time series factor analysis. docs/forecasting.md has the equations."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from forecasting.common.arrays import Floats, Times
from forecasting.common.autocorrelation import residual_charts
from forecasting.common.charts import Chart
from forecasting.common.errors import counted, require_type, warn
from forecasting.common.settings import Whole
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import day_range
from forecasting.market.periods import Periods
from forecasting.models.base import FittedModel
from forecasting.models.factor.analysis import FactorAnalysis, analyse_factors, most_factors
from forecasting.models.regression.by_hour import HourlyRegressions, calendar_terms, lagged
from forecasting.models.regression.effects import Effects
from forecasting.models.regression.options import ModelWithEffects
from forecasting.models.regression.volatility import long_run_variance, rescaled_errors
from forecasting.models.transform import Transform
from forecasting.models.within_hour import onto_periods

_LEAST_REGRESSION_DAYS = 28
_REWEIGHTINGS = 2
_PLAIN: dict[str, Any] = {"covariates": (), "transform": "none"} | dict.fromkeys(
    ("calendar", "last_hour", "ridge", "robust"), False
)
_HOURS = pd.RangeIndex(24, name="hour")


class Tsfa(ModelWithEffects):
    """The time series factor analysis of Muñoz et al., for a few days ahead.

    A few factors summarise each day's 24 hourly prices, less the effects of the covariates. Each
    hour is regressed on yesterday's factors, its own past and the calendar. Options are keyword
    arguments, and each field describes its own. docs/forecasting.md has the equations.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    model: Literal["tsfa"] = "tsfa"
    """The model's name in case files and commands."""
    factors: Annotated[Whole, Field(ge=1, le=most_factors(24))] | None = None
    """The number of factors, from 1 to 17. By default there is one for each eigenvalue above 1."""
    lags: tuple[Annotated[Whole, Field(ge=1, le=364)], ...] | None = None
    """Each hour's own lags, in modelled days. 1 is always included, and the default adds 2 and a
    week.
    """
    window_days: Annotated[Whole, Field(ge=35)] = 728
    """The most calendar days to fit on. The model needs its longest lag plus 28 days."""
    working_days_only: bool = False
    """Whether to fit on and forecast working days only, as the paper does."""
    calendar: bool = True
    """Whether each hour's regression has a level for each weekday, and terms for holidays."""
    last_hour: bool = True
    """Whether each hour's regression has a term for yesterday's last hour."""
    ridge: bool = True
    """Whether the regressions have a ridge penalty."""
    robust: bool | None = None
    """Whether the regressions give large errors less weight than least squares does. By default
    they do if the model has covariates or holidays.
    """
    plain: Annotated[bool, Field(strict=True)] = False
    """Whether to fit the paper's equation (8) as printed. The defaults are then no covariates, no
    transform, and false for `calendar`, `last_hour`, `ridge` and `robust`.
    """

    @model_validator(mode="before")
    @classmethod
    def _with_plain_defaults(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and given.get("plain") is True:
            return _PLAIN | dict(given)
        return given

    def fit(self, history: PriceHistory) -> "FittedTsfa":
        """Estimate the factors by maximum likelihood, and then each hour's regression.

        Parameters
        ----------
        history : PriceHistory
            The prices. The last `window_days` before its `next_day` are used.

        Returns
        -------
        FittedTsfa
            The fitted model. If the factor analysis did not converge, a warning says so and its
            `converged` is false.

        Raises
        ------
        InputError
            If the window is too short or has gaps, a named covariate is missing, or the transform
            is undefined for a price.
        """
        days = self._days_of(history)
        transform = self._fitted_transform(history, days)
        if transform.kind == "none" and not self.calendar:  # A centre would act as a constant.
            transform = replace(transform, centre=0.0)
        history.warn_of_gaps(self._only_modelled(history, history.past_days())[: -len(days)])
        panel = self._panel(history, days, transform)
        effects = self._fitted_effects(history, days, panel)
        rest = panel - effects.past

        analysis = analyse_factors(np.diff(rest, axis=0), self.factors)
        if not analysis.converged:
            warn(f"{history.name}: the factor analysis did not converge; try fewer factors")
        regressions, errors = HourlyRegressions.fit(
            rest,
            self._calendar_terms(history, days),
            self._lags,
            analysis.score_weights,
            reweightings=_REWEIGHTINGS * (bool(effects) if self.robust is None else self.robust),
            ridge=self.ridge,
            last_hour=self.last_hour,
        )
        return FittedTsfa(
            specification=self,
            history=history,
            _days=days,
            _panel=panel,
            _transform=transform,
            _effects=effects,
            _analysis=analysis,
            _regressions=regressions,
            _past_errors=errors,
            _long_run_variance=long_run_variance(errors),
        )

    @property
    def _lags(self) -> list[int]:
        week = 5 if self.working_days_only else 7
        return sorted({1, *((2, week) if self.lags is None else self.lags)})

    def _calendar_terms(self, history: PriceHistory, days: Times) -> Floats:
        terms = calendar_terms(history.calendar, days, self._lags)
        return terms if self.calendar else terms[:, :0]

    def _only_modelled(self, history: PriceHistory, days: Times) -> Times:
        return days[history.calendar.is_working_day(days)] if self.working_days_only else days

    @property
    def _needed_days(self) -> int:
        return max(self._lags) + _LEAST_REGRESSION_DAYS

    def _days_of(self, history: PriceHistory) -> Times:
        require_type("history", history, PriceHistory)
        days = self._only_modelled(history, history.past_days()[-self.window_days :])
        self._require_enough(history, len(days), "working day" if self.working_days_only else "day")
        return days

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedTsfa":
        def arrays(key: str) -> dict[str, Any]:
            return {
                name: np.array(x) if isinstance(x, list) else x
                for name, x in estimates[key].items()
            }

        days, transform = self._days_of(history), Transform(**estimates["transform"])
        return FittedTsfa(
            specification=self,
            history=history,
            _days=days,
            _panel=self._panel(history, days, transform),
            _transform=transform,
            _effects=Effects.restored(estimates, history, days),
            _analysis=FactorAnalysis(**arrays("analysis")),
            _regressions=HourlyRegressions(**arrays("regressions")),
            _past_errors=np.array(estimates["past_errors"]),
            _long_run_variance=np.array(estimates["long_run_variance"]),
        )


@dataclass(frozen=True, eq=False, repr=False)
class FittedTsfa(FittedModel):
    """A fitted `Tsfa` model."""

    specification: Tsfa
    history: PriceHistory
    _days: Times
    _panel: Floats  # [day, hour], transformed
    _transform: Transform
    _effects: Effects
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
        """The factor model's log-likelihood, on the transformed prices' day-to-day changes."""
        return self._analysis.log_likelihood

    @property
    def loadings(self) -> pd.DataFrame:
        """The rotated loadings [hour, factor] on the transformed scale, for hours 0 to 23."""
        return self._by_factor(self._analysis.loadings, _HOURS)

    @property
    def scores(self) -> pd.DataFrame:
        """Bartlett's factor scores [day, factor] of the transformed prices less their effects."""
        days = pd.DatetimeIndex(self._days, name="day")
        return self._by_factor(self._rest @ self._analysis.score_weights, days)

    @property
    def parameters(self) -> dict[str, float]:
        """The loadings, specific variances and regression coefficients by name."""
        arrays = {
            "loading": self._analysis.loadings,
            "specific_variance": self._analysis.specific_variances,
            "regression": self._regressions.coefficients,
        }
        return {
            f"{name}[{','.join(str(i + 1) for i in index)}]": float(value)
            for name, array in arrays.items()
            for index, value in np.ndenumerate(array)
        }

    def charts(self) -> list[Chart]:
        residuals = residual_charts({"mean of the hours": self._past_errors.mean(axis=1)})
        factors = [Chart("Loadings", self.loadings), Chart("Factors", self.scores)]
        return [*factors, *residuals, *self._effects.charts()]

    @property
    def _covariates(self) -> tuple[str, ...]:
        return self._effects.covariates

    def _saved_estimates(self) -> dict[str, Any]:
        return self._effects.estimates | {
            "transform": asdict(self._transform),
            "analysis": asdict(self._analysis),
            "regressions": asdict(self._regressions),
            "past_errors": self._past_errors,
            "long_run_variance": self._long_run_variance,
        }

    def summary(self) -> str:
        analysis, actual = self._analysis, self._panel[max(self._lags) :]
        errors = self._errors()
        price_errors = self._transform.back(actual) - self._transform.back(actual - errors)
        table = self.loadings
        table["R2"] = 1 - (errors**2).mean(axis=0) / np.maximum(actual.var(axis=0), 1e-18)
        table["RMSE"] = np.sqrt((price_errors**2).mean(axis=0))
        eigenvalues = ", ".join(f"{v:.2f}" for v in analysis.eigenvalues[: analysis.factors + 2])
        return "\n".join(
            [
                f"Time series factor analysis of {self._days[0]} to {self._days[-1]}",
                f"Days: {len(self._days)}; transform: {self._transform.kind}; lags: {self._lags}",
                self._effects.describe(),
                f"Factors: {analysis.factors}; largest eigenvalues: {eigenvalues}",
                f"Log-likelihood: {self.log_likelihood:.2f}; "
                f"{'converged' if self.converged else 'NOT converged'}",
                "Loadings, and each hour's fit in sample (RMSE in the price's units):",
                table.reset_index().to_string(index=False, float_format="{:.3f}".format),
            ]
        )

    def update(self, history: PriceHistory) -> "FittedTsfa":
        history = self._accept_later(history)
        model = self.specification
        if model._must_refit(self._effects, history):
            return model.fit(history)
        days = model._days_of(history)
        model._check_prices(history, days)
        effects = Effects.of(self._effects.coefficients, history, days)
        effects.warn_of_gaps()
        effects.warn_if_out_of_range()
        panel = model._panel(history, days, self._transform)
        later = replace(self, history=history, _days=days, _panel=panel, _effects=effects)
        new_errors = later._errors()[days[max(self._lags) :] > self._days[-1]]
        errors = np.vstack([self._past_errors, new_errors])[-model.window_days :]
        return replace(later, _past_errors=errors)

    @property
    def _rest(self) -> Floats:
        """The transformed prices [day, hour] less the effects of the covariates."""
        return self._panel - self._effects.past

    @property
    def _lags(self) -> list[int]:
        return self.specification._lags

    def _by_factor(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        names = [f"factor_{number + 1}" for number in range(self._analysis.factors)]
        return pd.DataFrame(values, index=index, columns=names)

    def _errors(self) -> Floats:
        calendar, rest = self.specification._calendar_terms(self.history, self._days), self._rest
        expected = self._regressions.predict(lagged(rest, self._lags), calendar)
        return rest[max(self._lags) :] - expected

    def _coming_days(self, count: int) -> Times:
        candidates = day_range(self.history.next_day, 2 * count + 14)
        return self.specification._only_modelled(self.history, candidates)[:count]

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        depth, days = max(self._lags), periods.days
        spanned = np.concatenate([self._days[-depth:], days])
        calendar = self.specification._calendar_terms(self.history, spanned)
        coming = rescaled_errors(self._past_errors, self._long_run_variance, len(days))
        if self._effects:
            first = self._effects.delivery_day_errors(self._past_errors, days[:1])
            coming = chain([first], islice(coming, 1, None)) if len(days) > 1 else iter([first])
        bounds = self._transform.bounds(self.history.prices_on(self._days, quietly=True)[1])

        effects = self._effects.ahead(days, paths, random)
        past = np.tile(self._rest[-depth:], (paths, 1, 1))
        room = bounds - [self._effects.past.max(), self._effects.past.min()]
        values = self._regressions.extend_paths(past, self._lags, calendar, coming, room, random)
        hourly = self._transform.back(np.clip(values[:, depth:] + effects, *bounds))
        # This gets its own random stream, so that asking for more days does not change the first.
        prices = onto_periods(hourly, periods, self.history, self._days, random.spawn(1)[0])
        return np.asarray(np.clip(prices, *self._transform.back(bounds)))
