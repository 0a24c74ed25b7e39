"""A fitted ARMA-GARCH or SARMA model: its static and dynamic forecasts."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats, Times
from forecasting.common.charts import Chart
from forecasting.common.errors import InputError, require_type, warn
from forecasting.forecast import PriceForecast
from forecasting.history.panel import from_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods
from forecasting.models.base import DEFAULT_PATHS, even_draws
from forecasting.models.garch.filtering import Filtered
from forecasting.models.garch.likelihood import VarianceRange
from forecasting.models.garch.options import SeriesOptions
from forecasting.models.garch.outliers import outlying_days, with_days_replaced
from forecasting.models.garch.process import Process
from forecasting.models.garch.regressors import check_regressors, coming_regressors
from forecasting.models.garch.report import FitReport
from forecasting.models.regression.effects import Effects
from forecasting.models.regression.fitted import FittedWithEffects
from forecasting.models.regression.spread import with_errors

_FEWEST_RESAMPLED_DAYS = 28
# In the first week, paths at the lower bound come from sunny hours and not from drift.
_DAYS_WITHOUT_DRIFT_CHECK, _MOST_CLIPPED_SHARE = 7, 0.25
# A static forecast checks its covariates from this many days before its first day.
_CHECKED_COVARIATE_DAYS = 28


class FittedGarch(FittedWithEffects[SeriesOptions]):
    """A fitted `ArmaGarch`, `Sarma` or `SarmaGarch` model.

    A step is one observation of the modelled series, and lasts `step_minutes`.
    """

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates by name, such as ``ar[24]`` or ``omega``, on the transformed scale."""
        return self._filtered.process.named(self._filtered.vector)

    @property
    def standard_errors(self) -> dict[str, float]:
        """The robust standard errors by name. A parameter at its bound has NaN."""
        return self._report.standard_errors

    @property
    def diagnostics(self) -> dict[str, float]:
        """The information criteria, goodness of fit and residual tests.

        The keys are ``aic``, ``bic``, ``adjusted_r2`` and the variance's ``persistence``, and the
        statistics ``f``, ``ljung_box``, ``ljung_box_squares``, ``arch_lm`` and ``arch_lm_raw``. The
        p-value of a statistic has its key with ``_p`` added.
        """
        return self._report.diagnostics

    @property
    def residuals(self) -> pd.DataFrame:
        """A table of each step's transformed ``value``, its ``shock`` and its ``volatility``.

        The index is local time, on days of 24 hours.
        """
        return self._report.residuals

    def news_impact(self) -> pd.Series:
        """Compute the news impact curve.

        Returns
        -------
        pandas.Series
            The next step's variance relative to the median variance, indexed by the size of the
            shock from -4 to 4 standard deviations.
        """
        return self._report.news_impact()

    def uncertainty(self) -> dict[str, Any]:
        tables = {"standard_errors": self.standard_errors, "diagnostics": self.diagnostics}
        return {
            title: {name: value if np.isfinite(value) else None for name, value in table.items()}
            for title, table in tables.items()
        }

    def summary(self) -> str:
        lines = [self._heading(f"Time series model ({self.specification.model})")]
        if self._effects:
            lines.append(self._effects.describe())
        if self.specification.outliers:
            lines.append(
                f"Days replaced by the outlier rule: {self._outlying(self._raw_panel).sum()}"
            )
        return "\n".join([*lines, self._report.text()])

    def charts(self) -> list[Chart]:
        return [*self._report.charts(), *self._effects.charts()]

    def update(self, history: PriceHistory) -> Self:
        later = super().update(history)
        known = int((later._days <= self._days[-1]).sum())
        self.specification._report_outliers(
            history, later._days, later._outlying(later._raw_panel), known
        )
        return later

    def static_forecast(self, later: PriceHistory, *, paths: int = DEFAULT_PATHS) -> PriceForecast:
        """Forecast each step of a later history from the actual prices before that step.

        Parameters
        ----------
        later : PriceHistory
            A history that includes the fitted days and goes on beyond them.
        paths : int
            The number of equally spaced quantiles that describe each step.

        Returns
        -------
        PriceForecast
            The periods from the end of the fitted days to the end of `later`. Its paths are
            quantiles, so they say nothing about the dependence between periods.

        Raises
        ------
        InputError
            If `later` is in another zone, starts too late, has no new day, or lacks prices or
            covariates, or if `paths` is below 1.
        """
        self._require_continuation(later)
        if paths < 1:
            raise InputError(f"paths must be 1 or more, not {paths}")
        model, known = self.specification, len(self._days)
        days = np.arange(self._days[0], np.datetime64(later.next_day))
        checked = days[known - _CHECKED_COVARIATE_DAYS :]
        check_regressors(later, model._joint_covariates, checked, model.step_minutes)
        raw = model._panel(later, days, self._transform)
        outlying = self._outlying(raw)
        later_effects = Effects.restored(self.estimates, later, days)
        later_effects.warn_of_gaps(len(days) - known)
        effects = model._on_steps(later_effects.past)
        rest = with_days_replaced(raw - effects, outlying)
        centre, sd = self._one_step(later, days, rest, len(days) - known)
        for day in known + np.flatnonzero(outlying[known:]):
            # A day is known to be an outlier only once it is over, so its own prices are used.
            seen = np.vstack(
                [rest[:day], np.nan_to_num(raw[day], nan=self._bounds[0]) - effects[day]]
            )
            centre[day - known], sd[day - known] = self._one_step(later, days[: day + 1], seen, 1)
        centre += effects[known:]
        process, vector = self._filtered.process, self._filtered.vector
        z = process.distribution.quantile((np.arange(paths) + 0.5) / paths, process.shape(vector))
        # The bounds follow the prices that have been seen, as an update's would.
        low, high = (
            each.accumulate(np.concatenate([[bound], centre.ravel()]))[1:].reshape(centre.shape)
            for each, bound in zip((np.minimum, np.maximum), self._bounds, strict=True)
        )
        values = np.clip(centre + sd * z[:, None, None], low, high)
        periods = Periods.covering(later.calendar, days[known:], model.step_minutes)
        prices = from_panel(self._transform.back(values), periods)
        return PriceForecast(periods, prices.clip(*self.history.price_limits(periods)))

    def volatility_forecast(
        self, days: int = 1, *, paths: int = DEFAULT_PATHS, seed: int = 0
    ) -> pd.DataFrame:
        """Forecast the volatility of each coming step by simulation.

        Parameters
        ----------
        days : int
            The number of delivery days.
        paths : int
            The number of simulated paths.
        seed : int
            The seed of the random draws.

        Returns
        -------
        pandas.DataFrame
            A row for each period. ``shock_sd`` is the standard deviation of the shock on the
            transformed scale, and ``price_sd`` that of the price, in currency per MWh.

        Raises
        ------
        InputError
            If `days`, `paths` or `seed` is out of range.
        """
        minutes = self.specification.step_minutes
        forecast = self.forecast(days, paths=paths, seed=seed, period_minutes=minutes)
        z = self._draw_innovations(days, paths, np.random.default_rng(seed))
        variances = self._filtered.variances_ahead(z).mean(axis=0).reshape(days, -1)
        shock_sd = np.sqrt(from_panel(variances, forecast.periods))
        return pd.DataFrame({"shock_sd": shock_sd, "price_sd": forecast.sd}, forecast.periods.times)

    def _require_continuation(self, later: PriceHistory) -> None:
        require_type("later", later, PriceHistory)
        if later.next_day <= self.history.next_day:
            raise InputError(f"{later.name}: has no prices from {self.history.next_day} on")
        if (
            later.calendar.zone != self.history.calendar.zone
            or later.past_days()[0] > self._days[0]
        ):
            raise InputError(
                f"{later.name}: must be in the zone of the fitted prices, and reach back to their "
                f"first day, {self._days[0]}"
            )

    def _hourly_paths(self, days: Times, paths: int, random: np.random.Generator) -> Floats:
        z = self._draw_innovations(len(days), paths, random)
        sd = np.sqrt(self._filtered.variances_ahead(z))
        values, filtered = self._ahead(days, z * sd, sd), self._filtered
        if self._effects and self.specification.draws == "bootstrap":
            width = values.shape[-1]
            errors = self._effects.delivery_day_errors(
                filtered.day_ahead_errors(width), days[:1], filtered.opening_sd(width)
            )
            expected = self._expected(days[:1])[0]
            values[:, 0] = with_errors(values[:, 0], expected, errors, random.spawn(1)[0])
        return self._with_effects(days, values, random)

    def _hourly_centre(self, days: Times) -> Floats:
        return self._with_effects(days, self._expected(days), None)

    def _expected(self, days: Times) -> Floats:
        sd = np.zeros((1, len(days) * self._panel.shape[1]))
        if self._filtered.process.variance.in_mean:
            z = self._draw_innovations(len(days), DEFAULT_PATHS, np.random.default_rng(0))
            sd[0] = np.sqrt(self._filtered.variances_ahead(z)).mean(axis=0)
        return self._ahead(days, np.zeros_like(sd), sd)

    def _ahead(self, days: Times, shocks: Floats, sd: Floats) -> Floats:
        names, past = self.specification._joint_covariates, self._filtered.sample.covariates
        coming = coming_regressors(self.history, names, past, days, self._step_minutes)
        return self._filtered.values_ahead(shocks, sd, coming).reshape(len(shocks), len(days), -1)

    def _with_effects(
        self, days: Times, values: Floats, random: np.random.Generator | None
    ) -> Floats:
        values += self.specification._on_steps(self._effects.ahead(days, len(values), random))
        self._warn_of_drift(days, values)
        return values

    def _warn_of_drift(self, days: Times, values: Floats) -> None:
        """Warn when unit roots carry the paths to their bounds, where intervals mean nothing."""
        low, high = self._bounds
        has_drifted = ((values < low) | (values > high)).mean(axis=(0, 2)) > _MOST_CLIPPED_SHARE
        if len(
            drifted := days[_DAYS_WITHOUT_DRIFT_CHECK:][has_drifted[_DAYS_WITHOUT_DRIFT_CHECK:]]
        ):
            warn(
                f"{self.history.name}: by {drifted[0]} {self.specification.model} has drifted out "
                "of the range of past prices, and is held at its bounds; forecast fewer days, or "
                "use a factor model such as seadfa"
            )

    def _draw_innovations(self, days: int, paths: int, random: np.random.Generator) -> Floats:
        """Draw standardised shocks [path, step], as whole past days or from the distribution."""
        filtered, width = self._filtered, self._panel.shape[1]
        if self.specification.draws == "simulation":
            shape = filtered.process.shape(filtered.vector)
            drawn = [
                filtered.process.distribution.draw((paths, width), shape, random)
                for _ in range(days)
            ]
        else:
            past = filtered.point.z[len(filtered.point.z) % width :].reshape(-1, width)
            # The earlier residuals still depend on the recursions' starting values.
            past = past[-max(len(past) // 2, _FEWEST_RESAMPLED_DAYS) :]
            past = past - past.mean(axis=0)
            drawn = [past[even_draws(len(past), paths, random)] for _ in range(days)]
        return np.hstack(drawn)

    def _one_step(self, history: PriceHistory, days: Times, panel: Floats, last: int) -> Floats:
        """Return the one-step-ahead means and deviations [2, day, step] on the `last` days."""
        filtered = replace(self._filtered, sample=self.specification._sample(history, days, panel))
        both = np.array([filtered.values - filtered.point.shocks, filtered.point.sd])
        return both[:, -last * panel.shape[1] :].reshape(2, last, -1)

    def _outlying(self, raw: Floats) -> Bools:
        usual = self.estimates["usual_changes"]
        return np.zeros(len(raw), bool) if usual is None else outlying_days(raw, np.array(usual))

    @property
    def _step_minutes(self) -> int:
        return self.specification.step_minutes

    @cached_property
    def _raw_panel(self) -> Floats:
        return self.specification._panel(self.history, self._days, self._transform)

    @cached_property
    def _panel(self) -> Floats:
        return with_days_replaced(self._raw_panel, self._outlying(self._raw_panel))

    @cached_property
    def _filtered(self) -> Filtered:
        process = Process.restored(self.estimates["process"])
        rest = self._raw_panel - self.specification._on_steps(self._effects.past)
        rest = with_days_replaced(rest, self._outlying(self._raw_panel))
        return Filtered(
            process,
            np.reshape(self.estimates["parameters"], len(process.names)).astype(float),
            self.specification._sample(self.history, self._days, rest),
            VarianceRange(*map(float, self.estimates["variance_range"])),
        )

    @cached_property
    def _report(self) -> FitReport:
        values = self._panel.ravel()[-len(self._filtered.sample) :]
        return FitReport(self._filtered, values, self.estimates, self.history.next_day)
