"""Days so far from their neighbours that they would set the scale, and the lessons, for months."""

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats

_NEIGHBOURS = 29  # days, centred; their median overlooks an episode of up to two weeks
_FREAK_BEYOND = 4.0  # times the usual day's range, or its largest price if that is more


def without_freaks(prices: Floats) -> tuple[Floats, Bools]:
    """Prices [day, hour] with each freak day cut to its neighbours' range, and which those are.

    A spike of a few hours is no freak, since the day's median must be far out. Nor is an episode
    that lasts to the end: it may be the new level.
    """
    extremes = pd.DataFrame({"low": prices.min(axis=1), "high": prices.max(axis=1)})
    low, high = extremes.rolling(_NEIGHBOURS, center=True, min_periods=1).median().to_numpy().T
    room = _FREAK_BEYOND * np.max([high - low, np.abs(low), np.abs(high)], axis=0)
    # Among days at zero, any ordinary one would seem far out.
    room = np.maximum(room, _FREAK_BEYOND * np.quantile(np.abs(prices), 0.9))
    middle = np.median(prices, axis=1)
    is_far = (middle > high + room) | (middle < low - room)
    is_freak = is_far & ~np.logical_and.accumulate(is_far[::-1])[::-1]
    return np.where(is_freak[:, None], prices.clip(low[:, None], high[:, None]), prices), is_freak
