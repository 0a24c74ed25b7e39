"""Letting a pandas table stand wherever a `PriceHistory` is taken."""

from forecasting.common.errors import ArgumentTypeError
from forecasting.common.held import is_pandas
from forecasting.history.price_history import PriceHistory
from forecasting.history.reading import read_prices
from forecasting.market.calendar import Calendar
from forecasting.market.placing import on_own_clock


def as_history(given: object, calendar: Calendar | None = None) -> PriceHistory:
    """Return a history as it is, or read a pandas table on `calendar` or else on its own clock."""
    if isinstance(given, PriceHistory):
        return given
    if not is_pandas(given):
        raise ArgumentTypeError(
            "history should be of type PriceHistory, Series or DataFrame, not "
            f"{type(given).__name__}; read_prices reads a file"
        )
    if calendar is None:
        with on_own_clock(given, "read_prices") as zone:
            return read_prices(given, zone=zone)
    return read_prices(given, zone=calendar.zone, holidays=calendar.holidays)
