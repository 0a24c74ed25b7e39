"""The prices in a table of scenarios, forecasts or fuel prices, in the unit that gencobid uses."""

import re
from collections.abc import Collection, Sequence

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, some_of, suggestion, warn
from forecasting.tables.headings import without_brackets
from forecasting.tables.measures import without_measure
from forecasting.tables.money import StatedUnit, names_a_unit, price_unit, unit_columns
from forecasting.tables.numbers import holds_text, is_empty, read_numbers
from forecasting.tables.options import ColumnOptions
from forecasting.tables.table import Table, is_headed

_PRICE = "price|precio|preco|preis|prix|prezzo|prijs"
CLOSE = "close|closing price|settle|settlement( price)?|last|ultimo|cierre|zuletzt|schluss(kurs)?"
_PLAIN_NAMES = (_PRICE, CLOSE)  # The first is preferred.


def plain_words(heading: str) -> str:
    return " ".join(without_measure(without_brackets(heading)))


def is_sought(heading: str, options: ColumnOptions) -> bool:
    """Tell whether a heading is that of the named column or, without a name, plainly a price's."""
    if options.column:
        return is_headed(heading, options.column)
    return bool(re.fullmatch("|".join(_PLAIN_NAMES), plain_words(heading)))


def column_named(table: Table, name: str, among: Sequence[str]) -> str:
    fitting = [key for key in among if is_headed(key, name)]
    fitting = fitting or [key for key in among if is_headed(table.headings[key], name)]
    if len(fitting) != 1:
        hint = suggestion(name, [table.headings[key] for key in fitting or among])
        raise InputError(f"{table.path}: no column is named {name!r}; {hint}")
    return fitting[0]


def price_column(table: Table, taken: Collection[str], options: ColumnOptions) -> str:
    """Return the named column, or the one that is plainly the price, or else ask."""
    free = {key: heading for key, heading in table.headings.items() if key not in taken}
    if options.column:
        return column_named(table, options.column, list(free))
    if "price" in free:
        return "price"
    for names in _PLAIN_NAMES:
        if len(plain := [k for k in free if re.fullmatch(names, plain_words(free[k]))]) == 1:
            return plain[0]
    cells = table.columns
    numeric = [free[key] for key in free if not (holds_text(cells[key]) or is_empty(cells[key]))]
    if len(numeric) == 1 and (price_unit(numeric[0]) or re.search(_PRICE, numeric[0], re.I)):
        return next(key for key in free if free[key] == numeric[0])
    if not numeric:
        raise InputError(f"{table.path}: no column is named 'price', and none holds numbers")
    raise InputError(
        f"{table.path}: no column is named 'price'; name the one that holds it "
        f"({options.advice('column', 'NAME')}), of {some_of([repr(h[:60]) for h in numeric])}"
    )


def read_price_columns(
    table: Table,
    columns: Sequence[str],
    options: ColumnOptions,
    wanted: str = "EUR/MWh",
    others: Sequence[str] = (),
) -> dict[str, Floats]:
    """Read columns in the `wanted` unit, from the one that the table or the options state.

    The `others` are read as they are, with the same decimal mark.
    """
    stated = unit_columns(table)
    for key in filter(names_a_unit, table.columns):
        if not (price_unit(stated.get(key, "")) or is_empty(table.columns[key])):
            raise table.error(0, key, f"is not a known unit of prices, such as {wanted}")
    if options.unit and not price_unit(options.unit):
        raise InputError(f"{table.path}: unit = {options.unit!r} is not known; try {wanted}")
    unit = StatedUnit(table.path, " ".join(stated.values()), options.unit, table.title)
    prices, notes = read_numbers(table, [*others, *columns]), list[str]()
    for key in columns:
        heading = table.headings[key]
        if re.search(r"(?i)(eur|usd|gbp|[€$£]) ?/", heading) and not price_unit(heading):
            raise InputError(f"{table.path}: the unit of {heading[:60]!r} is not known")
        prices[key], _ = unit.convert(prices[key], heading, notes.append, wanted)
    for note in dict.fromkeys(notes):
        warn(f"{table.path}: {note}")
    return prices
