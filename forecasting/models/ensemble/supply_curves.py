"""Supply curves: regressions of the price on the net load, which forget within days or weeks."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.ensemble.hour_arrays import (
    HOURS,
    daily_mean,
    extremes,
    harmonics,
    join_features,
    neighbours,
    stack_features,
)
from forecasting.models.ensemble.inputs import DAY_OFF, WORKING_DAY, Inputs

_HALF_LIVES_DAYS = np.array([3, 10, 45])
_PENALTY = 3.0
_FREE_CONSTANT = 30.0  # So large a constant term is all but free of the penalty.
_KNOTS = np.arange(-2.5, 2.6, 0.7)  # The curve bends at these values of the net load.
_LARGEST_TARGET = 1.5  # Spikes are cut to this on the daily scale.
_LAGS = np.array([0, 1, 2, 3, 7])


@dataclass(frozen=True, eq=False)
class SupplyCurves:
    """For each half-life, the weighted sums X'X and X'y of the days so far, and their mean weight.

    The regressions are on prices themselves, since each day has its own scale. A day's weight is
    the inverse square of its spread, so a crisis does not drown the calm days after it.
    """

    gram: Floats  # [curve, term, term]
    moments: Floats  # [curve, term, 1]
    weight: Floats  # [curve, 1, 1]

    @classmethod
    def extended(
        cls, inputs: Inputs, start: int, earlier: "SupplyCurves | None"
    ) -> tuple["SupplyCurves", Floats]:
        """Return the sums before the last row, and features [day, hour, curve, 5] from `start` on.

        The first feature is a curve's price for the day. The others are its errors on recent days.
        """
        first = max(start - _LAGS[-1], 0)
        rows = np.arange(start, len(inputs))
        terms = _terms(inputs, np.arange(first, len(inputs)))
        count, decay = terms.shape[2], 0.5 ** (1 / _HALF_LIVES_DAYS[:, None, None])
        sums = earlier or cls(np.zeros((1, count, count)), np.zeros((1, count, 1)), 0 * decay)
        prices = inputs.scale.back(inputs.targets.clip(-_LARGEST_TARGET, _LARGEST_TARGET))
        # The first day has no earlier ones to give it a scale.
        weights = inputs.weights * (np.arange(len(inputs)) > 0) / inputs.scale.spread[:, 0] ** 2
        coefficients = np.zeros((len(rows), count, len(decay)))
        for row in rows:
            if row > 1:
                penalised = sums.gram + _PENALTY * sums.weight * np.eye(count)
                coefficients[row - start] = np.linalg.solve(penalised, sums.moments)[..., 0].T
            if row < rows[-1]:
                weighted = weights[row] * terms[row - first].T
                sums = cls(
                    decay * sums.gram + weighted @ terms[row - first],
                    decay * sums.moments + weighted @ prices[row, :, None],
                    decay * sums.weight + (1 - decay) * weights[row],
                )
        scale, past = inputs.scale[rows], np.maximum(rows - _LAGS[:, None], 0)
        fitted = [
            scale.forward((terms[each - first] @ coefficients).transpose(2, 0, 1)) for each in past
        ]
        yesterday, *before = (
            scale.forward(inputs.prices[each]) - curve
            for each, curve in zip(past[1:], fitted[1:], strict=True)
        )
        overnight = yesterday[..., -1:] * np.exp(-HOURS / 4)
        features = stack_features(
            fitted[0], yesterday, daily_mean(yesterday), overnight, np.mean(before, axis=0)
        )
        return sums, features.transpose(1, 2, 0, 3)


def _terms(inputs: Inputs, rows: Ints) -> Floats:
    """Return the regressors [day, hour, term]."""
    load, day_types = inputs.net_load[rows], inputs.day_types[rows, None, None]
    is_day_off = (day_types != WORKING_DAY).astype(float)
    return join_features(
        *(
            np.array([_FREE_CONSTANT]),
            harmonics(4),
            is_day_off,
            (day_types == DAY_OFF).astype(float),
        ),
        *(is_day_off * harmonics(2), inputs.forecast_scores[rows]),
        np.tanh(1.5 * (load[..., None] - _KNOTS)),
        stack_features(
            load, daily_mean(load), *extremes(load), *(2 * (x - load) for x in neighbours(load))
        ),
    )
