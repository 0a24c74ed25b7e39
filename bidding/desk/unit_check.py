"""Whether a unit can run what it offers, whichever of its steps are matched."""

import math
from collections.abc import Iterator

import numpy as np

from bidding.desk.book import Book
from bidding.desk.findings import Finding, where
from bidding.desk.limits import SLACK_H, SLACK_MW, Limits
from forecasting.common.arrays import Bools, Floats
from forecasting.market.calendar import day_range
from forecasting.market.periods import Periods

_Breach = tuple[int, str, str]  # period, rule, detail
_MOST_DAYS_AHEAD = 367
AT_ANY_PRICE = "at any price"


def unit_breaches(book: Book, unit: int) -> Iterator[Finding]:
    limits, on = book.limits[unit], book.on[unit]
    low, high = _band_mw(book, unit)
    name, p_min = limits.unit.name, limits.unit.p_min_mw
    for t in where(~on & (high > 0)):
        yield Finding(name, t, "commitment", f"sells up to {high[t]:g} MW, but is scheduled off")
    for t in where(on & (limits.is_out | (high > limits.available_mw + SLACK_MW))):
        has = "is out" if limits.is_out[t] else f"has only {limits.available_mw[t]:g} MW"
        yield Finding(name, t, "capacity", f"is on with up to {high[t]:.10g} MW, but {has}")
    for t in where(on & (low < p_min - SLACK_MW)):
        detail = (
            f"is scheduled on, but only {low[t]:g} MW of its minimum of {p_min:g} MW "
            "are sure to be sold"
        )
        yield Finding(name, t, "minimum-output", detail)
    yield from (Finding(name, *each) for each in _schedule_breaches(book, limits, on))
    if book.rules.imbalance_price_eur_mwh is None:
        yield from ramp_breaches(book, unit)
    if book.is_complex[unit]:
        off, nothing = np.zeros_like(on), np.zeros(len(on))
        stuck = [(t, detail) for t, _, detail in _schedule_breaches(book, limits, off)]
        for t, cause in stuck + limits.ramp_breaches(off, nothing, nothing):
            yield Finding(name, t, "complex-order", f"if it is rejected, the unit {cause}")


def ramp_breaches(book: Book, unit: int) -> Iterator[Finding]:
    """Yield the ramp breaches that occur at any price, and then those that occur at some."""
    limits, on, (low, high) = book.limits[unit], book.on[unit], _band_mw(book, unit)
    # With the band's ends swapped, each move is measured at its smallest.
    certain = dict(limits.ramp_breaches(on, high, low))
    for t, cause in certain.items():
        yield Finding(limits.unit.name, t, "ramp", f"{AT_ANY_PRICE} it {cause}")
    for t, cause in limits.ramp_breaches(on, low, high):
        if t not in certain:
            yield Finding(limits.unit.name, t, "ramp", f"at some prices it {cause}")


def _band_mw(book: Book, unit: int) -> tuple[Floats, Floats]:
    """Return the least and the most that the unit may owe in each period."""
    bilateral = book.bilateral_mw[unit]
    return book.sure_mw[unit] + bilateral, book.power_mw[unit].sum(axis=1) + bilateral


def minimum_time_breaches(limits: Limits, on: Bools) -> Iterator[_Breach]:
    unit = limits.unit
    for number, (was_on, hours, end) in enumerate(limits.spells(on)[:-1]):
        is_trip = number == 0 and limits.is_out[end]
        if was_on and hours < unit.min_up_h - SLACK_H and not is_trip:
            yield end, "minimum-up", f"stops after {hours:g} h on, but needs {unit.min_up_h:g} h"
        if not was_on and hours < unit.min_down_h - SLACK_H:
            detail = f"starts after {hours:g} h off, but needs {unit.min_down_h:g} h"
            yield end, "minimum-down", detail


def _schedule_breaches(book: Book, limits: Limits, on: Bools) -> Iterator[_Breach]:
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


def _excused(book: Book, limits: Limits, on: Bools) -> Bools:
    """Return the periods in which an outage, or a minimum time, overrules an order to run."""
    unit, periods = limits.unit, book.periods
    days = day_range(periods.first_day, min(2 + int(unit.min_up_h / 24), _MOST_DAYS_AHEAD))
    longer = Periods.covering(periods.calendar, days, int(periods.minutes[0]))
    is_out = Limits(unit, longer, book.rules.power_tick_mw).is_out
    up, down = (
        max(math.ceil(hours / limits.period_h - SLACK_H), 1)
        for hours in (unit.min_up_h, unit.min_down_h)
    )
    goes_out = is_out & np.append(unit.initially == "on", ~is_out[:-1])
    was_off = np.append(unit.initially == "off", ~on[:-1])
    today = range(len(periods))
    resting = np.array([goes_out[max(t - down + 1, 0) : t + 1].any() for t in today])
    too_late_to_start = was_off & [is_out[t : t + up].any() for t in today]
    excused: Bools = limits.is_out | resting | too_late_to_start
    if unit.initially == "off" and unit.initially_for_h is not None:
        off_h = unit.initially_for_h + np.arange(len(periods)) * limits.period_h
        excused |= off_h < unit.min_down_h - SLACK_H
    return excused
