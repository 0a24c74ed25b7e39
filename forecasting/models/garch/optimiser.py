"""Quasi-Newton ascent that starts from the information matrix.

That makes it blind to the parameters' scales. It also steps back from parameters that give a
negative variance, which a library's line search does not survive.
"""

from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Bools, Floats
from forecasting.models.garch.likelihood import Likelihood, Point

# In log-likelihood. The second allows for the kinks that absolute values put into it.
EXACT, CONVERGED = 1e-11, 0.05
_STEPS_A_ROUND = 80
_SHORTEST_STEP = 1e-6
_SMALL_GAIN = 1e-3


class Summit(NamedTuple):
    point: Point
    converged: bool


def climb(likelihood: Likelihood, point: Point, most_steps: int, tolerance: float) -> Summit:
    lower, upper = likelihood.process.bounds
    gradient, steps, gained = point.gradient(), 0, np.inf
    while True:
        is_held = np.where(gradient < 0, point.vector <= lower, point.vector >= upper)
        inverse = inverse_among(point.information(), ~is_held)
        promise = gradient @ inverse @ gradient / 2
        if promise < tolerance or gained < max(tolerance, _SMALL_GAIN) or steps >= most_steps:
            return Summit(point, bool(promise < CONVERGED))
        before = point.value
        for _ in range(min(_STEPS_A_ROUND, most_steps - steps)):
            steps += 1
            direction = inverse @ gradient
            if not (better := _step(likelihood, point, gradient, direction)):
                break
            moved, new_gradient = better.vector - point.vector, better.gradient()
            inverse = _updated(inverse, moved, gradient - new_gradient)
            point, gradient = better, new_gradient
            is_at_bound = (point.vector <= lower) | (point.vector >= upper)
            if gradient @ inverse @ gradient / 2 < tolerance / 4 or (is_at_bound & ~is_held).any():
                break
        gained = point.value - before


def inverse_among(matrix: Floats, free: Bools) -> Floats:
    """Of a positive semidefinite matrix; zero for the others, and in directions that are flat."""
    free = free & (np.diag(matrix) > 0)
    scale = np.sqrt(np.diag(matrix)[free])
    scales, inverse = np.outer(scale, scale), np.zeros_like(matrix)
    among = np.ix_(free, free)
    inverse[among] = np.linalg.pinv(matrix[among] / scales, rtol=1e-13, hermitian=True) / scales
    return inverse


def _step(
    likelihood: Likelihood, point: Point, gradient: Floats, direction: Floats
) -> Point | None:
    length, slope, bounds = 1.0, float(gradient @ direction), likelihood.process.bounds
    while length > _SHORTEST_STEP and slope > 0:
        trial = likelihood.at(np.clip(point.vector + length * direction, *bounds))
        gain = trial.value - point.value
        if gain > 1e-4 * length * slope:
            return trial
        length *= max(0.5 * length * slope / (length * slope - gain), 0.2)
        if length < 0.1 and length * slope < _SMALL_GAIN:
            break  # A kink, or rounding.
    return None


def _updated(inverse: Floats, moved: Floats, change: Floats) -> Floats:
    """By the formula of Broyden, Fletcher, Goldfarb and Shanno."""
    if not (curvature := moved @ change) > 0:
        return inverse
    turn = np.eye(len(moved)) - np.outer(moved, change) / curvature
    return np.asarray(turn @ inverse @ turn.T + np.outer(moved, moved) / curvature)
