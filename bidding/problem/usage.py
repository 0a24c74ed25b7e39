"""What units use of a daily bound: energy, fuel, CO2 or starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bidding.inputs.limits import DailyBound
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.thermal.costs import Costs
from bidding.thermal.switching import Switching
from forecasting.common.arrays import Bools, Floats, Ints

NEGLIGIBLE_USE = 1e-6
_NO_COSTS = {"fixed_cost_eur_h": 0, "quadratic_cost_eur_mw2h": 0, "cost_points": None}


@dataclass(frozen=True, eq=False)
class Usage:
    """The use of some units. While one runs, its use is convex in its output, as a cost is."""

    units: Ints
    running: Costs
    per_start: Floats
    switching: Switching
    hours: Floats

    @classmethod
    def of(cls, problem: Problem, bound: DailyBound) -> "Usage":
        units = np.flatnonzero(problem.members_of(bound))
        weights: dict[str | None, float] = {None: 0.0}
        for fuel in problem.fuels:
            by_key = {"max_day_fuel_mwh": 1.0, "max_day_co2_t": fuel.co2_t_mwh or 0.0}
            weights[fuel.name] = by_key.get(bound.key, 0.0)
        keys = _NO_COSTS | {"linear_cost_eur_mwh": float(bound.measure == "MWh")}
        members = [problem.units[unit].model_copy(update=keys) for unit in units]
        per_start = [
            each.start_fuel_mwh * weights[each.fuel] + (bound.key == "max_day_starts")
            for each in members
        ]
        switching, hours = problem.fleet.switching[units], problem.periods.hours
        return cls(units, Costs.of(members, weights), np.array(per_start), switching, hours)

    def of_member(self, member: int) -> "Usage":
        own = np.array([member])
        parts = self.running[own], self.per_start[own], self.switching[own]
        return Usage(self.units[own], *parts, self.hours)

    def by_period(self, on: Bools, output_mw: Floats) -> Floats:
        """Return the use [unit, period], or that of one unit's schedules [schedule, period]."""
        starts, _ = self.switching.changes(on)
        running = on * self.running.rate(output_mw) * self.hours[: on.shape[1]]
        return np.asarray(running + starts * self.per_start[:, None])


def bounded_days(problem: Problem, bound: DailyBound) -> Iterator[tuple[Ints, float]]:
    """Yield the periods of each day of the horizon on which a bound holds, and its amount."""
    for number, day in enumerate(problem.periods.days):
        periods = np.flatnonzero(problem.periods.day_of == day)
        amount = bound.later_amount if number else bound.amount
        is_whole = len(periods) == (problem.whole_days.periods.day_of == day).sum()
        if (amount > 0 and is_whole) if bound.is_minimum else np.isfinite(amount):
            yield periods, amount


def worst_use(problem: Problem, bound: DailyBound, plan: Plan) -> Floats:
    """Return each member's use [unit, period] at the prices that come nearest to the bound."""
    usage, tick = Usage.of(problem, bound), problem.rules.power_tick
    own = plan[usage.units]
    output = tick.round_down(own.floor_mw) if bound.is_minimum else tick.round_up(own.ceiling_mw)
    return usage.by_period(own.on, output)


def holds(problem: Problem, bound: DailyBound, plan: Plan) -> bool:
    use, sign = worst_use(problem, bound, plan).sum(axis=0), -1 if bound.is_minimum else 1
    return all(
        sign * (use[periods].sum() - amount) <= NEGLIGIBLE_USE
        for periods, amount in bounded_days(problem, bound)
    )
