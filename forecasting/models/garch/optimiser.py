"""BFGS ascent that starts from the information matrix, so the parameters' scales do not matter.

It is kept in place of SciPy's because it is faster. Six models were fitted to two years of Spanish
hourly prices, and SciPy was given the same preconditioning and restarts. This search took 6.1 s of
CPU time in all, SciPy's BFGS 9.5 s and its L-BFGS-B 10.4 s. The log-likelihoods agreed within 0.01.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Bools, Floats
from forecasting.models.garch.likelihood import Point
from forecasting.models.garch.process import MOST_PERSISTENCE

# These are gains in log-likelihood. The search aims for the first, and counts as converged at the
# second, which allows for the kinks that absolute values put into the likelihood.
FINAL_TOLERANCE, _CONVERGED_GAIN = 1e-11, 0.05
_STEPS_PER_RESTART = 80
_SHORTEST_STEP = 1e-6
_SHORT_STEP = 0.1
_SMALL_GAIN = 1e-3
_ARMIJO_SHARE = 1e-4
_LEAST_BACKTRACK_FACTOR = 0.2
# Eigenvalues below this share of the largest count as zero.
RANK_TOLERANCE = 1e-13


class Result(NamedTuple):
    point: Point
    converged: bool
    inverse: Floats  # This is the inverse Hessian that the search has learnt.


def maximise(
    point: Point,
    most_steps: int,
    tolerance: float,
    *,
    inverse: Floats | None = None,
    verifies: bool = True,
    gives_up: Callable[[Point], bool] | None = None,
) -> Result:
    """Search from `point` until a Newton step would gain less than `tolerance`, or none helps.

    Each restart takes a fresh information matrix, and holds the parameters that press on a bound.
    The first takes the `inverse` of an earlier search instead, if that is given.
    Unless it `verifies`, the search may end on the word of its own updates of that matrix. It
    ends, without converging, at the first point for which `gives_up` is true.
    """
    lower, upper = point.likelihood.process.bounds
    gradient, steps, gained = point.gradient(), 0, np.inf
    while True:
        is_held = np.where(gradient < 0, point.vector <= lower, point.vector >= upper)
        if inverse is None or steps or is_held.any():
            inverse = inverse_on_free(point.information(), ~is_held)
        direction = _newton_step(point, inverse, gradient)
        newton_gain = gradient @ direction / 2
        if newton_gain < tolerance or gained < max(tolerance, _SMALL_GAIN) or steps >= most_steps:
            return Result(point, bool(newton_gain < _CONVERGED_GAIN), inverse)
        before = point.value
        for _ in range(min(_STEPS_PER_RESTART, most_steps - steps)):
            steps += 1
            if not (better := _line_search(point, gradient, direction)):
                break
            if gives_up and gives_up(better):
                return Result(better, False, inverse)
            moved, new_gradient = better.vector - point.vector, better.gradient()
            inverse = _bfgs_update(inverse, moved, gradient - new_gradient)
            point, gradient = better, new_gradient
            if (((point.vector <= lower) | (point.vector >= upper)) & ~is_held).any():
                break
            direction = _newton_step(point, inverse, gradient)
            if gradient @ direction / 2 < tolerance / 4:
                if not verifies and not is_held.any():
                    return Result(point, True, inverse)
                break
        gained = point.value - before


def _newton_step(point: Point, inverse: Floats, gradient: Floats) -> Floats:
    """Return the Newton step, which follows the limit on the persistence if it would cross it."""
    normal = point.likelihood.process.persistence_normal(point.vector)
    if normal is not None and normal @ inverse @ gradient > 0:
        inverse = along_boundary(inverse, normal)
    return np.asarray(inverse @ gradient)


def along_boundary(inverse: Floats, normal: Floats) -> Floats:
    """Restrict an inverse Hessian to the plane with this normal."""
    across = inverse @ normal
    return np.asarray(inverse - np.outer(across, across) / (normal @ across))


def inverse_on_free(matrix: Floats, free: Bools) -> Floats:
    """Return the pseudo-inverse of a positive semidefinite matrix on its `free` rows and columns.

    All other entries are zero.
    """
    free = free & (np.diag(matrix) > 0)
    scale = np.sqrt(np.diag(matrix)[free])
    scales, inverse = np.outer(scale, scale), np.zeros_like(matrix)
    among = np.ix_(free, free)
    inverse[among] = (
        np.linalg.pinv(matrix[among] / scales, rtol=RANK_TOLERANCE, hermitian=True) / scales
    )
    return inverse


def _line_search(point: Point, gradient: Floats, direction: Floats) -> Point | None:
    """Backtrack by quadratic interpolation until Armijo's condition holds, or return None."""
    likelihood, length, slope = point.likelihood, 1.0, float(gradient @ direction)
    if likelihood.process.variance.stationary:
        length = _length_to_limit(point, direction)
    while length > _SHORTEST_STEP and slope > 0:
        trial = likelihood.at(likelihood.process.feasible(point.vector + length * direction))
        gain = trial.value - point.value
        if gain > _ARMIJO_SHARE * length * slope:
            return trial
        length *= max(0.5 * length * slope / (length * slope - gain), _LEAST_BACKTRACK_FACTOR)
        if length < _SHORT_STEP and length * slope < _SMALL_GAIN:
            break  # Only a kink or rounding error is left.
    return None


def _length_to_limit(point: Point, direction: Floats) -> float:
    """Return the share of a step that reaches the limit on the persistence from within, or 1."""
    process = point.likelihood.process
    persistence, slope = process.persistence(point.vector)
    room, rise = MOST_PERSISTENCE - persistence, float(slope @ direction)
    is_within = process.persistence_normal(point.vector) is None
    return max(room / rise, 2 * _SHORTEST_STEP) if is_within and rise > room else 1.0


def _bfgs_update(inverse: Floats, moved: Floats, change: Floats) -> Floats:
    """Update the inverse Hessian, unless the step showed no positive curvature."""
    if not (curvature := moved @ change) > 0:
        return inverse
    projection = np.eye(len(moved)) - np.outer(moved, change) / curvature
    return np.asarray(projection @ inverse @ projection.T + np.outer(moved, moved) / curvature)
