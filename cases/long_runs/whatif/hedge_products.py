"""The quoted products with which a margin can be hedged, and the limits on their volumes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bidding.desk.costs import fuel_mwh_h
from cases.long_runs.whatif.horizon import Horizon, sums_by
from forecasting.common.arrays import Floats, alike_periods
from forecasting.common.errors import InputError
from forecasting.common.settings import NotNegative, Number, Settings
from scenarios.forward import Quote

Kind = Literal["power", "fuel", "co2"]
_FAIR_WITHIN_EUR = 1.0


class Hedging(Settings):
    """The risk weight and the volume limits of the best hedge."""

    cvar_weight: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The weight of the CVaR. By default it is the case's, or 0.5 if that is 0."""
    min_sold_mw: Number = 0.0
    """The least power that is sold in any period, with the case's own contracts."""
    max_sold_mw: Number | None = None
    """The most power that is sold in any period, likewise. By default it is the capacity."""
    max_product_mw: NotNegative | None = None
    """The most that is sold or bought of any one power product."""
    max_fuel_share: NotNegative = 1.0
    """The most fuel and CO2 that is bought, as a share of what the units need at full output."""
    cost_eur: NotNegative = 0.1
    """What trading costs for each MWh or tonne, such as half the spread between bid and ask."""


@dataclass(frozen=True, eq=False)
class Commodity:
    """The products of power, of a fuel or of its CO2. A volume is a rate: MW, or tonnes an hour."""

    name: str
    kind: Kind
    quotes: Sequence[Quote]
    hours: Floats  # [product]
    spot: Floats  # [product, path]: the mean price over the product's delivery
    # Each limit marks the products that deliver at the same time, and bounds the sum that is sold.
    limits: Sequence[tuple[list[int], float, float]]
    max_product: float | None = None


def commodities(horizon: Horizon, settings: Hedging) -> list[Commodity]:
    """List what has a quote for whole months that lie inside the horizon."""
    return [each for each in _all_commodities(horizon, settings) if each.quotes]


def bet_warnings(traded: Sequence[Commodity], probabilities: Floats) -> Iterator[str]:
    """Warn of each commodity whose paths miss its quotes, as they do after a change of prices."""
    for each in traded:
        quoted, expected = np.array([q.price for q in each.quotes]), each.spot @ probabilities
        if (gaps := np.abs(quoted - expected)).max() > _FAIR_WITHIN_EUR:
            worst = int(gaps.argmax())
            yield (
                f"{each.name} is quoted at {quoted[worst]:.2f} for {each.quotes[worst]}, but the "
                f"base expects {expected[worst]:.2f}, so the best hedge is partly a bet on that"
            )


def _all_commodities(horizon: Horizon, settings: Hedging) -> Iterator[Commodity]:
    case, market, periods = horizon.case, horizon.market, horizon.periods
    least, most = settings.min_sold_mw, settings.max_sold_mw
    most = horizon.capacity_mw if most is None else most
    if least > most:
        raise InputError(f"hedge: min_sold_mw = {least:g} is above max_sold_mw, {most:g}")
    sold = sum((c.power_in(periods) for c in case.contracts), np.zeros(len(periods)))

    def of(
        name: str, kind: Kind, quoted: Sequence[Quote], prices: Floats, room: Floats
    ) -> Commodity:
        """`prices` are by period or by day, and `room` is [least and most, period]."""
        quotes = [q for q in quoted if q.lies_within(periods.days) and _has_whole_months(q)]
        delivers = np.array([quote.delivers_in(periods) for quote in quotes], dtype=float)
        hours, limits = delivers.reshape(-1, len(periods)) * periods.hours, []
        for alike in alike_periods(hours) if quotes else ():
            if delivering := np.flatnonzero(hours[:, alike[0]]).tolist():
                # A limit that the case's own contracts already pass forces no trade.
                low, high = min(room[0, alike].max(), 0), max(room[1, alike].min(), 0)
                limits.append((delivering, float(low), float(high)))
        is_power = kind == "power"
        weights = hours if is_power else sums_by(horizon.day_of_period, hours)
        spot = weights @ prices.T / hours.sum(axis=1, keepdims=True)
        largest = settings.max_product_mw if is_power else None
        return Commodity(name, kind, quotes, hours.sum(axis=1), spot, limits, largest)

    yield of(
        "power",
        "power",
        market.power_quotes,
        horizon.power.prices,
        np.array([[least], [most]]) - sold,
    )
    for fuel in dict.fromkeys(unit.fuel for unit in case.units if unit.fuel):
        burners = [unit for unit in case.units if unit.fuel == fuel]
        full_mw = sum(float(fuel_mwh_h(unit, np.array(unit.p_max_mw))) for unit in burners)
        room = np.tile([[-settings.max_fuel_share * full_mw], [0]], len(periods))
        paid = horizon.fuel_prices(burners[0])
        yield of(fuel, "fuel", market.fuel_quotes.get(fuel, ()), paid.fuel_eur_mwh, room)
        quotes = market.co2_quotes.get(fuel, ())
        yield of(f"CO2 of {fuel}", "co2", quotes, paid.co2_eur_t, paid.co2_t_mwh * room)


def _has_whole_months(quote: Quote) -> bool:
    return quote.first_day.day == (quote.last_day + timedelta(days=1)).day == 1
