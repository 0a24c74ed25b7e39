"""The offers as the bodies of requests to Nord Pool's auction API.

A purchase is positive there, and a sale negative. A portfolio has one curve for each period, whose
points give the whole volume at their price, and which is linear between them.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bidding.desk.book import Book
from bidding.desk.check import market_breaches
from bidding.desk.findings import finding_lines, where
from bidding.desk.orders import BlockGroup, ComplexOrder, Purchases
from bidding.inputs.rules import Tick
from cases.export.auction import Destination, read_auction, unaddressed
from cases.result_files import RESULT_FORMAT
from forecasting import InputError
from forecasting.common.arrays import Floats
from forecasting.common.errors import listing, naming, some_of, suggestion

EVERY_OTHER = "*"
_MOST_POINTS = 200
_PRICE_TICK, _POWER_TICK = Tick(0.01), Tick(0.1)


def nord_pool_orders(
    book: Book, reply: Path | None, portfolios: Mapping[str, str], area: str | None
) -> dict[str, Any]:
    """Return the bodies for POST /curveorders and POST /blockorders."""
    _require_tradable(book)
    auction = read_auction(reply) if reply else None
    curve_orders, block_orders = [], []
    for portfolio, names in _members(book, portfolios).items():
        with naming(reply):
            to = (auction.destination if auction else unaddressed)(book, portfolio, area)
        part = _part_of(book, names, to)
        if part.power_mw.any() or part.all_purchases[1].power_mw.any():
            curve_orders.append(to.address | {"curves": _curves(part, to)})
        for unit, order in zip(part.units, part.orders, strict=True):
            if isinstance(order, BlockGroup):
                block_orders.append(to.address | {"blocks": _blocks(unit.name, order, to)})
    return {"format": RESULT_FORMAT, "curveOrders": curve_orders, "blockOrders": block_orders}


def _require_tradable(book: Book) -> None:
    if book.periods.calendar.zone is None:
        raise InputError(
            "Nord Pool needs times in a zone, but the case has none; set market.zone and bid again"
        )
    orders = zip(book.units, book.orders, strict=True)
    if names := [unit.name for unit, order in orders if isinstance(order, ComplexOrder)]:
        raise InputError(
            f"Nord Pool has no complex orders, and these units send one: {some_of(names, 40)}; "
            'bid again with order = "blocks" for them'
        )


def _members(book: Book, portfolios: Mapping[str, str]) -> dict[str | None, set[str]]:
    """Return the names of each portfolio's units, and of the contracts that it buys for."""
    units, contracts = [each.name for each in book.units], [each.name for each in book.contracts]
    buyers = [contracts[j] for j in where(book.purchases.power_mw.sum(axis=1) > 0)]
    known = units + contracts
    for name in portfolios:
        if name not in (*known, EVERY_OTHER):
            hint = suggestion(name, known)
            raise InputError(f"--portfolio: the case has no unit or contract {name!r}; {hint}")
    members = defaultdict(set)
    for name in units + buyers:
        members[portfolios.get(name, portfolios.get(EVERY_OTHER))].add(name)
    if None in members and len(members) > 1:
        left = some_of(sorted(members[None]))
        raise InputError(
            f"--portfolio: none is named for {left}; add --portfolio NAME for the rest"
        )
    return members


def _part_of(book: Book, names: Collection[str], to: Destination) -> Book:
    """Return a book of one portfolio's orders, once they prove to keep the auction's own rules."""
    kept = [index for index, unit in enumerate(book.units) if unit.name in names]
    buys = np.array([contract.name in names for contract in book.contracts], dtype=bool)
    rules = replace(
        book.rules,
        price_floor_eur_mwh=to.floor_eur_mwh,
        price_cap_eur_mwh=to.cap_eur_mwh,
        price_tick_eur_mwh=_PRICE_TICK.size,
        power_tick_mw=_POWER_TICK.size,
    )
    part = replace(
        book,
        rules=rules,
        units=tuple(book.units[index] for index in kept),
        orders=tuple(book.orders[index] for index in kept),
        on=book.on[kept],
        allocation_mw=book.allocation_mw[:, kept],
        charging=Purchases(book.charging.power_mw[kept], book.charging.price_eur_mwh[kept]),
        purchases=replace(book.purchases, power_mw=book.purchases.power_mw * buys[:, None]),
    )
    if lines := list(finding_lines(list(market_breaches(part)), book.periods)):
        raise InputError(listing("the offers break Nord Pool's limits or ticks", lines))
    return part


def _curves(book: Book, to: Destination) -> list[dict[str, Any]]:
    _, purchases = book.all_purchases
    bought, limit = purchases.power_mw, purchases.price_eur_mwh
    # Like a sale that begins, a purchase that ends lowers the volume: a tick above its price.
    falls = np.hstack([*(order.power_mw for order in book.orders), bought.T])
    edges = np.hstack([*(order.price_eur_mwh for order in book.orders), limit.T + _PRICE_TICK.size])
    curves = []
    for t, contract in enumerate(to.contracts):
        points = _points(bought[:, t].sum(), falls[t], edges[t], to)
        if len(points) > _MOST_POINTS:
            raise _too_many_points(book, t, len(points))
        curves.append(contract | {"curvePoints": points})
    return curves


def _points(
    bought_mw: float, falls_mw: Floats, edges: Floats, to: Destination
) -> list[dict[str, float]]:
    """Trace a volume that starts at `bought_mw`, and falls at each edge price.

    A fall takes two points a tick apart, so the curve has the steps' volume at every whole tick.
    """
    floor, cap = _PRICE_TICK.count_down(np.array([to.floor_eur_mwh, to.cap_eur_mwh]))
    edges, falls_mw = _PRICE_TICK.count_down(edges[falls_mw > 0]), falls_mw[falls_mw > 0]
    ticks = np.unique(np.r_[floor, edges - 1, edges, cap].clip(floor, cap))
    volumes = bought_mw - (edges <= ticks[:, None]) @ falls_mw
    pairs = _PRICE_TICK.amount_of(ticks).tolist(), _POWER_TICK.round_down(volumes).tolist()
    return [{"price": price, "volume": volume} for price, volume in zip(*pairs, strict=True)]


def _too_many_points(book: Book, period: int, count: int) -> InputError:
    fitting = (_MOST_POINTS // 2 - 1) // (len(book.units) + book.all_purchases[1].power_mw.any())
    fewer = f"bid again with market.max_steps = {fitting}, or " if fitting >= 2 else ""
    return InputError(
        f"at {book.periods.label(period)} a portfolio's curve needs {count} points, but Nord Pool "
        f"takes {_MOST_POINTS}; {fewer}share the units among portfolios with --portfolio UNIT=NAME"
    )


def _blocks(unit: str, group: BlockGroup, to: Destination) -> list[dict[str, Any]]:
    blocks = zip(group.numbers, group.block_mw, group.block_price_eur_mwh.tolist(), strict=True)
    return [
        {
            "name": f"{unit}-{number}",
            "price": price,
            "minimumAcceptanceRatio": 1,
            "linkedTo": None,
            "exclusiveGroup": unit if len(group.numbers) > 1 else None,
            "isSpreadBlock": False,
            "periods": [to.contracts[t] | {"volume": -float(power[t])} for t in where(power > 0)],
        }
        for number, power, price in blocks
    ]
