"""The times of a table of scenarios or forecasts, which has a row for each series and period."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.common.arrays import Ints, Times
from forecasting.history.generic.time_columns import time_columns
from forecasting.history.generic.timing import timing_of
from forecasting.history.generic.vocabulary import names_a_clock
from forecasting.history.readings import Request
from forecasting.market.calendar import Calendar
from forecasting.tables.date_spellings import looks_dated, parts_of
from forecasting.tables.headings import time_role
from forecasting.tables.options import ReadOptions
from forecasting.tables.stamps import Stamps
from forecasting.tables.table import Table, is_headed


def starts_of_rows(
    table: Table, series: Ints, calendar_of: Callable[[Sequence[Stamps]], Calendar]
) -> tuple[Calendar, Times]:
    """Return the calendar and each row's start, from any time columns that price tables have."""
    given = table.spelling.model_dump(include={"time_column", "time_marks", "clock"})
    request = Request(None, ReadOptions(**given))
    timed = {key: table.headings[key] for key in columns_of_times(table)}
    table = replace(table, columns={key: table.columns[key] for key in timed}, headings=timed)
    times = time_columns(table, request)
    has_offset = parts_of(times.table.columns[times.main][0]).keys() & {"sign", "utc"}
    for key in filter(names_a_clock, timed):
        if not (key in times.used or has_offset or request.options.clock):
            advice = table.spelling.advice("clock", "Europe/London")
            raise table.error(0, key, f"is not a known clock; name its time zone ({advice})")

    # Series nearly always share their times, which are then read once.
    columns = [list(times.table.columns[key]) for key in (times.main, times.within) if key]
    written = pd.factorize(np.array(list(map("\n".join, zip(*columns, strict=True))), object))[0]
    order = np.lexsort((written, series))
    # Where a series has a time twice, only the order of its own rows tells the two apart.
    if ((np.diff(written[order]) == 0) & (np.diff(series[order]) == 0)).any():
        order = np.argsort(series, kind="stable")
    alike: dict[bytes, list[Ints]] = {}
    for rows in np.split(order, np.bincount(series).cumsum()[:-1]):
        alike.setdefault(written[rows].tobytes(), []).append(rows)
    timings = [
        timing_of(replace(times, table=times.table.take(rows)), np.ones(len(rows), bool), request)
        for rows, *_ in alike.values()
    ]
    calendar = calendar_of([each.stamps for each in timings if each.stamps])
    starts = np.empty(len(series), dtype="M8[m]")
    for timing, groups in zip(timings, alike.values(), strict=True):
        starts[np.array(groups)] = timing.place(calendar)
    request.give_warnings()
    return calendar, starts


def columns_of_times(table: Table) -> list[str]:
    """Return the columns that hold a part of the time, or name its clock."""
    name = getattr(table.spelling, "time_column", None)
    named = [key for key, heading in table.headings.items() if is_headed(heading, name)]
    timed = [*named, *filter(time_role, table.columns)]
    timed = timed or [key for key, cells in table.columns.items() if looks_dated(cells[0])]
    timed += filter(names_a_clock, table.columns)
    return list(dict.fromkeys(timed or table.columns))
