"""Several files' histories as one."""

from collections.abc import Sequence

import numpy as np

from forecasting.arrays import Floats
from forecasting.files.errors import InputError, counted, warn
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import ONE_DAY
from forecasting.market.periods import Periods

# An hourly file may hold the mean of four quarter-hours, rounded to the cent.
_AGREEMENT = 0.0051


def merge(parts: Sequence[PriceHistory]) -> PriceHistory:
    """Join histories on the finest periods that each day has. Prices must agree."""
    if len(parts) == 1:
        return parts[0]
    periods = _finest_periods(parts)
    prices = _merge_column("price", [(part, part.prices) for part in parts], periods)
    covariates = {
        name: _merge_column(
            name, [(p, p.covariates[name]) for p in parts if name in p.covariates], periods
        )
        for name in dict.fromkeys(name for part in parts for name in part.covariates)
    }
    sources = tuple(source for part in parts for source in part.sources)
    return PriceHistory(periods, prices, max(part.next_day for part in parts), covariates, sources)


def _finest_periods(parts: Sequence[PriceHistory]) -> Periods:
    first = min(part.periods.days[0] for part in parts)
    days = np.arange(first, max(part.periods.days[-1] for part in parts) + ONE_DAY)
    minutes = np.full(len(days), 60)
    for part in parts:
        own = np.searchsorted(days, part.periods.days)
        minutes[own] = np.minimum(minutes[own], part.periods.minutes_by_day)
    return Periods.covering(parts[0].calendar, days, minutes)


def _merge_column(
    name: str, columns: Sequence[tuple[PriceHistory, Floats]], periods: Periods
) -> Floats:
    merged = np.full(len(periods), np.nan)
    source_minutes = np.full(len(periods), np.inf)
    source = np.zeros(len(periods), dtype=np.int64)
    for number, (part, values) in enumerate(columns):
        span = _span(part, periods)
        spread = part.periods.resample(values, periods[span])
        minutes = part.periods.resample(part.periods.minutes.astype(float), periods[span])
        finer = ~np.isnan(spread) & (minutes < source_minutes[span])
        merged[span][finer] = spread[finer]
        source_minutes[span][finer] = minutes[finer]
        source[span][finer] = number

    for part, values in columns:
        span = _span(part, periods)
        taken = periods[span].resample(merged[span], part.periods)
        if (differs := np.abs(taken - values) > _AGREEMENT).any():
            first = int(differs.argmax())
            other = columns[source[np.searchsorted(periods.starts, part.periods.starts[first])]][0]
            message = (
                f"{other.name} and {part.name} disagree on {name} in "
                f"{counted(int(differs.sum()), 'period')}, first at {part.periods.label(first)}: "
                f"{taken[first]:g} against {values[first]:g}"
            )
            if name == "price":
                raise InputError(message)
            warn(f"{message}; the values of {other.name} are kept")
    return merged


def _span(part: PriceHistory, periods: Periods) -> slice:
    first, stop = np.searchsorted(
        periods.day_of, [part.periods.days[0], part.periods.days[-1] + ONE_DAY]
    )
    return slice(first, stop)
