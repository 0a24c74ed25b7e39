"""Curves that weigh ramp breaches at the imbalance price.

A ladder gives a unit's output for each band of prices. It starts at marginal cost, and gradient
ascent on the simulated profit then flattens it wherever following the price costs more in
imbalance than it earns. Each step draws a fixed number of scenarios, however many there are.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from bidding.offers.ladder_simulation import BATCH, LadderSimulation
from bidding.problem.plan import Plan
from bidding.problem.problem import Problem
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats, Ints

_MOST_EDGES = 22
_SCENARIOS_PER_RUNG = 12
_WIDTH_SD = 2.4
_FEWEST_STEPS_WITH_ENDS = 8
# The learning rate falls from the first to the last, as shares of a unit's hourly ramp.
_FIRST_RATE, _LAST_RATE = 0.1, 0.002


@dataclass(frozen=True, eq=False)
class Ladder:
    """The fitted output of some units for each rung, which is a band of prices."""

    plan: Plan
    units: Ints
    edges: Floats  # [period, edge]: the prices between the rungs
    outputs_mw: Floats  # [ladder's unit, period, rung]
    finished: bool

    def objective_eur(self, problem: Problem) -> float:
        return LadderSimulation(problem, self.plan, self.units, self.edges).objective_eur(
            self.outputs_mw
        )

    def staircases(self, problem: Problem) -> dict[int, tuple[Floats, Floats]]:
        """Return each unit's outputs [period, step + 1] and the prices [period, step] between them.

        A step at each end completes the band, for prices so extreme that they pay for a breach.
        """
        outputs, rules = self.outputs_mw, problem.rules
        prices = np.broadcast_to(self.edges, (len(outputs), *self.edges.shape))
        if rules.max_steps >= _FEWEST_STEPS_WITH_ENDS:
            plan, costs = self.plan[self.units], problem.fleet.costs[self.units]
            penalty, tick = rules.imbalance_price_eur_mwh or 0.0, rules.price_tick_eur_mwh
            seen = problem.scenarios.prices
            lowest = (costs.marginal(outputs[..., 0]) - penalty) / rules.net_share
            highest = (costs.marginal(plan.ceiling_mw) + penalty) / rules.net_share
            lowest = np.minimum(lowest, seen.min(axis=0) - tick)
            highest = np.maximum(highest, seen.max(axis=0) + tick)
            outputs = np.dstack([plan.floor_mw, outputs, plan.ceiling_mw])
            prices = np.dstack([lowest, prices, highest])
        return {unit: (outputs[row], prices[row]) for row, unit in enumerate(self.units.tolist())}


def fit_ladder(problem: Problem, plan: Plan, steps: int, deadline: Deadline) -> Ladder:
    """Fit a ladder for the units whose ramps bind, between the plan's floors and ceilings."""
    units = np.flatnonzero(problem.fleet.ramps.binding & plan.on.any(axis=1))
    edges = _edges(problem)
    paths, ramps = LadderSimulation(problem, plan, units, edges), problem.fleet.ramps[units]
    hourly_ramp = np.minimum(ramps.up_mw, ramps.down_mw.min(axis=1)) / problem.periods.hours[0]
    scale = np.minimum(hourly_ramp, plan.ceiling_mw[units].max(axis=1))[:, None, None]
    outputs, random = paths.at_marginal_cost(), np.random.default_rng(0)
    first_moment, second_moment = np.zeros((2, *outputs.shape))
    allowed_s, finished = deadline.seconds_left, True
    for step in range(1, steps + 1):  # This is Adam, by Kingma and Ba.
        if not (left_s := deadline.seconds_left):
            finished = False
            break
        # When time is short, the rate falls by the clock, so that the ascent still converges.
        progress = max(step / steps, 1 - left_s / allowed_s - 0.1)
        finished &= progress == step / steps
        rate = _FIRST_RATE * (_LAST_RATE / _FIRST_RATE) ** progress
        gradient = paths.gradient(outputs, *_batch(problem.scenarios.probabilities, random))
        first_moment += 0.2 * (gradient - first_moment)
        second_moment += 0.02 * (gradient**2 - second_moment)
        direction = (
            first_moment / (1 - 0.8**step) / (np.sqrt(second_moment / (1 - 0.98**step)) + 1e-12)
        )
        outputs = paths.made_valid(outputs + rate * scale * direction)
    return Ladder(plan, units, edges, outputs, finished)


def _batch(probabilities: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
    if len(probabilities) <= BATCH:
        return np.arange(len(probabilities)), probabilities
    return random.choice(len(probabilities), BATCH, p=probabilities), np.full(BATCH, 1 / BATCH)


def _edges(problem: Problem) -> Floats:
    """Return the prices [period, edge] between rungs, each midway between two scenarios' prices.

    Few scenarios get few rungs, because a rung that rests on one or two would overfit.
    """
    scenarios, rules = problem.scenarios, problem.rules
    room = rules.max_steps - (3 if rules.max_steps >= _FEWEST_STEPS_WITH_ENDS else 1)
    count = min(room, _MOST_EDGES, max(len(scenarios) // _SCENARIOS_PER_RUNG, 3))
    levels = scipy.special.ndtr(np.linspace(-_WIDTH_SD, _WIDTH_SD, count + 2)[1:-1]).tolist()
    edges = []
    for prices, quantiles in zip(scenarios.prices.T, scenarios.quantile(levels).T, strict=True):
        distinct = np.unique(prices)
        above = (distinct + np.append(distinct[1:], distinct[-1] + rules.price_tick_eur_mwh)) / 2
        chosen = distinct.searchsorted(quantiles) if len(distinct) > count + 1 else np.arange(count)
        edges.append(above[np.minimum(chosen, len(above) - 1)])
    return rules.price_tick.round_up(np.array(edges))
