"""Letting a pandas table stand wherever a `PriceHistory` is taken, and either for a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from forecasting.common.errors import ArgumentTypeError
from forecasting.common.hashing import sha256
from forecasting.common.held import FileOrTable, HeldTable, is_pandas
from forecasting.history.price_history import PriceHistory
from forecasting.history.reading import read_prices
from forecasting.market.calendar import Calendar
from forecasting.market.own_clock import on_own_clock
from forecasting.tables.frames import times_in


def as_history(given: object, calendar: Calendar | None = None) -> PriceHistory:
    """Return a history as it is, or read a pandas table on `calendar` or else on its own clock."""
    if isinstance(given, PriceHistory):
        return given
    if not is_pandas(given):
        raise ArgumentTypeError(
            "history should be of type PriceHistory, Series or DataFrame, not "
            f"{type(given).__name__}; read_prices reads a file"
        )
    if calendar is None or (calendar.zone is None and getattr(times_in(given), "tz", None)):
        return on_own_clock(read_prices, given)
    return read_prices(given, zone=calendar.zone, holidays=calendar.holidays)


def held_history(history: PriceHistory) -> HeldTable:
    """Hold a history in place of a price file."""
    held = HeldTable(history.to_frame(), "prices", history)
    held.sha256 = sha256(repr((held.sha256, history.next_day, history.late_forecasts)))
    return held


def history_in(
    sources: Sequence[FileOrTable], zone: str | None, holidays: str | None, **options: Any
) -> PriceHistory:
    """Read the files and tables that settings name. A history on that calendar is kept as it is."""
    origins = [getattr(each, "origin", None) for each in sources]
    histories = [each for each in origins if isinstance(each, PriceHistory)]
    if len(sources) == len(histories) == 1 and histories[0].calendar == Calendar(zone, holidays):
        return histories[0]
    given = [each.content if isinstance(each, HeldTable) else each for each in sources]
    read = read_prices(given, zone=zone, holidays=holidays, **options)
    late = {name: days for each in (*histories, read) for name, days in each.late_forecasts.items()}
    return replace(read, late_forecasts=late)
