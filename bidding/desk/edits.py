"""The edits that lead from one book of orders to another, and what each is expected to earn."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from bidding.desk.accounts import entries_of
from bidding.desk.book import Book
from bidding.desk.delivery import Delivery
from bidding.desk.orders import BlockGroup, ComplexOrder, Curve, Purchases
from bidding.desk.standalone import with_standalone_plants
from forecasting.common.arrays import Bools, Floats, runs
from forecasting.common.errors import counted, some_of


class Edit(NamedTuple):
    name: str  # of the unit or contract
    first: int  # These are the first and the last period that it changes.
    last: int
    detail: str
    effect_eur: float


# This is an edit's first and last period, its description, and the book after it.
_Step = tuple[int, int, str, Book]


def edits_between(old: Book, new: Book, prices: Floats, chances: Floats) -> Iterator[Edit]:
    """Yield the edits, valued over price scenarios [scenario, period].

    Each is valued on top of those before it, so that the effects add up to the whole change. Wind
    and solar plants can give their median forecast, whatever they sell.
    """
    weather = {plant.name: plant.median_mw(new.periods) for plant in new.assets.renewables}
    old, new = replace(old, weather_mw=weather), replace(new, weather_mw=weather)
    width = max(old.power_mw.shape[2], new.power_mw.shape[2])
    old, new = _widened(old, width), _widened(new, width)
    for index, unit in enumerate(new.units):
        start = old.of_unit(index)
        steps = _unit_edits(start, new.of_unit(index))
        yield from _valued(unit.name, start, steps, prices, chances, of_unit=True)
    book = replace(old, orders=new.orders, on=new.on, charging=new.charging)
    for index, contract in enumerate(new.contracts):
        covers = list(_cover_edits(book, new, index))
        yield from _valued(contract.name, book, iter(covers), prices, chances, of_unit=False)
        book = covers[-1][-1] if covers else book


def profits_eur(book: Book, prices: Floats, *, of_units: bool = False) -> Floats:
    """Settle the book in each scenario. `of_units` leaves out the contracts' own accounts."""
    profits = []
    for path in prices:
        delivery = with_standalone_plants(book, path, Delivery.at(book, path, 1, {}))
        entries = entries_of(book, path, delivery)
        kept = takewhile(lambda entry: entry.account == "unit" or not of_units, entries)
        profits.append(sum(entry.amount_eur for entry in kept))
    return np.array(profits)


def _valued(
    name: str, start: Book, steps: Iterator[_Step], prices: Floats, chances: Floats, of_unit: bool
) -> Iterator[Edit]:
    before = None
    for first, last, detail, book in steps:
        if before is None:
            before = float(chances @ profits_eur(start, prices, of_units=of_unit))
        after = float(chances @ profits_eur(book, prices, of_units=of_unit))
        yield Edit(name, first, last, detail, after - before)
        before = after


def _widened(book: Book, width: int) -> Book:
    padding = (0, 0), (0, width - book.power_mw.shape[2])
    orders = (
        replace(
            o, power_mw=np.pad(o.power_mw, padding), price_eur_mwh=np.pad(o.price_eur_mwh, padding)
        )
        for o in book.orders
    )
    return replace(book, orders=tuple(orders))


def _unit_edits(book: Book, new: Book) -> Iterator[_Step]:
    """Yield each run of periods with another curve, then the other conditions and purchases."""
    (was,), (now,), was_on = book.orders, new.orders, book.on[0]
    differs = (was.power_mw != now.power_mw) | (was.price_eur_mwh != now.price_eur_mwh)
    order = was
    for first, last in runs(differs.any(axis=1) | (was_on != new.on[0])):
        done = np.arange(len(was_on)) <= last
        order = replace(
            was,
            power_mw=np.where(done[:, None], now.power_mw, was.power_mw),
            price_eur_mwh=np.where(done[:, None], now.price_eur_mwh, was.price_eur_mwh),
        )
        texts = [_curve_change(was, now, was_on, new.on[0], t) for t in range(first, last + 1)]
        detail = texts[0] + (", and other changes after that" if len(set(texts)) > 1 else "")
        yield first, last, detail, replace(book, orders=(order,), on=np.where(done, new.on, was_on))
    for changed, detail, edited in _condition_edits(order, now):
        first, last = np.flatnonzero(changed)[[0, -1]].tolist()
        yield first, last, detail, replace(book, orders=(edited,), on=new.on)
    book = replace(book, orders=new.orders, on=new.on)
    before, after = (np.vstack(list(vars(each.charging).values())) for each in (book, new))
    for first, last in runs((before != after).any(axis=0)):
        detail = f"purchase from {_offer(*before[:, first])} to {_offer(*after[:, first])}"
        charging = np.where(np.arange(len(was_on)) <= last, after, before)
        yield first, last, detail, replace(book, charging=Purchases(*charging[:, None]))


def _curve_change(was: Curve, now: Curve, was_on: Bools, now_on: Bools, period: int) -> str:
    parts = [] if was_on[period] == now_on[period] else ["set on" if now_on[period] else "set off"]
    before, after = (
        [_offer(*step) for step in zip(o.power_mw[period], o.price_eur_mwh[period], strict=True)]
        for o in (was, now)
    )
    pairs = enumerate(zip(before, after, strict=True), start=1)
    parts += [f"step {number} from {old} to {new}" for number, (old, new) in pairs if old != new]
    return some_of(parts, 3)


def _offer(power_mw: float, price_eur_mwh: float) -> str:
    return f"{power_mw:.10g} MW at {price_eur_mwh:.10g} EUR/MWh" if power_mw else "none"


def _condition_edits(was: Curve, now: Curve) -> Iterator[tuple[Bools, str, Curve]]:
    """Yield the periods, a description and the order, for each changed block or complex term."""
    steps, count = (now.power_mw, now.price_eur_mwh), len(now.power_mw)
    if isinstance(was, ComplexOrder) or isinstance(now, ComplexOrder):
        before, after = map(_terms, (was, now))
        is_resized = (
            isinstance(was, ComplexOrder)
            and isinstance(now, ComplexOrder)
            and not np.array_equal(was.minimum_mw, now.minimum_mw)
        )
        if before != after or is_resized:
            detail = f"from {before} to {after}" if before != after else "minimum volumes moved"
            yield np.ones(count, dtype=bool), detail, now
        return
    blocks, wanted, no_block = _blocks_of(was), _blocks_of(now), (np.zeros(count), 0.0)
    for number in sorted(blocks | wanted):
        (old_mw, old_price), (mw, price) = (b.get(number, no_block) for b in (blocks, wanted))
        changed = (old_mw != mw) | ((mw > 0) & (old_price != price))
        if not changed.any():
            continue
        at = int(changed.argmax())
        detail = f"block {number} from {_offer(old_mw[at], old_price)} to {_offer(mw[at], price)}"
        blocks = dict(sorted((blocks | {number: (mw, price)}).items()))
        powers, prices = map(np.array, zip(*blocks.values(), strict=True))
        yield changed, detail, BlockGroup(*steps, tuple(blocks), powers, prices)


def _terms(order: Curve) -> str:
    if isinstance(order, ComplexOrder):
        return (
            f"a fixed term of {order.fixed_term_eur:,.2f} EUR with minimum volumes of up to "
            f"{order.minimum_mw.max():.10g} MW"
        )
    return (
        counted(len(order.numbers), "block") if isinstance(order, BlockGroup) else "no conditions"
    )


def _blocks_of(order: Curve) -> dict[int, tuple[Floats, float]]:
    if not isinstance(order, BlockGroup):
        return {}
    blocks = zip(order.block_mw, order.block_price_eur_mwh.tolist(), strict=True)
    return dict(zip(order.numbers, blocks, strict=True))


def _cover_edits(book: Book, new: Book, contract: int) -> Iterator[_Step]:
    """Yield an edit for each run of periods in which a contract is covered otherwise."""

    def figures(each: Book) -> Floats:
        bought = each.purchases.power_mw[contract], each.purchases.price_eur_mwh[contract]
        return np.vstack([each.allocation_mw[contract], *bought])

    was, now = figures(book), figures(new)
    for first, last in runs((was != now).any(axis=0)):
        parts = [
            f"{unit.name}'s share from {old:.10g} to {mw:.10g} MW"
            for unit, old, mw in zip(book.units, was[:-2, first], now[:-2, first], strict=True)
            if old != mw
        ]
        if (before := _offer(*was[-2:, first])) != (after := _offer(*now[-2:, first])):
            parts.append(f"purchase from {before} to {after}")
        done = np.zeros(book.purchases.power_mw.shape, dtype=bool)
        done[contract, first : last + 1] = True
        book = replace(
            book,
            allocation_mw=np.where(done[:, None], new.allocation_mw, book.allocation_mw),
            purchases=Purchases(
                np.where(done, new.purchases.power_mw, book.purchases.power_mw),
                np.where(done, new.purchases.price_eur_mwh, book.purchases.price_eur_mwh),
            ),
        )
        yield first, last, some_of(parts, 3), book
