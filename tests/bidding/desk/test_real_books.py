"""The market's rules, held against the sell offers that OMIE really took."""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from benchmarks.order_books import sell_offers
from bidding import OfferRules
from bidding.desk.market_check import capacity_breaches, order_breaches
from forecasting.market.calendar import Calendar


def rules_broken(offers, rules, derate_mw=0.0):
    broken = set()
    for unit, order, maximum_mw, _, stacked_mw in offers:
        available = np.full(24, max(maximum_mw - derate_mw, 0))
        broken |= {each.rule for each in order_breaches(unit, order, rules)}
        broken |= {each.rule for each in capacity_breaches(unit, order, stacked_mw, available)}
    return broken


@pytest.mark.parametrize(
    ("day", "curves", "complex_orders", "groups"),
    [(date(2025, 3, 25), 1855, 36, 9), (date(2025, 6, 21), 1965, 30, 3)],
)
def test_the_check_accepts_every_real_sell_offer(reference, day, curves, complex_orders, groups):
    offers = list(sell_offers(reference / "data" / "books", day, 24))
    kinds = Counter("free" if o.has_free_blocks else type(o.order).__name__ for o in offers)
    assert kinds == {
        "Curve": curves,
        "ComplexOrder": complex_orders,
        "BlockGroup": groups,
        "free": 6,
    }
    rules = OfferRules().on(Calendar("ES"), day)
    assert rules_broken(offers, rules) == set()

    # Real offers reach these limits, so rules that were any stricter would refuse some.
    stricter = replace(rules, price_tick_eur_mwh=0.02, power_tick_mw=0.2, max_group_blocks=4)
    expected = {"price-tick", "power-tick", "block-count", "capacity"}
    large = [offer for offer in offers if offer.maximum_mw > 300]
    assert rules_broken(large, stricter, derate_mw=0.1) >= expected
