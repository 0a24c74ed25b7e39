"""Outlier days, which would otherwise distort the daily scale and the training for months."""

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats

# The median of a centred window of this length ignores an episode of up to two weeks.
_NEIGHBOUR_DAYS = 29
# An outlier lies this many times the usual daily range, or the usual largest price if that is more,
# outside that range.
_OUTLIER_RANGES = 4.0


def clip_outlier_days(prices: Floats) -> tuple[Floats, Bools]:
    """Clip each outlier day of prices [day, hour] to its neighbours' range, and mark those days.

    The test is on the day's median, so a spike of a few hours is kept. So is an episode that lasts
    to the end of the history, because it may be the new price level.
    """
    extremes = pd.DataFrame({"low": prices.min(axis=1), "high": prices.max(axis=1)})
    low, high = extremes.rolling(_NEIGHBOUR_DAYS, center=True, min_periods=1).median().to_numpy().T
    margin = _OUTLIER_RANGES * np.max([high - low, np.abs(low), np.abs(high)], axis=0)
    # Without this floor, an ordinary day among days at zero would count as an outlier.
    margin = np.maximum(margin, _OUTLIER_RANGES * np.quantile(np.abs(prices), 0.9))
    daily_median = np.median(prices, axis=1)
    is_far = (daily_median > high + margin) | (daily_median < low - margin)
    is_outlier = is_far & ~np.logical_and.accumulate(is_far[::-1])[::-1]
    return np.where(
        is_outlier[:, None], prices.clip(low[:, None], high[:, None]), prices
    ), is_outlier
