"""What each daily bound costs, and what a little more room in it would earn."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bidding.errors import SolverError
from bidding.inputs.limits import DailyBound
from bidding.offers.strategy import best_offers
from bidding.problem.problem import Problem
from bidding.search.solve import independent_parts
from bidding.solvers.settings import Deadline, SolverSettings
from forecasting.common.arrays import Bools

LIMIT_COLUMNS = ["name", "key", "limit", "cost_eur", "shadow_price_eur"]
# Blocks and commitments move in jumps, so a smaller step would measure only noise.
_STEP_SHARE = 0.05


def limit_costs(
    problem: Problem, covering: Bools, settings: SolverSettings, seconds: float
) -> pd.DataFrame:
    """Bid each bound's part of the fleet again, without the bound today and with it eased.

    A figure for which no time is left is NaN.
    """
    deadline, rows = Deadline.after(seconds), []
    for units in independent_parts(problem, settings) if problem.bounds else ():
        part = problem if len(units) == len(problem.units) else problem.part(units)
        value = partial(_objective_eur, part, covering[units], settings, deadline)
        held = value(part.bounds[0], part.bounds[0].amount) if part.bounds else np.nan
        for bound in part.bounds:
            step = 1 if bound.key == "max_day_starts" else max(_STEP_SHARE * bound.amount, 1)
            cost = max(value(bound, 0 if bound.is_minimum else np.inf) - held, 0)
            eased = max(bound.amount - step, 0) if bound.is_minimum else bound.amount + step
            gain = np.clip(value(bound, eased) - held, 0, cost) if cost > 0 else cost
            rows.append((bound.name, bound.key, bound.amount, cost, gain / step))
    return pd.DataFrame(rows, columns=LIMIT_COLUMNS)


def _objective_eur(
    part: Problem,
    covering: Bools,
    settings: SolverSettings,
    deadline: Deadline,
    bound: DailyBound,
    amount: float,
) -> float:
    if not deadline.seconds_left:
        return np.nan
    bounds = tuple(replace(b, amount=amount) if b == bound else b for b in part.bounds)
    try:
        choice = best_offers(replace(part, bounds=bounds), covering, settings, deadline)
    except SolverError:
        return np.nan
    return choice.objective_eur if choice.is_finished else np.nan
