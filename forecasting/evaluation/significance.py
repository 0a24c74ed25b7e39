"""Tests of whether one model's smaller errors could be due to chance."""

from itertools import permutations

import numpy as np
import pandas as pd
import scipy

from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.evaluation.scoring import delivery_days, require_columns

FEWEST_DAYS = 10
_COLUMNS = ["model", "against", "loss", "days", "difference", "dm_p_value", "gw_p_value"]


@checks_types
def comparisons(forecasts: pd.DataFrame, days_ahead: int = 1) -> pd.DataFrame:
    """Run the Diebold-Mariano and Giacomini-White tests on each ordered pair of models.

    A pair is compared on the periods that both forecast. A day's periods are forecast together, so
    each day's mean loss is one observation.

    Parameters
    ----------
    forecasts : pandas.DataFrame
        A table as from `rolling_forecasts`. It needs `model`, `time`, `price` and `median`. If it
        has `crps`, that loss is tested as well as the absolute error.
    days_ahead : int, default 1
        The lead time of the forecasts in days, so that the tests allow for their overlap.

    Returns
    -------
    pandas.DataFrame
        The columns `model, against, loss, days, difference, dm_p_value, gw_p_value`. `difference`
        is the mean loss of `model` less that of `against`, in the prices' unit. A small p-value
        says that `model` is the more accurate. The p-values are NaN with fewer than 10 shared days,
        too few for the lead time, or equal losses.

    Raises
    ------
    InputError
        If a needed column is missing.
    """
    require_columns(forecasts, ["model"])
    known = forecasts.assign(mae=(forecasts["median"] - forecasts["price"]).abs())
    day_at = delivery_days(known).groupby(known["time"]).first()
    rows = []
    for loss in [name for name in ("mae", "crps") if name in known]:
        wide = known.pivot(index="time", columns="model", values=loss)
        for model, against in permutations(known["model"].unique(), 2):
            differences = (wide[model] - wide[against]).dropna()
            daily = differences.groupby(day_at).mean()
            p_values = np.nan, np.nan
            if len(daily) >= FEWEST_DAYS and daily.any():
                step = np.median(np.diff([day.toordinal() for day in daily.index]))
                sample = daily.to_numpy(), int(np.ceil(days_ahead / step))
                p_values = diebold_mariano(*sample), giacomini_white(*sample)
            rows.append((model, against, loss, len(daily), daily.mean(), *p_values))
    return pd.DataFrame(rows, columns=_COLUMNS)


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
