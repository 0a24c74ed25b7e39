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
from forecasting.models.garch.description import Description
from forecasting.models.garch.filtering import Filtered
from forecasting.models.garch.likelihood import VarianceRange
from forecasting.models.garch.models import SeriesModel
from forecasting.models.garch.outliers import outlying_days, with_days_replaced
from forecasting.models.garch.process import Process
from forecasting.models.garch.regressors import check_regressors, coming_regressors
from forecasting.models.hourly import FittedHourly

_FEWEST_DRAWN = 28
# Within a week, paths at the lower bound are only sunny hours.
_TRUSTED_DAYS, _MOST_HELD = 7, 0.25


class FittedGarch(FittedHourly[SeriesModel]):
    @property
    def parameters(self) -> dict[str, float]:
        return self._filtered.process.named(self._filtered.vector)

    @property
    def standard_errors(self) -> dict[str, float]:
        """Robust to a wrong innovation law."""
        return self._description.standard_errors

    @property
    def diagnostics(self) -> dict[str, float]:
        """AIC, BIC, adjusted R squared, F, and the Ljung-Box and ARCH-LM tests."""
        return self._description.diagnostics

    @property
    def residuals(self) -> pd.DataFrame:
        """Each step's transformed `value`, its `shock` and that shock's `volatility`."""
        return self._description.residuals

    def news_impact(self) -> pd.Series:
        """The next variance over the median one, by a shock's size in standard deviations."""
        return self._description.news_impact()

    def uncertainty(self) -> dict[str, Any]:
        tables = {"standard_errors": self.standard_errors, "diagnostics": self.diagnostics}
        return {
            title: {name: value if np.isfinite(value) else None for name, value in table.items()}
            for title, table in tables.items()
        }

    def summary(self) -> str:
        lines = [self._heading(f"Time series model ({self.specification.model})")]
        if self.specification.outliers:
            lines.append(f"Days replaced by the outlier rule: {self._outlying(self._raw).sum()}")
        return "\n".join([*lines, self._description.text()])

    def charts(self) -> list[Chart]:
        return self._description.charts()

    def update(self, history: PriceHistory) -> Self:
        later = super().update(history)
        known = int((later._days <= self._days[-1]).sum())
        self.specification._name_outliers(history, later._days, later._outlying(later._raw), known)
        return later

    def static_forecast(self, later: PriceHistory, *, paths: int = DEFAULT_PATHS) -> PriceForecast:
        """Each step from `next_day` to the end of a later history, forecast from the step before.

        The paths are quantiles of the fitted law, so only each period's own distribution counts.
        """
        self._require_continuation(later)
        if paths < 1:
            raise InputError(f"paths must be 1 or more, not {paths}")
        model, known = self.specification, len(self._days)
        days = np.arange(self._days[0], np.datetime64(later.next_day))
        check_regressors(later, model.covariates, days[known - 28 :], model.step_minutes)
        raw = model._panel(later, days, self._transform)
        outlying = self._outlying(raw)
        panel = with_days_replaced(raw, outlying)
        centre, sd = self._one_step(later, days, panel, len(days) - known)
        for day in known + np.flatnonzero(outlying[known:]):
            # That a day is an outlier is known only once it is over.
            seen = np.vstack([panel[:day], np.nan_to_num(raw[day], nan=self._bounds[0])])
            centre[day - known], sd[day - known] = self._one_step(later, days[: day + 1], seen, 1)
        process, vector = self._filtered.process, self._filtered.vector
        z = process.law.quantile((np.arange(paths) + 0.5) / paths, process.shape(vector))
        # The bounds follow the prices that have been seen, as an update's would.
        low, high = (
            each.accumulate(np.concatenate([[bound], centre.ravel()]))[1:].reshape(centre.shape)
            for each, bound in zip((np.minimum, np.maximum), self._bounds, strict=True)
        )
        values = np.clip(centre + sd * z[:, None, None], low, high)
        periods = Periods.covering(later.calendar, days[known:], model.step_minutes)
        prices = from_panel(self._transform.back(values), periods)
        return PriceForecast(periods, prices.clip(*periods.price_limits()))

    def volatility_forecast(
        self, days: int = 1, *, paths: int = DEFAULT_PATHS, seed: int = 0
    ) -> pd.DataFrame:
        """The standard deviations of each step's shock, transformed, and of its price."""
        minutes = self.specification.step_minutes
        forecast = self.forecast(days, paths=paths, seed=seed, period_minutes=minutes)
        z = self._standardised(days, paths, np.random.default_rng(seed))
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
        z = self._standardised(len(days), paths, random)
        sd = np.sqrt(self._filtered.variances_ahead(z))
        return self._ahead(days, z * sd, sd)

    def _hourly_centre(self, days: Times) -> Floats:
        sd = np.zeros((1, len(days) * self._panel.shape[1]))
        if self._filtered.process.variance.in_mean:
            z = self._standardised(len(days), DEFAULT_PATHS, np.random.default_rng(0))
            sd[0] = np.sqrt(self._filtered.variances_ahead(z)).mean(axis=0)
        return self._ahead(days, np.zeros_like(sd), sd)

    def _ahead(self, days: Times, shocks: Floats, sd: Floats) -> Floats:
        model, past = self.specification, self._filtered.sample.covariates
        coming = coming_regressors(self.history, model.covariates, past, days, model.step_minutes)
        values = self._filtered.values_ahead(shocks, sd, coming).reshape(len(shocks), len(days), -1)
        self._warn_of_drift(days, values)
        return values

    def _warn_of_drift(self, days: Times, values: Floats) -> None:
        """Unit roots carry far paths to their bounds, where intervals shrink and mean nothing."""
        low, high = self._bounds
        is_lost = ((values < low) | (values > high)).mean(axis=(0, 2)) > _MOST_HELD
        if len(lost := days[_TRUSTED_DAYS:][is_lost[_TRUSTED_DAYS:]]):
            warn(
                f"{self.history.name}: by {lost[0]} {self.specification.model} has drifted out of "
                "the range of past prices, and is held at its bounds; forecast fewer days, or use "
                "a factor model such as seadfa"
            )

    def _standardised(self, days: int, paths: int, random: np.random.Generator) -> Floats:
        """Shocks [path, step]: whole past days of residuals, or draws from the fitted law."""
        filtered, width = self._filtered, self._panel.shape[1]
        if self.specification.draws == "simulation":
            shape = filtered.process.shape(filtered.vector)
            drawn = [filtered.process.law.draw((paths, width), shape, random) for _ in range(days)]
        else:
            past = filtered.point.z[len(filtered.point.z) % width :].reshape(-1, width)
            past = past[-max(len(past) // 2, _FEWEST_DRAWN) :]  # The first still show the start.
            past = past - past.mean(axis=0)
            drawn = [past[even_draws(len(past), paths, random)] for _ in range(days)]
        return np.hstack(drawn)

    def _one_step(self, history: PriceHistory, days: Times, panel: Floats, last: int) -> Floats:
        """The mean and standard deviation, as [2, day, step], on the `last` of these days."""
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
    def _raw(self) -> Floats:
        return self.specification._panel(self.history, self._days, self._transform)

    @cached_property
    def _panel(self) -> Floats:
        return with_days_replaced(self._raw, self._outlying(self._raw))

    @cached_property
    def _filtered(self) -> Filtered:
        process = Process.restored(self.estimates["process"])
        return Filtered(
            process,
            np.reshape(self.estimates["parameters"], len(process.names)).astype(float),
            self.specification._sample(self.history, self._days, self._panel),
            VarianceRange(*map(float, self.estimates["variance_range"])),
        )

    @cached_property
    def _description(self) -> Description:
        return Description(self._filtered, self.estimates, self.history.next_day)
