"""The delivery day's offers: an order for each unit, and the allocation of the contracts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from bidding.offers.ladder import Ladder
from bidding.offers.outcome import Outcome, clear
from bidding.offers.purchases import with_voluntary_deliveries
from bidding.orders.curves import Curves, build_curves
from bidding.orders.order import BlockGroup, ComplexOrder, CurveOrder
from bidding.orders.rounding import allocate, round_plan
from bidding.orders.standby import deliverable_mw, with_standby_steps
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.standalone.order import PlantOrder
from forecasting.common.arrays import Bools, Floats
from scenarios.scenario_set import ScenarioSet

Order = TypeVar("Order", bound=CurveOrder)


@dataclass(frozen=True, eq=False)
class Offers:
    """Each unit's order, and what the orders earn in each scenario."""

    orders: tuple[CurveOrder, ...]
    allocation_mw: Floats  # [contract, unit, period]
    bilateral_mw: Floats  # [unit, period]
    outcome: Outcome
    ladder: Ladder | None = None
    # These say why a unit sends a curve although it may send something else.
    notes: Mapping[int, str] = field(default_factory=dict)
    gain_eur: float = 0.0  # Conditional orders add this to the objective of the curves.
    group_gain_eur: float = 0.0  # This part of it is what the groups are expected to add.
    # The groups expect this much less on paths that they were not fitted to.
    overfit_eur: float = 0.0
    plants: Mapping[int, PlantOrder] = field(default_factory=dict)  # These bid by themselves.
    plants_eur: float = 0.0  # They add this to the objective.

    @classmethod
    def of(cls, problem: Problem, plan: Plan, ladder: Ladder | None = None) -> "Offers":
        """Return a curve for every unit, on the market's ticks."""
        return cls._assembled(problem, round_plan(problem, plan), {}, ladder)

    @cached_property
    def plan(self) -> Plan:
        """The plans of the orders' steps together, over the whole horizon."""
        return Plan.stacked([order.plan for order in self.orders])

    @cached_property
    def curves(self) -> Curves:
        return Curves.stacked([order.curves for order in self.orders])

    @property
    def complex_gain_eur(self) -> float:
        """The part of `gain_eur` that is not the groups'."""
        return self.gain_eur - self.group_gain_eur if self.orders_of(ComplexOrder) else 0.0

    def orders_of(self, kind: type[Order]) -> dict[int, Order]:
        """Return the orders of exactly one type, by unit."""
        return {unit: order for unit, order in enumerate(self.orders) if type(order) is kind}

    def acceptance(self, unit: int, probabilities: Floats) -> Floats:
        """Return the chance that a unit's order is rejected, and then that of each choice."""
        order = self.orders[unit]
        choices = len(order.block_mw) if isinstance(order, BlockGroup) else 1
        chances = np.bincount(self.outcome.accepted[unit], probabilities, choices + 1)
        return np.minimum(chances, 1.0)

    def likeliest_on(self, problem: Problem) -> Bools:
        """Return the commitment over the horizon if each group's likeliest block is accepted."""
        on = self.plan.on.copy()
        for unit, group in self.orders_of(BlockGroup).items():
            likeliest = self.acceptance(unit, problem.scenarios.probabilities)[1:].argmax()
            on[unit, problem.day] |= group.block_mw[likeliest] > 0
        return on

    def with_orders(self, problem: Problem, orders: Mapping[int, CurveOrder]) -> "Offers":
        """Return the offers with other orders for some units, and the contracts shared anew."""
        if not orders:
            return self
        plans = [orders.get(unit, own).plan for unit, own in enumerate(self.orders)]
        return self._assembled(problem, Plan.stacked(plans), orders, self.ladder)

    def with_standby(self, problem: Problem) -> "Offers":
        """Return the offers with every MW that the units could deliver in some order."""
        room = deliverable_mw(problem) - self.bilateral_mw
        orders = tuple(
            with_standby_steps(problem.alone(unit), order, room[unit])
            for unit, order in enumerate(self.orders)
        )
        return replace(self, orders=orders).cleared_for(problem)

    def cleared_for(self, problem: Problem) -> "Offers":
        """Return the same offers, cleared under another problem's rules for imbalances."""
        return replace(self, outcome=clear(problem, self.orders, self.allocation_mw))

    def profits_on(self, problem: Problem, prices: Floats) -> Floats:
        """Return the day's profit at other prices [path, period], without the standalone plants."""
        count = len(prices)
        horizon = np.tile(problem.scenarios.mean, (count, 1))
        horizon[:, problem.day] = prices
        paths = ScenarioSet(problem.periods, horizon, np.full(count, 1 / count))
        other = replace(problem, scenarios=paths, outside_eur=np.zeros(count))
        outcome = self.cleared_for(other.among(np.arange(count))).outcome
        return np.asarray(outcome.profit_eur - outcome.margin_eur[list(self.plants)].sum(axis=0))

    @classmethod
    def _assembled(
        cls, problem: Problem, plan: Plan, given: Mapping[int, CurveOrder], ladder: Ladder | None
    ) -> "Offers":
        is_firm = np.array(
            [not isinstance(given.get(u), ComplexOrder) for u in range(len(plan.on))]
        )
        allocation = allocate(problem, plan.floor_mw * is_firm[:, None])
        plan, allocation = with_voluntary_deliveries(problem, plan, allocation, is_firm)
        bilateral = allocation[problem.is_bilateral].sum(axis=0)
        curves = build_curves(
            problem, plan, bilateral, ladder.staircases(problem) if ladder else {}
        )
        orders = []
        for unit in range(len(plan.on)):
            own = Curves(curves.power_mw[unit : unit + 1], curves.price_eur_mwh[unit : unit + 1])
            steps = CurveOrder(plan[np.array([unit])], own)
            order = given.get(unit, steps)
            orders.append(replace(order, **vars(steps)) if is_firm[unit] else order)
        return cls(tuple(orders), allocation, bilateral, clear(problem, orders, allocation), ladder)
