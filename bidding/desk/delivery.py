"""What the auction takes of the offers at real prices, and what the units then give."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bidding.desk.book import Book
from bidding.desk.orders import REJECTED, ComplexOrder, Curve, Match
from bidding.desk.unit_limits import SLACK_MW, UnitLimits
from forecasting.common.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Delivery:
    """What the units sell and generate at real prices. Arrays are [unit, period]."""

    matches: tuple[Match, ...]  # [unit]
    withdrawn: Bools  # [unit]: its complex order was rejected
    on_standby: Bools  # A standby step was matched.
    running: Bools
    sold_mw: Floats  # in the auction
    owed_mw: Floats  # that, and bilaterals
    output_mw: Floats

    @classmethod
    def at(
        cls, book: Book, prices: Floats, marginal_share: float, accepted: Mapping[str, int]
    ) -> "Delivery":
        """Clear the book. `accepted` has the operator's real choice for some units, by name."""
        matches = tuple(
            order.clear(prices, book.periods.hours, marginal_share, accepted.get(unit.name))
            for unit, order in zip(book.units, book.orders, strict=True)
        )
        return cls._of(book, matches)

    def as_programmed(self, book: Book, prices: Floats, sold_mw: Floats) -> "Delivery":
        """Return the delivery of what the operator really matched, in place of this clearing."""
        each = zip(book.orders, self.matches, sold_mw, strict=True)
        return self._of(book, tuple(_match_of(*unit, prices, book.periods.hours) for unit in each))

    @classmethod
    def _of(cls, book: Book, matches: tuple[Match, ...]) -> "Delivery":
        is_complex = [isinstance(order, ComplexOrder) for order in book.orders]
        withdrawn = np.array([match.accepted == REJECTED for match in matches]) & is_complex
        is_matched = np.array([match.steps_mw > 0 for match in matches])
        on_standby = np.asarray((book.is_standby & is_matched).any(axis=2))
        sold = np.array([match.sold_mw for match in matches])
        owed = sold + book.bilateral_mw
        running = book.on | on_standby | np.array([match.block_mw > 0 for match in matches])
        running &= ~np.array([limits.is_out for limits in book.unit_limits])
        if book.rules.imbalance_price_eur_mwh is None:
            output = running * np.minimum(
                owed, [limits.available_mw for limits in book.unit_limits]
            )
        else:
            output = np.array(list(map(_followed, book.unit_limits, running, owed)))
        for unit in np.flatnonzero(withdrawn).tolist():
            running[unit], output[unit] = book.unit_limits[unit].wind_down()
        output = np.where(np.abs(output - owed) > SLACK_MW, output, owed)
        return cls(matches, withdrawn, on_standby, running, sold, owed, output)


def _match_of(order: Curve, ours: Match, sold_mw: Floats, prices: Floats, hours: Floats) -> Match:
    """Spread a programme over an order: first the block that fits it best, then the steps."""
    match = ours
    if isinstance(order, ComplexOrder):
        match = replace(ours, accepted=int(sold_mw.any()))
    elif order.choices:
        cleared = [ours, *(order.clear(prices, hours, 1, choice) for choice in order.choices)]
        match = min(cleared, key=lambda each: np.abs(each.sold_mw - sold_mw).sum().round(6))
    by_steps = np.maximum(sold_mw - match.block_mw, 0)
    before = order.power_mw.cumsum(axis=1) - order.power_mw
    steps = np.clip(by_steps[:, None] - before, 0, order.power_mw)
    steps *= steps > SLACK_MW
    # What no step offered counts with the block, so that the unit runs for it.
    rest = sold_mw - steps.sum(axis=1)
    return Match(steps, np.zeros(len(prices)), rest * (rest > SLACK_MW), match.accepted)


def _followed(limits: UnitLimits, running: Bools, owed_mw: Floats) -> Floats:
    """Return the output that comes as near to what is owed as the limits and ramps allow."""
    output = np.zeros(len(owed_mw))
    before = limits.unit.initial_mw if limits.unit.initially == "on" else None
    for period, available in enumerate(limits.available_mw.tolist()):
        if not running[period]:
            before = None
            continue
        least, most = limits.reach_mw(period, before)
        if least > available + SLACK_MW:  # An unforeseen derate overrides the ramp.
            least = limits.unit.p_min_mw
        output[period] = before = min(max(owed_mw[period], least), most, available)
    return output
