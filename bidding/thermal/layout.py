"""From the units as described to a `Fleet`, with every conflict among their rules named."""

from collections.abc import Mapping, Sequence

import numpy as np

from bidding.errors import InfeasibleError
from bidding.inputs.rules import Tick
from bidding.inputs.units import Unit
from bidding.thermal.costs import Costs
from bidding.thermal.fleet import Fleet
from bidding.thermal.ramps import Ramps
from bidding.thermal.switching import Switching
from bidding.thermal.unit_rules import UnitRules
from forecasting.common.errors import listing
from forecasting.market.periods import Periods


def lay_out(
    units: Sequence[Unit], fuel_costs: Mapping[str | None, float], periods: Periods, tick: Tick
) -> tuple[Fleet, list[str]]:
    """Return the fleet, and a note for each rule that had to give way to another."""
    rules = [UnitRules(unit, periods, tick) for unit in units]
    if conflicts := [conflict for each in rules for conflict in each.conflicts]:
        raise InfeasibleError(listing("these units cannot run as they are told to", conflicts, 30))

    stages = [unit.start_cost_rises() for unit in units]
    count = max(map(len, stages))
    cooled_after, stage_cost = np.array(
        [each + [(0, 0)] * (count - len(each)) for each in stages]
    ).T
    stage_cost[0] += [unit.start_fuel_mwh * max(fuel_costs[unit.fuel], 0) for unit in units]
    switching = Switching(
        must_on=np.array([each.must_on for each in rules]),
        may_on=np.array([each.may_on for each in rules]),
        min_up=np.array([each.min_up for each in rules]),
        min_down=np.array([each.min_down for each in rules]),
        was_on=np.array([each.was_on for each in rules]),
        was_off=np.array([each.was_off for each in rules]),
        offline_h=np.array([each.offline_h for each in rules]),
        cooled_after_h=cooled_after.T,
        stage_cost_eur=stage_cost.T,
        stop_cost_eur=np.array([unit.stop_cost_eur for unit in units]),
        period_h=np.full(len(units), periods.hours[0]),
    )
    ramps = Ramps(
        up_mw=np.array([each.up_mw for each in rules]),
        down_mw=np.array([each.down_mw for each in rules]),
        start_mw=np.array([each.start_mw for each in rules]),
        stop_mw=np.array([each.stop_mw for each in rules]),
        binding=np.array([each.ramps_bind for each in rules]),
    )
    p_min = np.array([each.p_min_mw for each in rules])
    p_max = np.array([each.p_max_mw for each in rules])
    fleet = Fleet(p_min, p_max, Costs.of(units, fuel_costs), switching, ramps)
    return fleet, [note for each in rules for note in each.notes]
