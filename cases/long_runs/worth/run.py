"""Bid and settle past days on one forecast with its errors scaled, for each type of order."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from os import PathLike

import numpy as np
import pandas as pd

from cases.case_file.case import Case
from cases.long_runs.backtest import comparison
from cases.long_runs.backtest.forecasts import Forecasts
from cases.long_runs.backtest.preparation import (
    real_prices_for,
    require_settings,
    with_model,
    without_scenario_file,
)
from cases.long_runs.backtest.strategies import Strategy, perfect_foresight, with_order
from cases.long_runs.chains import run_chains, warn_once_per_kind
from cases.long_runs.implausible_errors import implausible_error_warnings
from cases.long_runs.result import LongRunResult, inputs_of
from cases.long_runs.store import store_in
from cases.long_runs.worth.moved_forecasts import MovedForecasts, keeping_paths
from cases.long_runs.worth.report import worth_report
from cases.long_runs.worth.slopes import nearest_steps, slopes, step_totals
from forecasting import InputError
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.common.errors import suggestion
from forecasting.models.user.user_class import as_model

_STEPS = (-0.5, -0.25, 0, 0.25, 0.5, 0.75, 1)
_ORDERS = ("curve", "complex", "blocks")
_LOWEST_STEP, _MOST_STEPS = -10, 50


@dataclass(frozen=True, eq=False, repr=False)
class Worth(LongRunResult):
    """What a better forecast earns, as `run_worth` returns it and `write` stores it.

    Attributes
    ----------
    slopes : DataFrame
        A row for each type of order. `worth_eur` is what 1 EUR/MWh less mean absolute error earns
        over all the days, with a 95% interval.
    steps : DataFrame
        A row for each order and step, with its error in EUR/MWh, and its profit, regret and gain
        over step 0 in EUR.
    days : DataFrame
        A row for each order, step and day, with the columns of a backtest's days.
    """

    slopes: pd.DataFrame
    steps: pd.DataFrame
    days: pd.DataFrame


@checks_types
def run_worth(
    case: Case,
    first_day: date | str,
    last_day: date | str,
    model: object = None,
    *,
    steps: Sequence[float] | None = None,
    orders: str | Sequence[str] | None = None,
    refit_days: int = 1,
    rejection_rate: float = 0.0,
    store: str | PathLike[str] | None = None,
) -> Worth:
    """Find what a better forecast is worth, by moving one towards the real prices and away.

    Each day is forecast once, as in `run_backtest`. Every step then scales the errors of all the
    paths, and is bid and settled with each type of order. This uses the real prices on purpose, so
    only step 0 could have been bid.

    Parameters
    ----------
    case : Case
        The case. Its prices must cover the days and the history before them.
    first_day, last_day : date or str
        The first and the last delivery day, both included.
    model : model, optional
        Any model that `rolling_forecasts` takes. The default is the case's.
    steps : sequence of float, optional
        At most 50 shares of the way to the real prices, from -10 to 1. Step 1 is the real prices,
        and -0.5 makes every error half as large again. Step 0 is always run. The default is -0.5 to
        1 by 0.25.
    orders : str or sequence of str, optional
        The types of order that all thermal and hydro units send in turn, among "curve", "complex",
        "blocks" and "best". The default is the first three, or "curve" if there is no such unit.
    refit_days : int
        The number of days between estimations of the model.
    rejection_rate : float
        The chance, from 0 to 1, that a group or complex order in the money is rejected.
    store : str or path, optional
        A folder that keeps finished work, so that a later run does not repeat it.

    Returns
    -------
    Worth
        Profit against error for each type of order, and its slope.

    Raises
    ------
    InputError
        If a step or an order is wrong, a price is missing, or the model cannot forecast a day.
    InfeasibleError, SolverError
        If a day cannot be bid. The message names the order, the step and the day.
    """
    require_settings(refit_days, rejection_rate)
    shares, case = _checked_steps(_STEPS if steps is None else steps), without_scenario_file(case)
    chosen = case.forecast if model is None else as_model(model)
    cases = {o: with_model(with_order(case, o), chosen) for o in _checked_orders(orders, case)}
    past = real_prices_for(case, cases.values(), first_day, last_day)

    with store_in(store) as work_store:
        # Orders that start from equally many paths, as they do by default, share their forecasts.
        forecasts = {
            own.scenarios.paths: Forecasts(keeping_paths(own), past, refit_days, work_store)
            for own in cases.values()
        }
        best = perfect_foresight(case, past, None)
        chains = [chain for each in forecasts.values() for chain in each.chains()]
        run_chains([best.chain(work_store), *chains], "Forecasts and perfect foresight")
        messages = list(best.warnings)
        runs: dict[tuple[str, float], tuple[Strategy, Floats]] = {}
        for order, own in cases.items():
            moving = MovedForecasts(forecasts[own.scenarios.paths])
            for step, errors in zip(shares, moving.errors(shares, messages), strict=True):
                scenarios_at = partial(moving.scenarios, own.scenarios, step)
                name = f"{order} at step {step:g}"
                strategy = Strategy(name, own, past, scenarios_at, None, rejection_rate)
                runs[order, step] = strategy, errors
        run_chains((strategy.chain(work_store) for strategy, _ in runs.values()), "Bids")

    best_eur = pd.DataFrame(best.rows)["profit_eur"].round(2)
    tables = [_days_table(*key, *run, best_eur) for key, run in runs.items()]
    regrets = pd.Series([t["regret_eur"].sum() for t in tables], [s.name for s, _ in runs.values()])
    messages[:0] = comparison.negative_regret_warnings(regrets, case, best_eur)
    messages += implausible_error_warnings(
        "the forecast", chosen, runs[next(iter(cases)), 0][1].mean(), past.error_of_yesterday
    )
    messages += [message for strategy, _ in runs.values() for message in strategy.warnings]
    days = pd.concat(tables, ignore_index=True)
    results = slopes(days, *nearest_steps(shares)), step_totals(days), days
    report = worth_report(cases, refit_days, rejection_rate, results, warn_once_per_kind(messages))
    return Worth(report, tuple(f for own in cases.values() for f in inputs_of(own)), *results)


def _checked_steps(steps: Sequence[float]) -> list[float]:
    if len(steps) > _MOST_STEPS:
        raise InputError(f"there are {len(steps):,} steps, but the limit is {_MOST_STEPS}")
    for step in steps:
        if not _LOWEST_STEP <= step <= 1:
            raise InputError(
                f"a step must be from {_LOWEST_STEP} to 1, not {step:g}; it is the share of the "
                "way to the real prices, so 0.25 takes a quarter off each error"
            )
    if not any(steps):
        raise InputError("give a step other than 0, which is the forecast as it was made")
    return sorted({0.0, *map(float, steps)})


def _checked_orders(orders: str | Sequence[str] | None, case: Case) -> Sequence[str]:
    if orders is None:
        return _ORDERS if case.units or case.hydro else _ORDERS[:1]
    orders, known = [orders] if isinstance(orders, str) else orders, [*_ORDERS, "best"]
    for order in orders:
        if order not in known:
            raise InputError(f"there is no type of order {order!r}; {suggestion(order, known)}")
    if not len(orders):
        raise InputError(f"give at least one type of order, among {', '.join(known)}")
    return orders


def _days_table(
    order: str, step: float, strategy: Strategy, errors: Floats, best_eur: "pd.Series[float]"
) -> pd.DataFrame:
    table = pd.DataFrame(strategy.rows).round(2).drop(columns="strategy")
    table.insert(0, "order", order)
    table.insert(1, "step", step)
    table.insert(4, "regret_eur", (best_eur - table["profit_eur"]).round(2))
    return table.assign(mae_eur_mwh=np.round(errors, 4))
