"""The standard errors, diagnostics, printed summary and charts of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats
from forecasting.common.autocorrelation import autocorrelation_chart, autocorrelations, ljung_box
from forecasting.common.charts import Chart
from forecasting.models.garch.diagnostics import arch_lm, goodness_of_fit, partial_autocorrelations
from forecasting.models.garch.estimation import standard_errors
from forecasting.models.garch.filtering import Filtered
from forecasting.models.garch.selection import criteria

_TEST_LAGS_H, _PLOT_LAGS_H, _SHOWN_DAYS = 24, 192, 14
_TESTS = {
    "ljung_box": "Ljung-Box of the standardised residuals",
    "ljung_box_squares": "Ljung-Box of their squares",
    "arch_lm": "ARCH-LM of the standardised residuals",
    "arch_lm_raw": "ARCH-LM of the residuals before that",
}


@dataclass(frozen=True, eq=False)
class FitReport:
    """Computes what `FittedGarch` reports. The members of that class document the results."""

    filtered: Filtered
    values: Floats  # The transformed prices that have a residual, with the effects still in them.
    estimates: Mapping[str, Any]
    next_day: date

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        process = self.filtered.process
        return process.named(standard_errors(process, self.filtered.sample, self.filtered.vector))

    @cached_property
    def diagnostics(self) -> dict[str, float]:
        process, point = self.filtered.process, self.filtered.point
        log_likelihood, count = self.estimates["log_likelihood"], self.estimates["observations"]
        regressors = len(process.mean.names) - process.mean.constant + process.variance.in_mean
        lags = _TEST_LAGS_H * process.mean.steps_an_hour
        tests = [ljung_box(point.z, lags), ljung_box(point.z**2, lags)]
        tests += [arch_lm(point.z, lags), arch_lm(point.shocks, lags)]
        found = criteria(
            np.nan if log_likelihood is None else log_likelihood, len(process.names), count
        )
        found["persistence"] = process.persistence(self.filtered.vector)[0]
        found |= goodness_of_fit(self.values, point.shocks, regressors)
        for name, (statistic, p_value) in zip(_TESTS, tests, strict=True):
            found |= {name: statistic, f"{name}_p": p_value}
        return found

    @property
    def residuals(self) -> pd.DataFrame:
        point = self.filtered.point
        step = pd.Timedelta(hours=1) / self.filtered.process.mean.steps_an_hour
        times = pd.date_range(
            end=pd.Timestamp(self.next_day) - step, periods=len(point.z), freq=step
        )
        return pd.DataFrame(
            {"value": self.values, "shock": point.shocks, "volatility": point.sd},
            times.rename("time"),
        )

    def news_impact(self) -> pd.Series:
        sizes = np.arange(-16, 17) / 4
        is_heteroskedastic = bool(self.filtered.process.variance.arch_order)
        impact = self.filtered.news_impact(sizes) if is_heteroskedastic else np.ones(len(sizes))
        return pd.Series(impact, pd.Index(sizes, name="shock, standard deviations"))

    def text(self) -> str:
        process, found = self.filtered.process, self.diagnostics
        table = pd.DataFrame(
            {
                "estimate": process.named(self.filtered.vector),
                "standard error": self.standard_errors,
            }
        )
        table["z"] = table["estimate"] / table["standard error"]
        differences = [f"{lag / process.mean.steps_an_hour:g}" for lag in process.mean.differences]
        log_likelihood = self.estimates["log_likelihood"]
        lines = [
            f"Step: {60 // process.mean.steps_an_hour} minutes; lags are in hours; differences: "
            f"{', '.join(differences) or 'none'}",
            f"Variance: {process.variance}; innovations: {process.innovations}; persistence: "
            f"{found['persistence']:.6g}",
            f"Log-likelihood: {np.nan if log_likelihood is None else log_likelihood:.2f}, of "
            f"{self.estimates['observations']:,} prices; "
            f"{'converged' if self.estimates['converged'] else 'NOT converged'}",
            f"AIC: {found['aic']:.1f}; BIC: {found['bic']:.1f}; adjusted R squared: "
            f"{found['adjusted_r2']:.4f}; F: {found['f']:.1f} (p = {found['f_p']:.3f})",
            *self._other_maximum,
            *(
                f"Dropped {e['terms']}, for a gain of {e['gain']:.1f}"
                for e in self.estimates["dropped"]
            ),
            "",
            table.to_string(
                formatters=["{:.5g}".format, "{:.3g}".format, "{:.1f}".format], na_rep=""
            ),
            "",
        ]
        if process.variance.arch_order:
            impact = self.news_impact()
            lines.append(
                f"A rise of two standard deviations multiplies the median variance by "
                f"{impact[2.0]:.2f}, and such a fall by {impact[-2.0]:.2f}"
            )
        lines += [
            f"{title}, {_TEST_LAGS_H} hours: {found[name]:.1f} (p = {found[f'{name}_p']:.3f})"
            for name, title in _TESTS.items()
        ]
        return "\n".join(lines)

    @property
    def _other_maximum(self) -> list[str]:
        lead = self.estimates.get("lead")
        return (
            [f"The likelihood has several maxima; the next found is {lead:.1f} lower"]
            if lead
            else []
        )

    def charts(self) -> list[Chart]:
        process, z = self.filtered.process, self.filtered.point.z
        steps_an_hour, residuals = process.mean.steps_an_hour, self.residuals
        recent = slice(-_SHOWN_DAYS * 24 * steps_an_hour, None)
        actual = residuals["value"]
        fit = pd.DataFrame({"price": actual, "a step ahead": actual - residuals["shock"]})
        daily = (
            residuals[["shock", "volatility"]]
            .pow(2)
            .resample("D")
            .mean()
            .pow(0.5)
            .set_axis(["realised", "model"], axis=1)
        )
        lags = _PLOT_LAGS_H * steps_an_hour
        hours = pd.Index(np.arange(1, lags + 1) / steps_an_hour, name="lag, hours")
        charts = [
            Chart("The last two weeks", fit[recent], "transformed price"),
            Chart("Volatility of the shocks, by day", daily, "standard deviation"),
        ]
        if process.variance.arch_order:
            charts.append(
                Chart(
                    "News impact",
                    self.news_impact().to_frame(str(process.variance)),
                    "next variance over the median one",
                    "A curve that is higher on the right shows the inverse leverage effect.",
                )
            )
        for name, values in (("standardised residuals", z), ("their squares", z**2)):
            columns = {
                "ACF": autocorrelations(values, lags),
                "PACF": partial_autocorrelations(values, lags),
            }
            title = f"Autocorrelation of {name}"
            charts.append(autocorrelation_chart(title, pd.DataFrame(columns, hours), len(z)))
        return charts
