"""Finds prices that look extreme, copied, stuck or in another unit. It never changes them."""

from collections.abc import Iterator

import numpy as np

from forecasting.common.arrays import Floats, Times, runs
from forecasting.common.errors import counted, warn
from forecasting.history.panel import to_panel
from forecasting.market.periods import Periods
from forecasting.tables.options import option

HIGHEST_USUAL_PRICE = 3000
_RECENT_DAYS = 7
_STUCK_H = 30
_PLACEHOLDER_H = 23
_PLACEHOLDERS = (99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999)  # beside those near zero
_LEAST_STEP_EUR_MWH = 10
# Markets do rest at zero for days. Nearer to it than this, ratios and repeats mean nothing.
_NEAR_ZERO = 1.0
_LEAST_JUMP_FACTOR = 6
_DAYS_COMPARED = 7


def warn_of_extremes(source: str, periods: Periods, prices: Floats) -> None:
    """Warn of prices outside the market's limits, and recent ones far from all before them."""
    floor, cap = periods.price_limits()
    illegal = (prices < floor) | (prices > cap)
    recent = periods.is_on(periods.days[-_RECENT_DAYS:])
    low, high = prices[~recent].min(), prices[~recent].max()
    unprecedented = (prices < low - (high - low)) | (prices > high + (high - low))
    for is_odd, cause in [
        (illegal, "outside the market's limits"),
        (unprecedented & ~illegal, f"far outside the earlier range of {low:g} to {high:g}"),
    ]:
        if is_odd.any():
            extreme = prices[is_odd][np.abs(prices[is_odd]).argmax()]
            warn(
                f"{source}: prices reach {extreme:g}, {cause}, in {periods.describe(is_odd)}; "
                "the forecast uses them as they are, so check them"
            )


def stale_repeats(periods: Periods, prices: Floats) -> Iterator[tuple[np.datetime64, str]]:
    """Yield the last day and a description of each run of copied days or of one price."""
    days, panel = periods.days, to_panel(periods, prices, 60, interpolates=False)
    varies = (np.diff(np.sort(panel, axis=1)) > 0).sum(axis=1) >= 4
    is_named = np.zeros(len(days), dtype=bool)
    for lag, earlier in ((1, "the day before"), (7, "a week before")):
        is_copy = np.zeros(len(days), dtype=bool)
        is_copy[lag:] = (panel[lag:] == panel[:-lag]).all(axis=1)
        for first, last in runs(is_copy & varies & ~is_named):
            yield days[last], f"{_span(days, first, last)}: every price repeats that of {earlier}"
        is_named |= is_copy
    hours = np.r_[0, periods.hours.cumsum()]
    same = prices[1:] == prices[:-1]
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    lengths = hours[edges[:, 1] + 1] - hours[edges[:, 0]]
    for first, last in edges[lengths >= _PLACEHOLDER_H].tolist():
        stuck = f"{periods.describe_run(first, last)}: the price stays at {prices[first]:g}"
        if _is_placeholder(prices, first, last):
            yield periods.day_of[last], f"{stuck}, which may stand for prices that are missing"
        elif hours[last + 1] - hours[first] >= _STUCK_H and abs(prices[first]) > _NEAR_ZERO:
            yield periods.day_of[last], stuck


def _is_placeholder(prices: Floats, first: int, last: int) -> bool:
    """Tell filler from a market that rests at zero, since real prices slide there and back."""
    if abs(prices[first]) > _NEAR_ZERO and abs(prices[first]) not in _PLACEHOLDERS:
        return False
    sides = [side[~np.isnan(side)][:3] for side in (prices[:first][::-1], prices[last + 1 :])]
    steps = [np.abs(side - prices[first]).min() for side in sides if len(side)]
    return bool(max(steps, default=0) > _LEAST_STEP_EUR_MWH)


def likely_unit_errors(periods: Periods, prices: Floats) -> Iterator[tuple[np.datetime64, str]]:
    """Yield the last day and a description of each sign that prices are in another unit."""
    sizes = np.abs(prices[~np.isnan(prices)])
    if len(sizes) >= 23 and 0 < np.quantile(sizes, 0.99) < _NEAR_ZERO and np.median(sizes) > 0.005:
        advice = f"if they are per kWh, give {option('unit', 'EUR/kWh')}"
        yield periods.days[-1], f"nearly all prices are below 1 a MWh; {advice}"
    elif len(periods.days) >= 28 and np.quantile(sizes, 0.99) < 20 and np.median(sizes) > 1:
        advice = f"if they are in cents a kWh, give {option('unit', 'cent/kWh')}"
        yield periods.days[-1], f"nearly all prices are below 20 a MWh; {advice}"
    elif np.median(sizes) > HIGHEST_USUAL_PRICE:
        cause = "they may be in cents, in another currency, or not prices at all"
        yield periods.days[-1], f"the median price is {np.median(sizes):g}; {cause}"
    yield from _jumps(periods, prices)


def _jumps(periods: Periods, prices: Floats) -> Iterator[tuple[np.datetime64, str]]:
    """Find days that move by one factor overnight, as with a new unit but not with a spike."""
    panel = to_panel(periods, prices, 60, interpolates=False)
    is_whole = np.isfinite(panel).all(axis=1)
    days = periods.days[is_whole]
    levels = np.quantile(np.abs(panel[is_whole]), [0.4, 0.7, 0.95], axis=1).T  # [day, quantile]
    is_positive = levels[:, 0] > 0
    days, levels = days[is_positive], np.log(levels[is_positive])
    ends = np.abs(panel[is_whole][is_positive][:, [0, -1]])
    is_sudden = (np.abs(np.diff(levels, axis=0)) > np.log(_LEAST_JUMP_FACTOR / 1.5)).all(axis=1)
    # A storm lowers a whole day too, but prices slide into it; they do not drop at midnight.
    at_midnight = np.sort([ends[:-1, 1], ends[1:, 0]], axis=0)
    is_sudden &= at_midnight[1] >= _LEAST_JUMP_FACTOR * at_midnight[0]
    since = 0
    for day in (np.flatnonzero(is_sudden) + 1).tolist():
        before = np.median(levels[max(since, day - _DAYS_COMPARED) : day], axis=0)
        steps = levels[day] - before
        if (
            np.abs(steps).min() > np.log(_LEAST_JUMP_FACTOR)
            and np.ptp(steps) < np.abs(steps).min() / 4
        ):
            since, factor = day, np.exp(np.abs(steps.mean()))
            yield (
                days[day],
                f"{days[day]}: prices are about {float(f'{factor:.2g}'):,.0f} times "
                f"{'higher' if steps[0] > 0 else 'lower'} than on the days before, all day long",
            )


def _span(days: Times, first: int, last: int) -> str:
    count = counted(last - first + 1, "day")
    return str(days[first]) if first == last else f"{days[first]} to {days[last]} ({count})"
