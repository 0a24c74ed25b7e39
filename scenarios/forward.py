"""Forward quotes of power, a fuel or CO2, and the reader of those known at a gate closure."""

import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from forecasting.common.arrays import Bools, Times
from forecasting.common.errors import InputError
from forecasting.common.held import FileOrTable
from forecasting.common.settings import Name
from forecasting.market.periods import Periods
from forecasting.tables.footers import without_footer
from forecasting.tables.headings import bare_words
from forecasting.tables.options import ColumnOptions, Label, TableOptions
from forecasting.tables.price_columns import is_sought, price_column, read_price_columns
from forecasting.tables.stamps import read_days
from forecasting.tables.table import Table, read_table

Profile = Literal["base", "peak"]
# A day's close comes in the evening, after the gate has closed for the next day's power.
_KNOWN_AFTER = timedelta(days=2)
_HEADINGS = {
    "first_day": r"first ?day( (of )?delivery)?|delivery start|start( date)?|from|desde",
    "last_day": r"last ?day( (of )?delivery)?|delivery end|end( date)?|to|hasta",
    "day": r"((trading|trade|session|settlement|quote) ?)?(day|date)|fecha|handelstag",
    "profile": r"profile|load( type| profile)?|shape|perfil|carga",
    "contract": r"contract|product|name|contrato|producto",
}
_PROFILES: dict[Profile, str] = {
    "base": r"(carga )?base( ?load)?|",
    "peak": r"peak( ?load)?|punta",
}


class QuoteFileOptions(TableOptions):
    """The options for a table of quotes."""

    _HOW_GIVEN: ClassVar[str] = 'forward.{key} = "{value}" in a case'

    column: Label | None = None
    """The heading of the column that holds the prices."""
    unit: Name | None = None
    """The unit of prices whose table states none, such as `cent/kWh`."""


class _AsColumnOptions(QuoteFileOptions, ColumnOptions):
    """The same options, as the readers of price columns take them."""


@dataclass(frozen=True)
class Quote:
    """The price of constant delivery from `first_day` to `last_day`, in all hours or the peak."""

    first_day: date
    last_day: date
    price: float  # This is in EUR/MWh, or in EUR/t for CO2.
    profile: Profile = "base"
    name: str = field(default="", compare=False)
    traded_on: date | None = field(default=None, compare=False)

    def __str__(self) -> str:
        span = f"{self.first_day} to {self.last_day}{', peak' * (self.profile == 'peak')}"
        return f"{self.name} ({span})" if self.name else span

    def covers(self, days: Times) -> Bools:
        return (days >= np.datetime64(self.first_day)) & (days <= np.datetime64(self.last_day))

    def delivers_in(self, periods: Periods) -> Bools:
        return self.covers(periods.day_of) & (periods.is_peak | (self.profile == "base"))

    def lies_within(self, days: Times) -> bool:
        """Tell whether all of its delivery falls on these consecutive days."""
        return bool(days[0].item() <= self.first_day and self.last_day <= days[-1].item())


def read_quotes(path: FileOrTable, day: date, per: str = "MWh", **given: Any) -> tuple[Quote, ...]:
    """Read the quotes, in EUR `per` "MWh" or "t", that were known at the gate closure for `day`.

    Of a table with trading days, only the latest that had closed by then counts. A row without a
    price is left out, and so is one that repeats another.
    """
    options = _AsColumnOptions.of(given)
    sought, required = partial(is_sought, options=options), ("first_day", "last_day")
    table = read_table(path, required, names=_column_name, sought=sought, spelling=options)
    table = without_footer(table, "first_day")
    column = price_column(table, _HEADINGS, options)
    prices = read_price_columns(table, [column], options, f"EUR/{per}")[column]
    table, prices = table.where(~np.isnan(prices)), prices[~np.isnan(prices)]
    if not len(prices):
        raise InputError(f"{table.path}: the column {column} is empty")
    firsts, lasts = (_days_in(table, key) for key in required)
    rows, latest = list(range(len(prices))), None
    if "day" in table.columns:
        traded = _days_in(table, "day")
        latest = max((each for each in traded if each + _KNOWN_AFTER <= day), default=None)
        if latest is None:
            raise InputError(
                f"{table.path}: its first trading day, {min(traded)}, had not closed at the gate "
                f"closure for {day}; give quotes of {day - _KNOWN_AFTER} or earlier"
            )
        rows = [row for row in rows if traded[row] == latest]
    names, quotes = table.columns.get("contract", [""] * len(prices)), []
    for row in rows:
        if lasts[row] < firsts[row]:
            raise table.error(row, "last_day", f"is before {firsts[row]}")
        name, profile = names[row][:40], _profile(table, row, names[row])
        quotes.append(Quote(firsts[row], lasts[row], prices[row].item(), profile, name, latest))
    return tuple(sorted(dict.fromkeys(quotes), key=lambda q: (q.first_day, q.last_day, q.profile)))


def _column_name(heading: str) -> str | None:
    words = bare_words(heading)
    return next((key for key, names in _HEADINGS.items() if re.fullmatch(names, words)), None)


def _days_in(table: Table, column: str) -> list[date]:
    days = read_days(table, column)
    if None in days:
        raise table.error(days.index(None), column, "is not a day")
    return [day for day in days if day]


def _profile(table: Table, row: int, name: str) -> Profile:
    if "profile" not in table.columns:
        is_peak = re.search(rf"(?<!off )\b({_PROFILES['peak']})\b", bare_words(name))
        return "peak" if is_peak else "base"
    for profile, spellings in _PROFILES.items():
        if re.fullmatch(spellings, bare_words(table.columns["profile"][row])):
            return profile
    raise table.error(row, "profile", "should be base or peak")
