"""Estimates of a few missing prices, so that a model can be fitted. They are never stored."""

import numpy as np

from forecasting.common.arrays import Floats, runs
from forecasting.market.calendar import ONE_DAY
from forecasting.market.periods import Periods

LONGEST_FILLED_H = 49  # two days, one of which may have 25 hours
_MOST_FILLED_SHARE = 0.2
_LONGEST_LINE_H = 2
_FADING_H = 6
_RANGE_DAYS = 14


def short_gaps(periods: Periods, prices: Floats) -> list[tuple[int, int]]:
    """Return the first and last period of each gap to fill, or none if there are too many."""
    is_known = ~np.isnan(prices)
    last_day = periods.day_of[is_known][-1]
    is_missing = ~is_known & (periods.day_of <= last_day) & np.maximum.accumulate(is_known)
    hours = np.r_[0, periods.hours.cumsum()]
    gaps = [(a, b) for a, b in runs(is_missing) if hours[b + 1] - hours[a] <= LONGEST_FILLED_H]
    filled_h = sum(hours[b + 1] - hours[a] for a, b in gaps)
    return gaps if filled_h <= _MOST_FILLED_SHARE * periods.hours[is_known].sum() else []


def filled(periods: Periods, prices: Floats, gaps: list[tuple[int, int]]) -> Floats:
    """Fill the gaps, each day from that day and earlier ones only, so that none looks ahead."""
    result = prices.copy()
    for first, last in gaps:
        while first <= last:
            day_end = int(np.searchsorted(periods.day_of, periods.day_of[first], "right"))
            stop = min(last + 1, day_end)
            result[first:stop] = _estimates(periods, result, first, stop, day_end)
            first = stop
    return result


def _estimates(periods: Periods, prices: Floats, first: int, stop: int, day_end: int) -> Floats:
    """Draw a line across an hour or two, or else shift a similar day's shape to meet the edges."""
    has_end = stop < day_end
    span = slice(first - 1, stop + has_end)
    starts, around = periods.starts[span], prices[span]
    hours = (starts - starts[0]) / np.timedelta64(1, "h")
    shape = np.zeros(len(starts))
    if not has_end or hours[-1] - hours[1] > _LONGEST_LINE_H:
        weekday = periods.day_of[first].item().weekday()
        for days_back in (7, 1) if weekday in (0, 5, 6) else (1, 7):
            similar = np.searchsorted(periods.starts, starts - days_back * ONE_DAY, "right") - 1
            similar[similar >= first] = first - 1  # A day of 25 hours would reach into the gap.
            if similar[0] >= 0 and not np.isnan(prices[similar]).any():
                shape = prices[similar]
                break
    residuals = around - shape
    if has_end:
        shift = np.interp(hours, hours[[0, -1]], residuals[[0, -1]])
    else:
        shift = residuals[0] * (0.5 + 0.5 * np.exp(-hours / _FADING_H) if shape.any() else 1)
    since = np.searchsorted(periods.day_of, periods.day_of[first] - _RANGE_DAYS * ONE_DAY)
    recent = prices[since:day_end]
    values = np.clip(shape + shift, np.nanmin(recent), np.nanmax(recent))
    return np.asarray(values[1 : 1 + stop - first])
