"""From price files to price distributions."""

from forecasting.factor.tsfa import Tsfa
from forecasting.files.errors import GencobidError, GencobidWarning, InputError
from forecasting.forecast import PriceForecast
from forecasting.history.price_history import PriceHistory
from forecasting.history.reading import read_prices
from forecasting.market.periods import Periods

__all__ = [
    "GencobidError",
    "GencobidWarning",
    "InputError",
    "Periods",
    "PriceForecast",
    "PriceHistory",
    "Tsfa",
    "read_prices",
]
