"""Converts between delivery days of 23 to 25 hours and a rectangle of days by clock slots."""

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.market.periods import Periods


def to_panel(
    periods: Periods, values: Floats, minutes: int, *, interpolates: bool = True
) -> Floats:
    """Arrange values as [day, slot], with slots of `minutes` by the clock from the day's start.

    The repeated autumn hour is averaged. The skipped spring hour is interpolated or, without
    `interpolates`, takes the value before it.
    """
    slots = periods if (periods.minutes == minutes).all() else periods.with_minutes(minutes)
    width = MINUTES_A_DAY // minutes
    cell, size = _cells(slots, minutes), len(periods.days) * width
    counts = np.bincount(cell, minlength=size)
    totals = np.bincount(cell, periods.resample(values, slots), minlength=size)
    filled = np.flatnonzero(counts)
    means, cells = totals[filled] / counts[filled], np.arange(size)
    if len(filled) == size:
        return np.asarray(means.reshape(-1, width))
    if interpolates:
        return np.interp(cells, filled, means).reshape(-1, width)
    return np.asarray(means[np.searchsorted(filled, cells, "right") - 1].reshape(-1, width))


def from_panel(panel: Floats, periods: Periods) -> Floats:
    """Put values [..., day, slot] back on the `periods` of the same days."""
    minutes = MINUTES_A_DAY // panel.shape[-1]
    slots = periods.with_minutes(minutes)
    flat = panel.reshape(*panel.shape[:-2], -1)
    return slots.resample(flat[..., _cells(slots, minutes)], periods)


def _cells(slots: Periods, minutes: int) -> Ints:
    row = np.searchsorted(slots.days, slots.day_of)
    return (row * MINUTES_A_DAY + slots.minute_of_day) // minutes
