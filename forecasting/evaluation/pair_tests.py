"""The Diebold-Mariano and Giacomini-White tests, for every pair of models."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import scipy

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.evaluation.losses import FEWEST_DAYS, overlap, rounding_noise

PAIR_COLUMNS = ["model", "against", "days", "difference", "dm_p_value", "gw_p_value"]


def pair_tests(losses: pd.DataFrame, days_ahead: int) -> pd.DataFrame:
    """Test each ordered pair of the columns of `losses_by_model`, on the rows that both have."""
    if days_ahead < 1:
        raise InputError(f"days_ahead must be 1 or more, not {days_ahead}")
    values, found = losses.to_numpy(), {}
    numbers, days = pd.factorize(losses.index.get_level_values("day"), sort=True)
    for first, second in combinations(range(values.shape[1]), 2):
        gaps = values[:, first] - values[:, second]
        shared = ~np.isnan(gaps)
        periods = np.bincount(numbers[shared], minlength=len(days))
        sums = np.bincount(numbers[shared], gaps[shared], len(days))
        daily = sums[periods > 0] / periods[periods > 0]
        if (np.abs(daily) <= rounding_noise(values[shared, first])).all():
            daily = np.zeros(len(daily))
        horizon = overlap(days[periods > 0], days_ahead)
        found[first, second] = _tested(daily, horizon)
        found[second, first] = _tested(0.0 - daily, horizon)
    names = losses.columns
    rows = [(names[a], names[b], *found[a, b]) for a, b in permutations(range(len(names)), 2)]
    return pd.DataFrame(rows, columns=PAIR_COLUMNS)


def _tested(daily: Floats, horizon: int) -> tuple[int, float, float, float]:
    if len(daily) < FEWEST_DAYS or not daily.any():
        return len(daily), daily.mean() if len(daily) else np.nan, np.nan, np.nan
    p_values = diebold_mariano(daily, horizon), giacomini_white(daily, horizon)
    return len(daily), daily.mean(), *p_values


def diebold_mariano(differences: Floats, horizon: int) -> float:
    """Return the one-sided p-value for a negative mean loss difference.

    It has the small-sample correction of Harvey, Leybourne and Newbold.
    """
    count, mean = len(differences), differences.mean()
    if count <= 2 * horizon:
        return np.nan
    centred = (differences - mean)[:, None]
    # Tapered lags understate what overlapping days share, but the plain sum can be negative.
    variance = max(_long_run_covariance(centred, horizon, taper).item() for taper in (0, 1))
    if variance <= 0:
        return float(mean >= 0)
    effective = count + 1 - 2 * horizon + horizon * (horizon - 1) / count
    return float(scipy.special.stdtr(count - 1, mean * np.sqrt(effective / variance)))


def giacomini_white(differences: Floats, horizon: int) -> float:
    """Return the p-value of the test of conditional predictive ability.

    The instruments are a constant and the last known difference. The p-value is 1 for the model
    that is worse on average.
    """
    if len(differences) <= 2 * horizon:
        return np.nan
    if differences.mean() >= 0:
        return 1.0
    scaled = differences / np.abs(differences).mean()
    later, earlier = scaled[horizon:], scaled[:-horizon]
    moments = np.column_stack([later, later * earlier])
    mean, covariance = moments.mean(axis=0), _long_run_covariance(moments, horizon, 1)
    return float(scipy.special.chdtrc(2, len(moments) * mean @ np.linalg.pinv(covariance) @ mean))


def _long_run_covariance(values: Floats, horizon: int, taper: int) -> Floats:
    """Sum the autocovariances over the lags at which forecasts overlap; `taper` 1 is Newey-West."""
    total = values.T @ values
    for lag in range(1, horizon):
        products = values[lag:].T @ values[:-lag]
        total += (1 - taper * lag / horizon) * (products + products.T)
    return np.asarray(total / len(values))
