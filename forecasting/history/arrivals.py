"""The record of when fetched forecasts arrived, which lies beside the table that holds them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from os import PathLike
from pathlib import Path

from forecasting.common.errors import some_of, warn
from forecasting.history.price_history import PriceHistory
from forecasting.tables.stamps import read_days
from forecasting.tables.table import read_table

PRICES_FILE, ARRIVALS_FILE, DOWNLOADS_FOLDER = "prices.csv", "arrivals.csv", "downloads"
ARRIVAL_COLUMNS = ("column", "first_day", "last_day", "service", "arrived", "status", "usable_from")
IN_TIME, LATE, BACK_FILLED = "in time", "late", "back-filled"


def arrival_files(sources: Iterable[object]) -> list[Path]:
    """List the records of arrival of those price sources that `gencobid fetch` wrote."""
    paths = (Path(source) for source in sources if isinstance(source, str | PathLike))
    return [
        record
        for path in paths
        if path.name == PRICES_FILE
        and path.with_name(DOWNLOADS_FOLDER).is_dir()
        and (record := path.with_name(ARRIVALS_FILE)).is_file()
    ]


def with_arrivals(history: PriceHistory, sources: Iterable[object]) -> PriceHistory:
    """Tell a history which of its forecasts arrived after their day's gate closure."""
    late: dict[str, dict[date, date]] = {}
    for file in arrival_files(sources):
        table = read_table(file, ARRIVAL_COLUMNS, names={})
        days = (read_days(table, key) for key in ("first_day", "last_day", "usable_from"))
        for row, (first, last, usable_from) in enumerate(zip(*days, strict=True)):
            status = table.columns["status"][row].lower()
            if status in (IN_TIME, BACK_FILLED):
                continue
            if status != LATE or not (first and last and usable_from):
                raise table.error(row, "status", "is not in a row as fetch writes it; fetch again")
            by_day = late.setdefault(table.columns["column"][row], {})
            by_day |= {first + timedelta(n): usable_from for n in range((last - first).days + 1)}
    return replace(history, late_forecasts=late)


def warn_of_late_forecasts(known: PriceHistory) -> None:
    day = known.next_day
    if names := [name for name, by_day in known.late_forecasts.items() if day in by_day]:
        warn(
            f"{known.name}: these forecasts for {day} arrived after its gate closure, and are not "
            f"used: {some_of(names)}"
        )
