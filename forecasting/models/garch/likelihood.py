"""The likelihood of a series given its first steps, with its exact derivatives."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch import kernels
from forecasting.models.garch.backwards import carry_back, lagged_products
from forecasting.models.garch.forgetting import lasting_response
from forecasting.models.garch.innovations import ROUNDED_LAWS
from forecasting.models.garch.process import Coefficients, Process, Sample
from forecasting.models.garch.variance import SGARCH

# Parameters are ruled out if a variance passes these multiples of the mean squared residual.
_LEAST, _MOST = 1e-8, 1e12
# A run of equal prices would draw the variance to zero, and the likelihood to infinity. So each
# variance below this multiple costs half the squared logarithm of its shortfall.
_SUSPECT = 1e-4
_NONE = np.zeros(0)


class VarianceRange(NamedTuple):
    least: float
    first: float  # before the sample
    most: float


UNIT_VARIANCE = VarianceRange(1.0, 1.0, 1.0)


class Likelihood:
    def __init__(self, process: Process, sample: Sample, *, rounded: bool = False) -> None:
        self.process, self.sample = process, sample
        self.law = ROUNDED_LAWS[process.innovations] if rounded else process.law
        self.values = process.mean.differenced(sample.values)
        self.covariates = np.ascontiguousarray(process.mean.differenced(sample.covariates))
        self.start = len(self.values) - len(sample)
        self.pad = max(process.mean.ma_reach, process.variance.reach)

    def at(self, vector: Floats, limits: VarianceRange | None = None) -> "Point":
        """With `limits`, a variance beyond them is held there rather than ruled out."""
        return Point(self, vector, limits)

    @cached_property
    def room(self) -> tuple[Floats, Floats]:
        """For the derivatives of shocks and variances; fresh memory would double their cost."""
        size = self.pad + len(self.sample), len(self.process.chain(self.process.vector({})))
        return np.zeros(size), np.zeros(size)


class Point:
    """The shocks and their variances at one vector of parameters.

    The `value` to maximise is the log-likelihood less two penalties, which are mostly zero.
    """

    def __init__(
        self, likelihood: Likelihood, vector: Floats, limits: VarianceRange | None
    ) -> None:
        self._likelihood, self.vector = likelihood, vector
        self.coefficients = c = likelihood.process.coefficients(vector)
        pad, self._series = likelihood.pad, likelihood.values
        if len(c.effects):
            self._series = self._series - likelihood.covariates @ c.effects
        errors = kernels.autoregression_errors(c, self._series, likelihood.start)
        with np.errstate(all="ignore"):
            self._plain_shocks = (
                kernels.recurse(_mean_only(c), errors, pad, *UNIT_VARIANCE)[0]
                if len(c.ma)
                else np.concatenate([np.zeros(pad), errors])
            )
            self.mean_square = float(self._plain_shocks @ self._plain_shocks) / len(errors)
            least, first, most = limits or (self.mean_square * each for each in (_LEAST, 1, _MOST))
            self.padded = kernels.recurse(c, errors, pad, least, first, most)
            self.shocks, self.variances = (each[pad:] for each in self.padded)
            self.sd = np.sqrt(self.variances)
            self.z = self.shocks / self.sd
            shape = likelihood.process.shape(vector)
            log_sd = np.log(self.sd)
            densities = likelihood.law.log_density(self.z, shape) - log_sd
            self.log_likelihood = float(densities.sum())
            self._lasting = lasting_response(likelihood.process, vector, len(errors))
            self._shortfall = np.maximum(np.log(_SUSPECT * self.mean_square) - 2 * log_sd, 0)
            penalty = self._lasting[0] @ self._lasting[0] + self._shortfall @ self._shortfall
            value = self.log_likelihood - penalty / 2
        is_inside = limits or 2 * least < self.variances.min() <= self.variances.max() < most / 2
        self.value = float(value) if is_inside and np.isfinite(value) else -np.inf

    def gradient(self) -> Floats:
        likelihood, c, pad = self._likelihood, self.coefficients, self._likelihood.pad
        by_shock, by_variance, by_shape = self._weights()
        by_shock, by_variance = (
            np.concatenate([np.zeros(pad), each])
            for each in (by_shock, by_variance + self._shortfall)
        )
        of_variance = carry_back(c, pad, *self.padded, by_shock, by_variance)
        by_error = by_shock[pad:]
        of_ma = -lagged_products(by_error, self.padded[0], c.ma_lags)
        # The mean squared residual starts the variance, and says which variances are suspect.
        by_log_mean_square = by_variance[:pad].sum() - self._shortfall.sum()
        by_plain = self._plain_shocks * (2 * by_log_mean_square / (len(self.z) * self.mean_square))
        if len(c.ma):
            carry_back(_mean_only(c), pad, *self.padded, by_plain, np.zeros(len(by_plain)))
            of_ma -= lagged_products(by_plain[pad:], self._plain_shocks, c.ma_lags)
        by_error += by_plain[pad:]
        of_effects = [
            lagged_products(by_error, each, np.append(0, c.ar_lags)) @ np.append(-1, c.ar)
            for each in likelihood.covariates.T
        ]
        of_ar = -lagged_products(by_error, self._series, c.ar_lags)
        gradient = np.concatenate([[-by_error.sum()], of_effects, of_ar, of_ma, of_variance])
        gradient = gradient @ likelihood.process.chain(self.vector)
        gradient[-1] += by_shape.sum()
        return np.asarray(gradient - self._lasting[0] @ self._lasting[1])

    def score_products(self) -> Floats:
        """The sum over steps of each one's gradient times its transpose."""
        of_shocks, of_variances = self._derivatives()
        by_shock, by_variance, by_shape = self._weights()
        scores = by_shock[:, None] * of_shocks + by_variance[:, None] * of_variances
        scores = scores @ self._likelihood.process.chain(self.vector)
        scores[:, -1] += by_shape
        return np.asarray(scores.T @ scores)

    def information(self) -> Floats:
        """About minus the Hessian, and never indefinite."""
        process = self._likelihood.process
        penalty = self._lasting[1].T @ self._lasting[1]
        if process.law.shape_range:
            return self.score_products() + penalty
        # Under a normal law that does not fit, the scores' products would be far too large.
        of_shocks, of_variances = self._derivatives()
        scaled, chain = of_shocks / self.sd[:, None], process.chain(self.vector)
        return chain.T @ (scaled.T @ scaled + of_variances.T @ of_variances / 2) @ chain + penalty

    def _weights(self) -> tuple[Floats, Floats, Floats]:
        shape = self._likelihood.process.shape(self.vector)
        by_z, by_shape = self._likelihood.law.slopes(self.z, shape)
        return by_z / self.sd, -(1 + by_z * self.z) / 2, by_shape

    def _derivatives(self) -> tuple[Floats, Floats]:
        likelihood, pad = self._likelihood, self._likelihood.pad
        of_shocks, of_variances = room = likelihood.room
        data = self.coefficients, self._series, likelihood.covariates, pad
        # The variance starts at the mean squared residual, which moves with the mean's parameters.
        kernels.differentiate(*data, self._plain_shocks, self.padded[1], *room, True, False)
        of_variances[:pad] = 2 * self._plain_shocks @ of_shocks / (len(self.z) * self.mean_square)
        kernels.differentiate(*data, *self.padded, *room, likelihood.process.variance.in_mean, True)
        return of_shocks[pad:], of_variances[pad:]


def _mean_only(c: Coefficients) -> Coefficients:
    return c._replace(in_mean=0.0, arch=_NONE, asymmetry=_NONE, garch=_NONE, equation=SGARCH)
