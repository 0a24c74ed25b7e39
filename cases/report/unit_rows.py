"""Summarise each unit's day in one row, for the report and the terminal alike."""

from dataclasses import dataclass

from bidding import Bid, Storage
from bidding.offers.reasons import Reason
from bidding.orders.order import BlockGroup, ComplexOrder
from forecasting import Periods
from forecasting.common.arrays import Bools, Floats, runs
from forecasting.common.errors import some_of

_ORDER_NAMES: dict[type, str] = {ComplexOrder: "complex", BlockGroup: "blocks"}


@dataclass(frozen=True)
class UnitRow:
    name: str
    order: str
    hours_on: float  # With a group, these are the hours of its likeliest block.
    instrumental_mw: str
    curve_mw: str
    curve_prices: str
    energy_mwh: float
    profit_eur: float
    reason: Reason
    spells: str  # These are the clock times at which the unit runs, or would run if it were on.


@dataclass(frozen=True)
class BlockRow:
    number: int
    spells: str
    power_mw: str
    energy_mwh: float
    price_eur_mwh: float
    chance: float


@dataclass(frozen=True)
class GroupRow:
    unit: int
    name: str
    blocks: list[BlockRow]
    chance: float  # This is the chance that any of the blocks is accepted.


def unit_rows(bid: Bid) -> list[UnitRow]:
    problem, curves, periods = bid.problem, bid.written.curves, bid.scenarios.periods
    hours = periods.hours
    is_priced = curves.price_eur_mwh > problem.rules.instrumental_price_eur_mwh
    priced = (curves.power_mw > 0) & is_priced & ~bid.book.is_standby
    curve_mw = (curves.power_mw * priced).sum(axis=-1)
    return [
        UnitRow(
            name=unit.name,
            order=_order_name(bid, index),
            hours_on=float(bid.likeliest_on[index] @ hours),
            instrumental_mw=_span(bid.instrumental_mw[index, on], decimals=1),
            curve_mw=_span(curve_mw[index, on], decimals=1),
            curve_prices=_span(curves.price_eur_mwh[index][priced[index]], decimals=2),
            energy_mwh=float(bid.written.outcome.expected_mw[index] @ hours),
            profit_eur=float(bid.written.outcome.margin_eur[index] @ bid.scenarios.probabilities),
            reason=reason,
            spells=_spells(periods, reason.on),
        )
        for index, (unit, on, reason) in enumerate(
            zip(problem.units, bid.on, bid.explained, strict=True)
        )
    ]


def _order_name(bid: Bid, unit: int) -> str:
    if isinstance(bid.book.standalone.get(unit), Storage):
        return "storage"
    return _ORDER_NAMES.get(type(bid.written.orders[unit]), "curve")


def complex_order_rows(bid: Bid) -> list[tuple[str, float, float]]:
    """List each complex order's unit, fixed term in EUR and probability of acceptance."""
    written, chances = bid.written, bid.scenarios.probabilities
    return [
        (bid.problem.units[unit].name, order.fixed_term_eur, written.acceptance(unit, chances)[1])
        for unit, order in written.orders_of(ComplexOrder).items()
    ]


def group_rows(bid: Bid) -> list[GroupRow]:
    periods, rows = bid.scenarios.periods, []
    for unit, group in bid.written.orders_of(BlockGroup).items():
        chances = bid.written.acceptance(unit, bid.scenarios.probabilities)[1:]
        described = zip(group.block_mw, group.block_price_eur_mwh, chances, strict=True)
        blocks = [
            BlockRow(n, _spells(periods, mw > 0), _span(mw[mw > 0], 1), mw @ periods.hours, *rest)
            for n, (mw, *rest) in enumerate(described, start=1)
        ]
        rows.append(GroupRow(unit, bid.problem.units[unit].name, blocks, min(chances.sum(), 1)))
    return rows


def standby_rows(bid: Bid) -> list[tuple[str, float, str]]:
    """List each unit that has standby steps, with their MWh and their prices in EUR/MWh."""
    book = bid.book
    energy = (book.power_mw * book.is_standby).sum(axis=2) @ book.periods.hours
    return [
        (unit.name, mwh, _span(prices[standby], 2))
        for unit, mwh, prices, standby in zip(
            book.units, energy, book.price_eur_mwh, book.is_standby, strict=True
        )
        if mwh
    ]


def _spells(periods: Periods, on: Bools) -> str:
    clock = [*periods.times.strftime("%H:%M"), "23:00" if periods.calendar.lead else "24:00"]
    if on.all():
        return "all day"
    return some_of([f"{clock[first]}\N{EN DASH}{clock[last + 1]}" for first, last in runs(on)], 3)


def _span(values: Floats, decimals: int) -> str:
    if not values.size:
        return ""
    low, high = (f"{end:,.{decimals}f}" for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
