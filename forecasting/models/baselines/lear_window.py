"""LEAR on one calibration window: a lasso for each hour, on robustly scaled inputs."""

from dataclasses import dataclass

import numpy as np
import scipy

from forecasting.common.arrays import Floats

WEEKDAYS = 7  # The last inputs are the weekday dummies, which are not scaled.
_MADS_IN_A_DEVIATION = 0.6745
_MOST_LEVERAGE = 0.9
# In a window with fewer days than inputs, the penalty is multiplied by this factor, which comes
# nearest to the published forecasts.
_SHORT_WINDOW_FACTOR = 2.0


@dataclass(frozen=True, eq=False)
class WindowFit:
    """The 24 lasso regressions of one calibration window, with the scaling of their data."""

    input_scaling: Floats  # [centre or scale, input]
    price_scaling: Floats  # [centre or scale, hour]
    intercepts: Floats
    coefficients: Floats  # [input, hour]

    def predict(self, inputs: Floats) -> Floats:
        """Return prices [row, hour] for inputs [row, input]."""
        scaled = _scaled_inputs(inputs, self.input_scaling)
        return _prices(self.intercepts + scaled @ self.coefficients, self.price_scaling)


def fit_window(inputs: Floats, prices: Floats, error_days: int) -> tuple[WindowFit, Floats]:
    """Fit the lassos to inputs [day, input] and prices [day, hour].

    Also return the leave-one-out predictions for the last `error_days` days. They are exact as long
    as leaving a day out does not change which inputs are selected.
    """
    from forecasting.models.baselines.lars import follow_path, leverages

    input_scaling, price_scaling = _scaling(inputs[:, :-WEEKDAYS]), _scaling(prices)
    x, y = _scaled_inputs(inputs, input_scaling), _scaled(prices, price_scaling)
    x_mean, y_mean, rows = x.mean(axis=0), y.mean(axis=0), len(x)
    x, centred = x - x_mean, y - y_mean
    gram, moments, totals = x.T @ x, centred.T @ x, (centred**2).sum(axis=0)
    lengths = np.sqrt(gram.diagonal().clip(min=1e-12))
    unit_gram, unit_moments = gram / np.outer(lengths, lengths), moments / lengths
    least_squares = scipy.linalg.solve(
        unit_gram + 1e-8 * np.eye(len(gram)), unit_moments.T, assume_a="pos"
    )
    least_residuals = totals - (unit_moments * least_squares.T).sum(axis=1)

    coefficients, leverage = np.zeros(moments.shape), np.zeros(y[-error_days:].T.shape)
    recent = np.ascontiguousarray(x[-error_days:].T)
    for hour in np.flatnonzero(totals > 1e-12):
        # As in the authors' toolbox, the penalty is chosen on inputs of unit length and
        # then applied to the inputs as they are, which shrinks less than the AIC alone would.
        total, share = totals[hour], least_residuals[hour] / totals[hour]
        *_, penalty = follow_path(unit_gram, unit_moments[hour], total, rows, 0.0, share)
        penalty *= _SHORT_WINDOW_FACTOR if rows < len(gram) else 1.0
        coefficients[hour], active, factor, _ = follow_path(
            gram, moments[hour], total, rows, penalty, -1e300
        )
        leverage[hour] = leverages(factor, active, recent)
    residuals = centred[-error_days:] - x[-error_days:] @ coefficients.T
    left_out = y[-error_days:] - residuals / (1 - np.minimum(leverage.T + 1 / rows, _MOST_LEVERAGE))
    fit = WindowFit(input_scaling, price_scaling, y_mean - coefficients @ x_mean, coefficients.T)
    return fit, _prices(left_out, price_scaling)


def _scaling(values: Floats) -> Floats:
    """Return each column's median and robust standard deviation."""
    centre = np.median(values, axis=0)
    deviations = np.abs(values - centre)
    # The median deviation is zero where most values are equal, as for solar power at dawn.
    scale = np.maximum(
        np.median(deviations, axis=0) / _MADS_IN_A_DEVIATION, deviations.mean(axis=0) / 2
    )
    return np.array([centre, np.where(scale > 0, scale, 1.0)])


def _scaled(values: Floats, scaling: Floats) -> Floats:
    return np.asarray(np.arcsinh((values - scaling[0]) / scaling[1]))


def _scaled_inputs(inputs: Floats, scaling: Floats) -> Floats:
    return np.hstack([_scaled(inputs[:, :-WEEKDAYS], scaling), inputs[:, -WEEKDAYS:]])


def _prices(scaled: Floats, scaling: Floats) -> Floats:
    return np.asarray(scaling[0] + scaling[1] * np.sinh(scaled.clip(-50, 50)))
