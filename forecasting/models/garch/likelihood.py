"""The likelihood of a series conditional on its first steps, with exact derivatives.

A name `d_x` is the derivative of the objective with respect to x. The plain shocks are those of the
mean equation alone, without the in-mean term.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch import kernels
from forecasting.models.garch.adjoint import backpropagate, lagged_products
from forecasting.models.garch.innovations import SMOOTHED_DISTRIBUTIONS
from forecasting.models.garch.process import Coefficients, Process, Sample
from forecasting.models.garch.stability import late_impulse_response
from forecasting.models.garch.variance import SGARCH

# Parameters are ruled out if a variance passes these multiples of the mean squared residual.
_LEAST_VARIANCE_RATIO, _MOST_VARIANCE_RATIO = 1e-8, 1e12
# A run of equal prices would draw the variance to zero, and the likelihood to infinity. So each
# variance below this multiple costs half the squared logarithm of its shortfall.
_PENALISED_VARIANCE_RATIO = 1e-4
_NONE = np.zeros(0)


class VarianceRange(NamedTuple):
    least: float
    first: float  # This is the presample variance.
    most: float


UNIT_VARIANCE = VarianceRange(1.0, 1.0, 1.0)


class Likelihood:
    """The objective for one process and sample. With `smoothed`, the GED loses its cusp."""

    def __init__(self, process: Process, sample: Sample, *, smoothed: bool = False) -> None:
        self.process, self.sample = process, sample
        self.distribution = (
            SMOOTHED_DISTRIBUTIONS[process.innovations] if smoothed else process.distribution
        )
        self.values = process.mean.differenced(sample.values)
        self.covariates = np.ascontiguousarray(process.mean.differenced(sample.covariates))
        self.start = len(self.values) - len(sample)
        self.pad = max(process.mean.max_ma_lag, process.variance.max_lag)

    def at(self, vector: Floats, limits: VarianceRange | None = None) -> "Point":
        """Evaluate the objective. With `limits`, variances are clipped and never infeasible."""
        return Point(self, vector, limits)

    @cached_property
    def workspace(self) -> tuple[Floats, Floats]:
        """Reusable arrays for the Jacobians. Allocating them each time would double the cost."""
        size = self.pad + len(self.sample), len(self.process.jacobian(self.process.vector({})))
        return np.zeros(size), np.zeros(size)


class Point:
    """The shocks, variances and objective at one vector of parameters.

    The objective, `value`, is the log-likelihood less two penalties that are usually zero. It is
    minus infinity where the parameters are infeasible.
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
                kernels.shocks_and_variances(_mean_only(c), errors, pad, *UNIT_VARIANCE)[0]
                if len(c.ma)
                else np.concatenate([np.zeros(pad), errors])
            )
            self.mean_square = float(self._plain_shocks @ self._plain_shocks) / len(errors)
            least, first, most = limits or (
                self.mean_square * each for each in (_LEAST_VARIANCE_RATIO, 1, _MOST_VARIANCE_RATIO)
            )
            self.padded = kernels.shocks_and_variances(c, errors, pad, least, first, most)
            self.shocks, self.variances = (each[pad:] for each in self.padded)
            self.sd = np.sqrt(self.variances)
            self.z = self.shocks / self.sd
            shape = likelihood.process.shape(vector)
            log_sd = np.log(self.sd)
            densities = likelihood.distribution.log_density(self.z, shape) - log_sd
            self.log_likelihood = float(densities.sum())
            self._late_response = late_impulse_response(likelihood.process, vector, len(errors))
            self._shortfall = np.maximum(
                np.log(_PENALISED_VARIANCE_RATIO * self.mean_square) - 2 * log_sd, 0
            )
            penalty = (
                self._late_response[0] @ self._late_response[0] + self._shortfall @ self._shortfall
            )
            value = self.log_likelihood - penalty / 2
        is_inside = limits or 2 * least < self.variances.min() <= self.variances.max() < most / 2
        self.value = float(value) if is_inside and np.isfinite(value) else -np.inf

    def gradient(self) -> Floats:
        """Return the gradient of `value` with respect to the parameters."""
        likelihood, c, pad = self._likelihood, self.coefficients, self._likelihood.pad
        d_shock, d_log_variance, d_shape = self._density_derivatives()
        d_shock, d_log_variance = (
            np.concatenate([np.zeros(pad), each])
            for each in (d_shock, d_log_variance + self._shortfall)
        )
        d_variance_terms = backpropagate(c, pad, *self.padded, d_shock, d_log_variance)
        d_error = d_shock[pad:]
        d_ma = -lagged_products(d_error, self.padded[0], c.ma_lags)
        # The mean squared residual starts the variance, and sets the penalty's threshold.
        d_log_mean_square = d_log_variance[:pad].sum() - self._shortfall.sum()
        d_plain_shock = self._plain_shocks * (
            2 * d_log_mean_square / (len(self.z) * self.mean_square)
        )
        if len(c.ma):
            backpropagate(
                _mean_only(c), pad, *self.padded, d_plain_shock, np.zeros(len(d_plain_shock))
            )
            d_ma -= lagged_products(d_plain_shock[pad:], self._plain_shocks, c.ma_lags)
        d_error += d_plain_shock[pad:]
        d_effects = [
            lagged_products(d_error, each, np.append(0, c.ar_lags)) @ np.append(-1, c.ar)
            for each in likelihood.covariates.T
        ]
        d_ar = -lagged_products(d_error, self._series, c.ar_lags)
        gradient = np.concatenate([[-d_error.sum()], d_effects, d_ar, d_ma, d_variance_terms])
        gradient = gradient @ likelihood.process.jacobian(self.vector)
        gradient[-1] += d_shape.sum()
        return np.asarray(gradient - self._late_response[0] @ self._late_response[1])

    def score_products(self) -> Floats:
        """Return the outer product of the scores, summed over the steps."""
        shock_jacobian, variance_jacobian = self._step_jacobians()
        d_shock, d_log_variance, d_shape = self._density_derivatives()
        scores = d_shock[:, None] * shock_jacobian + d_log_variance[:, None] * variance_jacobian
        scores = scores @ self._likelihood.process.jacobian(self.vector)
        scores[:, -1] += d_shape
        return np.asarray(scores.T @ scores)

    def information(self) -> Floats:
        """Return a positive semidefinite approximation to minus the Hessian."""
        process = self._likelihood.process
        penalty = self._late_response[1].T @ self._late_response[1]
        if process.distribution.shape_range:
            return self.score_products() + penalty
        # If the shocks are not really normal, the outer product of the scores is far too large.
        shock_jacobian, variance_jacobian = self._step_jacobians()
        scaled, jacobian = shock_jacobian / self.sd[:, None], process.jacobian(self.vector)
        return (
            jacobian.T
            @ (scaled.T @ scaled + variance_jacobian.T @ variance_jacobian / 2)
            @ jacobian
            + penalty
        )

    def _density_derivatives(self) -> tuple[Floats, Floats, Floats]:
        """Differentiate each step's log density by its shock, its log variance and the shape."""
        shape = self._likelihood.process.shape(self.vector)
        d_z, d_shape = self._likelihood.distribution.derivatives(self.z, shape)
        return d_z / self.sd, -(1 + d_z * self.z) / 2, d_shape

    def _step_jacobians(self) -> tuple[Floats, Floats]:
        likelihood, pad = self._likelihood, self._likelihood.pad
        shock_jacobian, variance_jacobian = workspace = likelihood.workspace
        data = self.coefficients, self._series, likelihood.covariates, pad
        # The variance starts at the mean squared residual, which moves with the mean's parameters.
        kernels.step_derivatives(*data, self._plain_shocks, self.padded[1], *workspace, True, False)
        variance_jacobian[:pad] = (
            2 * self._plain_shocks @ shock_jacobian / (len(self.z) * self.mean_square)
        )
        kernels.step_derivatives(
            *data, *self.padded, *workspace, likelihood.process.variance.in_mean, True
        )
        return shock_jacobian[pad:], variance_jacobian[pad:]


def _mean_only(c: Coefficients) -> Coefficients:
    return c._replace(in_mean=0.0, arch=_NONE, asymmetry=_NONE, garch=_NONE, equation=SGARCH)
