"""What a reader is asked for, and what it gives back."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, counted, warn
from forecasting.history.price_history import Source
from forecasting.market.calendar import Calendar
from forecasting.tables.options import ReadOptions
from forecasting.tables.stamps import Stamps

ONE_PRICE_A_DAY = (
    "has one price a day, but day-ahead prices are for hours or less; "
    "if it is a covariate, give its column another name, such as gas_price"
)


class NotPricesError(InputError):
    """A file is of another kind altogether, rather than a price file with a fault."""


class OtherZoneError(NotPricesError):
    """A file has prices, but none of the zone that was asked for."""


@dataclass
class Request:
    """One call's zone and options, and what its files have had to say so far."""

    zone: str | None
    options: ReadOptions
    used_options: set[str] = field(default_factory=set)
    _messages: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def tell(self, name: object, message: str) -> None:
        """A warning, given once however many files share it."""
        self._messages[message].append(str(name))

    def give_warnings(self) -> None:
        for message, (first, *others) in self._messages.items():
            more = f" and {counted(len(others), 'more file')}" if others else ""
            warn(f"{first}{more}: {message}")


@dataclass
class Readings:
    """A file's numbers, row by row, before the calendar is known."""

    name: str
    layout: str
    columns: dict[str, Floats]  # "price", if it has one, and covariates
    # Each row's start; NaT for an empty row in the hour that the clocks skip.
    place: Callable[[Calendar], Times]
    stamps: Stamps | None = None
    zone: str | None = None  # as the file shows it
    clock: str | None = None  # that of its market, where the zone is not known
    notes: list[str] = field(default_factory=list)
    why_no_price: str = ""
    could_be_price: bool = False  # its only column, if no other file has prices
    is_daily: bool = False
    adds_up_periods: bool = False  # ESIOS sums whatever falls under one label.
    sources: tuple[Source, ...] = ()  # where the rows come from many files
