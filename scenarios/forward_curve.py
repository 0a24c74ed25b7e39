"""Anchor price paths to forward quotes.

First a smooth curve by day is found, by which the expected prices must move to meet every quote.
Then each day's prices are moved to their new expectation, in a way that keeps the solar dip.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from forecasting.common.arrays import Bools, Floats, Ints, Times
from forecasting.common.errors import InputError, some_of, warn
from forecasting.market.periods import Periods
from scenarios.forward import Quote
from scenarios.quote_checks import MET_WITHIN, independent_rows, warn_of_another_unit
from scenarios.scenario_set import ScenarioSet

# The curve is the likeliest one, if it is the sum of autoregressions with these standard deviations
# and memories in days. So a quote moves its neighbours too, and less the further away they are.
_SWINGS = ((0.2, 45.0), (0.15, 730.0))
# Where quotes single out less than a week, its days can move without their neighbours.
_OWN_SD, _WEEK_DAYS = 0.5, 7
_OWN_SHARE_OF_THE_PEAK = 0.5
_LOWEST_EXPONENT, _LEAST_LEVEL, _SUSPECT_MOVE = -3.0, 1.0, 0.6
_MOST_STEPS, _TOLERANCE = 60, 1e-7


def anchored(
    scenarios: ScenarioSet,
    quotes: Sequence[Quote],
    limits: tuple[Floats, Floats] | None = None,
) -> ScenarioSet:
    """Return the scenarios with each quote as the expected mean price of its periods.

    The quotes must lie within the scenarios' days. `limits` are each period's floor and cap.
    """
    if not quotes:
        return scenarios
    periods, chances = scenarios.periods, scenarios.probabilities
    has_peaks = any(quote.profile == "peak" for quote in quotes)
    day = np.searchsorted(periods.days, periods.day_of)
    # A block is a day or, with peak quotes, its peak or its other hours.
    block, size = 2 * day + (periods.is_peak & has_peaks), 2 * len(periods.days)
    hours = np.bincount(block, periods.hours, size)
    shares = np.array([_shares(quote, periods, block, size) for quote in quotes])
    rows = independent_rows(quotes, shares)
    quotes, shares = [quotes[row] for row in rows], shares[rows]
    wanted = np.array([quote.price for quote in quotes])

    def block_means(values: Floats) -> Floats:
        return np.bincount(block, values * periods.hours, size) / np.maximum(hours, _TOLERANCE)

    members = {each: np.flatnonzero(block == each) for each in np.flatnonzero(hours)}
    positive = np.zeros(len(periods))
    for own in members.values():
        positive[own] = chances @ np.maximum(scenarios.prices[:, own], 0)
    levels = np.maximum(block_means(positive), _LEAST_LEVEL)
    expected = shares @ block_means(scenarios.mean)
    warn_of_another_unit(quotes, expected)
    missing = wanted - expected
    changes = levels * _relative_changes(shares * levels, missing, quotes, periods.days, has_peaks)
    prices = np.empty(scenarios.prices.shape)
    for each, own in members.items():
        weights = np.outer(chances, periods.hours[own] / hours[each])
        prices[:, own] = _moved(scenarios.prices[:, own], weights, changes[each])
    if limits:
        np.clip(prices, *limits, out=prices)
    reached = shares @ block_means(chances @ prices)
    if missed := [
        f"{quote} has {mean:.2f} for {quote.price:g}"
        for quote, mean in zip(quotes, reached, strict=True)
        if abs(mean - quote.price) > MET_WITHIN
    ]:
        warn(f"within the market's price limits, not every quote is met: {some_of(missed, 4)}")
    return replace(scenarios, prices=prices)


def _shares(quote: Quote, periods: Periods, block: Ints, size: int) -> Floats:
    hours = np.bincount(block, periods.hours * quote.delivers_in(periods), size)
    if not hours.any():
        raise InputError(f"{quote} has no hours, since the peak is from Monday to Friday")
    return np.asarray(hours / hours.sum())


def _relative_changes(
    effects: Floats, missing: Floats, quotes: Sequence[Quote], days: Times, has_peaks: bool
) -> Floats:
    """Return each block's change as a share of its level, so that `effects` @ it is `missing`.

    This is kriging, repeated by Newton's method because a fall is exponential in the curve. That
    keeps a deep fall in one month from taking the days around it below zero.
    """
    covered = np.array([quote.covers(days) for quote in quotes])
    stretch = np.r_[0, (covered[:, 1:] != covered[:, :-1]).any(axis=0).cumsum()]
    is_singled_out = (np.bincount(stretch)[stretch] < _WEEK_DAYS) & covered.any(axis=0)
    by_lag = [sd**2 * np.exp(-np.arange(len(days)) / memory) for sd, memory in _SWINGS]
    between_days = scipy.linalg.toeplitz(np.sum(by_lag, axis=0)) + np.diag(
        _OWN_SD**2 * is_singled_out
    )
    kinds = np.ones((2, 2)) + _OWN_SHARE_OF_THE_PEAK * has_peaks * np.eye(2)

    def covariance_times(rows: Floats) -> Floats:
        by_kind = (rows.reshape(len(rows), -1, 2) @ kinds).transpose(2, 0, 1)
        return np.asarray((by_kind @ between_days).transpose(1, 2, 0).reshape(rows.shape))

    curve = changes = np.zeros(effects.shape[1])
    for _ in range(_MOST_STEPS):
        exponent = np.clip(curve, _LOWEST_EXPONENT, 0)
        changes = np.exp(exponent) * (1 + curve - exponent) - 1
        if np.abs(error := missing - effects @ changes).max() < _TOLERANCE:
            break
        slopes = effects * np.exp(exponent)
        spread = covariance_times(slopes)
        curve = np.linalg.solve(slopes @ spread.T, error + slopes @ curve) @ spread
    _warn_of_strained_days(changes[::2], stretch, is_singled_out, quotes, days)
    return changes


def _warn_of_strained_days(
    changes: Floats, stretch: Ints, is_singled_out: Bools, quotes: Sequence[Quote], days: Times
) -> None:
    """Name overlapping quotes that can all be met only by a strange price on a few days."""
    for own in (np.flatnonzero(stretch == each) for each in np.unique(stretch[is_singled_out])):
        around = np.median(changes[max(own[0] - _WEEK_DAYS, 0) : own[-1] + _WEEK_DAYS + 1])
        move = (changes[own].mean() - around) / max(1 + around, _TOLERANCE)
        covering = [quote for quote in quotes if quote.covers(days[own]).any()]
        is_quoted = any((q.last_day - q.first_day).days < _WEEK_DAYS - 1 for q in covering)
        if abs(move) > _SUSPECT_MOVE and not is_quoted:
            when = " to ".join(dict.fromkeys(days[own[[0, -1]]].astype(str)))
            warn(
                f"quotes nearly contradict each other: to meet them all, {when} moves {move:+.0%} "
                f"against the days around it; check {some_of(list(map(str, covering)), 4)}, and "
                "those that they overlap"
            )


def _moved(prices: Floats, weights: Floats, change: float) -> Floats:
    """Move prices so that their weighted mean changes by `change`, and their order stays.

    A rise is proportional. A fall is half proportional and half by a common amount, and stops at
    zero, as when more wind and sun push cheap hours there first. Prices at or below zero move only
    if the others cannot do it.
    """
    positive = np.maximum(prices, 0)
    level = float(np.vdot(weights, positive))
    if level + change <= 0:
        return prices - positive + level + change
    if change >= 0:
        return prices + (positive * change / level if level >= _LEAST_LEVEL else change)
    scale = 1.0
    for _ in range(_MOST_STEPS):
        lowered = np.maximum(scale * (positive + level) - level, 0)
        if (excess := np.vdot(weights, lowered) - level - change) < _TOLERANCE:
            break
        scale -= excess / np.vdot(weights, (positive + level) * (lowered > 0))
    return prices - positive + lowered
