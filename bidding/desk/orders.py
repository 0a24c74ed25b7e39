"""The kinds of order that a unit can send, and how the auction clears each.

The optimiser has its own orders and its own clearing, so that each side checks the other.
"""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.common.arrays import Floats

_SAME_PRICE = 1e-9
_SAME_AMOUNT_EUR = 1e-6
REJECTED = 0


@dataclass(frozen=True, eq=False)
class Match:
    """What the auction takes of one order. Arrays are [period], or [period, step]."""

    steps_mw: Floats
    marginal_mw: Floats  # This was offered at exactly the clearing price, and is open to a cut.
    block_mw: Floats
    # This is the accepted block's number, 1 for a complex order, `REJECTED`, or None for a curve.
    accepted: int | None = None

    @property
    def sold_mw(self) -> Floats:
        return np.asarray(self.steps_mw.sum(axis=1) + self.block_mw)


@dataclass(frozen=True, eq=False)
class Curve:
    """Steps [period, step], each matched by itself. Unused steps come last, with no power."""

    power_mw: Floats
    price_eur_mwh: Floats

    @property
    def offered_mw(self) -> Floats:
        """The most that the order can sell in each period."""
        return np.asarray(self.power_mw.sum(axis=1))

    @property
    def choices(self) -> tuple[int, ...]:
        """What the operator may accept of the order as a whole, for `clear`."""
        return ()

    def clear(
        self, prices: Floats, hours: Floats, marginal_share: float, accepted: int | None = None
    ) -> Match:
        """Match the order at the clearing prices.

        `accepted` is the operator's real choice, one of `choices`, in place of the one that the
        prices imply. `marginal_share` is what is sold of a step at exactly the clearing price.
        """
        gain = prices[:, None] - self.price_eur_mwh
        marginal = self.power_mw * (np.abs(gain) <= _SAME_PRICE)
        matched = self.power_mw * (gain > _SAME_PRICE) + marginal_share * marginal
        return Match(matched, marginal.sum(axis=1), np.zeros(len(prices)))


@dataclass(frozen=True, eq=False)
class ComplexOrder(Curve):
    """A scalable complex order: steps that are all withdrawn unless they pay a fixed term."""

    fixed_term_eur: float
    minimum_mw: Floats  # An accepted order sells this much even in a period that does not pay.

    @property
    def choices(self) -> tuple[int, ...]:
        return REJECTED, 1

    def clear(
        self, prices: Floats, hours: Floats, marginal_share: float, accepted: int | None = None
    ) -> Match:
        before = self.power_mw.cumsum(axis=1) - self.power_mw
        forced = np.clip(self.minimum_mw[:, None] - before, 0, self.power_mw)
        free = Curve(self.power_mw - forced, self.price_eur_mwh).clear(prices, hours, 1)
        steps = Curve.clear(self, prices, hours, marginal_share)
        matched = np.maximum(steps.steps_mw, forced)
        if accepted is None:
            surplus = (matched * (prices[:, None] - self.price_eur_mwh)).sum(axis=1) @ hours
            accepted = int(surplus >= self.fixed_term_eur - _SAME_AMOUNT_EUR)
        return Match(accepted * matched, accepted * free.marginal_mw, steps.block_mw, accepted)


@dataclass(frozen=True, eq=False)
class BlockGroup(Curve):
    """An exclusive group of all-or-nothing blocks. At most one comes on top of the steps."""

    numbers: tuple[int, ...]
    block_mw: Floats  # [block, period]
    block_price_eur_mwh: Floats  # [block]

    @property
    def offered_mw(self) -> Floats:
        return np.asarray(super().offered_mw + self.block_mw.max(axis=0))

    @property
    def choices(self) -> tuple[int, ...]:
        return REJECTED, *self.numbers

    def clear(
        self, prices: Floats, hours: Floats, marginal_share: float, accepted: int | None = None
    ) -> Match:
        steps = super().clear(prices, hours, marginal_share)
        if accepted is None:
            surplus = (self.block_mw * (prices - self.block_price_eur_mwh[:, None])) @ hours
            # The first of the best wins, and rejection wins over a block that gains nothing.
            surplus = np.append(0, surplus)
            accepted = self.choices[(surplus >= surplus.max() - _SAME_AMOUNT_EUR).argmax()]
        if accepted == REJECTED:
            return replace(steps, accepted=REJECTED)
        block = self.block_mw[self.numbers.index(accepted)]
        return replace(steps, block_mw=block, accepted=accepted)


@dataclass(frozen=True, eq=False)
class Purchases:
    """Orders [buyer, period] to buy a power at any price up to their own."""

    power_mw: Floats
    price_eur_mwh: Floats

    def bought_mw(self, prices: Floats) -> Floats:
        return np.asarray(self.power_mw * (prices <= self.price_eur_mwh + _SAME_PRICE))
