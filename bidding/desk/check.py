"""The rules that written offers must keep: the market's, the units' and the contracts'."""

from collections.abc import Iterator

import numpy as np

from bidding.desk.book import Book
from bidding.desk.findings import Finding, where
from bidding.desk.limits import SLACK_MW
from bidding.desk.unit_check import ramp_breaches, unit_breaches
from forecasting.common.arrays import Bools, Floats


def breaches_of(book: Book) -> list[Finding]:
    found = [*market_breaches(book), *_complex_contract_breaches(book), *cover_breaches(book)]
    found += _futures_breaches(book)
    return found + [each for unit in range(len(book.units)) for each in unit_breaches(book, unit)]


def accepted_breaches_of(book: Book) -> list[Finding]:
    """Return the ramp breaches that are allowed because the case has put a price on them."""
    if book.rules.imbalance_price_eur_mwh is None:
        return []
    return [each for unit in range(len(book.units)) for each in ramp_breaches(book, unit)]


def market_breaches(book: Book) -> Iterator[Finding]:
    """Yield the breaches for which an operator would refuse the offers."""
    rules, power, price = book.rules, book.power_mw, book.price_eur_mwh
    floor, cap, used = rules.price_floor_eur_mwh, rules.price_cap_eur_mwh, power > 0
    before = np.dstack([np.full(book.on.shape, -np.inf), price[..., :-1]])
    tests = [
        ("price-limit", price < floor, f"asks {{price}} EUR/MWh, below the floor of {floor:g}"),
        ("price-limit", price > cap, f"asks {{price}} EUR/MWh, above the cap of {cap:g}"),
        (
            "price-tick",
            _off_tick(price, rules.price_tick_eur_mwh),
            f"asks {{price}} EUR/MWh, not a multiple of {rules.price_tick_eur_mwh:g}",
        ),
        (
            "power-tick",
            _off_tick(power, rules.power_tick_mw) | (power < rules.power_tick_mw / 2),
            f"has {{power}} MW, not a multiple of {rules.power_tick_mw:g}",
        ),
        (
            "price-order",
            price <= before,
            "asks {price} EUR/MWh after {before}, but prices must rise strictly",
        ),
    ]
    for rule, broken, text in tests:
        for unit, period, step in np.argwhere(broken & used).tolist():
            figures = {"price": price, "power": power, "before": before}
            detail = text.format(**{k: f"{v[unit, period, step]:.12g}" for k, v in figures.items()})
            yield Finding(book.units[unit].name, period, rule, f"step {step + 1} {detail}")
    counts = used.sum(axis=2)
    for unit, period in np.argwhere(counts > rules.max_steps).tolist():
        detail = f"has {counts[unit, period]} steps, but at most {rules.max_steps} are allowed"
        yield Finding(book.units[unit].name, period, "step-count", detail)
    yield from _complex_order_breaches(book)


def _off_tick(amounts: Floats, tick: float) -> Bools:
    return np.asarray(np.abs(amounts - np.round(amounts / tick) * tick) > 1e-9)


def _complex_order_breaches(book: Book) -> Iterator[Finding]:
    for unit in where(book.is_complex):
        name, term = book.units[unit].name, float(book.fixed_term_eur[unit])
        minimum = book.minimum_mw[unit]
        if term < 0 or round(term, 2) != term:
            detail = f"its fixed term of {term:.12g} EUR should be whole cents, and 0 or more"
            yield Finding(name, None, "complex-order", detail)
        first = book.power_mw[unit, :, 0]
        wrong = (minimum < 0) | (minimum > first + SLACK_MW)
        for t in where(wrong | _off_tick(minimum, book.rules.power_tick_mw)):
            detail = (
                f"its minimum volume of {minimum[t]:.12g} MW should be on the tick, "
                f"and from 0 to the {first[t]:g} MW of step 1"
            )
            yield Finding(name, t, "complex-order", detail)


def _complex_contract_breaches(book: Book) -> Iterator[Finding]:
    detail = "may be rejected, so can deliver no contract"
    for unit in where(book.is_complex):
        for t in where(book.allocation_mw[:, unit].sum(axis=0) > 0):
            yield Finding(book.units[unit].name, t, "complex-order", detail)


def cover_breaches(book: Book) -> Iterator[Finding]:
    for contract, power, shares in zip(
        book.contracts, book.contract_mw, book.allocation_mw, strict=True
    ):
        due, given = power * (contract.kind != "financial"), shares.sum(axis=0)
        for t in where(np.abs(given - due) > SLACK_MW):
            gap = f"{abs(due[t] - given[t]):.7g} MW {'short' if given[t] < due[t] else 'over'}"
            detail = f"{due[t]:.10g} MW are due, but {given[t]:.10g} MW are allocated: {gap}"
            yield Finding(contract.name, t, "cover", detail)
        for unit, share in zip(book.units, shares, strict=True):
            is_barred = contract.units is not None and unit.name not in contract.units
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
