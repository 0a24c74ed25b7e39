"""The quasi-Newton search for one local maximum of a factor model's likelihood."""

from dataclasses import dataclass

import numpy as np
import scipy

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.structure import Unconstrained

_STEPS_PER_RESTART = 100
# The search has converged when a Newton step would gain about this much log-likelihood at most.
NEGLIGIBLE_GAIN = 1e-4
# No specific variance goes below this share of the mean squared day-to-day change.
_LEAST_VARIANCE_SHARE = 1e-4
# This loss stands in for infinity, which SciPy's line search cannot handle.
_INFEASIBLE_LOSS = 1e30
_LBFGS_MEMORY = 30
# What a search learns of the curvature may change the whitening by these squared factors.
_LEARNT_RANGE = 1e-3, 1e3


@dataclass(frozen=True, eq=False)
class Estimate:
    vector: Floats
    log_likelihood: float
    converged: bool
    em_log_likelihoods: list[float]
    # This is the matrix of `whitening_at` as the search improved it, which the next can reuse.
    whitening: Floats


def least_variance(panel: Floats) -> float:
    """Return the floor on the specific variances, which keeps every series' weight finite."""
    changes = np.diff(panel, axis=0)
    return _LEAST_VARIANCE_SHARE * max(float(np.mean(changes[np.isfinite(changes)] ** 2)), 1e-8)


def maximise(
    likelihood: Likelihood,
    start: Floats,
    most_steps: int = 600,
    whitening: Floats | None = None,
    *,
    negligible_gain: float = NEGLIGIBLE_GAIN,
) -> Estimate:
    """Run L-BFGS in whitened coordinates, and restart with a fresh whitening if it stalls."""
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point, tolerance = space.of(start), np.sqrt(2 * negligible_gain)

    def loss(step: Floats, origin: Floats, whitening: Floats) -> tuple[float, Floats]:
        value, slope = _value_and_gradient(likelihood, space, origin + whitening @ step)
        return -value, -slope @ whitening

    for done in range(0, most_steps, _STEPS_PER_RESTART):
        if whitening is None or done:
            whitening = whitening_at(likelihood, space.vector(point))
        options = {
            "maxiter": min(_STEPS_PER_RESTART, most_steps - done),
            "gtol": tolerance / np.sqrt(len(point)),
            "maxcor": _LBFGS_MEMORY,
            "ftol": 0,
        }
        result = scipy.optimize.minimize(
            loss, np.zeros(len(point)), (point, whitening), "L-BFGS-B", True, options=options
        )  # type: ignore[call-overload]
        point, height = point + whitening @ result.x, -result.fun
        is_feasible = result.fun < _INFEASIBLE_LOSS / 10
        converged = bool(is_feasible and np.linalg.norm(result.jac) <= tolerance)
        for inner in space.away_from_limits(point):
            if (there := likelihood.by_day(space.vector(inner)).sum()) > height + negligible_gain:
                point, height, converged = inner, there, False
        if converged:
            break
    assert whitening is not None
    eigenvalues, eigenvectors = np.linalg.eigh(result.hess_inv.todense())
    whitening = whitening @ (eigenvectors * np.sqrt(eigenvalues.clip(*_LEARNT_RANGE)))
    return Estimate(space.vector(point), float(height), converged, [], whitening)


def _value_and_gradient(
    likelihood: Likelihood, space: Unconstrained, point: Floats
) -> tuple[float, Floats]:
    with np.errstate(all="ignore"):  # A trial step may make the filter explode.
        vector = space.vector(point)
        value, gradient = likelihood.with_gradient(vector)
        slope = space.slope(vector, gradient)
    return (
        (value, slope)
        if np.isfinite(value + slope.sum())
        else (-_INFEASIBLE_LOSS, np.zeros(len(point)))
    )


def whitening_at(likelihood: Likelihood, vector: Floats) -> Floats:
    """Return a matrix W that preconditions the search: W' H W is near the identity in size.

    H is the Hessian of the log-likelihood in the unconstrained coordinates.
    """
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point = space.of(vector)
    eigenvalues, eigenvectors = np.linalg.eigh(
        minus_hessian(likelihood, space, point, np.eye(len(point)), 1e-6)
    )
    return np.asarray(eigenvectors / np.sqrt(np.maximum(np.abs(eigenvalues), 1)))


def minus_hessian(
    likelihood: Likelihood, space: Unconstrained, point: Floats, axes: Floats, step: float
) -> Floats:
    """Return minus the Hessian along the columns of `axes`, by differences of the gradient."""
    slope = _value_and_gradient(likelihood, space, point)[1]
    moved = [_value_and_gradient(likelihood, space, point + step * axis)[1] for axis in axes.T]
    differences = (slope - np.array(moved)) @ axes / step
    return np.asarray((differences + differences.T) / 2)
