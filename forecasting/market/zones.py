"""The bidding zones, and the rules of their markets by delivery day."""

import re
import zoneinfo
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, nearest

CENTRAL_EUROPE = "Europe/Brussels"


@dataclass(frozen=True)
class MarketTerms:
    """The price limits and period length from one delivery day until the next change."""

    since: date
    floor_eur_mwh: float
    cap_eur_mwh: float
    period_minutes: int
    # If this is false, orders may also be for periods of another length than the prices'.
    has_one_length: bool = True


@dataclass(frozen=True)
class Zone:
    code: str
    # This is the clock of the delivery day, which is not always the country's own.
    timezone: str
    country: str | None = None
    terms: tuple[MarketTerms, ...] = ()
    # The delivery day begins this long before midnight.
    lead_minutes: int = 0

    @property
    def has_own_currency(self) -> bool:
        """Whether its prices are, or lately were, also published in another unit than the euro."""
        return self.country in ("BG", "CZ", "DK", "HR", "HU", "NO", "PL", "RO", "SE")

    def terms_on(self, day: date) -> MarketTerms | None:
        """Return the terms of a delivery day, or None if the zone's rules are not known."""
        return next((terms for terms in reversed(self.terms) if terms.since <= day), None)


# These are the floor and cap of the Single Day-Ahead Coupling, by their first delivery day.
_COUPLED_LIMITS = {
    date(2014, 2, 5): (-500.0, 3000.0),
    date(2022, 5, 11): (-500.0, 4000.0),
    date(2026, 5, 29): (-600.0, 4000.0),
}
_QUARTER_HOURS_SINCE = date(2025, 10, 1)


def _coupled_terms(since: date, *, has_one_length: bool) -> tuple[MarketTerms, ...]:
    terms = []
    for day in sorted(
        day for day in {since, *_COUPLED_LIMITS, _QUARTER_HOURS_SINCE} if day >= since
    ):
        limits = _COUPLED_LIMITS[max(first for first in _COUPLED_LIMITS if first <= day)]
        minutes = 15 if day >= _QUARTER_HOURS_SINCE else 60
        terms.append(MarketTerms(day, *limits, minutes, has_one_length))
    return tuple(terms)


_COUPLED_TERMS = _coupled_terms(min(_COUPLED_LIMITS), has_one_length=False)
_IBERIAN_TERMS = (
    MarketTerms(date.min, 0.0, 180.30, 60),
    *_coupled_terms(date(2021, 7, 7), has_one_length=True),
)
# Ireland shares the limits, but did not turn to quarter-hours.
_IRISH_TERMS = tuple(
    MarketTerms(day, *limits, 60, False) for day, limits in _COUPLED_LIMITS.items()
)
_COUPLED = (
    "AT BE BG CZ DE DE-AT-LU DE-LU DK DK1 DK2 EE FI FR GR HR HU IT IT-CALABRIA IT-CENTRE-NORTH "
    "IT-CENTRE-SOUTH IT-NORTH IT-SARDINIA IT-SICILY IT-SOUTH LT LU LV NL NO NO1 NO2 NO3 NO4 NO5 "
    "PL RO SE SE1 SE2 SE3 SE4 SI SK"
)
_UNCOUPLED = dict.fromkeys(["AL", "BA", "CH", "ME", "MK", "MT", "RS", "XK"], CENTRAL_EUROPE) | {
    "CY": "Asia/Nicosia",
    "MD": "Europe/Chisinau",
    "TR": "Europe/Istanbul",
    "UA": "Europe/Kyiv",
}
_ZONES = {
    "ES": Zone("ES", "Europe/Madrid", "ES", _IBERIAN_TERMS),
    "PT": Zone("PT", "Europe/Madrid", "PT", _IBERIAN_TERMS),
    "GB": Zone("GB", "Europe/London", "GB", lead_minutes=60),
    "IE": Zone("IE", "Europe/Dublin", "IE", _IRISH_TERMS, lead_minutes=60),
    **{code: Zone(code, CENTRAL_EUROPE, code[:2], _COUPLED_TERMS) for code in _COUPLED.split()},
    **{code: Zone(code, clock, code) for code, clock in _UNCOUPLED.items()},
}
# ENTSO-E and the Italian exchange use these codes.
_OTHER_CODES = {
    "IE-SEM": "IE",
    "IT-CALA": "IT-CALABRIA",
    "IT-CNOR": "IT-CENTRE-NORTH",
    "IT-CSUD": "IT-CENTRE-SOUTH",
    "IT-NORD": "IT-NORTH",
    "IT-SARD": "IT-SARDINIA",
    "IT-SICI": "IT-SICILY",
    "IT-SUD": "IT-SOUTH",
    "SEM": "IE",
    "UA-IPS": "UA",
    "UK": "GB",
}


# Iberia capped the price of gas for power at these EUR/MWh, each until the next day listed. Later
# caps lay above the price of gas.
_IBERIAN_GAS_CAPS = {
    "2022-06-15": 40.0,
    "2023-01-01": 45.0,
    "2023-02-01": 50.0,
    "2023-03-01": np.inf,
}


def gas_caps_eur_mwh(zone: str | None, days: Times) -> Floats:
    """Return the most that gas could cost in offers for each day, which is mostly infinite."""
    caps = _IBERIAN_GAS_CAPS if zone in ("ES", "PT") else {}
    changes = np.array(list(caps), dtype="M8[D]")
    return np.array([np.inf, *caps.values()])[changes.searchsorted(days, "right")]


def _letters_of(code: str) -> str:
    return re.sub(r"[-_ ()]", "", code.upper())


_BY_LETTERS = {
    _letters_of(code): _ZONES[_OTHER_CODES.get(code, code)] for code in [*_ZONES, *_OTHER_CODES]
}


def is_zone_code(code: str) -> bool:
    return _letters_of(code) in _BY_LETTERS


@cache
def find_zone(name: str) -> Zone:
    """Find a bidding zone by its code, or a bare clock by the name of its time zone."""
    if zone := _BY_LETTERS.get(_letters_of(name)):
        return zone
    clocks = sorted(key for key in zoneinfo.available_timezones() if "/" in key or key == "UTC")
    if name in clocks:
        return Zone(name, name)
    close = nearest(name, clocks if "/" in name else _ZONES)
    hint = f"did you mean {close!r}? " if close else ""
    raise InputError(
        f"unknown zone {name!r}; {hint}use a code such as ES, PT, DE or FR, "
        "or a time zone such as America/New_York"
    )
