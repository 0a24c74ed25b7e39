"""The times of a table of scenarios or forecasts, which has a row for each series and period."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from forecasting.common.arrays import Ints, Times
from forecasting.common.errors import InputError, some_of
from forecasting.history.generic.time_columns import time_columns
from forecasting.history.generic.timing import timing_of
from forecasting.history.generic.vocabulary import names_a_clock
from forecasting.history.readings import Request
from forecasting.market.calendar import Calendar
from forecasting.tables.headings import time_role
from forecasting.tables.options import ReadOptions
from forecasting.tables.stamps import Stamps
from forecasting.tables.table import Table, key_of


def starts_of_rows(
    table: Table, series: Ints, calendar_of: Callable[[Sequence[Stamps]], Calendar]
) -> tuple[Calendar, Times]:
    """Return the calendar and each row's start, from any time columns that price tables have."""
    given = table.spelling.model_dump(include={"time_column", "time_marks", "clock"})
    request = Request(None, ReadOptions(**given))
    timed = {key: table.headings.get(key, key) or key for key in columns_of_times(table)}
    if not timed:
        raise InputError(
            f"{table.path}: no column is named 'time', or 'date' and 'period'; "
            f"the header holds {some_of(list(table.columns))}"
        )
    table = replace(table, columns={key: table.columns[key] for key in timed}, headings=timed)
    times = time_columns(table, request)

    # Series nearly always share their times, which are then read once.
    alike: dict[tuple[str, ...], list[Ints]] = {}
    columns = [list(times.table.columns[key]) for key in (times.main, times.within) if key]
    for rows in np.split(np.argsort(series, kind="stable"), np.bincount(series).cumsum()[:-1]):
        written = tuple(cells[row] for cells in columns for row in rows.tolist())
        alike.setdefault(written, []).append(rows)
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
    named = key_of(getattr(table.spelling, "time_column", None) or "")
    return [key for key in table.columns if key == named or time_role(key) or names_a_clock(key)]
