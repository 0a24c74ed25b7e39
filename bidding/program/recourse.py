"""The second stage in closed form.

At price L a running unit sells clip((L - linear) / (2 quadratic), instrumental, p_max). Summing
its profit over scenarios needs only running totals over each period's sorted prices.
"""

import numpy as np

from bidding.problem import Problem
from forecasting.arrays import Floats


class Recourse:
    """Expected profit as a concave function of the instrumental offers [unit, period]."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        by_period = problem.scenarios.prices.T
        order = np.argsort(by_period, axis=1)
        self._prices = np.take_along_axis(by_period, order, axis=1)
        weights = problem.scenarios.probabilities[order]
        self._totals = np.zeros((3, len(order), order.shape[1] + 1))
        for power, totals in enumerate(self._totals):
            np.cumsum(weights * self._prices**power, axis=1, out=totals[:, 1:])

    def profit_rate(self, instrumental_mw: Floats) -> Floats:
        """Each unit's expected profit in EUR an hour."""
        fleet = self._problem.fleet
        low = self._moments_up_to(fleet.marginal_cost(instrumental_mw))
        not_high = self._moments_up_to(fleet.marginal_cost(fleet.p_max_mw))
        middle, high = not_high - low, self._totals[:, None, :, -1] - not_high

        at_instrumental = instrumental_mw * low[1] - fleet.cost_rate(instrumental_mw) * low[0]
        at_maximum = fleet.p_max_mw * high[1] - fleet.cost_rate(fleet.p_max_mw) * high[0]
        # In between, profit is quadratic x output^2 less the fixed cost. The clip holds back
        # rounding error, which a tiny quadratic term would magnify.
        linear, quadratic = fleet.linear_cost, fleet.quadratic_cost
        squared_margin = middle[2] - 2 * linear * middle[1] + linear**2 * middle[0]
        on_the_curve = np.clip(
            squared_margin / np.maximum(4 * quadratic, 1e-100),
            middle[0] * quadratic * instrumental_mw**2,
            middle[0] * quadratic * fleet.p_max_mw**2,
        )
        fixed = middle[0] * fleet.on * fleet.fixed_cost
        return np.asarray(at_instrumental + on_the_curve - fixed + at_maximum)

    def marginal_loss(self, instrumental_mw: Floats) -> Floats:
        """What one more MW of instrumental offer costs: E[(marginal cost - price)+]."""
        cost = self._problem.fleet.marginal_cost(instrumental_mw)
        low = self._moments_up_to(cost)
        return np.asarray(np.maximum(cost * low[0] - low[1], 0))

    def expected_profit_eur(self, instrumental_mw: Floats) -> float:
        """The program's objective: the day's profit, contract settlement included."""
        market = (self.profit_rate(instrumental_mw) @ self._problem.periods.hours).sum()
        return float(market + self._problem.expected_settlement_eur)

    def _moments_up_to(self, limit: Floats) -> Floats:
        """E[price^k; price <= limit] for k = 0, 1, 2, as [k, unit, period]."""
        counts = [
            np.searchsorted(prices, limits, side="right")
            for prices, limits in zip(self._prices, limit.T, strict=True)
        ]
        return self._totals[:, np.arange(len(counts)), np.transpose(counts)]
