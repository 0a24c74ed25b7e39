"""A penalty that keeps the moving average invertible and the GARCH recursion stable.

Over-differenced prices draw a root of the moving average to the unit circle and past it, and a
drifting volatility does the same to the GARCH terms. Residuals or variances then depend on their
starting values, and explode once the window moves. The penalty is half the sum of the squared
impulse response over the sample's second half. It is zero in an ordinary fit.
"""

import math

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch import kernels
from forecasting.models.garch.process import Process


def late_impulse_response(process: Process, vector: Floats, steps: int) -> tuple[Floats, Floats]:
    """Return the impulse responses over the second half of `steps`, joined into one vector.

    The second result is their Jacobian [response, parameter].
    """
    responses, jacobians = [np.zeros(0)], [np.zeros((0, len(vector)))]
    for lags, indices, sign in process.recursive_groups:
        spacing = math.gcd(*lags)
        spaced, weights, count = np.array(lags) // spacing, sign * vector[indices], steps // spacing
        response = kernels.impulse_response(spaced, weights, count)
        if response[count // 2 :].any():
            past = np.zeros(spaced.max())
            filtered_twice = kernels.linear_filter(past, spaced, weights, response[None], True)[0]
            jacobian = np.zeros((count, len(vector)))
            for index, lag in zip(indices, spaced, strict=True):
                jacobian[lag:, index] = sign * filtered_twice[:-lag]
            responses.append(response[count // 2 :])
            jacobians.append(jacobian[count // 2 :])
    return np.concatenate(responses), np.vstack(jacobians)
