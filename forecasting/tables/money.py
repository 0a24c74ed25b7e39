"""The unit and currency of a column of prices, as its heading, a column or a title states them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.tables.date_spellings import looks_dated
from forecasting.tables.headings import bare_words
from forecasting.tables.measures import (
    HUNDREDTHS,
    OTHER_CURRENCIES,
    factor_between,
    is_measure,
    terms_of,
)
from forecasting.tables.numbers import is_numeral, is_unknown
from forecasting.tables.table import Table
from forecasting.tables.text import words_of

_HUNDREDTHS = re.compile(rf"\b({HUNDREDTHS})\b|\bp (per )?(kwh|th)")
_FUEL_MEASURE = re.compile(
    r"\b(gj|mmbtu|therms?|thm)\b"
    rf"|\b(?:eur|euros?|{OTHER_CURRENCIES}|{HUNDREDTHS}|p) "
    r"(th|t|tons?|tonnes?|tco2e?|mt|kg|[ns]?m3|smc|bbl)\b"
)
_UNIT_HEADING = re.compile(r"(price )?units?|unidad(es?)?|einheit|unite|uom|unit of measure")
_CURRENCY_HEADING = re.compile(r"currency|ccy|moneda|moeda|divisa|devise|wahrung|valuta")
_CURRENCY_SIGNS = {
    r"£|\b(pence|gbx)\b|\bp ?/ ?(kwh|th)": "GBP",
    r"\$": "dollars",
    r"\b(kr|[oöø]re)\b ?(/|per)": "crowns",
    r"\brp\b": "CHF",
}


def unit_columns(table: Table) -> dict[str, str]:
    """Return what the columns of units and currencies state, which all rows must share."""
    stated = {}
    for key in table.columns:
        is_currency = _CURRENCY_HEADING.fullmatch(words_of(key))
        cells = table.columns[key]
        is_unit = names_a_unit(key) or (price_unit(cells[0]) and is_measure(terms_of(cells[0])))
        if not is_currency and not is_unit:
            continue
        held = [cell for cell in dict.fromkeys(cells) if not is_unknown(cell)] or [""]
        if is_currency or price_unit(held[0]) or re.search(r"[mkg]wh?\b", held[0], re.IGNORECASE):
            if other := next((c for c in held if terms_of(c) != terms_of(held[0])), None):
                cause = f"differs from the {'currency' if is_currency else 'unit'} above"
                raise table.error(cells.index(other), key, f"{cause}, {held[0][:20]}")
            stated[key] = held[0]
    return stated


def names_a_unit(heading: str) -> bool:
    return bool(_UNIT_HEADING.fullmatch(words_of(heading)))


@dataclass(frozen=True)
class StatedUnit:
    """What is said of the unit of a table's prices, other than in their own heading."""

    name: object
    beside: str  # This is what the table's columns of units and currencies state.
    given: str | None
    title: str

    def convert(
        self, prices: Floats, heading: str, tell: Callable[[str], None], wanted: str = "EUR/MWh"
    ) -> tuple[Floats, str]:
        """Return the prices in the `wanted` unit, and the unit that they had.

        That is the unit of the heading or the columns, or else the one given as an option, or else
        that of the title. `tell` hears of another currency.
        """
        own, beside = price_unit(heading), price_unit(self.beside)
        if own and beside and own != beside:
            cause = f"the heading {heading[:60]!r} and the unit {self.beside[:30]!r} disagree"
            raise InputError(f"{self.name}: {cause}")
        other = "" if own or beside else self.given or self.title
        unit = own or beside or price_unit(other) or wanted
        if (factor := factor_between(terms_of(unit), terms_of(wanted))) is None:
            raise InputError(f"{self.name}: prices in {unit} cannot be converted to {wanted}")
        if currency := other_currency(f"{heading} {self.beside}") or other_currency(other):
            tell(f"prices are in {currency}, and are not converted")
        return (prices if factor == 1 else np.round(prices * factor, 9)), unit


def price_unit(heading: str) -> str | None:
    """Find a unit of prices in a text. It is spelt with EUR, whatever the currency."""
    words = words_of(heading)
    if re.search(r"kwh\b", words):
        per = "kWh"
    elif "mwh" in words:
        return "EUR/MWh"
    elif found := _FUEL_MEASURE.search(" ".join(terms_of(heading))):
        per = re.sub("^th.*", "therm", found[0].split()[-1])
    else:
        return None
    is_in_cents = _HUNDREDTHS.search(words) or re.search("¢|GBp|GBX", heading)
    return f"{'cent' if is_in_cents else 'EUR'}/{per}"


@lru_cache(maxsize=4096)
def other_currency(text: str) -> str | None:
    found = re.search(rf"\b({OTHER_CURRENCIES})\b", words_of(text))
    signs = (name for sign, name in _CURRENCY_SIGNS.items() if re.search(sign, text[:300].lower()))
    return found[1].upper() if found else next(signs, None)


def without_currency(heading: str) -> str:
    return " ".join(
        re.sub(rf"\b(euros?|eur|{OTHER_CURRENCIES})\b", " ", bare_words(heading)).split()
    )


def holds_units(cells: list[str]) -> bool:
    row = " ".join(cells)
    has_unit = bool(re.search(r"\b[MkG]Wh?\b|EUR|€", row, re.IGNORECASE) or other_currency(row))
    return has_unit and not any(is_numeral(cell) or looks_dated(cell) for cell in cells)
