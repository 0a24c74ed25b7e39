"""What the auction takes of the offers at real prices, and what the units then give."""

from dataclasses import dataclass

import numpy as np

from bidding.desk.book import Book
from bidding.desk.limits import SLACK_MW, Limits
from forecasting.common.arrays import Bools, Floats

_SAME_PRICE = 1e-9
_SAME_AMOUNT_EUR = 1e-6


@dataclass(frozen=True, eq=False)
class Delivery:
    """What the units sell and generate at real prices. Arrays are [unit, period]."""

    rejected: Bools  # [unit]: its complex order was not accepted
    running: Bools
    marginal_mw: Floats  # offered at exactly the clearing price, and so open to a cut
    sold_mw: Floats  # in the auction
    owed_mw: Floats  # that, and bilaterals
    output_mw: Floats

    @classmethod
    def at(cls, book: Book, prices: Floats, marginal_share: float) -> "Delivery":
        gain = prices[:, None] - book.price_eur_mwh
        marginal = book.power_mw * (np.abs(gain) <= _SAME_PRICE)
        matched = book.power_mw * (gain > _SAME_PRICE) + marginal_share * marginal
        # An accepted complex order sells its minimum volume even in a period that does not pay.
        matched[..., 0] = np.maximum(matched[..., 0], book.minimum_mw)
        marginal[..., 0] = np.maximum(marginal[..., 0] - book.minimum_mw, 0)
        surplus = (matched * gain).sum(axis=2) @ book.periods.hours
        rejected = surplus < book.fixed_term_eur - _SAME_AMOUNT_EUR
        taken = ~rejected[:, None]

        sold = taken * matched.sum(axis=2)
        owed = sold + book.bilateral_mw
        running = book.on & taken & ~np.array([limits.is_out for limits in book.limits])
        if book.rules.imbalance_price_eur_mwh is None:
            output = running * np.minimum(owed, [limits.available_mw for limits in book.limits])
        else:
            output = np.array(list(map(_followed, book.limits, running, owed)))
        output = np.where(np.abs(output - owed) > SLACK_MW, output, owed)
        return cls(rejected, running, taken * marginal.sum(axis=2), sold, owed, output)


def _followed(limits: Limits, running: Bools, owed_mw: Floats) -> Floats:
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
