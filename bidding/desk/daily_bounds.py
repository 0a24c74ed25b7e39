"""Whether orders keep the daily limits at any prices, worked out afresh from the units."""

from collections.abc import Iterator

import numpy as np

from bidding.desk.book import Book
from bidding.desk.costs import fuel_mwh_h
from bidding.desk.findings import Finding
from bidding.desk.orders import BlockGroup, ComplexOrder
from bidding.inputs.limits import DailyBound
from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import some_of

_SLACK = 1e-4


def bound_breaches(book: Book) -> Iterator[Finding]:
    for bound in book.bounds:
        yield from _breach(bound, worst_use(book, bound), "at some prices")


def bounds_passed(book: Book, running: Bools, output_mw: Floats) -> Iterator[Finding]:
    """Yield the bounds that a settled day has passed."""
    for bound in book.bounds:
        used = sum(_use(book, bound, u, running[u], output_mw[u]) for u in _members(book, bound))
        yield from _breach(bound, used, "as settled")


def worst_use(book: Book, bound: DailyBound) -> float:
    """Return what the units use at the prices that come nearest to the bound."""
    return sum(_worst_uses(book, bound).values())


def would_pass_a_bound(book: Book, output_mw: Floats) -> Bools:
    """Mark each unit whose output [unit, period], in place of its orders, could pass a maximum."""
    passes = np.zeros(len(book.units), dtype=bool)
    for bound in (each for each in book.bounds if not each.is_minimum):
        uses = _worst_uses(book, bound)
        used = sum(uses.values())
        for unit, own in uses.items():
            instead = _use(book, bound, unit, output_mw[unit] > 0, output_mw[unit])
            passes[unit] |= used - own + instead > bound.amount + _SLACK
    return passes


def _worst_uses(book: Book, bound: DailyBound) -> dict[int, float]:
    worst = min if bound.is_minimum else max
    return {
        unit: worst(_use(book, bound, unit, *outcome) for outcome in _extremes(book, unit))
        for unit in _members(book, bound)
    }


def _members(book: Book, bound: DailyBound) -> list[int]:
    return [row for row, unit in enumerate(book.units) if unit.name in bound.units]


def _extremes(book: Book, unit: int) -> Iterator[tuple[Bools, Floats]]:
    """Yield the state and output with the fewest and with all steps matched, and each block."""
    order, on, bilateral = book.orders[unit], book.on[unit], book.bilateral_mw[unit]
    blocks = list(order.block_mw) if isinstance(order, BlockGroup) else []
    for steps in (book.sure_mw[unit], order.power_mw.sum(axis=1)):
        for block in [0.0, *blocks]:
            yield on | (steps + block > 0), steps + block + bilateral
    if isinstance(order, ComplexOrder):
        yield book.unit_limits[unit].wind_down()
    if (standby := book.is_standby[unit].any(axis=1) & ~on).any():
        for parity in (0, 1):  # Matching every other standby step makes the most starts.
            running = on | (standby & (np.arange(len(on)) % 2 == parity))
            yield running, running * order.power_mw.sum(axis=1) + bilateral


def _use(book: Book, bound: DailyBound, row: int, on: Bools, output_mw: Floats) -> float:
    unit, hours = book.units[row], book.periods.hours
    starts = sum(not spell.on for spell in book.unit_limits[row].spells(on)[:-1])
    burnt = float(fuel_mwh_h(unit, output_mw) * on @ hours) + starts * unit.start_fuel_mwh
    tonnes = next((fuel.co2_t_mwh or 0.0 for fuel in book.fuels if fuel.name == unit.fuel), 0.0)
    by_key = {"max_day_starts": starts, "max_day_fuel_mwh": burnt, "max_day_co2_t": burnt * tonnes}
    return float(by_key.get(bound.key, output_mw @ hours))


def _breach(bound: DailyBound, used: float, when: str) -> Iterator[Finding]:
    if (beyond := (bound.amount - used) * (1 if bound.is_minimum else -1)) > _SLACK:
        side = "short of" if bound.is_minimum else "over"
        detail = (
            f"{when} the day of {some_of(bound.units)} comes to {used:,.7g} {bound.measure}, "
            f"which is {beyond:,.6g} {side} {bound.key} = {bound.amount:g}"
        )
        yield Finding(bound.name, None, "daily-limit", detail)
