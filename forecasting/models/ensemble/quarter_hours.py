"""The part of the prices' shape within the hour that finer covariates explain."""

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.history.covariates import covariate_panel
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.within_hour import RECENT_DAYS, shape_within_hours

_FEWEST_DAYS = 5
_PENALTY_DAYS = 1.0
_HUBER_DEVIATIONS = 3.0


def covariate_shape(history: PriceHistory, inputs: Inputs, minutes: int) -> Floats | None:
    """Return the explained shape [day, slot] of the recent days and, last, of the delivery day.

    The shapes of prices are regressed on those of the forecast covariates, both less their means.
    The result is None unless prices and some covariate are finer than hours on several recent days.
    """
    names = np.array(inputs.names)[inputs.is_forecast].tolist()
    if minutes == 60 or inputs.edition == 1 or not names:
        return None
    days = inputs.days[-RECENT_DAYS - 1 :]
    periods, prices = history.prices_on(days[:-1], quietly=True)
    is_fine = np.isin(days[:-1], periods[periods.minutes <= minutes].days)
    regressors = []
    for name in names:
        panel = covariate_panel(history, name, days, minutes)
        moves = np.ptp(panel.reshape(len(days), 24, -1), axis=2).max(axis=1) > 0
        if moves[-1] and (moves[:-1] & is_fine).sum() >= _FEWEST_DAYS:
            shapes = shape_within_hours(np.where(moves[:, None], panel, 0))
            centred = (shapes - shapes[:-1][moves[:-1] & is_fine].mean(axis=0)) * moves[:, None]
            regressors.append(centred / (centred[:-1][is_fine].std() + 1e-12))
    if not regressors:
        return None
    terms = np.stack(regressors, axis=-1)
    shapes = shape_within_hours(to_panel(periods, prices, minutes))[is_fine]
    targets, design = (shapes - shapes.mean(axis=0)).ravel(), np.vstack(list(terms[:-1][is_fine]))
    largest = _HUBER_DEVIATIONS * targets.std()
    gram = design.T @ design + _PENALTY_DAYS * terms.shape[1] * np.eye(len(regressors))
    return np.asarray(terms @ np.linalg.solve(gram, design.T @ targets.clip(-largest, largest)))
