"""The best order for one unit, among the types that it may send."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from bidding.orders.block_group import GroupBuilder
from bidding.orders.complex_order import (
    complex_order_for,
    obstacle_to_complex_order,
    promising_runs,
)
from bidding.orders.order import WORTH_IT_EUR, BlockGroup, CurveOrder
from bidding.orders.unit_day import UnitDay, Value
from bidding.problem.plan import Plan
from bidding.thermal.path_schedules import Schedules
from forecasting.common.arrays import Floats

# With fewer scenarios than this, half of them would be too few to fit a group to.
FEWEST_TO_HOLD_OUT = 60
_COMPLEX_RUNS_TO_BUILD = 3
# A base of the hours that run in this share of the scenarios is tried beside the least one.
_ALMOST_SURE = 0.95
# The program may win back this share of what ramps cost a unit's first bands. On made-up units
# with ramps of 15% to 80% of capacity an hour, it won back 7% at most.
_RECOVERABLE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Option:
    """An order, with its value in the scenarios and on paths that it was not fitted to."""

    order: CurveOrder
    value: Value
    judged: Value
    note: str = ""  # This says why the unit sends a curve, although it may send something else.


class UnitChoice:
    """The orders that one unit could send. `curve` is its order in the fleet's plan."""

    def __init__(self, unit: UnitDay, curve: CurveOrder, bilateral_mw: Floats) -> None:
        self._unit, self._described = unit, unit.problem.units[0]
        value = unit.value_of(curve, bilateral_mw)
        self.curve = Option(curve, value, value)

    def best(self, others_eur: Floats) -> Option:
        """Return the best option, given the profit of the rest of the fleet in each scenario."""
        types = self._described.order_types
        base = self._unit.base.on[:, self._unit.day], self._unit.base.floor_mw[:, self._unit.day]
        if not self._unit.budget.allows(Schedules(*base))[0]:
            return replace(self.curve, note="its daily limits leave no room for blocks")
        best, note = self.curve if "curve" in types else None, ""
        if "blocks" in types:
            group = self._best_group(others_eur)
            if best is None or self._beats(group, best, others_eur):
                best = group
            note = (
                "blocks would earn no more"
                if self._can_add
                else "its hours are fixed, so blocks could add nothing"
            )
        if "complex" in types:
            best, note = self._with_complex_order(best, others_eur, note)
        best = best or self.curve
        if "blocks" in types and self._unit.problem.rules.offer_all and not self._unit.is_coupled:
            best = self._with_full_block(best)
        return replace(best, note=note) if type(best.order) is CurveOrder else best

    def curves_may_beat(self, option: Option, others_eur: Floats) -> bool:
        """Tell whether curves with the best bands for the unit's ramps could still earn more."""
        unit = self._unit
        if not (unit.has_ramps and "curve" in self._described.order_types):
            return False
        free = unit.values_without_ramps(unit.planned.on[:, unit.day])
        most = self._objective(Value(free.day_eur[0], free.later_eur[0]), others_eur)
        own = self._objective(self.curve.value, others_eur)
        hoped = own + _RECOVERABLE_SHARE * (most - own)
        return hoped > self._objective(option.judged, others_eur) + 1

    @cached_property
    def _least(self) -> GroupBuilder:
        return GroupBuilder(self._unit, self._unit.base)

    @property
    def _can_add(self) -> bool:
        unit = self._unit
        return unit.has_flat_base or bool(
            (unit.fleet.switching.may_on > unit.base.on)[0, unit.day].any()
        )

    @cached_property
    def _builders(self) -> list[GroupBuilder]:
        return [self._least, *(GroupBuilder(self._unit, base) for base in self._larger_bases())]

    def _larger_bases(self) -> Iterator[Plan]:
        """Yield bases that also run where the unit is all but sure to, for the best order.

        Their curves follow the price in those hours, and leave the blocks for the doubtful ones.
        """
        unit = self._unit
        if self._described.order != "best" or unit.has_flat_base:
            return
        least, planned = unit.base.on[0, unit.day], unit.planned.on[0, unit.day]
        is_sure = unit.solved_chances @ unit.best_by_path.on >= _ALMOST_SURE
        # The scheduler turns the sure hours into a runnable day that adds as few as it can.
        pull = np.where(is_sure, 1e5, -1e6)
        sure = unit.scheduler.best(pull[None], unit.end_value_eur).on[0]
        seen = {least.tobytes()}
        for on in (sure, planned | least):
            if on.tobytes() not in seen and (on is sure or (planned >= least).all()):
                seen.add(on.tobytes())
                yield unit.base_with(on)

    def _best_group(self, others_eur: Floats) -> Option:
        unit, options = self._unit, []
        for builder in self._builders:
            order = builder.group(others_eur)
            options.append((builder, order, unit.value_of(order)))
        builder, order, value = max(options, key=lambda each: self._objective(each[2], others_eur))
        can_hold_out = isinstance(order, BlockGroup) and len(others_eur) >= FEWEST_TO_HOLD_OUT
        return Option(order, value, builder.held_out_value(others_eur) if can_hold_out else value)

    def _with_complex_order(
        self, best: Option | None, others_eur: Floats, note: str
    ) -> tuple[Option | None, str]:
        """Return the better of `best` and a complex order, and the reason if that is `best`."""
        unit, is_best = self._unit, self._described.order == "best"
        if obstacle := obstacle_to_complex_order(unit):
            return best, note or obstacle
        if is_best and unit.base.on[0, unit.day].any() and not unit.problem.accepts_breaches:
            return best, note  # A rejection would leave its way down from midnight unsold.
        why = "no scenario would accept a complex order"
        runs = promising_runs(unit, self._least.base_value)
        for run, hoped in islice(runs, _COMPLEX_RUNS_TO_BUILD):
            why = "a complex order would earn no more"
            if best and not self._beats(Option(best.order, hoped, hoped), best, others_eur):
                continue
            order = complex_order_for(unit, run)
            value = unit.value_of(order)
            if best is None or self._beats(Option(order, value, value), best, others_eur):
                best = Option(order, value, value)
        return best, note or why

    def _with_full_block(self, option: Option) -> Option:
        """Offer the rest as a block if there is room, since that stays runnable at any price."""
        day = self._unit.day
        for builder in self._builders:
            base, own = builder.base_order.plan, option.order.plan
            is_its_base = own is base or (
                type(option.order) is CurveOrder
                and np.array_equal(own.on[:, day], base.on[:, day])
                and not (self._unit.has_ramps and own.on[:, day].any())
            )
            if is_its_base and (order := builder.with_full_block(option.order)) is not option.order:
                return replace(option, order=order, value=self._unit.value_of(order))
        return option

    def _beats(self, option: Option, other: Option, others_eur: Floats) -> bool:
        if self._described.order == "curve":
            # `complex_order` alone never gives up the delivery day's profit for a later day's.
            today = self._day_objective(option.judged, others_eur)
            if today < self._day_objective(self.curve.judged, others_eur):
                return False
        gain = self._objective(option.judged, others_eur) - self._objective(
            other.judged, others_eur
        )
        return gain > WORTH_IT_EUR

    def _objective(self, value: Value, others_eur: Floats) -> float:
        return self._day_objective(value, others_eur) + float(self._unit.chances @ value.later_eur)

    def _day_objective(self, value: Value, others_eur: Floats) -> float:
        return self._unit.problem.risk.objective_eur(others_eur + value.day_eur, self._unit.chances)
