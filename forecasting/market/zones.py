"""The bidding zones, and the rules of their markets by delivery day."""

import zoneinfo
from dataclasses import dataclass
from datetime import date
from functools import cache

from forecasting.common.errors import InputError, nearest

CENTRAL_EUROPE = "Europe/Brussels"


@dataclass(frozen=True)
class MarketTerms:
    """The price limits and period length from one delivery day until the next change."""

    since: date
    floor_eur_mwh: float
    cap_eur_mwh: float
    period_minutes: int


@dataclass(frozen=True)
class Zone:
    code: str
    # This is the clock of the delivery day, which is not always the country's own.
    timezone: str
    country: str | None = None
    terms: tuple[MarketTerms, ...] = ()

    def terms_on(self, day: date) -> MarketTerms | None:
        """Return the terms of a delivery day, or None if the zone's rules are not known."""
        return next((terms for terms in reversed(self.terms) if terms.since <= day), None)


_IBERIAN_TERMS = (
    MarketTerms(date.min, 0.0, 180.30, 60),
    MarketTerms(date(2021, 7, 7), -500.0, 3000.0, 60),
    MarketTerms(date(2022, 5, 11), -500.0, 4000.0, 60),
    MarketTerms(date(2025, 10, 1), -500.0, 4000.0, 15),
    MarketTerms(date(2026, 5, 29), -600.0, 4000.0, 15),
)
_ON_CENTRAL_EUROPEAN_TIME = (
    "AT BE BG CH CZ DE DE-LU DK DK1 DK2 EE FI FR GR HR HU IT LT LU LV NL "
    "NO NO1 NO2 NO3 NO4 NO5 PL RO SE SE1 SE2 SE3 SE4 SI SK"
)
_ZONES = {
    "ES": Zone("ES", "Europe/Madrid", "ES", _IBERIAN_TERMS),
    "PT": Zone("PT", "Europe/Madrid", "PT", _IBERIAN_TERMS),
    "GB": Zone("GB", "Europe/London", "GB"),
    **{code: Zone(code, CENTRAL_EUROPE, code[:2]) for code in _ON_CENTRAL_EUROPEAN_TIME.split()},
}


@cache
def find_zone(name: str) -> Zone:
    """Find a bidding zone by its code, or a bare clock by the name of its time zone."""
    if name.upper() in _ZONES:
        return _ZONES[name.upper()]
    clocks = sorted(key for key in zoneinfo.available_timezones() if "/" in key or key == "UTC")
    if name in clocks:
        return Zone(name, name)
    close = nearest(name, clocks if "/" in name else _ZONES)
    hint = f"did you mean {close!r}? " if close else ""
    raise InputError(
        f"unknown zone {name!r}; {hint}use a code such as ES, PT, DE or FR, "
        "or a time zone such as America/New_York"
    )
