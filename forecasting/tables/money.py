"""The unit and currency of a column of prices, as its heading, a column or a title states them."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.tables.date_spellings import looks_dated
from forecasting.tables.headings import bare_words
from forecasting.tables.numbers import is_numeral, is_unknown
from forecasting.tables.options import PER_MWH
from forecasting.tables.table import Table
from forecasting.tables.text import words_of

_HUNDREDTHS = re.compile(
    r"\b(c|cts?|(euro?)?cents?|centim[oe]s?|ceur|eurct|snt|[oø]re|pence|rp)\b"
    r"|\bp (per )?kwh"
)
_OTHER_CURRENCIES = "nok|sek|dkk|pln|gbp|chf|czk|huf|ron|bgn|usd"
_CURRENCY_SIGNS = {
    r"£|\bpence\b|\bp ?/ ?kwh": "GBP",
    r"\$": "dollars",
    r"\b(kr|[oöø]re)\b ?(/|per)": "crowns",
    r"\brp\b": "CHF",
}


def unit_columns(table: Table) -> dict[str, str]:
    """Return what the columns of units and currencies state, which all rows must share."""
    stated = {}
    for key in table.columns:
        is_currency = key in ("currency", "moneda")
        if not is_currency and key not in ("unit", "units", "unidad", "unidades", "einheit"):
            continue
        cells = table.columns[key]
        held = [cell for cell in dict.fromkeys(cells) if not is_unknown(cell)] or [""]
        if is_currency or re.search(r"[mkg]wh?\b", held[0], re.IGNORECASE):
            if other := next((c for c in held if words_of(c) != words_of(held[0])), None):
                cause = f"differs from the {'currency' if is_currency else 'unit'} above"
                raise table.error(cells.index(other), key, f"{cause}, {held[0][:20]}")
            stated[key] = held[0]
    return stated


def per_mwh(
    prices: Floats,
    heading: str,
    beside: str,
    given: str | None,
    title: str,
    tell: Callable[[str], None],
) -> tuple[Floats, str]:
    """Return the prices for a MWh, and the unit that they had. `tell` hears of another currency.

    The unit is that of the heading, or else of the columns `beside` it, or else the one `given` as
    an option, or else that of the title.
    """
    own = price_unit(heading) or price_unit(beside)
    unit = own or given or price_unit(title) or "EUR/MWh"
    if currency := other_currency(f"{heading} {beside}") or (not own and other_currency(title)):
        tell(f"prices are in {currency}, and are not converted")
    return (prices if unit == "EUR/MWh" else np.round(prices * PER_MWH[unit], 9)), unit


def price_unit(heading: str) -> str | None:
    words = words_of(heading)
    if not re.search(r"kwh\b", words):
        return "EUR/MWh" if "mwh" in words else None
    return "cent/kWh" if _HUNDREDTHS.search(words) or "¢" in heading else "EUR/kWh"


@lru_cache(maxsize=4096)
def other_currency(text: str) -> str | None:
    found = re.search(rf"\b({_OTHER_CURRENCIES})\b", words_of(text))
    signs = (name for sign, name in _CURRENCY_SIGNS.items() if re.search(sign, text[:300].lower()))
    return found[1].upper() if found else next(signs, None)


def without_currency(heading: str) -> str:
    return " ".join(
        re.sub(rf"\b(euros?|eur|{_OTHER_CURRENCIES})\b", " ", bare_words(heading)).split()
    )


def holds_units(cells: list[str]) -> bool:
    row = " ".join(cells)
    has_unit = bool(re.search(r"\b[MkG]Wh?\b|EUR|€", row, re.IGNORECASE) or other_currency(row))
    return has_unit and not any(is_numeral(cell) or looks_dated(cell) for cell in cells)
