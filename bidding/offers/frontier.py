"""The efficient frontier: the offers' expected profit and CVaR under other risk weights."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bidding.offers.strategy import Choice, best_offers
from bidding.problem.problem import Problem
from bidding.solvers.settings import Deadline, SolverSettings
from forecasting.common.arrays import Bools

FRONTIER_COLUMNS = ["cvar_weight", "expected_profit_eur", "cvar_eur"]


def frontier_of(
    problem: Problem, own: Choice, covering: Bools, settings: SolverSettings, seconds: float
) -> pd.DataFrame:
    """Bid the day again for a grid of risk weights, just as a bid with each weight would.

    The bid's own weight is always among the rows. Weights that cannot be finished in time are not.
    """
    risk, probabilities = problem.risk, problem.scenarios.probabilities
    deadline = Deadline.after(seconds)
    grid = np.linspace(0, 1, risk.frontier_points if problem.trades_risk else 0).round(6).tolist()
    # The ends come first, since offers that are best at two weights are best between them.
    waiting = sorted(set(grid) - {risk.cvar_weight}, key=lambda w: (0 < w < 1, abs(w - 0.5)))
    choices = {risk.cvar_weight: own}
    while waiting and deadline.seconds_left:
        own_time, weight = deadline.share(min(2 / len(waiting), 1)), waiting.pop(0)
        if _is_enclosed(weight, choices):
            choices[weight] = choices[min(choices, key=lambda other: abs(other - weight))]
            continue
        changed = replace(problem, risk=risk.model_copy(update={"cvar_weight": weight}))
        choice = best_offers(changed, covering, settings, own_time)
        if choice.is_finished:
            choices[weight] = choice

    profits = {weight: choice.offers.outcome.profit_eur for weight, choice in choices.items()}
    rows = [
        (w, probabilities @ each, risk.cvar(each, probabilities)) for w, each in profits.items()
    ]
    return pd.DataFrame(sorted(rows), columns=FRONTIER_COLUMNS)


def _is_enclosed(weight: float, choices: dict[float, Choice]) -> bool:
    """Tell whether the nearest weights on both sides gave the same profits."""
    below, above = [w for w in choices if w < weight], [w for w in choices if w > weight]
    if not (below and above):
        return False
    lower, upper = (choices[w].offers.outcome.profit_eur for w in (max(below), min(above)))
    return np.allclose(lower, upper)
