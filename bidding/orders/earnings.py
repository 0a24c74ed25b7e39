"""What one unit's order earns in each scenario of the delivery day."""

from dataclasses import dataclass

import numpy as np

from bidding.orders.order import CurveOrder
from bidding.problem.problem import Problem
from bidding.thermal.fleet import Fleet
from bidding.thermal.flow import NEGLIGIBLE_MW
from forecasting.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Earnings:
    """Arrays are [scenario], or [scenario, period]."""

    accepted: Ints
    on: Bools
    output_mw: Floats
    margin_eur: Floats  # This is the output at the market price, less all costs and the tax.
    switching_cost_eur: Floats
    imbalance_mwh: Floats


def earnings_of(alone: Problem, order: CurveOrder, bilateral_mw: Floats | float = 0.0) -> Earnings:
    """Clear an order in the scenarios of its unit's own problem."""
    fleet, penalty = alone.fleet, alone.rules.imbalance_price_eur_mwh
    prices, hours = alone.scenarios.prices[:, alone.day], alone.periods.hours[alone.day]
    cleared = order.clear(prices, hours)
    owed = cleared.sold_mw + bilateral_mw
    output = owed + cleared.unsold_mw
    if penalty is not None:
        output = _followed(alone, cleared.on, output)
    missed = np.abs(output - owed)
    imbalance = (missed * (missed > NEGLIGIBLE_MW)) @ hours
    switching_cost = switching_costs_eur(fleet, cleared.on)
    running = ((prices * output - fleet.costs.rate_as_sold(output)) * cleared.on) @ hours
    margin = running - switching_cost - (penalty or 0) * imbalance
    margin -= alone.rules.revenue_tax * (prices * owed) @ hours
    return Earnings(cleared.accepted, cleared.on, output, margin, switching_cost, imbalance)


def switching_costs_eur(fleet: Fleet, on: Bools) -> Floats:
    """Return what the starts and stops of each day [schedule, period] cost a fleet of one."""
    _, first, same = np.unique(np.packbits(on, axis=1).view(f"V{-(-on.shape[1] // 8)}"), True, True)
    copies = fleet.switching[np.zeros(len(first), dtype=np.int64)]
    return np.asarray(copies.cost_eur(on[first]).sum(axis=1)[same.ravel()])


def _followed(alone: Problem, on: Bools, wanted_mw: Floats) -> Floats:
    """Return the outputs that come as near to those wanted as the limits and ramps allow."""
    fleet, ramps = alone.fleet, alone.fleet.ramps
    least_offer = alone.on_ticks.fleet.p_min_mw[0]
    most = np.maximum(fleet.p_max_mw[0], least_offer)
    output = np.clip(wanted_mw, fleet.p_min_mw[0, alone.day], most[alone.day]) * on
    for t in range(1, on.shape[1] if ramps.binding[0] else 0):
        before = output[:, t - 1]
        highest = np.where(on[:, t - 1], before + ramps.up_mw[0], ramps.start_mw[0])
        lowest = before - ramps.down_mw[0, t]
        lowest[lowest > most[t] + NEGLIGIBLE_MW] = 0  # A derate overrides the ramp.
        within = np.clip(output[:, t], lowest, np.maximum(highest, least_offer[t]))
        output[:, t] = within * on[:, t]
    return output
