"""The rules that written offers must keep: the market's, the units' and the contracts'."""

from collections.abc import Iterator

import numpy as np

from bidding.desk.book import Book
from bidding.desk.daily_bounds import bound_breaches
from bidding.desk.findings import Finding, where
from bidding.desk.market_check import order_breaches, purchase_breaches
from bidding.desk.orders import ComplexOrder
from bidding.desk.storage import storage_breaches
from bidding.desk.unit_check import ramp_breaches, unit_breaches
from bidding.desk.unit_limits import SLACK_MW
from bidding.inputs.storage import Storage
from forecasting.common.arrays import Floats


def breaches_of(book: Book) -> list[Finding]:
    found = [*market_breaches(book), *_complex_contract_breaches(book), *cover_breaches(book)]
    found += [*_futures_breaches(book), *bound_breaches(book)]
    for row, plant in book.standalone.items():
        found += storage_breaches(book, row, plant) if isinstance(plant, Storage) else ()
    return found + [each for unit in range(len(book.units)) for each in unit_breaches(book, unit)]


def accepted_breaches_of(book: Book) -> list[Finding]:
    """Return the ramp breaches that are allowed because the case has put a price on them."""
    if book.rules.imbalance_price_eur_mwh is None:
        return []
    return [each for unit in range(len(book.units)) for each in ramp_breaches(book, unit)]


def market_breaches(book: Book) -> Iterator[Finding]:
    """Yield the breaches for which an operator would refuse the offers."""
    for unit, order in zip(book.units, book.orders, strict=True):
        yield from order_breaches(unit.name, order, book.rules)
    yield from purchase_breaches(*book.all_purchases, book.rules)


def _complex_contract_breaches(book: Book) -> Iterator[Finding]:
    detail = "may be rejected, so can deliver no contract"
    for unit, order in enumerate(book.orders):
        if isinstance(order, ComplexOrder):
            for t in where(book.allocation_mw[:, unit].sum(axis=0) > 0):
                yield Finding(book.units[unit].name, t, "complex-order", detail)


def cover_breaches(book: Book, prices: Floats | None = None) -> Iterator[Finding]:
    """Yield where contracts are not covered at these prices, or by default at the highest."""
    purchases = book.bought_mw(np.full(len(book.periods), np.inf) if prices is None else prices)
    for contract, power, shares, bought, ordered in zip(
        book.contracts,
        book.contract_mw,
        book.allocation_mw,
        purchases,
        book.purchases.power_mw,
        strict=True,
    ):
        due, given = power * (contract.kind != "financial"), shares.sum(axis=0) + bought
        # A purchase must be on the tick, although a future need not be.
        leeway = (bought > 0) * max(book.rules.power_tick_mw - 2 * SLACK_MW, 0)
        for t in where((given < due - SLACK_MW) | (given > due + leeway + SLACK_MW)):
            gap = f"{abs(due[t] - given[t]):.7g} MW {'short' if given[t] < due[t] else 'over'}"
            how = "allocated or sure to be bought" if ordered[t] else "allocated"
            detail = f"{due[t]:.10g} MW are due, but {given[t]:.10g} MW are {how}: {gap}"
            yield Finding(contract.name, t, "cover", detail)
        for t in where((ordered > 0) & (not contract.may_buy)):
            yield Finding(contract.name, t, "cover", "has a purchase, but may_buy is not set")
        for row, (unit, share) in enumerate(zip(book.units, shares, strict=True)):
            is_named = contract.units is None or unit.name in contract.units
            is_barred = row in book.standalone or not is_named
            for t in where((share < 0) | (is_barred & (share > 0))):
                detail = f"may not deliver {share[t]:g} MW of {contract.name}"
                yield Finding(unit.name, t, "cover", detail)


def _futures_breaches(book: Book) -> Iterator[Finding]:
    futures = book.allocated_mw("physical")
    for unit, t in np.argwhere(futures > book.sure_mw + SLACK_MW).tolist():
        names = [
            contract.name
            for contract, shares in zip(book.contracts, book.allocation_mw, strict=True)
            if contract.kind == "physical" and shares[unit, t]
        ]
        detail = (
            f"delivers {futures[unit, t]:.10g} MW of {', '.join(names)}, but offers only "
            f"{book.sure_mw[unit, t]:g} MW at the instrumental price of "
            f"{book.rules.instrumental_price_eur_mwh:g} EUR/MWh"
        )
        yield Finding(book.units[unit].name, t, "cover", detail)
