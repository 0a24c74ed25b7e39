"""Units of measure as headings write them, and the factors between them."""

import re
from collections.abc import Sequence
from functools import lru_cache

from forecasting.tables.text import without_marks

OTHER_CURRENCIES = "nok|sek|dkk|pln|gbp|chf|czk|huf|ron|bgn|usd"
HUNDREDTHS = "c|cts?|(euro?)?cents?|centim[oe]s?|ceur|eurct|snt|[oø]re|pence|rp"
_Powers = tuple[int, int, int, int]  # These are of money, power, time and mass.
_MONEY, _POWER, _TIME, _ENERGY = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 1, 1, 0)
_OF_WHAT = "(th?|el?)?"  # A MWh may be marked as thermal or as electric.
_MWH_IN_MMBTU = 0.29307107
# Each size is in EUR, MW, hours and tonnes. Currencies are never converted.
_SIZES: dict[str, tuple[float, _Powers]] = {
    f"eur|euros?|{OTHER_CURRENCIES}": (1, _MONEY),
    "keur|teur": (1e3, _MONEY),
    f"{HUNDREDTHS}|p": (0.01, _MONEY),
    "mwe?": (1, _POWER),
    "kwe?": (1e-3, _POWER),
    "gw": (1e3, _POWER),
    "h|hrs?|hours?|horas?": (1, _TIME),
    "mins?|minutes?|minutos?": (1 / 60, _TIME),
    f"mwh{_OF_WHAT}": (1, _ENERGY),
    f"kwh{_OF_WHAT}": (1e-3, _ENERGY),
    f"gwh{_OF_WHAT}": (1e3, _ENERGY),
    "gj": (1 / 3.6, _ENERGY),
    "mj": (1 / 3.6e3, _ENERGY),
    "kj": (1 / 3.6e6, _ENERGY),
    "mmbtu": (_MWH_IN_MMBTU, _ENERGY),
    "therms?|thm": (_MWH_IN_MMBTU / 10, _ENERGY),
    "btu": (_MWH_IN_MMBTU / 1e6, _ENERGY),
    "mw2h": (1, (0, 2, 1, 0)),
    "mw2": (1, (0, 2, 0, 0)),
    "t|tons?|tonnes?|t ?co2e?": (1, (0, 0, 0, 1)),
    "starts?|stops?|arranque": (1, (0, 0, 0, 0)),
}
_SIGNS = {"€": "eur ", "$": "usd ", "£": "gbp ", "¢": "cent ", "%": " percent ", "^": ""}
_MULTIPLE = re.compile(r"\b(k|c|ct|cents?) eur\b")
_NOISE = re.compile(r"(?<=wh) (th?|el?)\b|\b(per|por)\b|(?<=\bt) co2e?\b")


@lru_cache(maxsize=4096)
def terms_of(heading: str) -> tuple[str, ...]:
    """Split a heading into lower-case words, with the signs of currencies spelt out."""
    signed = re.sub(r"(?<=\w{3})(?=[€$£])", " ", heading[:300]).translate(str.maketrans(_SIGNS))
    joined = _MULTIPLE.sub(lambda found: f"{found[1][0]}eur", without_marks(signed))
    return tuple(_NOISE.sub("", joined).split())


def is_measure(terms: Sequence[str]) -> bool:
    return bool(terms) and all(map(_size, terms))


def without_measure(heading: str) -> tuple[str, ...]:
    """Return a heading's words without the unit that ends them."""
    terms = terms_of(heading)
    return terms[: next((n for n in range(1, len(terms)) if is_measure(terms[n:])), None)]


def factor_between(terms: Sequence[str], wanted: Sequence[str]) -> float | None:
    """Return what turns a number in one unit into the `wanted` one, or None if nothing does.

    The first term of a unit is divided by all the others, as in "eur mwh".
    """
    if not is_measure(terms) or not is_measure(wanted):
        return None
    (size, powers), (wanted_size, wanted_powers) = _quotient(terms), _quotient(wanted)
    return size / wanted_size if powers == wanted_powers else None


def is_row_of_units(cells: Sequence[str]) -> bool:
    has_numbers = any(re.match(r"\W*\d", cell) for cell in cells)
    return not has_numbers and any(cell == "%" or is_measure(terms_of(cell)) for cell in cells)


@lru_cache(maxsize=4096)
def _size(term: str) -> tuple[float, _Powers] | None:
    return next((size for names, size in _SIZES.items() if re.fullmatch(names, term)), None)


def _quotient(terms: Sequence[str]) -> tuple[float, tuple[int, ...]]:
    (size, first), *divisors = filter(None, map(_size, terms))
    powers: tuple[int, ...] = first
    for divisor, its_powers in divisors:
        size, powers = size / divisor, tuple(a - b for a, b in zip(powers, its_powers, strict=True))
    return size, powers
