"""The types of order as values, and what each sells in every scenario.

The desk has its own orders and its own clearing, so that each side checks the other.
"""

from dataclasses import dataclass, replace

import numpy as np

from bidding.orders.curves import Curves
from bidding.problem.plan import Plan
from forecasting.common.arrays import Bools, Floats, Ints

SAME_AMOUNT_EUR = 1e-6
WORTH_IT_EUR = 0.01  # An order or a block must gain this much to be preferred.


@dataclass(frozen=True, eq=False)
class Clearing:
    """What an order leads to on the delivery day. Arrays are [scenario, period]."""

    sold_mw: Floats
    on: Bools
    unsold_mw: Floats  # The unit must generate this although nothing was sold.
    accepted: Ints  # [scenario]: a block's number from 1, 1 for a complex order, or else 0


@dataclass(frozen=True, eq=False)
class CurveOrder:
    """A step curve for each period. Its plan and its curves are those of a fleet of one."""

    plan: Plan
    curves: Curves

    @property
    def offered_mw(self) -> Floats:
        """The most that the order can sell in each period."""
        return np.asarray(self.curves.power_mw[0].sum(axis=1))

    def clear(self, prices: Floats, hours: Floats) -> Clearing:
        """Clear the order at the delivery day's prices [scenario, period]."""
        sold = self._sum_matched(self.curves.power_mw[0], prices)
        # Only a standby step can be matched while the plan has the unit off, and it starts it.
        on = self.plan.on[0, : len(hours)] | (sold > 0)
        return Clearing(sold, on, np.zeros(sold.shape), np.zeros(len(sold), dtype=np.int64))

    def _sum_matched(self, amounts: Floats, prices: Floats) -> Floats:
        """Sum `amounts` [period, step] over the steps that the prices [scenario, period] reach."""
        is_used = self.curves.power_mw[0] > 0
        asked = np.where(is_used, self.curves.price_eur_mwh[0], np.inf)
        # In merit order the matched steps are the first ones, so it is enough to count them.
        merit = np.argsort(asked, kind="stable")[:, : is_used.sum(axis=1).max()]
        asked, amounts = (np.take_along_axis(each, merit, axis=1) for each in (asked, amounts))
        matched = np.zeros(prices.shape, np.min_scalar_type(amounts.shape[1]))
        for step_prices in np.ascontiguousarray(asked.T):
            matched += prices >= step_prices
        totals = np.pad(amounts.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(totals.take(matched + totals.shape[1] * np.arange(len(totals))))


@dataclass(frozen=True, eq=False)
class ComplexOrder(CurveOrder):
    """A scalable complex order: the market takes the plan's run as a whole, or not at all.

    The plan's floor is the minimum volume, and is step 1.
    """

    fixed_term_eur: float
    if_rejected: Plan  # This is the unit's fastest way from midnight to a stop.

    def clear(self, prices: Floats, hours: Floats) -> Clearing:
        day = slice(len(hours))
        power, price = self.curves.power_mw[0], self.curves.price_eur_mwh[0]
        sold, asked = self._sum_matched(power, prices), self._sum_matched(power * price, prices)
        forced = np.maximum(self.plan.floor_mw[0, day] - sold, 0)
        sold, asked = sold + forced, asked + forced * self.curves.price_eur_mwh[0, :, 0]
        accepted = (prices * sold - asked) @ hours >= self.fixed_term_eur - SAME_AMOUNT_EUR
        taken = accepted[:, None]
        on = np.where(taken, self.plan.on[0, day] | (sold > 0), self.if_rejected.on[0, day])
        unsold = ~taken * self.if_rejected.floor_mw[0, day]
        return Clearing(taken * sold, on, unsold, accepted.astype(np.int64))


@dataclass(frozen=True, eq=False)
class BlockGroup(CurveOrder):
    """An exclusive group of blocks, of which at most one comes on top of the base's steps."""

    block_mw: Floats  # [block, period]
    block_price_eur_mwh: Floats  # [block]

    @property
    def offered_mw(self) -> Floats:
        return np.asarray(super().offered_mw + self.block_mw.max(axis=0))

    def clear(self, prices: Floats, hours: Floats) -> Clearing:
        base, energy = super().clear(prices, hours), self.block_mw * hours
        surplus = energy @ prices.T - (self.block_price_eur_mwh * energy.sum(axis=1))[:, None]
        accepted = accepted_blocks(surplus)
        block = np.vstack([np.zeros(len(hours)), self.block_mw])[accepted]
        return replace(
            base, sold_mw=base.sold_mw + block, on=base.on | (block > 0), accepted=accepted
        )


def accepted_blocks(surplus_eur: Floats) -> Ints:
    """Return, for each scenario, the first block with the greatest positive surplus.

    The surplus is [block, scenario]. Blocks count from 1, and 0 means that none is accepted.
    """
    surplus = np.vstack([np.zeros(surplus_eur.shape[1]), surplus_eur])
    return np.asarray((surplus >= surplus.max(axis=0) - SAME_AMOUNT_EUR).argmax(axis=0))
