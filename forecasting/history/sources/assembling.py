"""Make the tables that a case reads from the stored downloads."""

from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from itertools import groupby

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats
from forecasting.history.areas import area_prefix
from forecasting.history.arrivals import ARRIVAL_COLUMNS, BACK_FILLED, IN_TIME, LATE
from forecasting.history.price_history import days_late
from forecasting.history.sources.feed import Feed, Values
from forecasting.history.sources.mibgas import GAS_COLUMN
from forecasting.history.sources.store import Store, days_from, spans_of
from forecasting.market.calendar import Calendar
from forecasting.market.periods import Periods


def column_name(feed: Feed, column: str, home: str) -> str:
    """Name a neighbour's column after its zone, as in `fr_load_forecast`."""
    if feed.area == home or column == GAS_COLUMN:
        return column
    return area_prefix(feed.area) + column


def stored_values(store: Store, feeds: Sequence[Feed], home: str) -> Values:
    """Read every day that the index takes from each download. A later download of a day wins."""
    values: Values = {}
    for feed in feeds:
        read: dict[tuple[str, ...], Values] = {}
        for download in store.downloads_of(feed.key):
            if (names := tuple(download.files)) not in read:
                read[names] = feed.read(store.content_of(download))
            for column in download.columns:
                own = read[names].get(column, {})
                values.setdefault(column_name(feed, column, home), {}).update(
                    {day: own[day] for day in download.days_of(column) if day in own}
                )
    return values


def history_table(values: Values, calendar: Calendar, first_day: date) -> pd.DataFrame:
    """Lay all columns on the periods of the prices, from `first_day` to the last value."""
    first = min(day for day in values["price"] if day >= first_day)
    days = days_from(first, max(max(by_day, default=first) for by_day in values.values()))
    dates = np.array(days, dtype="M8[D]")
    day_minutes = calendar.day_minutes(dates)
    minutes: list[int] = []
    for day, length in zip(days, day_minutes.tolist(), strict=True):
        prices = values["price"].get(day)
        minutes.append(minutes[-1] if prices is None else length // len(prices))
    counts = (day_minutes // minutes).tolist()
    columns = {
        name: np.concatenate(
            [_resampled(by_day.get(day), count) for day, count in zip(days, counts, strict=True)]
        )
        for name, by_day in values.items()
    }
    return pd.DataFrame(
        {"time": Periods.covering(calendar, dates, np.array(minutes)).times} | columns
    )


def _resampled(values: Floats | None, count: int) -> Floats:
    """Repeat or average a day's values to give `count` periods."""
    if values is None:
        return np.full(count, np.nan)
    if len(values) <= count:
        return np.repeat(values, count // len(values))
    return np.asarray(values.reshape(count, -1).mean(axis=1).round(6))


def gas_table(values: Values) -> pd.DataFrame:
    """Give each delivery day the price of the last trading day that ended before its gate."""
    lag = timedelta(days_late(GAS_COLUMN))
    rows = [(day + lag, price[0]) for day, price in sorted(values[GAS_COLUMN].items())]
    return pd.DataFrame(rows, columns=["delivery_day", "price"])


def arrivals_table(store: Store, feeds: Sequence[Feed], home: str, gate: time) -> pd.DataFrame:
    rows = [row for feed in feeds for row in _arrivals(store, feed, home, gate)]
    return pd.DataFrame(sorted(rows), columns=list(ARRIVAL_COLUMNS))


def _arrivals(
    store: Store, feed: Feed, home: str, gate: time
) -> Iterator[tuple[str, date, date, str, str, str, str]]:
    lacked = store.index.lacked.get(feed.key, {})
    for download in store.downloads_of(feed.key):
        arrived = download.arrived.astimezone(feed.calendar.timezone)
        usable_from = arrived.date() + timedelta(days=1 if arrived.time() <= gate else 2)
        for column in (name for name in download.columns if not days_late(name)):
            statuses = {
                day: _status(day, arrived.date(), usable_from, lacked.get(day, arrived) < arrived)
                for day in download.days_of(column)
            }
            name, origin = (
                column_name(feed, column, home),
                (feed.service.title, arrived.isoformat()),
            )
            for status, days in groupby(statuses, statuses.__getitem__):
                for first, last in spans_of(days):
                    yield name, first, last, *origin, status, str(usable_from) * (status == LATE)


def _status(day: date, arrived_on: date, usable_from: date, was_lacked: bool) -> str:
    """Judge a forecast for `day`. `was_lacked` says that an earlier fetch asked for it in vain.

    Nothing is known of the publication of one that was first asked for after its day, so it counts
    as history rather than as late.
    """
    if usable_from <= day:
        return IN_TIME
    return LATE if was_lacked or arrived_on <= day else BACK_FILLED
