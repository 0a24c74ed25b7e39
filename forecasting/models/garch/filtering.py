"""A process with known parameters, filtered through a sample and simulated beyond it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch import kernels
from forecasting.models.garch.likelihood import Likelihood, Point, VarianceRange
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.variance import EGARCH


@dataclass(frozen=True, eq=False)
class Filtered:
    process: Process
    vector: Floats
    sample: Sample
    variance_range: VarianceRange

    @cached_property
    def point(self) -> Point:
        return Likelihood(self.process, self.sample).at(self.vector, self.variance_range)

    @property
    def values(self) -> Floats:
        """The values of the sample that have a residual."""
        return self.sample.values[self.sample.skipped :]

    def variances_ahead(self, z: Floats) -> Floats:
        """Return the future variances [path, step] under the standardised shocks `z` [path, step].

        They are capped at the sample's highest variance, or at the next step's if that is higher.
        Persistence is often estimated above 1, and the expected variance would then diverge.
        """
        point, last = self.point, self.process.variance.max_lag
        past = point.shocks[-last:], point.variances[-last:]
        least = self.variance_range.least
        coming = kernels.variance_paths(point.coefficients, *past, z[:1, :1].copy(), least, np.inf)
        most = max(point.variances.max(), min(coming[0, 0], self.variance_range.most))
        return kernels.variance_paths(point.coefficients, *past, z, least, most)

    def values_ahead(self, shocks: Floats, sd: Floats, covariates: Floats) -> Floats:
        """Return the future values [path, step] of the series.

        The shocks and their standard deviations are [path, step], and the covariates are [step,
        covariate].
        """
        c, sample = self.point.coefficients, self.sample
        past_shocks = self.point.padded[0][-c.ma_lags.max(initial=1) :]
        inputs = kernels.linear_filter(past_shocks, c.ma_lags, c.ma, shocks, False)
        inputs += c.constant + c.in_mean * sd
        lags, weights = self.process.mean.with_unit_roots(c.ar_lags, c.ar)
        past = (sample.values - sample.covariates @ c.effects)[-lags.max(initial=1) :]
        return kernels.linear_filter(past, lags, weights, inputs, True) + covariates @ c.effects

    def day_ahead_errors(self, steps_a_day: int) -> Floats:
        """Return the values [day, step] less their forecast at the end of the day before."""
        c = self.point.coefficients
        no_past = np.zeros(max(self.process.mean.max_lag, self.process.mean.max_ma_lag, 1))
        inputs = kernels.linear_filter(no_past, c.ma_lags, c.ma, np.eye(steps_a_day), False)
        lags, weights = self.process.mean.with_unit_roots(c.ar_lags, c.ar)
        responses = kernels.linear_filter(no_past, lags, weights, inputs, True)
        shocks = self.point.shocks
        return np.asarray(shocks[len(shocks) % steps_a_day :].reshape(-1, steps_a_day) @ responses)

    def opening_sd(self, steps_a_day: int) -> Floats:
        """Return the first shock's standard deviation [day, 1], on the past days and the next."""
        past = self.point.sd[len(self.point.sd) % steps_a_day :: steps_a_day]
        return np.append(past, np.sqrt(self.variances_ahead(np.zeros((1, 1)))))[:, None]

    def news_impact(self, z: Floats) -> Floats:
        """Return the variance after a shock of `z` standard deviations, relative to the median."""
        c, median = self.point.coefficients, float(np.median(self.point.variances))
        state = np.log(median) if c.equation == EGARCH else median

        def term(lag: int, size: float) -> float:
            shock = size * np.sqrt(median)
            return kernels.news_term(c.equation, c.arch[lag], c.asymmetry[lag], shock, median)[0]

        older = sum((term(lag, -1) + term(lag, 1)) / 2 for lag in range(1, len(c.arch)))
        total = c.omega + c.garch.sum() * state + older + np.array([term(0, size) for size in z])
        return np.asarray((np.exp(total) if c.equation == EGARCH else total) / median)
