"""The estimation of a regression whose errors are autoregressive, after Cochrane and Orcutt."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats, Times, recency
from forecasting.history.covariates import carried_forward
from forecasting.market.calendar import weekday_columns
from forecasting.models.regression.by_hour import (
    QUARTERS_OF_THE_DAY,
    USUAL_LAGS,
    HourlyRegressions,
    huber_weights,
)

_ROUNDS = 2
_SLOPE_HALF_LIFE_DAYS, _PROFILE_HALF_LIFE_DAYS = 240, 120
# Older days would weigh less than a fifth of the last.
_MOST_DAYS = 560
_PENALTY_HOURS = 10.0
_ANGLES = (np.arange(24) + 0.5) * np.pi / 12
# A slope is a constant plus a daily wave, which the penalty shrinks harder.
_SHAPES = np.c_[np.ones(24), 0.6 * np.cos(_ANGLES), 0.6 * np.sin(_ANGLES)]


def fit_slopes(days: Times, panel: Floats, signals: Sequence[Floats], weights: Floats) -> Floats:
    """Return the slopes [signal, hour] of a panel [day, hour] on signals [day, hour or 1].

    Prices wander, so a regression in levels would credit a signal with whatever moved at the same
    time. Each round fits an autoregression to what the signals leave, and regresses its day-ahead
    errors in the prices on those in the signals. The panel may have gaps, and `weights` are by day.
    """
    days, panel, weights = days[-_MOST_DAYS:], panel[-_MOST_DAYS:], weights[-_MOST_DAYS:]
    depth, has_prices = max(USUAL_LAGS), np.isfinite(panel).all(axis=1)
    weights = (weights * has_prices * np.roll(has_prices, 1))[depth:, None]
    # Single precision is ample for a ridge regression, and halves its time.
    series = np.empty((1 + len(signals), len(days), 24), dtype=np.float32)
    for row, values in enumerate([np.nan_to_num(carried_forward(panel)), *signals]):
        series[row] = values[-_MOST_DAYS:]
    weekdays = weekday_columns(days).astype(np.float32)
    series -= weekdays @ (weekdays.T / weekdays.sum(axis=0).clip(min=1)[:, None] @ series)
    filtered = np.empty((len(series), _SHAPES.shape[1], len(weights), 24), dtype=np.float32)

    slopes = np.zeros((len(signals), 24))
    for _ in range(_ROUNDS):
        rest = series[0] - np.einsum("sdh,sh->dh", series[1:], slopes.astype(np.float32))
        autoregression, errors = HourlyRegressions.fit(
            rest.astype(float), weights[:, :0], USUAL_LAGS, QUARTERS_OF_THE_DAY, weights=weights
        )
        robust = huber_weights(errors.ravel()).reshape(errors.shape)
        roots = np.sqrt(weights * robust * recency(len(errors), _SLOPE_HALF_LIFE_DAYS)[:, None])
        filters = _error_filters(autoregression).astype(np.float32)
        for single, own in zip(series, filtered, strict=True):
            lags = [single[depth - lag : len(days) - lag] for lag in (0, *USUAL_LAGS)]
            np.matmul(np.hstack(lags), filters, out=own)
        rows = filtered.reshape(-1, roots.size)
        rows *= roots.astype(np.float32).ravel()
        moments = (rows @ rows.T).astype(float)
        terms = slice(_SHAPES.shape[1], None)  # The first rows are the panel times each shape.
        gram = moments[terms, terms] + _PENALTY_HOURS * np.eye(len(signals) * _SHAPES.shape[1])
        slopes = np.linalg.solve(gram, moments[terms, 0]).reshape(len(signals), -1) @ _SHAPES.T
    return slopes


def weekly_profile(days: Times, panel: Floats) -> Floats:
    """Return how far each weekday has lately been from the week around it, as [weekday, hour]."""
    weeks = pd.DataFrame(panel).rolling(7, center=True, min_periods=1).mean()
    departures = panel - weeks.to_numpy()
    is_known = np.isfinite(departures)
    weights = weekday_columns(days).T * recency(len(days), _PROFILE_HALF_LIFE_DAYS)
    # The extra weight of one shrinks the profile towards zero while there are few weeks.
    return np.asarray(weights @ np.nan_to_num(departures) / (weights @ is_known + 1))


def _error_filters(autoregression: HourlyRegressions) -> Floats:
    """Return the matrices [shape, lag and hour, hour] from a day and its lags to its errors.

    Each first multiplies the series by its shape.
    """
    responses = np.concatenate([np.eye(24)[None], -autoregression.lag_responses(len(USUAL_LAGS))])
    return np.asarray(_SHAPES.T[:, None, :, None] * responses).reshape(_SHAPES.shape[1], -1, 24)
