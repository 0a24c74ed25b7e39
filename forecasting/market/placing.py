"""Placing a file's time stamps on a delivery calendar."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from forecasting.common.arrays import Ints, Times
from forecasting.common.errors import InputError, counted, listing, warn
from forecasting.market.calendar import Calendar
from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.stamps import Stamps

ZONE_OPTION = "--zone, or market.zone in a case"
PLAIN_CLOCK_ADVICE = (
    "if every day of the file has 24 hours, leave out the zone and give the holidays alone "
    "(--holidays, or market.holidays in a case)"
)
_LIKELY_CLOCKS = (
    "UTC",
    CENTRAL_EUROPE,
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Asia/Kolkata",
    *(f"Etc/GMT{hours:+}" for hours in range(-14, 13) if hours),
    "Australia/Sydney",
)


def calendar_for(files: Sequence[Stamps], zone: str | None, holidays: str | None) -> Calendar:
    """Return the calendar of `zone` or, without one, of a clock that fits the files' offsets."""
    with_offsets = [stamps for stamps in files if stamps.has_offset.any()]
    if zone is not None or not with_offsets:
        return Calendar(zone, holidays)
    path = with_offsets[0].table.path
    for stamps in files:
        if not stamps.has_offset.all():
            cause = f"has no offset, unlike times in {path}; name the zone ({ZONE_OPTION})"
            raise stamps.error(~stamps.has_offset, cause)
    for clock in _LIKELY_CLOCKS:
        calendar = Calendar(clock, holidays)
        if all(np.array_equal(calendar.wall_clock(stamps.utc), stamps.wall) for stamps in files):
            warn(
                f"{path}: no zone was given, so delivery days follow the clock of {clock}, which "
                f"fits the offsets; name the zone ({ZONE_OPTION}) for its holidays and rules"
            )
            return calendar
    raise InputError(f"{path}: the offsets fit no usual clock; name the zone ({ZONE_OPTION})")


def calendar_of_whole_days(name: object, calendar: Calendar, instants: Times) -> Calendar:
    """Return `calendar`, unless a British or Irish table holds days from midnight to midnight."""
    first, last = calendar.wall_clock(np.array([instants.min(), instants.max()]))
    ends_at_midnight = calendar.day_of(last) != last.astype("M8[D]")
    if first != first.astype("M8[D]") or not ends_at_midnight:
        return calendar
    warn(
        f"{name}: its days run from midnight to midnight, and are kept so; but the auctions of "
        f"{calendar.zone} deliver from 23:00 to 23:00, so offers made on them do not fit those"
    )
    return calendar.from_midnight()


def place(stamps: Stamps, calendar: Calendar, series: Ints | None = None) -> Times:
    """Return each row's instant, and refuse two rows of one series that share one."""
    series = np.zeros(len(stamps.wall), dtype=np.int64) if series is None else series
    instants = stamps.utc
    if calendar.zone is not None and not stamps.has_offset.all():
        instants = np.where(stamps.has_offset, instants, _from_wall_clock(stamps, calendar, series))
    is_odd = (instants.astype(np.int64) % 15 != 0) | (np.abs(stamps.offset_minutes) > 14 * 60)
    if is_odd.any():
        raise stamps.error(is_odd, "has an impossible offset")
    _refuse_duplicates(stamps, calendar, instants, series)
    return instants


def _from_wall_clock(stamps: Stamps, calendar: Calendar, series: Ints) -> Times:
    first, last = calendar.instants(stamps.wall)
    if (skipped := (first > last) & ~stamps.has_offset).any():
        raise stamps.error(
            skipped,
            f"does not exist in {calendar.zone}, where the clocks go forward then; "
            f"{PLAIN_CLOCK_ADVICE}; if it is on another clock, name that "
            f"({stamps.table.spelling.advice('clock', 'UTC')})",
        )
    repeated = np.flatnonzero((first < last) & ~stamps.has_offset)
    if not len(repeated):
        return first
    # Only the order of the rows tells the two autumn hours apart.
    steps = np.diff(stamps.wall[series == series[repeated[0]]]).astype(np.int64)
    forward, backward = (steps > 0).sum(), (steps < 0).sum()
    if min(forward, backward) > 0.1 * len(steps):
        warn(
            f"{stamps.table.line(repeated[0])}: the rows are unsorted "
            "and have no offsets, so the repeated autumn hour is taken in the order of its rows"
        )
    seen: Counter[tuple[int, np.datetime64]] = Counter()
    for row in repeated if forward >= backward else repeated[::-1]:
        key = (series[row], stamps.wall[row])
        if seen[key]:
            first[row] = last[row]
        seen[key] += 1
    return first


def _refuse_duplicates(stamps: Stamps, calendar: Calendar, instants: Times, series: Ints) -> None:
    order = np.lexsort((instants, series))
    same = (np.diff(instants[order]).astype(np.int64) == 0) & (np.diff(series[order]) == 0)
    if not same.any():
        return
    table = stamps.table
    duplicates = [
        f"{table.columns[stamps.column][one]} is on {table.line_word}s {table.lines[one]} and "
        f"{table.lines[other]}"
        for one, other in zip(order[:-1][same], order[1:][same], strict=True)
    ]
    message = listing(f"{table.path}: {counted(len(duplicates), 'duplicate time')}", duplicates)
    if calendar.zone is None:
        message += f"\nIf the clocks went back then, name the zone ({ZONE_OPTION})."
    raise InputError(message)
