"""Merges the columns of several files into one history, but never two auctions or areas."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from forecasting.common.arrays import Floats, latest_true
from forecasting.common.errors import InputError, counted, warn
from forecasting.history.areas import area_prefix, auction_among, is_bidding_zone, labels_of_zone
from forecasting.history.laying_out import Column
from forecasting.history.price_history import PriceHistory, day_after_last_price
from forecasting.history.readings import Readings, Request
from forecasting.market.calendar import ONE_DAY
from forecasting.market.periods import Periods
from forecasting.tables.limits import MOST_CELLS, require_within
from forecasting.tables.options import option

# An hourly file may hold the mean of four quarter-hours, rounded to the cent.
_TOLERANCE_EUR_MWH = 0.0051


def of_one_auction(readings: list[Readings], request: Request) -> list[Readings]:
    """Leave out the files that have only another auction than the one that is taken."""
    priced = [each for each in readings if "price" in each.columns]
    if not (numbered := [each for each in priced if each.auctions]):
        return readings
    held = {number for each in priced for number in each.auctions or {1}}
    taken, wanted = auction_among(held, request), request.options.auction
    advice = f"to settle which, give {option('auction', 'N')}"
    for each in numbered:
        holds = f"holds auction {' and '.join(map(str, sorted(each.auctions)[:5]))}"
        if wanted not in (None, taken):
            raise InputError(f"{each.name}: {holds}, but not {wanted}")
        if taken not in each.auctions:
            request.tell(each.name, f"{holds}, but not {taken}, and is left out")
            readings = [other for other in readings if other is not each]
        elif wanted is None and each.auctions != {1}:
            request.tell(each.name, f"{holds}, and {taken} is taken; {advice}")
    return readings


def name_covariates_by_area(readings: list[Readings], zone: str | None, request: Request) -> None:
    """Give a covariate its plain name in the zone's own area, and elsewhere its area's prefix."""
    files_of: dict[str, dict[str, list[tuple[Readings, str]]]] = defaultdict(dict)
    for each in readings:
        for key, area in each.areas.items():
            if area and key != "price" and key in each.columns:
                of_name = files_of[key.removeprefix(area_prefix(area))]
                of_name.setdefault(area, []).append((each, key))
    home = zone if is_bidding_zone(zone) else None
    priced = {each.areas.get("price") or "" for each in readings} - {"", "DE-AT-LU"}
    if home and len(priced) == 1 and min(priced).startswith(home):  # It may be a part of the zone.
        home = min(priced)
    for name, by_area in files_of.items():
        own = list(by_area)
        if home:  # A country's figure may stand in for its zone's.
            own = labels_of_zone(own, home) or [area for area in own if home.startswith(area)]
        for area, files in by_area.items():
            is_own = area in own and len(set(own) - {"DE-AT-LU"}) <= 1
            renamed = name if is_own else area_prefix(area) + name
            for each, key in files:
                each.columns = {renamed if k == key else k: v for k, v in each.columns.items()}
                if not is_own:
                    request.tell(each.name, f"{name} is that of {area}, so it is named {renamed}")


def merge(columns: Sequence[Column]) -> PriceHistory:
    """Join columns on the finest periods that each day's prices have. Prices must agree."""
    by_name = defaultdict(list)
    for column in columns:
        by_name[column.name].append(column)
    of_files = {id(column.sources): column.sources for column in columns}
    sources = tuple(source for each in of_files.values() for source in each)
    periods = _finest_periods(columns, by_name["price"])
    require_within(sources[0].path, len(periods) * len(by_name), 4 * MOST_CELLS, "values")
    merged = {name: _merge_column(parts, periods) for name, parts in by_name.items()}
    prices = merged.pop("price")
    if np.isnan(prices).all():
        raise InputError(f"{sources[0].path}: the price column is empty")
    return PriceHistory(periods, prices, day_after_last_price(periods, prices), merged, sources)


def _finest_periods(columns: Sequence[Column], prices: Sequence[Column]) -> Periods:
    """Choose each day's period length by its prices, so that finer covariates get averaged."""
    if all(column.periods is columns[0].periods for column in columns):
        return columns[0].periods
    first = min(column.periods.days[0] for column in columns)
    days = np.arange(first, max(column.periods.days[-1] for column in columns) + ONE_DAY)
    minutes = np.full(len(days), 60 + 1)
    for column in prices:
        own = column.periods
        has_prices = np.logical_or.reduceat(~np.isnan(column.values), own.day_firsts)
        at = np.searchsorted(days, own.days[has_prices])
        minutes[at] = np.minimum(minutes[at], own.minutes_by_day[has_prices])
    latest = latest_true(minutes <= 60)
    minutes = np.minimum(minutes[latest], 60)
    calendar = columns[0].periods.calendar
    for number in range(latest[-1] + 1, min(latest[-1] + 400, len(days))):
        if terms := calendar.terms_on(days[number].item()):
            minutes[number] = min(minutes[number], terms.period_minutes)
    return Periods.covering(calendar, days, minutes)


def _merge_column(columns: Sequence[Column], periods: Periods) -> Floats:
    if len(columns) == 1 and columns[0].periods is periods:
        return columns[0].values
    merged = np.full(len(periods), np.nan)
    source_minutes = np.full(len(periods), np.inf)
    source = np.zeros(len(periods), dtype=np.int64)
    spans = [_span(column.periods, periods) for column in columns]
    for number, (column, span) in enumerate(zip(columns, spans, strict=True)):
        own = column.periods
        spread = own.resample(column.values, periods[span])
        minutes = own.resample(own.minutes.astype(float), periods[span])
        finer = ~np.isnan(spread) & (minutes < source_minutes[span])
        merged[span][finer] = spread[finer]
        source_minutes[span][finer] = minutes[finer]
        source[span][finer] = number

    for column, span in zip(columns, spans, strict=True):
        # Values are compared on the coarser of the file's periods and the history's.
        own, target = column.periods, periods[span]
        if (own.minutes_by_day < target.minutes_by_day).any():
            own = own.with_minutes(np.maximum(own.minutes_by_day, target.minutes_by_day))
        values = column.periods.resample(column.values, own)
        taken = target.resample(merged[span], own)
        if (differs := np.abs(taken - values) > _TOLERANCE_EUR_MWH).any():
            first = int(differs.argmax())
            other = columns[source[np.searchsorted(periods.starts, own.starts[first])]]
            kept, dropped = (each.file_on(own.day_of[first]) for each in (other, column))
            message = (
                f"{kept} and {dropped} disagree on {column.name} in "
                f"{counted(int(differs.sum()), 'period')}, first at {own.label(first)}: "
                f"{taken[first]:g} against {values[first]:g}"
            )
            if column.name != "price":
                warn(f"{message}; the values of {kept} are kept")
            elif ", sheet " in kept and ", sheet " in dropped:
                raise InputError(f"{message}; name the sheet ({option('sheet', 'NAME')})")
            else:
                raise InputError(message)
    return merged


def _span(part: Periods, periods: Periods) -> slice:
    first, stop = np.searchsorted(periods.day_of, [part.days[0], part.days[-1] + ONE_DAY])
    return slice(first, stop)
