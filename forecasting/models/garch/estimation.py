"""Joint maximum likelihood, reached through simpler models, and its standard errors."""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch.likelihood import UNIT_VARIANCE, Likelihood, Point, VarianceRange
from forecasting.models.garch.optimiser import EXACT, Summit, climb, inverse_among
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.variance import Variance

_ROUGH = 0.01  # in log-likelihood, for a stage that only gives the next its start
_LAST_STEPS = 20
_NO_VARIANCE = 1e-20
_DIFFERENCE_STEP = 0.2  # in standard errors; wide enough to pass over kinks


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
        """For later prices, on which negative coefficients could take a variance below zero."""
        if not np.isfinite(self.point.value):  # The mean leaves no error.
            return VarianceRange(_NO_VARIANCE, _NO_VARIANCE, _NO_VARIANCE)
        variances, first = self.point.variances, self.point.mean_square
        return VarianceRange(float(variances.min()) / 2, first, float(variances.max()) * 100)


def estimate(process: Process, sample: Sample, most_steps: int = 1000) -> Estimate:
    """Each stage starts at the optimum of one that it contains, so it cannot end below it."""
    variance, mean = process.variance, process.mean
    plain = Process(mean, Variance())
    first_order = replace(
        variance,
        arch_order=min(variance.arch_order, 1),
        garch_order=min(variance.garch_order, 1),
        in_mean=False,
    )
    found = _least_squares(plain, sample)
    if found.point.mean_square < _NO_VARIANCE:
        flawless = process.vector(found.parameters | {"omega": 0.0})
        return Estimate(process, Likelihood(process, sample).at(flawless), False)
    stages = [plain] if mean.ma or mean.seasonal_ma or mean.covariates else []
    no_mean = replace(variance, in_mean=False)
    one_garch = replace(no_mean, garch_order=first_order.garch_order)
    stages += [
        replace(process, variance=each) for each in (first_order, one_garch, no_mean, variance)
    ]
    simplest: dict[str, float] = {}
    for stage in dict.fromkeys(stages):
        likelihood, given = Likelihood(stage, sample, rounded=True), found.parameters
        if stage.variance == first_order or stage == plain:
            guesses = [given | each for each in stage.variance.guesses(found.point.mean_square)]
            starts = [max((likelihood.at(stage.vector(g)) for g in guesses), key=_height)]
        else:
            simplest = simplest or given
            others = [] if stage.variance.in_mean else stage.variance.with_long_memory(simplest)
            starts = [likelihood.at(stage.vector(each)) for each in (given, *others)]
        tolerance = EXACT if stage == process else _ROUGH
        summits = [
            climb(likelihood, start, most_steps, tolerance)
            for start in starts
            if np.isfinite(start.value)
        ] or [Summit(starts[0], False)]
        found = Estimate(stage, *max(summits, key=lambda summit: summit.point.value))
    if likelihood.law is not process.law and np.isfinite(found.point.value):
        exact = Likelihood(process, sample)
        summit = climb(exact, exact.at(found.point.vector), _LAST_STEPS, EXACT)
        return replace(found, point=summit.point)
    return found


def _height(point: Point) -> float:
    return point.value


def _least_squares(process: Process, sample: Sample) -> Estimate:
    """One Gauss-Newton step from zeros, in the autoregression and its constant alone."""
    likelihood = Likelihood(process, sample)
    origin = likelihood.at(process.vector({"omega": 1.0}), UNIT_VARIANCE)
    if not origin.mean_square:
        return Estimate(process, origin, False)
    free = np.array(
        [name.startswith(("constant", "ar[", "seasonal_ar[")) for name in process.names]
    )
    step = inverse_among(origin.information(), free) @ origin.gradient()
    return Estimate(process, likelihood.at(origin.vector + step, UNIT_VARIANCE), False)


def standard_errors(process: Process, sample: Sample, vector: Floats) -> Floats:
    """Bollerslev and Wooldridge's sandwich, which holds under a wrong law; or NaN."""
    likelihood = Likelihood(process, sample, rounded=True)
    point, (lower, upper) = likelihood.at(vector), process.bounds
    errors, free = np.full(len(vector), np.nan), (lower < vector) & (vector < upper)
    if not np.isfinite(point.value):
        return errors
    rough = inverse_among(point.information(), free)
    scale = np.sqrt(np.diag(rough)) + (np.diag(rough) <= 0)
    sizes, axes = np.linalg.eigh(rough / np.outer(scale, scale))
    kept = sizes > 1e-13 * sizes.max()
    directions = scale[:, None] * axes[:, kept] * np.sqrt(sizes[kept])
    bends = np.array([_bend(likelihood, vector, each) for each in directions.T]) @ directions
    if not np.isfinite(bends).all():
        return errors
    inverse = directions @ np.linalg.pinv((bends + bends.T) / 2) @ directions.T
    variances = np.diag(inverse @ point.score_products() @ inverse)
    return np.asarray(np.sqrt(variances, out=errors, where=free & (variances > 0)))


def _bend(likelihood: Likelihood, vector: Floats, direction: Floats) -> Floats:
    """Minus the Hessian times the direction."""
    for step in _DIFFERENCE_STEP * 0.1 ** np.arange(5):
        ends = [likelihood.at(vector + side * step * direction) for side in (-1, 1)]
        if all(np.isfinite(end.value) for end in ends):
            return np.asarray((ends[0].gradient() - ends[1].gradient()) / (2 * step))
    return np.full(len(vector), np.nan)
