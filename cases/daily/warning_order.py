"""Put a run's warnings about the delivery day before those about old prices."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from forecasting import GencobidWarning

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_TODAY, _UNDATED, _OLD = range(3)


@contextmanager
def ranked_warnings() -> Iterator[dict[str, int]]:
    """Hold warnings back until the block ends, and give them by the ranks that it has set."""
    ranks: dict[str, int] = {}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GencobidWarning)
            yield ranks
    finally:
        for each in sorted(caught, key=lambda each: ranks.get(str(each.message), _TODAY)):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def ranks_of(price_warnings: Iterable[str], day: date) -> dict[str, int]:
    """Rank the warnings about prices by the latest day that each names. The eve counts as today."""
    eve, ranks = (day - timedelta(days=1)).isoformat(), {}
    for message in price_warnings:
        latest = max(_ISO_DAY.findall(message), default=None)
        ranks[message] = _UNDATED if latest is None else _OLD if latest < eve else _TODAY
    return ranks
