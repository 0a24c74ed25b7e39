"""A penalty that makes the recursions forget how the sample began.

Over-differenced prices draw a root of the moving average to the unit circle and past it, and a
drifting volatility does so for the GARCH terms. Residuals or variances then hang on the first ones,
and explode once the window moves. The penalty is half their squared response to the first step,
over the sample's second half. An ordinary fit pays nothing.
"""

import math

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch import kernels
from forecasting.models.garch.process import Process


def lasting_response(process: Process, vector: Floats, steps: int) -> tuple[Floats, Floats]:
    """That response, and its derivatives [response, parameter]."""
    responses, slopes = [np.zeros(0)], [np.zeros((0, len(vector)))]
    for lags, places, sign in process.feedbacks:
        spacing = math.gcd(*lags)
        spaced, weights, count = np.array(lags) // spacing, sign * vector[places], steps // spacing
        response = kernels.impulse_response(spaced, weights, count)
        if response[count // 2 :].any():
            past = np.zeros(spaced.max())
            twice = kernels.filtered_paths(past, spaced, weights, response[None], True)[0]
            own = np.zeros((count, len(vector)))
            for place, lag in zip(places, spaced, strict=True):
                own[lag:, place] = sign * twice[:-lag]
            responses.append(response[count // 2 :])
            slopes.append(own[count // 2 :])
    return np.concatenate(responses), np.vstack(slopes)
