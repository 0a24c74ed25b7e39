"""Summarise each unit's day in one row, for the report and the terminal alike."""

from dataclasses import dataclass

import pandas as pd

from bidding import Bid
from bidding.offers.reasons import Reason
from forecasting import Periods
from forecasting.common.arrays import Bools, Floats, runs
from forecasting.common.errors import some_of


@dataclass(frozen=True)
class UnitRow:
    name: str
    hours_on: float
    instrumental_mw: str
    curve_mw: str
    curve_prices: str
    energy_mwh: float
    profit_eur: float
    reason: Reason
    spells: str  # These are the clock times at which the unit runs, or would run if it were on.


def unit_rows(bid: Bid) -> list[UnitRow]:
    problem, curves, periods = bid.problem, bid.written.curves, bid.scenarios.periods
    hours = periods.hours
    priced = (curves.power_mw > 0) & (
        curves.price_eur_mwh > problem.rules.instrumental_price_eur_mwh
    )
    curve_mw = (curves.power_mw * priced).sum(axis=-1)
    return [
        UnitRow(
            name=unit.name,
            hours_on=float(on @ hours),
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


def complex_order_rows(bid: Bid) -> list[tuple[str, float, float]]:
    """List each complex order's unit, fixed term in EUR and probability of acceptance."""
    return [
        (bid.problem.units[unit].name, order.fixed_term_eur, order.acceptance)
        for unit, order in bid.written.complex_orders.items()
    ]


def withheld_rows(withheld: pd.DataFrame) -> list[tuple[str, str, float]]:
    """Total the withheld energy, as rows of unit, reason and MWh."""
    totals = withheld.groupby(["unit", "reason"], sort=False)["withheld_mwh"].sum().reset_index()
    return list(totals.itertuples(index=False, name=None))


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
