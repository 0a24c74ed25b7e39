"""What a column's heading says it holds, in the languages of the markets."""

import re
from functools import lru_cache

from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.headings import bare_words, without_brackets
from forecasting.tables.table import key_of
from forecasting.tables.text import words_of

_PRICE = re.compile(
    r"price|precio|preco|preis|prix|prezzo|prijs|\b(pris|cena|lb?mp|mcp|pun|pmd|spot)\b"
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
# A heading with one of these words is about a price, but is not the price itself.
_NOT_THE_PRICE = re.compile(
    r"volume|\b(load|demand|generation|version|flag|status|code|price (id|cap|floor|limit))\b"
    r"|^(?!.*\b(incl|with)).*\b(congestion|loss|losses)\b"
)
_NEUTRAL = re.compile(r"(values?|valor|wert|y|0|eur|euros?|da|day ahead|column \d+|)")
_TIME_ZONE = "time ?zone|zeitzone|zona horaria"
_STATED_CLOCK = re.compile(rf"\b(times|time ?stamps|{_TIME_ZONE})( are| is)?( in)? (?P<clock>.*)")
_OFFSET = r"( utc| gmt)? (?!(19|20)\d\d\b)\d"  # A year is not an offset.
_CLOCKS = {
    rf"(utc|gmt)\b(?!{_OFFSET})|\b(unix|epoch)": "UTC",
    r"\b(ces?t|mes?z)\b": CENTRAL_EUROPE,
    r"\bees?t\b": "Europe/Helsinki",
    r"\bwes?t\b(?! europ)": "Europe/Lisbon",
}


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


def names_the_day_ahead_price(heading: str) -> bool:
    is_other = names_another_price(heading) or _NOT_THE_PRICE.search(words_of(heading))
    return names_a_price(heading) and not is_other


def plainly_names_a_price(heading: str) -> bool:
    """Tell "Spot price" and "ES (EUR/MWh)" from "Price area", which may hold anything."""
    last_word = bare_words(heading).rpartition(" ")[2]
    return bool(_PER_ENERGY.search(heading[:300]) or _PRICE.search(last_word))


def says_day_ahead(text: str) -> bool:
    return bool(re.search(r"day ?ahead|\bda\b", words_of(text)))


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


def place_in(heading: str) -> str:
    """Return the area with which ENTSO-E ends a heading, as in "Total Load [MW] - BZN|FR"."""
    found = re.search(r"BZN\|.*|(?:(?<=CT[YA]\|)|(?<=\] - )(?!.*\|)).*", heading[:200])
    return found[0] if found else ""


def covariate_name(heading: str, is_entsoe: bool) -> str:
    """Name a covariate without its unit, so that a final "forecast" stays at the end."""
    words = words_of(heading)
    if is_entsoe and "day ahead" in words and re.search(r"\bmw\b", words):
        if source := re.search(r"load|solar|wind o\w+shore", words):
            return f"{source[0].replace(' ', '_')}_forecast"
        return f"{key_of(without_brackets(heading))}_forecast"
    name = key_of(re.sub(r"(\s+-\s+)?(BZN|CTY|CTA)\|.*", "", without_brackets(heading[:200])))
    return re.sub(r"(forecast(_d2)?)_[mg]wh?$", r"\1", name)
