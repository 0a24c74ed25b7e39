"""Whether a pandas table of prices can be taken by position, as an array [path, period] is."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from forecasting.common.arrays import Times
from forecasting.common.errors import warn
from forecasting.common.held import Labelled
from forecasting.market.periods import Periods
from forecasting.tables.frames import holds_times, times_in

# A clock change or a seam between two past days breaks the step only here and there.
_LEAST_SHARE_IN_STEP = 0.75


def is_in_array_order(given: Labelled, periods: Periods, whose: str = "a table") -> bool:
    """Tell whether the last axis has a value for each period, and no label says otherwise.

    Times that all lie before the periods, as those of yesterday's prices do, only say where the
    values came from. They pass with a warning, since a stale forecast has such times too.
    """
    labels = given.axes[-1]
    if len(labels) != len(periods) or (given.ndim == 2 and not _rows_are_paths(given, periods)):
        return False
    if (times := times_in(pd.Series(0.0, labels))) is None:
        return True
    readings = _readings(times)
    if any(_name_the_periods(each, labels, periods) for each in readings):
        return True
    if readings and all(_are_earlier_and_in_step(each, periods) for each in readings):
        warn(
            f"the prices of {whose} are taken by position, since their times all lie before the "
            "periods to forecast; if that is meant, say so with set_axis(periods.times)"
        )
        return True
    return False


def _rows_are_paths(frame: Labelled, periods: Periods) -> bool:
    """Tell whether the rows have no times, or are named by the past days that they came from."""
    if (times := times_in(frame)) is None or holds_times(frame.axes[-1]):
        return True
    return any(
        each.normalize().nunique() == each.nunique() and _clock(each).max() < periods.wall[0]
        for each in _readings(times)
    )


def _readings(times: "pd.Index[Any]") -> list[pd.DatetimeIndex]:
    """Return the times, both month first and day first if they are text."""
    if isinstance(times, pd.PeriodIndex):
        return [times.to_timestamp()]
    found = []
    for is_day_first in (False, True)[: 1 + (times.inferred_type == "string")]:
        # pandas warns if the text allows only the other order.
        with warnings.catch_warnings(action="ignore"):
            try:
                found.append(pd.DatetimeIndex(pd.to_datetime(times, dayfirst=is_day_first)))
            except (ValueError, TypeError):
                continue
    return found


def _name_the_periods(times: pd.DatetimeIndex, labels: "pd.Index[Any]", periods: Periods) -> bool:
    clock, starts = _clock(times), periods.starts
    if (clock == periods.wall.astype("M8[D]")).all():  # They name only the day, as beside an hour.
        return labels.is_monotonic_increasing
    if times.tz and periods.calendar.zone:
        return bool((times == periods.times).all())
    # pandas counts times without a zone straight through a clock change.
    counted_on = periods.wall[0] + (starts - starts[0])
    return any((clock == each).all() for each in (periods.wall, starts, counted_on))


def _are_earlier_and_in_step(times: pd.DatetimeIndex, periods: Periods) -> bool:
    own = times.tz_convert(periods.times.tz) if times.tz and periods.calendar.zone else times
    lags = (periods.wall - _clock(own)) % np.timedelta64(1, "D")
    in_step = np.count_nonzero(lags[1:] == lags[:-1]) >= _LEAST_SHARE_IN_STEP * (len(lags) - 1)
    return bool(in_step and _clock(own).max() < periods.wall[0])


def _clock(times: pd.DatetimeIndex) -> Times:
    return times.tz_localize(None).to_numpy("M8[m]")
