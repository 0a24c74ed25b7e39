"""Which steps are standby offers: capacity that is offered, but is not expected to run.

A standby step is no part of the unit's schedule, so it need not keep minimum times or ramps. It is
told from other steps by its price, which must pay for the start that it would cause.
"""

import numpy as np

from bidding.desk.costs import fuel_mwh_h, other_costs_eur_h, start_cost_eur
from bidding.desk.orders import Curve
from bidding.desk.unit_limits import UnitLimits
from bidding.inputs.rules import STANDBY_MARGIN_EUR_MWH, DayRules
from forecasting.common.arrays import Bools


def least_start_price_eur_mwh(limits: UnitLimits, fuel_eur_mwh: float, rules: DayRules) -> float:
    """Return the least that a step may ask while its unit is scheduled off.

    That is the average cost of the unit's shortest run at full output, with a hot start. A case
    that does not offer all its capacity adds a margin, so that a slip in the schedule still shows.
    """
    margin = 0 if rules.offer_all else STANDBY_MARGIN_EUR_MWH
    return min(
        _shortest_run_eur_mwh(limits, fuel_eur_mwh, rules) + margin, rules.highest_price_eur_mwh
    )


def standby_steps(
    order: Curve, on: Bools, limits: UnitLimits, fuel_eur_mwh: float, rules: DayRules
) -> Bools:
    """Return which steps [period, step] are standby offers."""
    off_price = on_price = np.inf
    if limits.unit.commitment == "optimise":
        off_price = least_start_price_eur_mwh(limits, fuel_eur_mwh, rules)
    if rules.offer_all:
        on_price = _shortest_run_eur_mwh(limits, fuel_eur_mwh, rules) + STANDBY_MARGIN_EUR_MWH
        on_price = min(on_price, rules.highest_price_eur_mwh)
    least = np.where(on, on_price, off_price)[:, None] - 1e-9
    is_priced = order.price_eur_mwh > rules.instrumental_price_eur_mwh
    return (order.power_mw > 0) & is_priced & (order.price_eur_mwh >= least)


def _shortest_run_eur_mwh(limits: UnitLimits, fuel_eur_mwh: float, rules: DayRules) -> float:
    unit = limits.unit
    mw, hours = np.array(unit.p_max_mw), max(unit.min_up_h, limits.period_h)
    running = other_costs_eur_h(unit, mw) + fuel_eur_mwh * fuel_mwh_h(unit, mw)
    cost = start_cost_eur(unit, 0, fuel_eur_mwh) + float(running) * hours
    return cost / (unit.p_max_mw * hours * rules.net_share) if unit.p_max_mw else np.inf
