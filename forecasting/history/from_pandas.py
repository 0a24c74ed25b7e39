"""Letting a pandas table stand wherever a `PriceHistory` is taken."""

from forecasting.common.errors import ArgumentTypeError
from forecasting.common.held import is_pandas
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
