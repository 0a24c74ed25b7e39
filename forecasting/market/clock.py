"""A time zone's offset from UTC, for many instants at once."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from forecasting.arrays import Ints, Times

MINUTES_A_DAY = 1440


def local_times(instants: Times, timezone: ZoneInfo) -> Times:
    if not len(instants):
        return instants
    years = range(instants.min().item().year, instants.max().item().year + 1)
    since, offsets = np.concatenate([_offsets_in(year, timezone) for year in years]).T
    in_force = np.searchsorted(since, instants.astype(np.int64), side="right") - 1
    return np.asarray(instants + offsets[in_force].astype("m8[m]"))


@cache
def _offsets_in(year: int, timezone: ZoneInfo) -> Ints:
    """Rows of (minute since the epoch, offset in minutes), for New Year and each change."""

    def offset_at(minute: int) -> int:
        offset = datetime.fromtimestamp(60 * minute, timezone).utcoffset()
        return int(offset.total_seconds() // 60) if offset else 0

    first, last = np.array([str(year), str(year + 1)], dtype="M8[m]").astype(np.int64).tolist()
    rows = [(first, offset_at(first))]
    for midnight in range(first, last, MINUTES_A_DAY):
        if (offset := offset_at(midnight + MINUTES_A_DAY)) != rows[-1][1]:
            quarters = range(midnight, midnight + MINUTES_A_DAY + 1, 15)
            rows.append((next(q for q in quarters if offset_at(q) == offset), offset))
    return np.array(rows)
