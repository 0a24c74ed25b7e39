"""One unit's costs, worked out afresh from its description."""

import numpy as np

from bidding.desk.unit_limits import SLACK_H
from bidding.inputs.points import Points
from bidding.inputs.units import Unit
from forecasting.common.arrays import Floats


def fuel_mwh_h(unit: Unit, mw: Floats) -> Floats:
    return unit.no_load_fuel_mwh_h + (unit.heat_rate or 0) * mw + _along(unit.fuel_points, mw)


def other_costs_eur_h(unit: Unit, mw: Floats) -> Floats:
    per_mwh = (unit.linear_cost_eur_mwh or 0) + unit.quadratic_cost_eur_mw2h * mw
    return unit.fixed_cost_eur_h + per_mwh * mw + _along(unit.cost_points, mw)


def start_cost_eur(unit: Unit, offline_h: float, fuel_eur_mwh: float) -> float:
    given = unit.start_cost_eur
    stages = given if isinstance(given, tuple) else ((0.0, given),)
    reached = [cost for hours, cost in stages if offline_h >= hours - SLACK_H]
    return max([stages[0][1], *reached]) + unit.start_fuel_mwh * max(fuel_eur_mwh, 0)


def _along(points: Points | None, mw: Floats) -> Floats | float:
    """Interpolate between the points. Below them, extend the first piece, but not below zero."""
    if not points:
        return 0.0
    x, y = np.transpose(points)
    first_slope = (y[1] - y[0]) / (x[1] - x[0]) if len(points) > 1 else 0.0
    line = np.interp(mw, x, y) + first_slope * np.minimum(mw - x[0], 0)
    return np.asarray(np.where((mw < x[0]) & (y[0] >= 0), np.maximum(line, 0), line))
