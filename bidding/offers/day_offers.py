"""A plan turned into the delivery day's offers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from bidding.offers.complex_order import ComplexOrder
from bidding.offers.curves import Curves, build_curves
from bidding.offers.ladder import Ladder
from bidding.offers.outcome import Outcome, clear
from bidding.offers.rounding import allocate, round_plan
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from forecasting.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Offers:
    """A rounded plan, its curves and complex orders, and what they earn in each scenario."""

    plan: Plan  # on the market's tick, over the whole horizon
    allocation_mw: Floats  # [contract, unit, period]
    bilateral_mw: Floats  # [unit, period]
    curves: Curves
    outcome: Outcome
    complex_orders: Mapping[int, ComplexOrder] = field(default_factory=dict)  # by unit
    kept_simple: Mapping[int, str] = field(default_factory=dict)  # why a unit that may, sends none
    complex_gain_eur: float = 0.0  # what the complex orders add to the objective

    @classmethod
    def of(cls, problem: Problem, plan: Plan, ladder: Ladder | None = None) -> "Offers":
        plan = round_plan(problem, plan)
        allocation = allocate(problem, plan)
        bilateral = allocation[problem.is_bilateral].sum(axis=0)
        curves = build_curves(problem, plan, bilateral, ladder)
        return cls(plan, allocation, bilateral, curves, clear(problem, plan, curves, bilateral))

    def cleared_for(self, problem: Problem) -> "Offers":
        """Return the same offers, cleared under another problem's rules for imbalances."""
        return replace(self, outcome=clear(problem, self.plan, self.curves, self.bilateral_mw))
