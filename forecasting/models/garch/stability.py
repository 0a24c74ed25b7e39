"""A penalty that keeps the moving average invertible and the GARCH recursion stable.

Over-differenced prices draw a root of the moving average to the unit circle and past it, and a
drifting volatility does the same to the GARCH terms. Residuals or variances then depend on their
starting values, and explode once the window moves. The penalty is half the sum of the squared
impulse response over the sample's second half. It is zero in an ordinary fit.
"""

import math
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.garch import kernels
from forecasting.models.garch.process import Process


class LateResponse:
    """The impulse response of one lag polynomial over the second half of a sample."""

    def __init__(self, lags: Ints, indices: Ints, sign: int, vector: Floats, steps: int) -> None:
        self.indices, self._lags, self._sign = indices, lags, sign
        self._weights = sign * vector[indices]
        self._whole = kernels.impulse_response(lags, self._weights, steps)
        self.values = self._whole[steps // 2 :]

    @cached_property
    def jacobian(self) -> Floats:
        """The derivatives [parameter, step] with respect to the parameters at `indices`."""
        past = np.zeros(self._lags.max())
        twice = kernels.linear_filter(past, self._lags, self._weights, self._whole[None], True)[0]
        padded = np.append(past, self._sign * twice)
        return np.array([padded[:-lag][-len(self.values) :] for lag in self._lags])


def late_responses(process: Process, vector: Floats, steps: int) -> list[LateResponse]:
    """Return the impulse responses that have not died away by the second half of `steps`."""
    responses = []
    for lags, indices, sign in process.recursive_groups:
        spacing = math.gcd(*lags)
        spaced = np.array(lags) // spacing
        responses.append(LateResponse(spaced, indices, sign, vector, steps // spacing))
    return [each for each in responses if each.values.any()]
