"""Lasting changes of the price level, across which earlier prices are carried to the new level."""

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats

_BEFORE_DAYS, _AFTER_DAYS = 56, 14
_FEWEST_DAYS = 3  # Cold spells and calms of a day or two are not yet a new level.
_MARGIN = 1.75
_SMALLEST_SHARE = 0.01  # A day at zero counts as this share of the usual height.


def onto_latest_level(prices: Floats, follows_gap: Bools) -> tuple[Floats, list[int]]:
    """Scale prices [day, hour] from before each shift to the level after it, and list the shifts.

    A day's height is the 90% quantile of its absolute prices, which wind and sun move least. A
    shift begins with three days whose heights lie far above or far below all those of the eight
    weeks before; after a gap, one day is enough. It is revoked if a day of the next two weeks is
    back near the usual height. The daily scale follows smaller changes within days, unaided.
    """
    heights = pd.Series(np.quantile(np.abs(prices), 0.9, axis=1))
    heights += _SMALLEST_SHARE * heights.expanding().median() + 1e-9
    before = heights.shift().rolling(_BEFORE_DAYS, min_periods=_AFTER_DAYS)
    first, after = (
        heights[::-1].rolling(days, min_periods=1) for days in (_FEWEST_DAYS, _AFTER_DAYS)
    )
    usual = before.median()
    has_risen = (first.min()[::-1] > _MARGIN * before.max()) & (after.min()[::-1] > _MARGIN * usual)
    has_fallen = (first.max()[::-1] < before.min() / _MARGIN) & (
        after.max()[::-1] < usual / _MARGIN
    )
    is_confirmed = follows_gap | (np.arange(len(prices)) <= len(prices) - _FEWEST_DAYS)
    moved, shifts = prices.copy(), list[int]()
    for row in np.flatnonzero((has_risen | has_fallen).to_numpy() & is_confirmed).tolist():
        old = heights[max(row - _AFTER_DAYS, *shifts, 0) : row]
        moved[:row] *= heights[row : row + _AFTER_DAYS].median() / old.median()
        shifts.append(row)
    return moved, shifts
