"""Whether a unit can run what it offers, whichever of its steps and blocks are matched."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bidding.desk.book import Book
from bidding.desk.findings import Finding, where
from bidding.desk.market_check import capacity_breaches
from bidding.desk.orders import BlockGroup, ComplexOrder
from bidding.desk.standby import least_start_price_eur_mwh
from bidding.desk.unit_limits import SLACK_H, SLACK_MW, UnitLimits
from forecasting.common.arrays import Bools, Floats
from forecasting.market.calendar import day_range
from forecasting.market.periods import Periods

_Breach = tuple[int, str, str]  # period, rule, detail
_MOST_DAYS_AHEAD = 367
AT_ANY_PRICE = "at any price"


class _Outcome(NamedTuple):
    """A schedule that an order may lead to, with the least and the most owed in each period."""

    condition: str  # These words say when it comes about. They are empty for the steps alone.
    on: Bools
    low_mw: Floats
    high_mw: Floats


def unit_breaches(book: Book, unit: int) -> Iterator[Finding]:
    limits, order, name = book.unit_limits[unit], book.orders[unit], book.units[unit].name
    yield from capacity_breaches(name, order, book.bilateral_mw[unit], limits.available_mw)
    yield from (Finding(name, *each) for each in _standby_breaches(book, unit))
    yield from _in_any_outcome(book, unit, partial(_outcome_breaches, book, unit))
    if book.rules.imbalance_price_eur_mwh is None:
        yield from ramp_breaches(book, unit)
    if isinstance(order, ComplexOrder):
        for t, _, cause in _schedule_breaches(book, limits, limits.wind_down()[0]):
            yield Finding(name, t, "complex-order", f"if it is rejected, the unit {cause}")


def ramp_breaches(book: Book, unit: int) -> Iterator[Finding]:
    """Yield the ramp breaches that occur at any price, and then those that occur at some."""
    limits = book.unit_limits[unit]

    def breaches(outcome: _Outcome) -> Iterator[_Breach]:
        _, on, low, high = outcome
        # With the band's ends swapped, each move is measured at its smallest.
        certain = dict(limits.ramp_breaches(on, high, low))
        for t, cause in certain.items():
            yield t, "ramp", f"{AT_ANY_PRICE} it {cause}"
        for t, cause in limits.ramp_breaches(on, low, high):
            if t not in certain:
                yield t, "ramp", f"at some prices it {cause}"

    return _in_any_outcome(book, unit, breaches)


def _in_any_outcome(
    book: Book, unit: int, breaches: Callable[[_Outcome], Iterator[_Breach]]
) -> Iterator[Finding]:
    """Test the steps alone, and then with each block. A breach of the steps is told only once."""
    order, on, bilateral = book.orders[unit], book.on[unit], book.bilateral_mw[unit]
    low = book.sure_mw[unit] + bilateral
    high = (order.power_mw * ~book.is_standby[unit]).sum(axis=1) + bilateral
    of_steps = list(breaches(_Outcome("", on, low, high)))
    yield from (Finding(book.units[unit].name, *each) for each in of_steps)
    if isinstance(order, BlockGroup):
        for number, block in zip(order.numbers, order.block_mw, strict=True):
            outcome = _Outcome(
                f"with block {number}, ", on | (block > 0), low + block, high + block
            )
            for t, rule, detail in breaches(outcome):
                if (t, rule, detail) not in of_steps:
                    yield Finding(book.units[unit].name, t, rule, outcome.condition + detail)


def _outcome_breaches(book: Book, unit: int, outcome: _Outcome) -> Iterator[_Breach]:
    limits, (_, on, low, high) = book.unit_limits[unit], outcome
    p_min = limits.unit.p_min_mw
    for t in where(~on & (high > 0)):
        detail = f"sells up to {high[t]:g} MW, but is scheduled off"
        if limits.unit.commitment == "optimise":
            fuel = sum(book.fuel_costs_eur_mwh[unit])
            least = math.ceil(least_start_price_eur_mwh(limits, fuel, book.rules))
            detail += f"; a standby step must ask {least} EUR/MWh or more, to recover the start"
        yield t, "commitment", detail
    for t in where(on & limits.is_out & (high == 0)):
        yield t, "capacity", "is scheduled on, but is out"
    for t in where(on & (low < p_min - SLACK_MW)):
        detail = (
            f"is scheduled on, but only {low[t]:g} MW of its minimum of {p_min:g} MW "
            "are sure to be sold"
        )
        yield t, "minimum-output", detail
    yield from _schedule_breaches(book, limits, on)


def _standby_breaches(book: Book, unit: int) -> Iterator[_Breach]:
    for t in where(book.is_standby[unit].any(axis=1) & _still_resting(book.unit_limits[unit])):
        yield t, "minimum-down", "has a standby step, but may not start yet"


def _still_resting(limits: UnitLimits) -> Bools:
    """Return the periods that lie within a minimum down time from before midnight."""
    unit, count = limits.unit, len(limits.is_out)
    if unit.initially != "off" or unit.initially_for_h is None:
        return np.zeros(count, dtype=bool)
    return unit.initially_for_h + np.arange(count) * limits.period_h < unit.min_down_h - SLACK_H


def minimum_time_breaches(limits: UnitLimits, on: Bools) -> Iterator[_Breach]:
    unit = limits.unit
    for number, (was_on, hours, end) in enumerate(limits.spells(on)[:-1]):
        is_trip = number == 0 and limits.is_out[end]
        if was_on and hours < unit.min_up_h - SLACK_H and not is_trip:
            yield end, "minimum-up", f"stops after {hours:g} h on, but needs {unit.min_up_h:g} h"
        if not was_on and hours < unit.min_down_h - SLACK_H:
            detail = f"starts after {hours:g} h off, but needs {unit.min_down_h:g} h"
            yield end, "minimum-down", detail


def _schedule_breaches(book: Book, limits: UnitLimits, on: Bools) -> Iterator[_Breach]:
    yield from minimum_time_breaches(limits, on)
    unit = limits.unit
    wanted = np.full(len(on), unit.commitment == "on")
    for window in unit.must_run:
        wanted |= window.touches(book.periods)
    if isinstance(unit.commitment, tuple):
        wanted = np.array(unit.commitment, dtype=bool)
        for t in where(on & ~wanted):
            yield t, "commitment", "is on, but its commitment says off"
    if (absent := wanted & ~on).any():
        for t in where(absent & ~_excused(book, limits, on)):
            yield t, "commitment", "is off, but its commitment or must_run says on"


def _excused(book: Book, limits: UnitLimits, on: Bools) -> Bools:
    """Return the periods in which an outage, or a minimum time, overrules an order to run."""
    unit, periods = limits.unit, book.periods
    days = day_range(periods.first_day, min(2 + int(unit.min_up_h / 24), _MOST_DAYS_AHEAD))
    longer = Periods.covering(periods.calendar, days, int(periods.minutes[0]))
    is_out = UnitLimits(unit, longer, book.rules.power_tick_mw).is_out
    up, down = (
        max(math.ceil(hours / limits.period_h - SLACK_H), 1)
        for hours in (unit.min_up_h, unit.min_down_h)
    )
    goes_out = is_out & np.append(unit.initially == "on", ~is_out[:-1])
    was_off = np.append(unit.initially == "off", ~on[:-1])
    today = range(len(periods))
    resting = np.array([goes_out[max(t - down + 1, 0) : t + 1].any() for t in today])
    too_late_to_start = was_off & [is_out[t : t + up].any() for t in today]
    excused: Bools = limits.is_out | resting | too_late_to_start | _still_resting(limits)
    return excused
