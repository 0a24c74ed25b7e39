"""A time zone's offset from UTC, for many instants at once."""

from datetime import date, datetime
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from forecasting.common.arrays import Ints, Times

MINUTES_A_DAY = 1440
_EPOCH = date(1970, 1, 1).toordinal()


def local_times(instants: Times, timezone: ZoneInfo) -> Times:
    if not len(instants):
        return instants
    minutes = instants.astype(np.int64)
    since, offsets = _offsets_between(_year_of(minutes.min()), _year_of(minutes.max()), timezone)
    return np.asarray(instants + offsets[since.searchsorted(minutes, "right") - 1].view("m8[m]"))


def _year_of(minute: int) -> int:
    return date.fromordinal(_EPOCH + int(minute) // MINUTES_A_DAY).year


@lru_cache(maxsize=256)
def _offsets_between(first: int, last: int, timezone: ZoneInfo) -> tuple[Ints, Ints]:
    rows = np.concatenate([_offsets_in(year, timezone) for year in range(first, last + 1)])
    return rows[:, 0].copy(), rows[:, 1].copy()


@cache
def _offsets_in(year: int, timezone: ZoneInfo) -> Ints:
    """Return rows of (minute since 1970, offset in minutes) for New Year and each change."""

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
