"""Move power prices with the cost of the fuel that sets them."""

from dataclasses import replace

import numpy as np
import scipy

from forecasting.common.arrays import Floats, Times
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods

# This is the heat rate of a combined cycle, which holds until the history shows another.
USUAL_HEAT_RATE = 1.8
_PRIOR_SD, _HEAT_RATES = 0.4, (0.0, 4.0)
_BLOCK_DAYS, _BLOCKS_A_YEAR, _MOST_BLOCKS, _FEWEST_PAIRS = 28, 13, 65, 3
# Errors last for about a quarter, so this many blocks count as one observation.
_BLOCKS_AN_OBSERVATION = 3
_LOWEST_COST_EUR_MWH = 1.0


def at_other_cost(
    prices: Floats, periods: Periods, cost: Floats, other: Floats, heat_rate: float
) -> Floats:
    """Return prices [..., period] as they would be if the fuel's cost [..., day] were `other`.

    A price at or above `heat_rate` times the cost is set by the fuel, and moves by `heat_rate`
    times the change. A lower one moves in proportion, and one at or below zero stays.
    """
    day = np.searchsorted(periods.days, periods.day_of)
    cost, other = (np.maximum(each, _LOWEST_COST_EUR_MWH) for each in (cost, other))
    return _moved(prices, cost[..., day], other[..., day], heat_rate)


def _moved(prices: Floats, cost: Floats, other: Floats, heat_rate: float) -> Floats:
    return np.asarray(prices + np.clip(prices / cost, 0, heat_rate) * (other - cost))


def at_constant_cost(
    history: PriceHistory, costs: Floats, constant: float, heat_rate: float
) -> PriceHistory:
    """Return the history as it would have been without the changes in its days' `costs`."""
    steady = np.full(len(costs), constant)
    prices = at_other_cost(history.prices, history.periods, costs, steady, heat_rate)
    return replace(history, prices=prices)


def estimate_heat_rate(history: PriceHistory, days: Times, costs: Floats) -> float | None:
    """Estimate the pass-through from the `costs` of the last past `days`, if those are enough.

    It is the heat rate that best carries each four weeks' prices to those of a year later, which
    leaves the seasons out. The less the cost has moved, the nearer it stays to the usual one.
    """
    blocks = min(len(days) // _BLOCK_DAYS, _MOST_BLOCKS)
    if blocks < _BLOCKS_A_YEAR + _FEWEST_PAIRS:
        return None
    kept = slice(-blocks * _BLOCK_DAYS, None)
    panel = to_panel(*history.prices_on(days[kept], with_gaps=True), 60)
    prices = panel.reshape(blocks, _BLOCK_DAYS, 24)
    costs = np.maximum(costs[kept], _LOWEST_COST_EUR_MWH).reshape(blocks, _BLOCK_DAYS, 1)
    then, now = slice(None, -_BLOCKS_A_YEAR), slice(_BLOCKS_A_YEAR, None)
    is_known = np.isfinite(prices[then] + prices[now])
    if is_known.any(axis=(1, 2)).sum() < _FEWEST_PAIRS:
        return None
    # Both years are carried to the cost between theirs, so that neither counts as the cause.
    between = np.sqrt(costs[then] * costs[now])

    def deviance(heat_rate: float) -> float:
        before, after = (_moved(prices[y], costs[y], between, heat_rate) for y in (then, now))
        errors = np.where(is_known, (after - before) / between, 0).mean(axis=(1, 2))
        fit = len(errors) / _BLOCKS_AN_OBSERVATION * np.log(np.mean(errors**2) + 1e-12)
        return float(fit + ((heat_rate - USUAL_HEAT_RATE) / _PRIOR_SD) ** 2)

    return float(scipy.optimize.minimize_scalar(deviance, bounds=_HEAT_RATES, method="bounded").x)
