"""Whether one model's smaller errors could be chance."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtr

from forecasting.common.arrays import Floats

FEWEST_DAYS = 10
_COLUMNS = ["model", "against", "loss", "days", "difference", "dm_p_value", "gw_p_value"]


def comparisons(forecasts: pd.DataFrame, days_ahead: int = 1) -> pd.DataFrame:
    """Diebold-Mariano and Giacomini-White tests for each pair of models, on their shared periods.

    A small p-value says that `model` is more accurate than `against`. A day's periods are forecast
    together, so each day's mean loss is one observation.
    """
    known = forecasts.assign(mae=(forecasts["median"] - forecasts["price"]).abs())
    rows = []
    for loss in [name for name in ("mae", "crps") if name in known]:
        wide = known.pivot(index="time", columns="model", values=loss)
        for model, against in permutations(known["model"].unique(), 2):
            gaps = (wide[model] - wide[against]).dropna()
            daily = gaps.groupby(pd.DatetimeIndex(gaps.index).date).mean()
            p_values = np.nan, np.nan
            if len(daily) >= FEWEST_DAYS and daily.any():
                step = np.median(np.diff([day.toordinal() for day in daily.index]))
                sample = daily.to_numpy(), int(np.ceil(days_ahead / step))
                p_values = diebold_mariano(*sample), giacomini_white(*sample)
            rows.append((model, against, loss, len(daily), daily.mean(), *p_values))
    return pd.DataFrame(rows, columns=_COLUMNS)


def diebold_mariano(differences: Floats, horizon: int) -> float:
    """The p-value against a negative mean, with Harvey, Leybourne and Newbold's correction."""
    count, mean = len(differences), differences.mean()
    if count <= 2 * horizon:
        return np.nan
    centred = (differences - mean)[:, None]
    # Tapered lags understate what overlapping days share, but the plain sum can be negative.
    variance = max(_long_run_covariance(centred, horizon, taper).item() for taper in (0, 1))
    if variance <= 0:
        return float(mean >= 0)
    effective = count + 1 - 2 * horizon + horizon * (horizon - 1) / count
    return float(stdtr(count - 1, mean * np.sqrt(effective / variance)))


def giacomini_white(differences: Floats, horizon: int) -> float:
    """The p-value of the conditional test, with a constant and the last known difference as
    instruments. It is 1 for the model that is worse on average."""
    if len(differences) <= 2 * horizon:
        return np.nan
    if differences.mean() >= 0:
        return 1.0
    scaled = differences / np.abs(differences).mean()
    later, earlier = scaled[horizon:], scaled[:-horizon]
    moments = np.column_stack([later, later * earlier])
    mean, covariance = moments.mean(axis=0), _long_run_covariance(moments, horizon, 1)
    return float(chdtrc(2, len(moments) * mean @ np.linalg.pinv(covariance) @ mean))


def _long_run_covariance(values: Floats, horizon: int, taper: int) -> Floats:
    """Over the lags at which forecasts overlap. With a `taper` of 1 it is Newey and West's."""
    total = values.T @ values
    for lag in range(1, horizon):
        products = values[lag:].T @ values[:-lag]
        total += (1 - taper * lag / horizon) * (products + products.T)
    return np.asarray(total / len(values))
