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
    usual_height = np.maximum(np.abs(low), np.abs(high))
    margin = _OUTLIER_RANGES * np.maximum(high - low, usual_height)
    # Without this floor, an ordinary day among days at zero would count as an outlier.
    margin = np.maximum(margin, _OUTLIER_RANGES * np.quantile(np.abs(prices), 0.9))
    daily_median = np.median(prices, axis=1)
    is_far = (daily_median > high + margin) | (daily_median < low - margin)
    is_outlier = is_far & ~_may_be_a_new_level(prices, is_far, usual_height)
    return np.where(
        is_outlier[:, None], prices.clip(low[:, None], high[:, None]), prices
    ), is_outlier


def _may_be_a_new_level(prices: Floats, is_far: Bools, usual_height: Floats) -> Bools:
    """Mark the far days after which prices have not come back.

    A cheap Sunday on a new level may not be far itself. So a day counts as back only if its highest
    absolute price is nearer, as a ratio, to the usual one than to that of the far days.
    """
    heights, is_spared = np.abs(prices).max(axis=1), np.zeros_like(is_far)
    for row in np.flatnonzero(is_far):
        later, far = heights[row:], is_far[row:]
        halfway = np.sqrt(usual_height[row] * np.median(later[far]))
        is_spared[row] = (far | (later > halfway)).all()
    return is_spared
