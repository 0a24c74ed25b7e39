"""What each asset does and earns on each price path of a day, before its fuel is priced."""

from typing import NamedTuple

import numpy as np

from bidding import Bid, Unit
from bidding.desk.costs import fuel_mwh_h, other_costs_eur_h
from bidding.orders.earnings import earnings_of
from bidding.thermal.switching import Switching
from forecasting.common.arrays import Bools, Floats


class Operation(NamedTuple):
    """Arrays of one shape, such as [period] or [path]. Costs are positive."""

    net_sales_eur: Floats  # This is all output at the market price, less tax and imbalance.
    output_mwh: Floats
    running_fuel_mwh: Floats
    hours_on: Floats
    starts: Floats
    running_cost_eur: Floats  # This and the next leave out fuel and CO2.
    switching_cost_eur: Floats


def operation_by_period(
    unit: Unit, switching: Switching, on: Bools, output_mw: Floats
) -> Operation:
    """Describe schedules [path, period] of a unit, without their sales and switching costs."""
    hours_on, nothing = on * switching.period_h[0], np.zeros(on.shape)
    starts, _ = switching[np.zeros(len(on), dtype=np.int64)].changes(on)
    fuel, running = fuel_mwh_h(unit, output_mw), other_costs_eur_h(unit, output_mw)
    energy = output_mw * hours_on
    return Operation(
        nothing,
        energy,
        fuel * hours_on,
        hours_on,
        starts.astype(float),
        running * hours_on,
        nothing,
    )


def operations_of(bid: Bid) -> dict[str, Floats]:
    """Return each asset's `Operation` [figure, scenario] under a bid, by the asset's name.

    For a plant that bids by itself, the output is what it sells. Its margin is exact, so the net
    sales also hold its purchases and imbalances.
    """
    problem, written = bid.problem, bid.written
    bilateral_mw = written.allocation_mw[problem.is_bilateral].sum(axis=0)
    operations = {}
    for index, unit in enumerate(problem.units):
        alone, fuel_eur_mwh = problem.alone(index), sum(bid.book.fuel_costs_eur_mwh[index])
        earned = earnings_of(alone, written.orders[index], bilateral_mw[index])
        by_period = operation_by_period(unit, alone.fleet.switching, earned.on, earned.output_mw)
        day = Operation(*np.sum(by_period, axis=2))
        start_fuel_eur = day.starts * unit.start_fuel_mwh * max(fuel_eur_mwh, 0)
        costs = (
            day.running_fuel_mwh * fuel_eur_mwh + day.running_cost_eur + earned.switching_cost_eur
        )
        margin = written.outcome.margin_eur[index]
        switching = earned.switching_cost_eur - start_fuel_eur
        operations[unit.name] = np.array(
            day._replace(net_sales_eur=margin + costs, switching_cost_eur=switching)
        )
    return operations


def tax_saved_eur(bid: Bid) -> Floats:
    """Return what each scenario saves by delivering bilaterals that it could have bought."""
    saved = bid.problem.tax_saved_eur(bid.scenarios.prices, bid.written.allocation_mw)
    return np.asarray(saved.sum(axis=1))
