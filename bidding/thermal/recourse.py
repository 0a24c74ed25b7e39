"""The second stage in closed form.

A running unit sells its best output at the price, held between a floor and a ceiling. Its expected
profit is gain(ceiling) - loss(floor) - fixed cost, where with m the marginal cost

    gain(x) = integral from 0 to x of E[(price - m)+]      concave
    loss(x) = integral from 0 to x of E[(m - price)+]      convex

Both need only running totals over each period's sorted prices.
"""

from dataclasses import dataclass

import numpy as np

from bidding.thermal.costs import Costs
from forecasting.common.arrays import Floats


class SortedPrices:
    """Each period's scenario prices in order, with running totals of their first moments."""

    def __init__(self, prices: Floats, weights: Floats) -> None:
        order = np.argsort(prices.T, axis=1)
        self._prices = np.ascontiguousarray(np.take_along_axis(prices.T, order, axis=1))
        self._totals = np.zeros((3, len(order), order.shape[1] + 1))
        terms = weights[order]
        for totals in self._totals:
            np.cumsum(terms, axis=1, out=totals[:, 1:])
            terms *= self._prices

    @property
    def mean(self) -> Floats:
        return self._totals[1, :, -1]

    def moments_up_to(self, limit: Floats) -> Floats:
        """Return E[price^k; price <= limit] for k = 0, 1 and 2, as [k, ..., period]."""
        # All periods are searched at once, by halving.
        size = self._prices.shape[1]
        periods, prices = np.arange(len(self._prices)), self._prices.ravel()
        below = np.broadcast_to(periods * size, limit.shape).copy()
        while size > 1:
            half = size // 2
            below += half * (prices.take(below + half) <= limit)
            size -= half
        below += prices.take(below) <= limit
        return np.asarray(self._totals.reshape(3, -1).take(below + periods, axis=1))

    def shortfall_from(self, cost: Floats) -> Floats:
        """Return E[(cost - price)+], as [..., period]."""
        low = self.moments_up_to(cost)
        return np.asarray(np.maximum(cost * low[0] - low[1], 0))


@dataclass(frozen=True, eq=False)
class Recourse:
    """The expected second-stage profit.

    Each method takes powers [unit, period], and returns EUR an hour or EUR/MWh in the same shape.
    """

    costs: Costs
    prices: SortedPrices

    def profit_rate(self, floor_mw: Floats, ceiling_mw: Floats) -> Floats:
        return self.gain(ceiling_mw) - self.loss(floor_mw) - self.costs.fixed

    def gain(self, power_mw: Floats) -> Floats:
        costs, quadratic = self.costs, self.costs.quadratic
        width = costs.within_pieces(power_mw) - costs.piece_from_mw
        cheapest = np.broadcast_to(costs.slope + 2 * quadratic * costs.piece_from_mw, width.shape)
        dearest = cheapest + 2 * quadratic * width
        not_high = self.prices.moments_up_to(dearest)
        in_full = (self.prices.mean - not_high[1]) - (1 - not_high[0]) * (cheapest + dearest) / 2
        middle = not_high - self.prices.moments_up_to(cheapest)
        squared_margin = middle[2] - 2 * cheapest * middle[1] + cheapest**2 * middle[0]
        # The clip holds back rounding error, which a tiny quadratic term would magnify.
        in_part = np.clip(
            squared_margin / np.maximum(4 * quadratic, 1e-100), 0, middle[0] * quadratic * width**2
        )
        return np.asarray((width * in_full + in_part).sum(axis=0))

    def loss(self, power_mw: Floats) -> Floats:
        at_any_price = self.prices.mean * power_mw - self.costs.rate(power_mw) + self.costs.fixed
        return self.gain(power_mw) - at_any_price

    def marginal_loss(self, power_mw: Floats) -> Floats:
        return self.prices.shortfall_from(self.costs.marginal(power_mw))

    def marginal_gain(self, power_mw: Floats) -> Floats:
        margin = self.prices.mean - self.costs.marginal(power_mw)
        return np.asarray(np.maximum(self.marginal_loss(power_mw) + margin, 0))
