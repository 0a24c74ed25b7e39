"""Stand-ins for a few missing prices, so that a model can be fitted. They are never stored."""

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
    """The first and last period of each gap that is filled: none, if they are too many."""
    is_known = ~np.isnan(prices)
    last_day = periods.day_of[is_known][-1]
    is_missing = ~is_known & (periods.day_of <= last_day) & np.maximum.accumulate(is_known)
    hours = np.r_[0, periods.hours.cumsum()]
    gaps = [(a, b) for a, b in runs(is_missing) if hours[b + 1] - hours[a] <= LONGEST_FILLED_H]
    filled_h = sum(hours[b + 1] - hours[a] for a, b in gaps)
    return gaps if filled_h <= _MOST_FILLED_SHARE * periods.hours[is_known].sum() else []


def filled(periods: Periods, prices: Floats, gaps: list[tuple[int, int]]) -> Floats:
    """Each day's stand-ins come from that day and earlier ones, so none looks ahead."""
    result = prices.copy()
    for first, last in gaps:
        while first <= last:
            day_end = int(np.searchsorted(periods.day_of, periods.day_of[first], "right"))
            stop = min(last + 1, day_end)
            result[first:stop] = _stand_ins(periods, result, first, stop, day_end)
            first = stop
    return result


def _stand_ins(periods: Periods, prices: Floats, first: int, stop: int, day_end: int) -> Floats:
    """A line across an hour or two; otherwise a like day's shape, moved to meet the gap's edges."""
    has_end = stop < day_end
    span = slice(first - 1, stop + has_end)
    starts, around = periods.starts[span], prices[span]
    hours = (starts - starts[0]) / np.timedelta64(1, "h")
    shape = np.zeros(len(starts))
    if not has_end or hours[-1] - hours[1] > _LONGEST_LINE_H:
        weekday = periods.day_of[first].item().weekday()
        for days_back in (7, 1) if weekday in (0, 5, 6) else (1, 7):
            like = np.searchsorted(periods.starts, starts - days_back * ONE_DAY, "right") - 1
            like[like >= first] = first - 1  # the last hour of a day of 25
            if like[0] >= 0 and not np.isnan(prices[like]).any():
                shape = prices[like]
                break
    misses = around - shape
    if has_end:
        shift = np.interp(hours, hours[[0, -1]], misses[[0, -1]])
    else:
        shift = misses[0] * (0.5 + 0.5 * np.exp(-hours / _FADING_H) if shape.any() else 1)
    since = np.searchsorted(periods.day_of, periods.day_of[first] - _RANGE_DAYS * ONE_DAY)
    recent = prices[since:day_end]
    values = np.clip(shape + shift, np.nanmin(recent), np.nanmax(recent))
    return np.asarray(values[1 : 1 + stop - first])
