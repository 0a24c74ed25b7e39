"""Building a unit's exclusive group: candidate blocks, their prices, and the best few of them."""

from dataclasses import dataclass, replace

import numpy as np

from bidding.orders.block_selection import Selection
from bidding.orders.curves import build_curves
from bidding.orders.earnings import switching_costs_eur
from bidding.orders.order import WORTH_IT_EUR, BlockGroup, CurveOrder, accepted_blocks
from bidding.orders.unit_day import UnitDay, Value
from bidding.problem.plan import Plan
from bidding.thermal.path_schedules import Schedules
from forecasting.common.arrays import Bools, Floats, Ints

_POLISHING_ROUNDS = 4
# At a price this far above any other, a unit runs as much as it can.
_IRRESISTIBLE_EUR_MWH = 1e6


@dataclass(frozen=True, eq=False)
class _Blocks:
    """Candidate blocks, each the difference between a runnable day and the base."""

    power_mw: Floats  # [block, period]
    price_eur_mwh: Floats
    cost_eur: Floats  # This is what the block adds to the delivery day's costs.
    usable: Bools  # It has some power, keeps the budget, and may ask what it costs.

    def __getitem__(self, chosen: Ints | Bools | list[int]) -> "_Blocks":
        return _Blocks(*(array[chosen] for array in vars(self).values()))

    def __add__(self, other: "_Blocks") -> "_Blocks":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Blocks(*map(np.concatenate, pairs))

    def distinct(self) -> "_Blocks":
        first = {
            row.tobytes(): index for index, row in enumerate(self.power_mw) if self.usable[index]
        }
        return self[list(first.values())]


class GroupBuilder:
    """Builds groups on top of one base.

    In each method, `others_eur` is the profit of the rest of the fleet in each scenario, on which
    the risk of a block depends.
    """

    def __init__(self, unit: UnitDay, base: Plan) -> None:
        self._unit, self._base = unit, base
        bilateral = np.zeros((1, len(unit.hours)))
        self.base_order = CurveOrder(base, build_curves(unit.problem, base, bilateral))
        self.base_value = unit.value_of(self.base_order)
        is_least = base is unit.base
        self._scheduler = unit.scheduler if is_least else unit.scheduler_over(base)
        days = unit.best_by_path if is_least else self._best(unit.prices[unit.solved_paths])
        self._by_path = self._priced(days)

    def group(self, others_eur: Floats, paths: Ints | None = None) -> CurveOrder:
        """Return the best group for some or all scenarios, or the base if no block pays."""
        unit = self._unit
        paths = np.arange(len(unit.prices)) if paths is None else paths
        mean = np.average(unit.prices[paths], axis=0, weights=unit.chances[paths])
        own = self._by_path[np.isin(unit.solved_paths, paths)]
        candidates = (self._priced(self._best(mean[None])) + own).distinct()
        if not len(candidates.usable):
            return self.base_order
        selection = self._selection(candidates, paths, others_eur)
        chosen = selection.best(unit.problem.rules.max_group_blocks)
        if not chosen:
            return self.base_order
        blocks = self._polished(candidates[chosen], paths, others_eur)
        return self._order_of(blocks.power_mw, blocks.price_eur_mwh)

    def held_out_value(self, others_eur: Floats) -> Value:
        """Value each half of the scenarios under the group that is fitted to the other half."""
        halves = np.random.default_rng(0).permutation(len(others_eur)) % 2 == 0
        first, second = (
            self._unit.value_of(self.group(others_eur, np.flatnonzero(fitted)))
            for fitted in (~halves, halves)
        )
        return Value(
            np.where(halves, first.day_eur, second.day_eur),
            np.where(halves, first.later_eur, second.later_eur),
        )

    def with_full_block(self, order: CurveOrder) -> CurveOrder:
        """Add a block of all that the unit can give, if that offers more and the group has room."""
        prices = np.full((1, len(self._unit.hours)), _IRRESISTIBLE_EUR_MWH)
        full = self._priced(self._best(prices))
        power, price = full.power_mw, full.price_eur_mwh
        if isinstance(order, BlockGroup):
            is_full = len(order.block_mw) >= self._unit.problem.rules.max_group_blocks
            if is_full or (power[0] <= order.block_mw.max(axis=0)).all():
                return order
            power, price = np.r_[order.block_mw, power], np.r_[order.block_price_eur_mwh, price]
        return self._order_of(power, price) if full.usable[0] else order

    def _order_of(self, power_mw: Floats, price_eur_mwh: Floats) -> BlockGroup:
        by_size = np.argsort(power_mw.sum(axis=1), kind="stable")
        return BlockGroup(
            self._base, self.base_order.curves, power_mw[by_size], price_eur_mwh[by_size]
        )

    def _polished(self, blocks: _Blocks, paths: Ints, others_eur: Floats) -> _Blocks:
        """Let each block become the best day for the mean of the scenarios that accept it."""
        selection = self._selection(blocks, paths, others_eur)
        for _ in range(_POLISHING_ROUNDS):
            everyone = list(range(len(blocks.usable)))
            accepted = accepted_blocks(selection.surplus_eur)
            weights = (accepted == 1 + np.array(everyone)[:, None]) * selection.weights(everyone)
            weights = weights[weights.any(axis=1)]
            means = weights @ self._unit.prices[paths] / weights.sum(axis=1, keepdims=True)
            polished = self._priced(self._best(means)).distinct()
            trial = self._selection(polished, paths, others_eur)
            if (
                not len(polished.usable)
                or trial.value_eur(list(range(len(polished.usable))))
                < selection.value_eur(everyone) + WORTH_IT_EUR
            ):
                break
            blocks, selection = polished, trial
        return blocks

    def _selection(self, blocks: _Blocks, paths: Ints, others_eur: Floats) -> Selection:
        unit = self._unit
        energy, chances = blocks.power_mw * unit.hours, unit.chances[paths]
        income = energy @ unit.prices[paths].T
        asked = unit.problem.rules.net_share * blocks.price_eur_mwh * energy.sum(axis=1)
        return Selection(
            income - asked[:, None],
            income - blocks.cost_eur[:, None],
            chances / chances.sum(),
            unit.problem.risk,
            (others_eur + self.base_value.day_eur)[paths],
        )

    def _best(self, prices: Floats) -> Schedules:
        return self._unit.best_days(self._scheduler, prices)

    def _priced(self, days: Schedules) -> _Blocks:
        """Price each day at its cost beyond the base, less the end value that it adds, plus tax."""
        unit, rules = self._unit, self._unit.problem.rules
        base_on, base_mw = self._base.on[:, unit.day], self._base.floor_mw[:, unit.day]
        if not unit.has_flat_base:  # While the base is on, its curve offers the whole range.
            days = replace(days, output_mw=np.where(base_on, base_mw, days.output_mw))
        on, output = np.r_[base_on, days.on], np.r_[base_mw, days.output_mw]
        cost = (unit.fleet.costs.rate(output) * on) @ unit.hours
        cost += switching_costs_eur(unit.fleet, on)
        net = cost - unit.end_value_eur[unit.scheduler.end_states(on, output[:, -1])]
        power = rules.power_tick.amount_of(np.round((output[1:] - base_mw) / rules.power_tick_mw))
        energy = power @ unit.hours
        asked = (net[1:] - net[0]) / rules.net_share
        price = np.divide(asked, energy, out=np.zeros(len(energy)), where=energy > 0)
        price = rules.price_tick.round_up(np.maximum(price, rules.price_floor_eur_mwh))
        usable = (energy > 0) & (price <= rules.price_cap_eur_mwh) & unit.budget.allows(days)
        return _Blocks(power, price, cost[1:] - cost[0], usable)
