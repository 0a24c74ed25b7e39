"""What a column's heading says it holds, in the languages of the markets."""

import re
from functools import lru_cache

from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.table import key_of
from forecasting.tables.text import words_of

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_CLOCK_WORDS = re.compile(r"\b(utc|gmt|[cew]es?t|mes?z|local|lokal)\b( \d+\b)?")
_ROLES = {
    "end": r"(\w+ )*(end|ending|ends)( (time|date|datetime|timestamp))?|end(date)?time"
    r"|(date |time )?to|until|(datum )?bis|ende|(fecha |hora )?fin(al)?|hasta|he|hourending",
    "time": r"time ?stamp|date ?(and )?time|time|mtu|ds|ts|zeit(stempel|punkt)?|fecha (y )?hora"
    r"|data hora|(\w+ )?(start|begin|beginning)( ?(time|date|datetime))?|(date |time )?from"
    r"|(datum )?von|anfang|beginn|(fecha |hora )?inicio|desde|hourutc|uhrzeit|delivery time",
    "date": r"((delivery|trading|trade|settlement|market|operating) ?)?(date|day)|fecha|dia|data"
    r"|datum|tag|dato|jour|giorno|liefertag",
    "period": r"((delivery|trading|settlement|time) ?)?(hours?|period|interval)"
    r"( (number|no|of day))?|h|hr|horas?|periodo|stunde|heure|ora|uur|slot|ptu|isp",
    "quarter": r"quarter( hour)?|q|qh|cuarto( de hora)?|viertelstunde",
    "minute": r"minutes?|minuto",
    "year": r"year|ano|anio|jahr|annee",
    "month": r"month|mes|monat|mois",
}
_PRICE = re.compile(
    r"price|precio|preco|preis|prix|prezzo|prijs|\b(pris|cena|lmp|mcp|pun|pmd|spot)\b"
)
_PER_ENERGY = re.compile(r"/ ?[mk]w|\b(eur|euros?|cents?|ct|usd|gbp)[ _]?(per[ _]?)?[mk]wh", re.I)
_OTHER_MARKET = re.compile(
    r"intra ?d|imbalance|balancing|balance ?market|regulating|desvio|ausgleich"
    r"|regel(energie|reserve|leistung)"
)
_OTHER_PRICE = re.compile(
    r"\b(gas|coal|carbon|co2|eua|oil|brent|ttf|fuel|mibgas|pvpc|[am]frr|fcr|reserve|lag\d*|futures?"
    r"|forward|offer|bid|ajuste|real ?time|rt|predicted|prediction)\b"
    r"|\b(up|down) price"
    rf"|{_OTHER_MARKET.pattern}|forecast|previs|prognos|gaspreis|emission"
)
_QUANTITY = re.compile(
    r"\b(loads?|[mg]wh?|flows?|capacity|generation|generacion|production|produccion|netzlast)\b"
    r"|\bwind(?!ow)|demand|consum|eolic|solar|temperat|volume|forecast|previs|prognos|verbrauch"
    r"|erzeugung"
)
_NEUTRAL = re.compile(r"(values?|valor|wert|y|0|eur|euros?|da|day ahead|column \d+|)")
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
_TIME_ZONE = "time ?zone|zeitzone|zona horaria"
_STATED_CLOCK = re.compile(rf"\b(times|time ?stamps|{_TIME_ZONE})( are| is)?( in)? (?P<clock>.*)")
_OFFSET = r"( utc| gmt)? (?!(19|20)\d\d\b)\d"  # A year is not an offset.
_CLOCKS = {
    rf"(utc|gmt)\b(?!{_OFFSET})": "UTC",
    r"\b(ces?t|mes?z)\b": CENTRAL_EUROPE,
    r"\bees?t\b": "Europe/Helsinki",
    r"\bwes?t\b(?! europ)": "Europe/Lisbon",
}


@lru_cache(maxsize=4096)
def bare_words(heading: str) -> str:
    return words_of(_BRACKETS.sub(" ", heading[:300]))


@lru_cache(maxsize=4096)
def time_role(heading: str) -> str | None:
    """Return the part of a time that a heading names, as a key of `_ROLES`, or None."""
    bare = bare_words(heading)
    words = " ".join(_CLOCK_WORDS.sub(" ", bare).split()) or ("time" if bare else "")
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, words)), None)


@lru_cache(maxsize=4096)
def clock_in(text: str) -> str | None:
    words = words_of(text)
    return next((clock for names, clock in _CLOCKS.items() if re.search(names, words)), None)


def clock_stated_in(title: str) -> str | None:
    """Find a clock stated as in "All times are UTC". A bare name may date the download."""
    found = _STATED_CLOCK.search(words_of(title))
    stated = found["clock"] if found else ""
    return next((clock for names, clock in _CLOCKS.items() if re.match(names, stated)), None)


def names_a_clock(heading: str) -> bool:
    return bool(re.match(rf"({_TIME_ZONE}|tz$)", bare_words(heading)))


def names_a_price(heading: str) -> bool:
    words = words_of(heading)
    is_auction = re.search("au[ck]tion", words)
    return bool(_PRICE.search(words) or _PER_ENERGY.search(heading[:300]) or is_auction)


def names_another_price(heading: str) -> bool:
    """Tell whether a heading names the price of a fuel or of another market, or a forecast."""
    return bool(_OTHER_PRICE.search(words_of(heading)))


def names_another_market(title: str) -> bool:
    words = words_of(title)
    return bool(_OTHER_MARKET.search(words)) and not re.search(r"day ?ahead", words)


def names_a_quantity(heading: str) -> bool:
    return bool(_QUANTITY.search(words_of(_PER_ENERGY.sub(" ", heading[:300]))))


def is_neutral(heading: str) -> bool:
    return bool(_NEUTRAL.fullmatch(words_of(heading)))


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


def covariate_name(heading: str, is_entsoe: bool) -> str:
    """Name a covariate without its unit, so that a final "forecast" stays at the end."""
    words = words_of(heading)
    if is_entsoe and "day ahead" in words and re.search(r"\bmw\b", words):
        if source := re.search(r"load|solar|wind o\w+shore", words):
            return f"{source[0].replace(' ', '_')}_forecast"
        return f"{key_of(_BRACKETS.sub(' ', heading))}_forecast"
    name = key_of(re.sub(r"(\s+-\s+)?(BZN|CTY|CTA)\|.*", "", _BRACKETS.sub(" ", heading[:200])))
    return re.sub(r"(?<=forecast)_[mg]wh?$", "", name)
