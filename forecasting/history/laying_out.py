"""From a file's rows to its columns on whole delivery days."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from forecasting.common.arrays import Bools, Floats, runs
from forecasting.common.errors import InputError
from forecasting.history.price_history import Source
from forecasting.history.readings import ONE_PRICE_A_DAY, Readings, Request
from forecasting.market.calendar import ONE_DAY, Calendar
from forecasting.market.periods import Periods
from forecasting.tables.limits import MOST_CELLS, require_within


@dataclass(frozen=True, eq=False)
class Column:
    """The prices or one covariate of a file, on the periods of whole delivery days."""

    name: str
    periods: Periods
    values: Floats
    sources: tuple[Source, ...]

    def file_on(self, day: np.datetime64) -> str:
        own = (each for each in self.sources if each.first_day <= day <= each.last_day)
        return str(next(own, self.sources[0]).path)


def lay_out_on_days(readings: Readings, calendar: Calendar, request: Request) -> Iterator[Column]:
    instants = readings.timing.place(calendar)
    is_placed = ~np.isnat(instants)
    has_values = is_placed & ~np.isnan(list(readings.columns.values())).all(axis=0)
    if not has_values.any():
        return
    # Exports of the current year run on to its end with empty rows.
    wall = calendar.wall_clock(np.where(is_placed, instants, instants[has_values][0]))
    day_of = calendar.day_of(wall)
    kept = is_placed & (day_of[has_values].min() <= day_of) & (day_of <= day_of[has_values].max())
    instants = instants[kept]
    if "price" in readings.columns and np.bincount(day_of[kept].astype(np.int64)).max() == 1:
        raise InputError(f"{readings.name}: {ONE_PRICE_A_DAY}")
    span_days = int((day_of[kept].max() - day_of[kept].min()) / ONE_DAY)
    require_within(readings.name, 96 * span_days * len(readings.columns), 4 * MOST_CELLS, "values")
    periods = Periods.around(calendar, instants)
    position = np.searchsorted(periods.starts, instants)
    columns = {}
    for name, by_row in readings.columns.items():
        columns[name] = values = np.full(len(periods), np.nan)
        values[position] = by_row[kept]
        if readings.timing.is_daily:
            columns[name] = values[np.searchsorted(periods.day_of, periods.day_of)]
    notes = list(readings.notes)
    if "price" in columns and calendar.zone:
        has_row = np.bincount(position, minlength=len(periods)) > 0
        adds_up = readings.adds_up_periods
        for warning in _drop_summed_hours(periods, columns["price"], has_row, adds_up):
            notes.append(warning)
            request.tell(readings.name, warning)
    days = periods.days
    own = Source(Path(readings.name), days[0], days[-1], readings.layout)
    first, *others = readings.sources or [own]
    sources = (replace(first, notes=(*first.notes, *notes)), *others)
    for name, values in columns.items():
        yield Column(name, *_hourly_where_sparse(periods, values), sources)


def _hourly_where_sparse(periods: Periods, values: Floats) -> tuple[Periods, Floats]:
    """Put a column on hours for the days on which it has values only on the full hours."""
    is_known, on_the_hour = ~np.isnan(values), periods.wall.astype(np.int64) % 60 == 0
    is_hourly = np.logical_and.reduceat(is_known == on_the_hour, periods.day_firsts)
    minutes = periods.minutes_by_day
    if not (is_hourly & (minutes < 60)).any():
        return periods, values
    own = periods.with_minutes(np.where(is_hourly, 60, minutes))
    return own, values[np.searchsorted(periods.starts, own.starts)]


def _drop_summed_hours(
    periods: Periods, prices: Floats, rows: Bools, adds_up: bool
) -> Iterator[str]:
    """Blank each repeated autumn hour that holds the sum of two prices, and yield a warning."""
    for start in (np.flatnonzero(periods.wall[1:] <= periods.wall[:-1]) + 1).tolist():
        count = 60 // int(periods.minutes[start])
        first, last = start - count, start + count - 1
        if first < 1 or last + 1 >= len(prices):
            continue
        has_row = rows[first : last + 1]
        both, beside = prices[first : last + 1], prices[[first - 1, last + 1]]
        if has_row.sum() != count or np.isnan(both[has_row]).any():
            continue
        value = both[has_row].mean()
        looks_summed = beside.min() > 1 and 1.6 * beside.mean() < value < 2.5 * beside.mean()
        if adds_up or (looks_summed and value > 1.3 * beside.max()):
            both[:] = np.nan
            yield (
                f"the repeated autumn hour, {periods.describe_run(first, last)}, is given once, as "
                f"{value:g}, which is {'' if adds_up else 'probably '}the sum of its two prices "
                "(ESIOS exports add them); both are taken as unknown"
            )
    if adds_up:
        terms = map(periods.calendar.terms_on, periods.days.tolist())
        is_finer = np.array([each is not None and each.period_minutes < 60 for each in terms])
        for first, last in runs(is_finer & (periods.minutes_by_day == 60))[:1]:
            yield (
                f"has hours from {periods.days[first]} to {periods.days[last]}, when the market "
                "had quarter-hours; ESIOS may have added the four prices, so export those"
            )
