"""Features that set a day's first forecast beside other evidence, for members that correct it."""

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.ensemble.features import Features
from forecasting.models.ensemble.hour_arrays import (
    daily_mean,
    extremes,
    join_features,
    neighbours,
    stack_features,
)
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.past_averages import past_mean

_LOCAL_DAYS, _LOCAL_HALF_LIFE_DAYS = 14, 7
_LOCAL_WIDTH, _LARGEST_LOCAL_ERROR = 0.15, 0.5  # Both are on the daily scale.


def guidance(features: Features, first: Floats, rivals: Floats) -> Floats:
    """Return features [day, hour, feature] for the rows of `features`.

    `first` [day, hour] is the first forecast of every day of the inputs. `rivals` [day, hour,
    forecast] are other forecasts of these rows.
    """
    inputs, rows = features.inputs, features.rows
    today, scale = first[rows], inputs.scale[rows]
    lowest, highest = extremes(today)
    shape = stack_features(
        *(today, today - daily_mean(today), today - lowest, highest - today),
        *(2 * (each - today) for each in neighbours(today)),
        today.argsort(axis=1).argsort(axis=1) / 12 - 1,
        np.arcsinh(3 * scale.back(today) / scale.spread),
    )
    week = np.array([features.price(lag) for lag in range(1, 8)])
    past_prices = stack_features(
        *(week[0], week[-1], features.weekly_median, features.last_similar_day, features.analogue),
        *(week.max(axis=0), week.min(axis=0), *extremes(np.hstack(list(week)))),
    )
    errors = np.nan_to_num(inputs.targets - first)
    yesterday, day_before, week_ago = (errors[np.maximum(rows - lag, 0)] for lag in (1, 2, 7))
    past_errors = stack_features(
        *neighbours(yesterday), day_before, week_ago, past_mean(errors, 20)[rows]
    )
    differences = join_features(past_prices, rivals) - today[..., None]
    return join_features(
        shape, 2 * differences, 2 * past_errors, 3 * _errors_at_this_price(inputs, rows, first)
    )


def _errors_at_this_price(inputs: Inputs, rows: Ints, first: Floats) -> Floats:
    """Return the mean error and its mean size [day, hour, 2] in recent hours with a like forecast.

    Prices stick to the steps of the supply curve, which a smooth forecast passes by.
    """
    scale, forecast_prices = inputs.scale[rows], inputs.scale.back(first)
    today = (first[rows, :, None] / _LOCAL_WIDTH).astype(np.float32)
    sums = np.zeros((len(rows), 24, 3))
    for lag in range(1, _LOCAL_DAYS + 1):
        past = np.maximum(rows - lag, 0)
        then = scale.forward(forecast_prices[past])
        errors = scale.forward(inputs.prices[past]) - then
        errors = errors.clip(-_LARGEST_LOCAL_ERROR, _LARGEST_LOCAL_ERROR)
        likeness = 1 / (1 + (today - (then[:, None] / _LOCAL_WIDTH).astype(np.float32)) ** 2) ** 2
        values = stack_features(errors, np.abs(errors), np.ones(1)).astype(np.float32)
        sums += 0.5 ** (lag / _LOCAL_HALF_LIFE_DAYS) * (likeness @ values)
    return np.asarray(sums[..., :2] / (sums[..., 2:] + np.array([1, 0.1])))
