"""A day's shape, given by the clock or for each period."""

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.market.periods import Periods

_CLOCK_PROFILES = (24, 48, 96)


def profile_in(values: tuple[float, ...], periods: Periods, key: str) -> Floats:
    """Spread 24, 48 or 96 values by the clock, or those of the first day's periods, over days."""
    given, minute = np.array(values), periods.minute_of_day
    first_day = periods.day_of == periods.days[0]
    if len(given) in _CLOCK_PROFILES:
        from_midnight = np.repeat(given, MINUTES_A_DAY // len(given))
        by_minute = np.roll(from_midnight, periods.calendar.lead.astype(int))
        spans = zip(minute, minute + periods.minutes, strict=True)
        return np.array([by_minute[start:end].mean() for start, end in spans]).round(12)
    if len(given) != first_day.sum():
        raise InputError(
            f"{key}: has {len(given)} entries; give one for each of "
            f"the {periods[first_day]}, or 24, 48 or 96 by the clock"
        )
    by_clock = np.searchsorted(np.maximum.accumulate(minute[first_day]), minute)
    return np.append(given, given[np.minimum(by_clock, len(given) - 1)][~first_day])
