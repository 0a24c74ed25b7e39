"""The words of a column's heading, and the part of a time that they name."""

import re
from functools import lru_cache

from forecasting.tables.text import words_of

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CLOCK_WORDS = re.compile(r"\b(utc|gmt|[cew]es?t|mes?z|local|lokal)\b( \d+\b)?")
_ROLES = {
    "end": r"(\w+ )*(end|ending|ends)( (time|date|datetime|timestamp))?|end(date)?time"
    r"|(date |time )?to|until|(datum )?bis|ende|(fecha |hora )?fin(al)?|hasta|he|hourending",
    "time": r"time ?stamp|date ?(and )?time|time|mtu|ds|ts|zeit(stempel|punkt)?|fecha (y )?hora"
    r"|data hora|(\w+ )?(start|begin|beginning)( ?(time|date|datetime|timestamp))?"
    r"|(date |time )?from|(datum )?von|anfang|beginn|(fecha |hora )?inicio|desde|hourutc"
    r"|uhrzeit|delivery time",
    "date": r"((delivery|trading|trade|settlement|market|operating) ?)?(date|day)|fecha|dia|data"
    r"|datum|tag|dato|jour|giorno|liefertag",
    "period": r"((delivery|trading|settlement|time) ?)?(hours?|period|interval)"
    r"( (number|no|of day))?|h|hr|horas?|periodo|stunde|heure|ora|uur|slot|ptu|isp",
    "quarter": r"quarter( hour)?|q|qh|cuarto( de hora)?|viertelstunde",
    "minute": r"minutes?|minuto",
    "year": r"year|ano|anio|jahr|annee",
    "month": r"month|mes|monat|mois",
}


def without_brackets(heading: str) -> str:
    return _BRACKETED.sub(" ", heading)


@lru_cache(maxsize=4096)
def bare_words(heading: str) -> str:
    return words_of(without_brackets(heading[:300]))


@lru_cache(maxsize=4096)
def time_role(heading: str) -> str | None:
    """Return the part of a time that a heading names, as a key of `_ROLES`, or None."""
    bare = bare_words(heading)
    words = " ".join(_CLOCK_WORDS.sub(" ", bare).split()) or ("time" if bare else "")
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, words)), None)


def with_unit(name: str, unit: str) -> str:
    inner = _BRACKETED.search(unit)
    return f"{name} [{inner[1] if inner else unit}]" if name and unit else name
