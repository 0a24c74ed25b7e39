"""The likelihood of a series conditional on its first steps, with exact derivatives.

A name `d_x` is the derivative of the objective with respect to x. The plain shocks are those of the
mean equation alone, without the in-mean term.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch import kernels
from forecasting.models.garch.adjoint import (
    backpropagate,
    backpropagate_first_order,
    density_adjoints,
    lagged_products,
)
from forecasting.models.garch.innovations import SMOOTHED_DISTRIBUTIONS
from forecasting.models.garch.process import Coefficients, Process, Sample
from forecasting.models.garch.stability import late_responses

# Parameters are ruled out if a variance passes these multiples of the mean squared residual.
_LEAST_VARIANCE_RATIO, _MOST_VARIANCE_RATIO = 1e-8, 1e12
# A run of equal prices would draw the variance to zero, and the likelihood to infinity. So each
# variance below this multiple costs half the squared logarithm of its shortfall.
_PENALISED_VARIANCE_RATIO = 1e-4


class VarianceRange(NamedTuple):
    least: float
    first: float  # This is the presample variance.
    most: float


UNIT_VARIANCE = VarianceRange(1.0, 1.0, 1.0)


class Workspace:
    """Memory for the Jacobians of a fit. Allocating it each time would double their cost."""

    def __init__(self) -> None:
        self._memory = np.empty(0)

    def pair(self, rows: int, columns: int) -> tuple[Floats, Floats]:
        """Return two arrays with arbitrary contents, which the next call overwrites."""
        if len(self._memory) < 2 * rows * columns:
            self._memory = np.empty(3 * rows * columns)  # Larger processes tend to follow.
        first, second = self._memory[: 2 * rows * columns].reshape(2, rows, columns)
        return first, second


class Likelihood:
    """The objective for one process and sample. With `smoothed`, the GED loses its cusp."""

    def __init__(
        self,
        process: Process,
        sample: Sample,
        *,
        smoothed: bool = False,
        workspace: Workspace | None = None,
    ) -> None:
        self.process, self.sample, self.workspace = process, sample, workspace or Workspace()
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


class Point:
    """The shocks, variances and objective at one vector of parameters.

    The objective, `value`, is the log-likelihood less two penalties that are usually zero. It is
    minus infinity where the parameters are infeasible.
    """

    def __init__(
        self, likelihood: Likelihood, vector: Floats, limits: VarianceRange | None
    ) -> None:
        self.likelihood, self.vector = likelihood, vector
        self.coefficients = c = likelihood.process.coefficients(vector)
        pad, self._series = likelihood.pad, likelihood.values
        if len(c.effects):
            self._series = self._series - likelihood.covariates @ c.effects
        errors = kernels.autoregression_errors(c, self._series, likelihood.start)
        with np.errstate(all="ignore"):
            self._plain_shocks = kernels.inverted_moving_average(c.ma_lags, c.ma, errors, pad)
            self.mean_square = float(self._plain_shocks @ self._plain_shocks) / len(errors)
            least, first, most = limits or (
                self.mean_square * each for each in (_LEAST_VARIANCE_RATIO, 1, _MOST_VARIANCE_RATIO)
            )
            self.padded = self._recursions(errors, least, first, most)
            self.shocks, self.variances = (each[pad:] for each in self.padded)
            # Every fit starts with a constant variance, for which one number does.
            varying = self.variances[: None if likelihood.process.variance.arch_order else 1]
            sd = np.sqrt(varying)
            self.sd, self.z = sd if len(sd) > 1 else np.repeat(sd, len(errors)), self.shocks / sd
            densities = likelihood.distribution.log_density(
                self.z, likelihood.process.shape(vector)
            )
            log_sd = np.log(sd).sum() * (len(errors) / len(sd))
            self.log_likelihood = float(densities.sum() - log_sd)
            self._late_responses = late_responses(likelihood.process, vector, len(errors))
            penalty = sum(each.values @ each.values for each in self._late_responses)
            lowest, threshold = varying.min(), _PENALISED_VARIANCE_RATIO * self.mean_square
            self._shortfall = np.zeros(1)
            if lowest < threshold:
                self._shortfall = np.maximum(np.log(threshold / self.variances), 0)
                penalty += self._shortfall @ self._shortfall
            value = self.log_likelihood - penalty / 2
        is_inside = limits or 2 * least < lowest <= varying.max() < most / 2
        self.value = float(value) if is_inside and np.isfinite(value) else -np.inf

    def gradient(self) -> Floats:
        """Return the gradient of `value` with respect to the parameters."""
        likelihood, c, pad = self.likelihood, self.coefficients, self.likelihood.pad
        d_shock, d_log_variance, d_shape = self._density_derivatives(pad)
        if self._shortfall.any():
            d_log_variance[pad:] += self._shortfall
        d_variance_terms = self._backpropagated(d_shock, d_log_variance)
        # The mean squared residual starts the variance, and sets the penalty's threshold.
        d_log_mean_square = d_log_variance[:pad].sum() - self._shortfall.sum()
        d_plain_shock = self._plain_shocks[pad:] * (
            2 * d_log_mean_square / (len(self.z) * self.mean_square)
        )
        if not (in_mean := likelihood.process.variance.in_mean):
            d_plain_shock += d_shock[pad:]
        d_error = d_plain_shock
        if len(c.ma):  # The adjoint of a linear filter is the same filter run backwards in time.
            backwards = kernels.inverted_moving_average(c.ma_lags, c.ma, d_error[::-1].copy(), 0)
            d_error = backwards[::-1].copy()
        d_ma = -lagged_products(d_error, self._plain_shocks, c.ma_lags)
        if in_mean:
            d_ma -= lagged_products(d_shock[pad:], self.padded[0], c.ma_lags)
            d_error += d_shock[pad:]
        d_effects = [
            lagged_products(d_error, each, np.append(0, c.ar_lags)) @ np.append(-1, c.ar)
            for each in likelihood.covariates.T
        ]
        d_ar = -lagged_products(d_error, self._series, c.ar_lags)
        gradient = np.concatenate([[-d_error.sum()], d_effects, d_ar, d_ma, d_variance_terms])
        gradient = gradient @ self._jacobian
        gradient[-1] += d_shape.sum()
        for late in self._late_responses:
            gradient[late.indices] -= late.jacobian @ late.values
        return np.asarray(gradient)

    def score_products(self) -> Floats:
        """Return the outer product of the scores, summed over the steps."""
        shock_jacobian, variance_jacobian = self._step_jacobians()
        d_shock, d_log_variance, d_shape = self._density_derivatives()
        scores = np.multiply(shock_jacobian, d_shock[:, None], out=shock_jacobian)
        scores += np.multiply(variance_jacobian, d_log_variance[:, None], out=variance_jacobian)
        jacobian = self._jacobian
        products, with_shape = (
            jacobian.T @ (scores.T @ scores) @ jacobian,
            d_shape @ scores @ jacobian,
        )
        products[-1] += with_shape
        products[:, -1] += with_shape
        products[-1, -1] += d_shape @ d_shape
        return np.asarray(products)

    def information(self) -> Floats:
        """Return a positive semidefinite approximation to minus the Hessian."""
        process = self.likelihood.process
        penalty = np.zeros((len(self.vector), len(self.vector)))
        for late in self._late_responses:
            penalty[np.ix_(late.indices, late.indices)] = late.jacobian @ late.jacobian.T
        if process.distribution.shape_range:
            return self.score_products() + penalty
        # If the shocks are not really normal, the outer product of the scores is far too large.
        shock_jacobian, variance_jacobian = self._step_jacobians()
        scaled = np.multiply(shock_jacobian, 1 / self.sd[:, None], out=shock_jacobian)
        jacobian = self._jacobian
        return np.asarray(
            jacobian.T
            @ (scaled.T @ scaled + variance_jacobian.T @ variance_jacobian / 2)
            @ jacobian
            + penalty
        )

    def _recursions(
        self, errors: Floats, least: float, first: float, most: float
    ) -> tuple[Floats, Floats]:
        """Return the shocks and variances with their presample, by the cheapest kernel."""
        c, pad, shocks = self.coefficients, self.likelihood.pad, self._plain_shocks
        variance, limits = self.likelihood.process.variance, (least, first, most)
        if variance.in_mean:
            return kernels.shocks_and_variances(c, errors, pad, *limits)
        if not variance.arch_order:
            return shocks, np.repeat([first, min(max(c.omega, least), most)], [pad, len(errors)])
        if variance.max_lag == 1:
            return shocks, kernels.first_order_variances(c, shocks, pad, *limits)
        return kernels.shocks_and_variances(_without_moving_average(c), shocks[pad:], pad, *limits)

    def _backpropagated(self, d_shock: Floats, d_log_variance: Floats) -> Floats:
        """Run `_recursions` backwards, as `backpropagate` describes."""
        c, variance = self.coefficients, self.likelihood.process.variance
        arrays = self.likelihood.pad, *self.padded, d_shock, d_log_variance
        if variance.in_mean:
            return backpropagate(c, *arrays)
        if not variance.arch_order:
            return np.array([0, d_log_variance.sum() / self.variances[0]])
        if variance.max_lag == 1:
            return backpropagate_first_order(c, *arrays)
        return backpropagate(_without_moving_average(c), *arrays)

    @cached_property
    def _jacobian(self) -> Floats:
        return self.likelihood.process.jacobian(self.vector)

    def _density_derivatives(self, pad: int = 0) -> tuple[Floats, Floats, Floats]:
        """Differentiate each step's log density by its shock, its log variance and the shape."""
        shape = self.likelihood.process.shape(self.vector)
        d_z, d_shape = self.likelihood.distribution.derivatives(self.z, shape)
        return *density_adjoints(d_z, self.z, self.sd, pad), d_shape

    def _step_jacobians(self) -> tuple[Floats, Floats]:
        likelihood, pad = self.likelihood, self.likelihood.pad
        size = pad + len(self.z), len(self._jacobian)
        shock_jacobian, variance_jacobian = workspace = likelihood.workspace.pair(*size)
        shock_jacobian[:pad] = 0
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


def _without_moving_average(c: Coefficients) -> Coefficients:
    """Without the in-mean term, the moving average need not be run a second time."""
    return c._replace(ma=c.ma[:0], ma_lags=c.ma_lags[:0])
