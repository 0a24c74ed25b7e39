"""The delivery days for which each row of a table of fuel or CO2 prices holds."""

import re
from datetime import date, timedelta
from typing import Annotated

from pydantic import Field

from forecasting.common.errors import InputError, some_of, warn
from forecasting.common.settings import word_among
from forecasting.tables.date_spellings import looks_dated
from forecasting.tables.footers import without_footer
from forecasting.tables.headings import bare_words
from forecasting.tables.months import first_of_month, last_of_month
from forecasting.tables.options import ColumnOptions, Label
from forecasting.tables.price_columns import CLOSE, column_named, plain_words
from forecasting.tables.stamps import read_days
from forecasting.tables.table import Table
from forecasting.tables.text import words_of

Span = tuple[date, date]
# A day's close comes in the evening, after the gate has closed for the next day's power.
_KNOWN_AFTER = timedelta(days=2)
_FRIDAY, _FEWEST_WEEKDAYS = 4, 10
_DAY = "(day|date|dia|fecha)( de)?"
_ROLES = {
    "delivery": rf"(delivery|gas|flow) ?{_DAY}|{_DAY} (entrega|gas)|liefertag|gastag|delivery"
    r"|first day( (of )?delivery)?|delivery start|primer dia( de)? entrega|start date|from|desde",
    "day": r"day|date|time|timestamp|datetime|fecha|dia|data|datum|tag|jour|giorno",
    "trading": rf"(trading|trade|session|settlement) ?{_DAY}|handelstag"
    rf"|{_DAY} (negociacion|sesion)",
    "month": r"(delivery )?(month|period)|mes|monat|mois|periodo",
    "last": r"last day( (of )?delivery)?|delivery end|end date|to|hasta|ultimo dia( de)? entrega",
    "year": r"year|ano|jahr|annee",
}
_STARTS = ("named", "delivery", "day", "trading", "month")  # The first that a table has counts.
_OF_A_SESSION = re.compile(rf"{CLOSE}|open|apertura|eroffn\w*")


class FuelFileOptions(ColumnOptions):
    """The options for a table of fuel or CO2 prices."""

    dated_by: Annotated[str, word_among("delivery", "trading")] | None = None
    """Whether the days are those of `delivery` or of `trading`, whatever the headings say."""
    rows: dict[Label, Label] = Field(default_factory=dict)
    """The value that a row must have in each of these columns, such as its product."""


def dating_columns(table: Table, options: FuelFileOptions) -> dict[str, str]:
    """Return the columns that date the rows, by their roles."""
    roles: dict[str, str] = {}
    if options.time_column:
        roles["named"] = column_named(table, options.time_column, list(table.columns))
    for key, heading in table.headings.items():
        words = bare_words(heading)
        fitting = (role for role, names in _ROLES.items() if re.fullmatch(names, words))
        if role := next(fitting, "day" if key == "time" else None):
            roles.setdefault(role, key)
    if not roles.keys() & set(_STARTS):
        raise InputError(
            f"{table.path}: no column is named 'day' or 'month'; name the one that has the days "
            f"({options.advice('time_column', 'NAME')}), of {some_of(list(table.columns))}"
        )
    return roles


def dated_rows(
    table: Table, roles: dict[str, str], options: FuelFileOptions
) -> tuple[Table, str, list[Span]]:
    """Return the table without its footer, the column that dates it, and each row's days."""
    column = next(roles[role] for role in _STARTS if role in roles)
    is_of_months = column == roles.get("month")
    table, has_months = _with_months_as_days(
        table, column, roles.get("year") if is_of_months else None
    )
    table = without_footer(table, column)
    days = _days_in(table, column)
    is_monthly = has_months or _are_months(days, is_of_months)
    if _is_by_trading_day(table, column, roles, options):
        if is_monthly:
            raise InputError(
                f"{table.path}: has a closing price a month, which was not known in that month; "
                f"to use it all the same, give {options.advice('dated_by', 'delivery')}"
            )
        return table, column, _known_after(days)
    if not options.dated_by:
        _warn_of_hindsight(table, column, days, roles, options)
    if "last" in roles:
        spans = list(zip(days, _days_in(table, roles["last"]), strict=True))
        for row, (first, last) in enumerate(spans):
            if last < first:
                raise table.error(row, roles["last"], f"is before {first}")
        return table, column, spans
    return (
        table,
        column,
        [(d.replace(day=1), last_of_month(d)) if is_monthly else (d, d) for d in days],
    )


def _with_months_as_days(table: Table, column: str, years: str | None) -> tuple[Table, bool]:
    cells = list(table.columns[column])
    if years and not looks_dated(cells[0]) and not first_of_month(cells[0]):
        cells = [f"{year}-{month}" for year, month in zip(table.columns[years], cells, strict=True)]
    if not first_of_month(cells[0]):
        return table, False
    if day := next(filter(looks_dated, cells), None):
        raise table.error(cells.index(day), column, "is a day, but the rows above are months")
    return table.with_column(column, [first_of_month(cell) or cell for cell in cells]), True


def _days_in(table: Table, column: str) -> list[date]:
    days = read_days(table, column)
    if None in days:
        raise table.error(days.index(None), column, "is not a day")
    return [day for day in days if day]


def _are_months(days: list[date], is_headed_so: bool) -> bool:
    """Tell whether days stand for their months, as a spreadsheet's firsts or last days do."""
    are_firsts = all(day.day == 1 for day in days)
    are_lasts = all(day == last_of_month(day) for day in days)
    return (are_firsts or are_lasts) and (is_headed_so or len(set(days)) > 1)


def _is_by_trading_day(
    table: Table, column: str, roles: dict[str, str], options: FuelFileOptions
) -> bool:
    if options.dated_by:
        return options.dated_by == "trading"
    if column in (roles.get("delivery"), roles.get("month")):
        return False
    if "trading" in roles:
        return column == roles["trading"]
    if re.search(rf"\b({_ROLES['trading']}|closing|settlement prices?)", words_of(table.title)):
        return True
    return any(_OF_A_SESSION.fullmatch(plain_words(each)) for each in table.headings.values())


def _known_after(trading_days: list[date]) -> list[Span]:
    """Return the delivery days at whose gate each close was the latest. Friday's lasts longer."""
    weekend = timedelta(days=2 * all(day.weekday() <= _FRIDAY for day in trading_days))
    return [
        (day + _KNOWN_AFTER, day + _KNOWN_AFTER + weekend * (day.weekday() == _FRIDAY))
        for day in trading_days
    ]


def _warn_of_hindsight(
    table: Table, column: str, days: list[date], roles: dict[str, str], options: FuelFileOptions
) -> None:
    """Warn of prices that are taken as known at the gate, where the table suggests otherwise."""
    settle = f"if they were known in time, give {options.advice('dated_by', 'delivery')}"
    has_no_weekends = len(days) >= _FEWEST_WEEKDAYS and all(d.weekday() <= _FRIDAY for d in days)
    if "trading" in roles:
        traded = read_days(table, roles["trading"])
        if any(t and t + _KNOWN_AFTER > day for t, day in zip(traded, days, strict=True)):
            warn(
                f"{table.path}: prices count by delivery day, though their trading ended after the "
                "gate had closed; to use each only once it was known, give "
                f"{options.advice('time_column', table.headings[roles['trading']])}; {settle}"
            )
    elif has_no_weekends and column != roles.get("delivery"):
        warn(
            f"{table.path}: is read by delivery day, but has no weekends; if its prices are those "
            f"of trading days, give {options.advice('dated_by', 'trading')}; {settle}"
        )
