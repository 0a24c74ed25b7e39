"""Each unit's day in one line, for the report and the terminal alike."""

from dataclasses import dataclass

from bidding import Bid
from forecasting.arrays import Floats


@dataclass(frozen=True)
class UnitRow:
    name: str
    hours_on: float
    instrumental_mw: str
    curve_mw: str
    curve_prices: str
    energy_mwh: float
    profit_eur: float


def unit_rows(bid: Bid) -> list[UnitRow]:
    problem, curves, hours = bid.problem, bid.curves, bid.problem.periods.hours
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
            energy_mwh=float(bid.outcome.expected_mw[index] @ hours),
            profit_eur=float(bid.outcome.unit_profit_eur[index]),
        )
        for index, (unit, on) in enumerate(zip(problem.units, problem.fleet.on, strict=True))
    ]


def _span(values: Floats, decimals: int) -> str:
    if not values.size:
        return ""
    low, high = (f"{end:,.{decimals}f}" for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
