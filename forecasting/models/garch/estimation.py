"""Joint maximum likelihood through a sequence of nested models, and its standard errors."""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch.likelihood import UNIT_VARIANCE, Likelihood, Point, VarianceRange
from forecasting.models.garch.optimiser import (
    FINAL_TOLERANCE,
    RANK_TOLERANCE,
    Result,
    inverse_on_free,
    maximise,
)
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.variance import Variance

# A stage that only gives the next one its start stops at this gain in log-likelihood.
_STAGE_TOLERANCE = 0.01
# After a search on a smoothed density, this many steps are taken on the exact one.
_POLISHING_STEPS = 20
# Later variances may pass the highest fitted one by this factor.
_VARIANCE_HEADROOM = 100
_NO_VARIANCE = 1e-20
# The Hessian's finite differences span this many standard errors, enough to pass over kinks.
_DIFFERENCE_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Estimate:
    process: Process
    point: Point
    converged: bool

    @property
    def parameters(self) -> dict[str, float]:
        return self.process.named(self.point.vector)

    @property
    def variance_range(self) -> VarianceRange:
        """The limits on the variance when later prices are filtered.

        Without them, negative coefficients could take it below zero on new data.
        """
        if not np.isfinite(self.point.value):  # The mean equation fits the sample exactly.
            return VarianceRange(_NO_VARIANCE, _NO_VARIANCE, _NO_VARIANCE)
        variances, first = self.point.variances, self.point.mean_square
        return VarianceRange(
            float(variances.min()) / 2, first, float(variances.max()) * _VARIANCE_HEADROOM
        )


def estimate(process: Process, sample: Sample, most_steps: int = 1000) -> Estimate:
    """Maximise the likelihood in stages, from least squares to the full process.

    Each stage starts at the optimum of a model nested in it, so its likelihood cannot be lower.
    """
    variance, mean = process.variance, process.mean
    homoskedastic = Process(mean, Variance())
    first_order = replace(
        variance,
        arch_order=min(variance.arch_order, 1),
        garch_order=min(variance.garch_order, 1),
        in_mean=False,
    )
    found = _least_squares(homoskedastic, sample)
    if found.point.mean_square < _NO_VARIANCE:
        perfect_fit = process.vector(found.parameters | {"omega": 0.0})
        return Estimate(process, Likelihood(process, sample).at(perfect_fit), False)
    stages = [homoskedastic] if mean.ma or mean.seasonal_ma or mean.covariates else []
    without_in_mean = replace(variance, in_mean=False)
    one_garch = replace(without_in_mean, garch_order=first_order.garch_order)
    stages += [
        replace(process, variance=each)
        for each in (first_order, one_garch, without_in_mean, variance)
    ]
    simplest: dict[str, float] = {}
    for stage in dict.fromkeys(stages):
        likelihood, given = Likelihood(stage, sample, smoothed=True), found.parameters
        if stage.variance == first_order or stage == homoskedastic:
            starting_values = [
                given | each for each in stage.variance.starting_values(found.point.mean_square)
            ]
            starts = [
                max((likelihood.at(stage.vector(g)) for g in starting_values), key=_objective)
            ]
        else:
            simplest = simplest or given
            others = [] if stage.variance.in_mean else stage.variance.second_order_starts(simplest)
            starts = [likelihood.at(stage.vector(each)) for each in (given, *others)]
        tolerance = FINAL_TOLERANCE if stage == process else _STAGE_TOLERANCE
        results = [
            maximise(likelihood, start, most_steps, tolerance)
            for start in starts
            if np.isfinite(start.value)
        ] or [Result(starts[0], False)]
        found = Estimate(stage, *max(results, key=lambda result: result.point.value))
    if likelihood.distribution is not process.distribution and np.isfinite(found.point.value):
        exact = Likelihood(process, sample)
        result = maximise(exact, exact.at(found.point.vector), _POLISHING_STEPS, FINAL_TOLERANCE)
        return replace(found, point=result.point)
    return found


def _objective(point: Point) -> float:
    return point.value


def _least_squares(process: Process, sample: Sample) -> Estimate:
    """Fit the autoregression and its constant alone, by one Gauss-Newton step from zero."""
    likelihood = Likelihood(process, sample)
    origin = likelihood.at(process.vector({"omega": 1.0}), UNIT_VARIANCE)
    if not origin.mean_square:
        return Estimate(process, origin, False)
    free = np.array(
        [name.startswith(("constant", "ar[", "seasonal_ar[")) for name in process.names]
    )
    step = inverse_on_free(origin.information(), free) @ origin.gradient()
    return Estimate(process, likelihood.at(origin.vector + step, UNIT_VARIANCE), False)


def standard_errors(process: Process, sample: Sample, vector: Floats) -> Floats:
    """Return Bollerslev and Wooldridge's robust (sandwich) standard errors.

    They are NaN for a parameter at its bound, and where the Hessian cannot be computed.
    """
    likelihood = Likelihood(process, sample, smoothed=True)
    point, (lower, upper) = likelihood.at(vector), process.bounds
    errors, free = np.full(len(vector), np.nan), (lower < vector) & (vector < upper)
    if not np.isfinite(point.value):
        return errors
    covariance = inverse_on_free(point.information(), free)
    scale = np.sqrt(np.diag(covariance)) + (np.diag(covariance) <= 0)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    kept = eigenvalues > RANK_TOLERANCE * eigenvalues.max()
    directions = scale[:, None] * eigenvectors[:, kept] * np.sqrt(eigenvalues[kept])
    minus_hessian = (
        np.array([_minus_hessian_times(likelihood, vector, each) for each in directions.T])
        @ directions
    )
    if not np.isfinite(minus_hessian).all():
        return errors
    inverse = directions @ np.linalg.pinv((minus_hessian + minus_hessian.T) / 2) @ directions.T
    variances = np.diag(inverse @ point.score_products() @ inverse)
    return np.asarray(np.sqrt(variances, out=errors, where=free & (variances > 0)))


def _minus_hessian_times(likelihood: Likelihood, vector: Floats, direction: Floats) -> Floats:
    """Return minus the Hessian times `direction`, by central differences of the gradient.

    The step shrinks until the parameters at both ends are feasible.
    """
    for step in _DIFFERENCE_STEP * 0.1 ** np.arange(5):
        ends = [likelihood.at(vector + side * step * direction) for side in (-1, 1)]
        if all(np.isfinite(end.value) for end in ends):
            return np.asarray((ends[0].gradient() - ends[1].gradient()) / (2 * step))
    return np.full(len(vector), np.nan)
