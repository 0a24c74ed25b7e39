"""The times of a table that holds many series, such as scenarios, one row for each period."""

from dataclasses import replace

import numpy as np

from forecasting.common.arrays import Ints, Times
from forecasting.common.errors import InputError, some_of
from forecasting.history.generic.headers import HeadedTable
from forecasting.history.generic.time_columns import time_columns
from forecasting.history.generic.timing import timing_of
from forecasting.history.generic.vocabulary import time_role
from forecasting.history.readings import Request
from forecasting.market.calendar import Calendar
from forecasting.market.placing import calendar_for, place
from forecasting.tables.options import ReadOptions
from forecasting.tables.stamps import read_stamps
from forecasting.tables.table import Table


def starts_of_rows(
    table: Table, series: Ints, zone: str | None, holidays: str | None
) -> tuple[Calendar, Times]:
    """Return the calendar and each row's start, from any time columns that price tables have."""
    timed = {key: cells for key, cells in table.columns.items() if time_role(key)}
    if not timed:
        raise InputError(
            f"{table.path}: no column is named 'time', or 'date' and 'period'; "
            f"the header holds {some_of(list(table.columns))}"
        )
    request = Request(zone, ReadOptions())
    headed = HeadedTable(replace(table, columns=timed), {key: key for key in timed})
    times = time_columns(headed, request)
    if times.main == "time" and times.within is None:
        stamps = read_stamps(table)
        calendar = calendar_for([stamps], zone, holidays)
        return calendar, place(stamps, calendar, series)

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
    calendar = calendar_for([each.stamps for each in timings if each.stamps], zone, holidays)
    starts = np.empty(len(series), dtype="M8[m]")
    for timing, groups in zip(timings, alike.values(), strict=True):
        starts[np.array(groups)] = timing.place(calendar)
    request.give_warnings()
    return calendar, starts
