"""What a ladder earns along the scenarios' price paths, and the gradient of that."""

from dataclasses import replace

import numpy as np

from bidding.offers.ramp_following import RampFollower
from bidding.problem.plan import Plan, expected_margins_eur, running_profits_eur
from bidding.problem.problem import Problem
from forecasting.common.arrays import Floats, Ints

BATCH = 256  # This many scenarios are simulated at once.


class LadderSimulation:
    """Simulates the outputs [unit, period, rung] of a ladder. Other units run at marginal cost."""

    def __init__(self, problem: Problem, plan: Plan, units: Ints, edges: Floats) -> None:
        self._problem, self._costs, self._plan = problem, problem.fleet.costs[units], plan[units]
        self._follower = RampFollower(problem.fleet[units], plan[units])
        self._penalty = problem.rules.imbalance_price_eur_mwh or 0.0
        self._prices = np.ascontiguousarray(problem.net_prices.T)
        market_prices = problem.scenarios.prices.T
        self._rung = np.array(
            [own.searchsorted(p, "right") for own, p in zip(edges, market_prices, strict=True)]
        )
        self._rungs = np.arange(edges.shape[1] + 1)
        weights = problem.scenarios.probabilities
        self._chance = np.array([np.bincount(r, weights, len(self._rungs)) for r in self._rung])

        others = replace(plan, on=plan.on & ~np.isin(np.arange(len(plan.on)), units)[:, None])
        self._others_by_day = running_profits_eur(
            problem, others.on.astype(float), plan.floor_mw, plan.ceiling_mw
        )
        self._others_expected = (
            np.delete(expected_margins_eur(problem, plan), units, axis=0).sum()
            - problem.fleet.switching.cost_eur(plan.on)[units].sum()
            + problem.settlement_eur(problem.prices.mean).sum()
        )

    def at_marginal_cost(self) -> Floats:
        """Return the outputs that are best at each rung's mean price, ignoring ramps."""
        weights = self._problem.scenarios.probabilities
        income = [
            np.bincount(r, weights * p, len(self._rungs))
            for r, p in zip(self._rung, self._prices, strict=True)
        ]
        mean_price = np.array(income) / np.maximum(self._chance, 1e-300)
        best = self._costs.best_output(mean_price.ravel())
        return self.made_valid(best.reshape(-1, *mean_price.shape))

    def made_valid(self, outputs: Floats) -> Floats:
        """Project outputs so that they rise with the price and lie within the band.

        A rung that no scenario reaches copies the one below it.
        """
        reached = self._chance > 0
        below = np.maximum.accumulate(np.where(reached, self._rungs, 0), axis=1)
        source = np.maximum(below, reached.argmax(axis=1)[:, None])
        outputs = np.take_along_axis(outputs, source[None], axis=2)
        raised = np.maximum.accumulate(outputs, axis=2)
        lowered = np.minimum.accumulate(outputs[..., ::-1], axis=2)[..., ::-1]
        band = self._plan.floor_mw[..., None], self._plan.ceiling_mw[..., None]
        return np.asarray(np.clip((raised + lowered) / 2, *band))

    def objective_eur(self, outputs: Floats) -> float:
        problem, probabilities = self._problem, self._problem.scenarios.probabilities
        batches = np.array_split(np.arange(len(probabilities)), -(-len(probabilities) // BATCH))
        margins = np.hstack([self._simulate(outputs, batch)[0] for batch in batches])
        by_day = self._others_by_day + margins[problem.day].sum(axis=0)
        expected = self._others_expected + margins.sum(axis=0) @ probabilities
        return float(expected - problem.risk.premium_eur(by_day, probabilities))

    def gradient(self, outputs: Floats, batch: Ints, probabilities: Floats) -> Floats:
        """Return the objective's gradient in a batch of scenarios, by a backward pass in time."""
        problem, risk = self._problem, self._problem.risk
        margins, given, excess = self._simulate(outputs, batch)
        tail = risk.tail(
            self._others_by_day[batch] + margins[problem.day].sum(axis=0), probabilities
        )
        weights = np.outer(problem.periods.hours, probabilities)
        weights[problem.day] += risk.cvar_weight * np.outer(
            problem.periods.hours[problem.day], tail - probabilities
        )

        gradient, later = np.empty(outputs.shape), np.zeros(given.shape[1:])
        for t in range(len(weights) - 1, -1, -1):
            # A unit held back by its ramp gives what the period before leaves it, not what it sold.
            breach = np.sign(excess[t]) * (np.abs(excess[t]) > 1e-9)
            penalty = weights[t] * self._penalty * breach
            worth = weights[t] * (self._prices[t, batch] - self._costs.marginal(given[t])) + later
            later = np.where(breach, worth + penalty, 0)
            per_mw_sold = np.where(breach, -penalty, worth)
            gradient[:, t] = per_mw_sold @ (self._rung[t, batch, None] == self._rungs)
        return gradient

    def _simulate(self, outputs: Floats, batch: Ints) -> tuple[Floats, Floats, Floats]:
        """Return the margins [period, scenario], the output, and the MW sold beyond the output.

        The last two are [period, unit, scenario].
        """
        given, excess = np.empty((2, outputs.shape[1], len(outputs), len(batch)))
        margins = np.empty((outputs.shape[1], len(batch)))
        for t, hours in enumerate(self._problem.periods.hours):
            sold = outputs[:, t].take(self._rung[t, batch], axis=1)
            given[t] = self._follower.output(t, sold, given[t - 1] if t else 0.0)
            excess[t] = sold - given[t]
            rate = self._prices[t, batch] * given[t] - self._costs.rate(given[t])
            margins[t] = hours * self._plan.on[:, t] @ (rate - self._penalty * np.abs(excess[t]))
        return margins, given, excess
