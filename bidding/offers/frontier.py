"""The efficient frontier: the offers' expected profit and CVaR under other risk weights."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bidding.offers.strategy import Choice, best_offers
from bidding.problem.problem import Problem
from bidding.solvers.settings import Deadline, HeuristicSettings

FRONTIER_COLUMNS = ["cvar_weight", "expected_profit_eur", "cvar_eur"]
# The frontier is read off a chart, and its last tenth of a percent takes most of the time.
_GAP = 1e-3


def frontier_of(problem: Problem, own: Choice, solver_name: str, seconds: float) -> pd.DataFrame:
    """Solve for a grid of risk weights, leaving out those for which no time is left.

    The bid's own weight is always among the rows.
    """
    risk, probabilities = problem.risk, problem.scenarios.probabilities
    settings, deadline = HeuristicSettings(name=solver_name, gap=_GAP), Deadline.after(seconds)
    grid = np.linspace(0, 1, risk.frontier_points if problem.trades_risk else 0).round(6).tolist()
    # The ends come first, since offers that are best at two weights are best between them.
    waiting = sorted(set(grid) - {risk.cvar_weight}, key=lambda w: (0 < w < 1, abs(w - 0.5)))
    choices = {risk.cvar_weight: own}
    while waiting and deadline.seconds_left:
        own_time, weight = deadline.share(min(2 / len(waiting), 1)), waiting.pop(0)
        nearest = choices[min(choices, key=lambda other: abs(other - weight))]
        if _is_enclosed(weight, choices):
            choices[weight] = nearest
            continue
        changed = replace(problem, risk=risk.model_copy(update={"cvar_weight": weight}))
        choices[weight] = best_offers(changed, nearest.solution.plan.on, settings, own_time)

    profits = [choice.offers.outcome.profit_eur for choice in choices.values()]
    points = np.array([(probabilities @ each, risk.cvar(each, probabilities)) for each in profits])
    rows = [(risk.cvar_weight, *points[0])]
    # Offers found for one weight may be the best known for another.
    rows += [(w, *points[(points @ [1 - w, w]).argmax()]) for w in list(choices)[1:]]
    return pd.DataFrame(sorted(rows), columns=FRONTIER_COLUMNS)


def _is_enclosed(weight: float, choices: dict[float, Choice]) -> bool:
    """Tell whether the nearest weights on both sides gave the same profits."""
    below, above = [w for w in choices if w < weight], [w for w in choices if w > weight]
    if not (below and above):
        return False
    lower, upper = (choices[w].offers.outcome.profit_eur for w in (max(below), min(above)))
    return np.allclose(lower, upper)
