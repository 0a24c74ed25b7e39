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
    """The zone and options of one call of `read_prices`, and the warnings collected so far."""

    zone: str | None
    options: ReadOptions
    used_options: set[str] = field(default_factory=set)
    _messages: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def tell(self, name: object, message: str) -> None:
        """Note a warning about a file. It is given once, however many files share it."""
        self._messages[message].append(str(name))

    def give_warnings(self) -> None:
        for message, (first, *others) in self._messages.items():
            more = f" and {counted(len(others), 'more file')}" if others else ""
            warn(f"{first}{more}: {message}")


@dataclass(frozen=True)
class Timing:
    """How a file gives its times. `place` returns each row's start once the calendar is known.

    An empty row in the hour that the clocks skip starts at NaT.
    """

    place: Callable[[Calendar], Times]
    stamps: Stamps | None = None
    description: str = ""
    marks_ends: bool = False
    is_daily: bool = False


@dataclass
class Readings:
    """A file's numbers, row by row, before the calendar is known."""

    name: str
    layout: str
    columns: dict[str, Floats]  # The prices are under "price", and any others are covariates.
    timing: Timing
    areas: dict[str, str | None] = field(default_factory=dict)  # by column, as the file names them
    auctions: set[int] = field(default_factory=set)  # These are all that the file numbers.
    clock: str | None = None  # The market's clock may be known although the zone is not.
    notes: list[str] = field(default_factory=list)
    why_no_price: str = ""
    could_be_price: bool = False  # Its only column is the price, if no other file has prices.
    adds_up_periods: bool = False  # ESIOS sums all the prices that share a label.
    sources: tuple[Source, ...] = ()  # These are set only where the rows come from many files.
