"""The public holidays of a country, such as ES, or of one of its regions, such as ES-CT."""

from collections import Counter
from datetime import date
from functools import cache

import holidays

from forecasting.common.errors import InputError, nearest, some_of

# These countries leave to their regions some holidays that nearly all of them keep.
_WITH_WIDELY_KEPT_DAYS = ("CH", "ES", "GB")
_WIDELY_KEPT_SHARE = 0.6
# Sweden's Midsummer Eve, Christmas Eve and New Year's Eve are holidays only "de facto".
_CATEGORIES = {"public", "de_facto"}


def find_holidays(code: str) -> str:
    """Return the code of a country or a region as the holiday calendars spell it."""
    country, has_region, region = code.upper().partition("-")
    try:
        regions = {name.upper(): name for name in holidays.country_holidays(country).subdivisions}
    except NotImplementedError:
        close = nearest(country, holidays.list_supported_countries(include_aliases=False))
        hint = f"did you mean {close!r}?" if close else "use a code such as ES, US or GB-SCT"
        raise InputError(f"no holidays are known for {code!r}; {hint}") from None
    if has_region and region not in regions:
        known = some_of([f"{country}-{name}" for name in regions.values()], 30)
        hint = f"choose from {known}" if regions else f"{country} has the same ones everywhere"
        raise InputError(f"no holidays are known for the region {code!r}; {hint}")
    return f"{country}-{regions[region]}" if has_region else country


@cache
def holidays_of(code: str, year: int) -> frozenset[date]:
    """Return a region's holidays, or those that all or nearly all of a country keeps."""
    country, _, region = code.partition("-")
    known = holidays.country_holidays(country)
    categories = tuple(_CATEGORIES.intersection(known.supported_categories)) or None

    def kept_in(part: str | None) -> set[date]:
        return set(holidays.country_holidays(country, part, year, categories=categories))

    days = kept_in(region or None)
    if not region and known.country in _WITH_WIDELY_KEPT_DAYS:
        keeping = Counter(day for part in known.subdivisions for day in kept_in(part))
        least = _WIDELY_KEPT_SHARE * len(known.subdivisions)
        days |= {day for day, count in keeping.items() if count >= least}
    # Some calendars, such as Sweden's, count every Sunday; weekdays are known apart from holidays.
    return frozenset(day for day in days if day.weekday() != 6)
