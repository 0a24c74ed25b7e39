"""Point and probabilistic scores, from a table of forecasts and real prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.common.errors import ArgumentTypeError, MissingColumnError, some_of
from forecasting.forecast import QUANTILES

# Relative errors explode near zero, so lower prices are left out of the MAPE.
LEAST_PRICE_FOR_MAPE = 1.0
# Forecasts have this column where the delivery day does not begin at midnight.
DELIVERY_DAY = "delivery_day"
_TIMES = (
    'times; convert text as in pd.to_datetime(table["time"], utc=True).dt.tz_convert("CET"), with '
    "the market's time zone"
)
_NUMBERS = ("floating", "integer", "mixed-integer-float", "empty")
_INTERVALS = {50: ("q25", "q75"), 80: ("q10", "q90"), 90: ("q05", "q95")}
_NEEDED = [*QUANTILES, "naive", "crps", "energy", "variogram"]
_NEEDED += ["mean_price", "mean_price_q05", "mean_price_q95"]


@checks_types
def scores(forecasts: pd.DataFrame, by: str | Sequence[str] = ("model",)) -> pd.DataFrame:
    """Score forecasts against the real prices, over the periods whose price is known.

    Parameters
    ----------
    forecasts : pandas.DataFrame
        A table as from `rolling_forecasts`. It needs `time`, `price`, `median` and the columns in
        `by`. A score is left out if the table lacks its other columns.
    by : str or sequence of str, default ("model",)
        The columns to group by.

    Returns
    -------
    pandas.DataFrame
        One row for each group, with the number of `periods` scored. Point errors are those of the
        median. `mae`, `rmse`, `pinball` and `crps` are in the prices' unit. `rmae` is relative to
        the naive forecast, and `tic` is Theil's inequality coefficient. `mape` and `mape2` are the
        means over days of each day's mean and median relative error in percent; they leave out
        prices below 1, which `low_prices` counts. `energy` and `variogram` are means over days.
        `coverage_50`, `coverage_80`, `coverage_90` and `coverage_mean_90` are shares from 0 to 1,
        and NaN for a point forecast.

    Raises
    ------
    InputError
        If a needed column is missing.
    """
    keys = [by] if isinstance(by, str) else list(by)
    forecasts = checked_forecasts(forecasts, keys)
    losses = _period_losses(forecasts.dropna(subset="price"), keys)
    groups, days = losses.groupby(keys, sort=False), losses.groupby([*keys, "_day"], sort=False)
    mean = groups.mean(numeric_only=True)
    daily = days[["relative", "energy", "variogram", "coverage_mean_90"]].mean()
    daily = daily.assign(typical=days["relative"].median()).groupby(keys, sort=False).mean()
    has_spread = mean["width"] > 0
    columns = {
        "periods": groups.size(),
        "mae": mean["size"],
        "rmse": mean["square"] ** 0.5,
        "rmae": mean["beside_naive"] / mean["naive_size"].where(mean["naive_size"] > 0),
        "mape": daily["relative"],
        "mape2": daily["typical"],
        "tic": mean["square"] ** 0.5 / (mean["price_square"] ** 0.5 + mean["median_square"] ** 0.5),
        "low_prices": groups["low"].sum(),
        "pinball": mean["pinball"],
        "crps": mean["crps"],
        "energy": daily["energy"],
        "variogram": daily["variogram"],
        **{f"coverage_{n}": mean[f"coverage_{n}"].where(has_spread) for n in _INTERVALS},
        "coverage_mean_90": daily["coverage_mean_90"].where(has_spread),
    }
    sources = {
        "rmae": "naive",
        "pinball": "q50",
        "coverage_mean_90": "mean_price",
        **{name: name for name in ("crps", "energy", "variogram")},
        **{f"coverage_{n}": low for n, (low, _) in _INTERVALS.items()},
    }
    absent = [score for score, source in sources.items() if source not in forecasts]
    return pd.DataFrame(columns).drop(columns=absent).reset_index()


def delivery_days(forecasts: pd.DataFrame) -> "pd.Series[Any]":
    """Return each row's delivery day as a date. It is the time's date, unless a column gives it."""
    return pd.to_datetime(forecasts[DELIVERY_DAY if DELIVERY_DAY in forecasts else "time"]).dt.date


def checked_forecasts(forecasts: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Return the table with its named index as columns, or refuse a missing or mistyped column."""
    if levels := [name for name in forecasts.index.names if name and name not in forecasts]:
        forecasts = forecasts.reset_index(levels)
    if missing := [name for name in ("time", "price", "median", *keys) if name not in forecasts]:
        raise MissingColumnError(
            f"the forecasts have no column {some_of(list(map(repr, missing)))}; "
            f"they have {some_of(list(map(str, forecasts.columns)))}"
        )
    for name in ("time", "price", "median", *_NEEDED):
        kind, kinds = (_TIMES, ("date",)) if name == "time" else ("numbers", _NUMBERS)
        if name in forecasts and not pd.api.types.infer_dtype(forecasts[name]).startswith(kinds):
            raise ArgumentTypeError(f"the forecasts' column {name!r} should hold {kind}")
    return forecasts


def pinball_losses(forecasts: pd.DataFrame) -> Floats:
    """Return each row's mean quantile loss."""
    misses = forecasts[["price"]].to_numpy(float) - forecasts[list(QUANTILES)].to_numpy(float)
    levels = np.array(list(QUANTILES.values()))
    return np.asarray((misses * (levels - (misses < 0))).mean(axis=1))


def _period_losses(known: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return each period's contribution to each score."""
    known = known.reset_index(drop=True)
    known = known.assign(**{name: np.nan for name in _NEEDED if name not in known})
    price, error = known["price"], known["median"] - known["price"]
    day_mean = known["mean_price"]
    is_mean_covered = day_mean.between(known["mean_price_q05"], known["mean_price_q95"])
    return known[[*keys, "crps", "energy", "variogram"]].assign(
        _day=delivery_days(known),
        size=error.abs(),
        square=error**2,
        naive_size=(known["naive"] - price).abs(),
        beside_naive=error.abs().where(known["naive"].notna()),
        price_square=price**2,
        median_square=known["median"] ** 2,
        relative=100 * error.abs() / price.where(price >= LEAST_PRICE_FOR_MAPE),
        low=price < LEAST_PRICE_FOR_MAPE,
        pinball=pinball_losses(known),
        width=known["q95"] - known["q05"],
        coverage_mean_90=is_mean_covered.astype(float).where(day_mean.notna()),
        **{f"coverage_{n}": price.between(known[a], known[b]) for n, (a, b) in _INTERVALS.items()},
    )
