"""One unit's day when the market may choose its schedule: its base, and what each end is worth."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bidding.orders.budget import Budget
from bidding.orders.earnings import earnings_of, switching_costs_eur
from bidding.orders.order import CurveOrder
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.thermal.path_schedules import PathScheduler, Schedules
from forecasting.common.arrays import Bools, Floats

# At prices so far below the real ones, a unit runs as little as it can, and then when it is best.
_DETERRENT_EUR_MWH = 1e6
# The dynamic program runs on so many paths. Its candidates and end values gain little from more,
# whereas the choice among the candidates does.
_MOST_SOLVED_PATHS = 400


@dataclass(frozen=True, eq=False)
class Value:
    """What an order earns in each scenario: on the delivery day, and after it."""

    day_eur: Floats
    later_eur: Floats


class UnitDay:
    """A unit on its own, which must deliver `duty_mw` for contracts whatever the prices.

    `planned` is its part of the fleet's plan, which is runnable and delivers that duty. Its
    `prices` are net of the revenue tax.
    """

    def __init__(self, alone: Problem, duty_mw: Floats, planned: Plan, budget: Budget) -> None:
        self.problem, self.duty_mw, self.planned = alone, duty_mw, planned
        self.fleet, self.day = alone.on_ticks.fleet, alone.day
        self.prices, self.hours = alone.net_prices[:, self.day], alone.periods.hours[self.day]
        self.chances = alone.scenarios.probabilities
        self.has_ramps = bool(self.fleet.ramps.binding[0])
        self.budget, self.is_coupled = budget, bool(alone.is_coupled[0])
        # Steps above the base could not keep a ramp or a daily bound beside a block.
        self.has_flat_base = self.has_ramps or self.is_coupled
        self.base = self.base_with(self._least_commitment())
        self.scheduler = self.scheduler_over(self.base)
        count = len(self.chances)
        self.solved_paths = np.linspace(0, count - 1, min(count, _MOST_SOLVED_PATHS)).astype(int)
        self.solved_chances = (
            self.chances[self.solved_paths] / self.chances[self.solved_paths].sum()
        )
        by_path = self.scheduler.end_values_eur(alone.net_prices[self.solved_paths])
        self.end_value_eur = self.solved_chances @ by_path  # [state]

    def base_with(self, on: Bools) -> Plan:
        """Return the base that runs in these periods of the day, as low as it can.

        Unless it is flat, the rest of its range is offered there as a curve. That follows the price
        period by period, which no block can.
        """
        fleet, on = self.fleet, np.append(on, self.duty_mw[len(on) :] > 0)[None]
        floor = fleet.ramps.lowest(on, np.maximum(fleet.p_min_mw, self.duty_mw))
        floor = self.problem.rules.power_tick.round_up(floor)
        whole_range = np.maximum(on * fleet.p_max_mw, floor)
        return Plan(on, floor, floor if self.has_flat_base else whole_range)

    def scheduler_over(self, base: Plan) -> PathScheduler:
        return self._scheduler(base.on[0], base.floor_mw[0])

    @cached_property
    def best_by_path(self) -> Schedules:
        """The best day for each of `solved_paths`, were its prices known."""
        return self.best_days(self.scheduler, self.prices[self.solved_paths])

    def best_days(self, scheduler: PathScheduler, prices: Floats) -> Schedules:
        best = partial(scheduler.best, end_value_eur=self.end_value_eur)
        return self.budget.best_within(best, prices)

    def value_of(self, order: CurveOrder, bilateral_mw: Floats | float = 0.0) -> Value:
        earned = earnings_of(self.problem, order, bilateral_mw)
        states = self.scheduler.end_states(earned.on, earned.output_mw[:, -1])
        return Value(earned.margin_eur, self.end_value_eur[states])

    def values_without_ramps(self, on: Bools) -> Value:
        """Return the value [run, scenario] of runs [run, period] whose output is free to follow
        the price. No curve with that commitment earns more."""
        margins = on @ self._free_margins_eur.T - switching_costs_eur(self.fleet, on)[:, None]
        states = [self.scheduler.end_states(run[None], self._free_last_mw) for run in on]
        return Value(margins, self.end_value_eur[states])

    @cached_property
    def _free_last_mw(self) -> Floats:
        return self.scheduler.output_without_ramps_mw(self.prices)[:, -1]

    @cached_property
    def _free_margins_eur(self) -> Floats:
        return self.scheduler.margins_without_ramps_eur(self.prices)

    def _least_commitment(self) -> Bools:
        """Return the least that the unit must run for its duty, `must_run` and minimum times."""
        if not (self.duty_mw.any() or self.fleet.switching.must_on.any()):
            return np.zeros(len(self.hours), dtype=bool)
        scheduler = self._scheduler(self.duty_mw > 0, self.duty_mw)
        mean = self.problem.prices.mean[None]
        least = scheduler.best(mean - _DETERRENT_EUR_MWH, scheduler.end_values_eur(mean)[0])
        return np.asarray(least.on[0])

    def _scheduler(self, on: Bools, least_mw: Floats) -> PathScheduler:
        tick, planned_mw = self.problem.rules.power_tick, self.planned.floor_mw[0]
        return PathScheduler(self.fleet, tick, len(self.hours), on, least_mw, planned_mw)
