"""Run a backtest: from a case and some models to their profits on past days."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from typing import Any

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
from cases.long_runs.backtest.report import backtest_report
from cases.long_runs.backtest.strategies import (
    ALWAYS_ON,
    PERFECT_FORESIGHT,
    POINT,
    Strategy,
    always_on,
    model_strategies,
    perfect_foresight,
)
from cases.long_runs.chains import run_chains, warn_once_per_kind
from cases.long_runs.implausible_errors import implausible_error_warnings
from cases.long_runs.result import LongRunResult, inputs_of
from cases.long_runs.scenario_entries import scenarios_from_entry
from cases.long_runs.store import store_in
from forecasting import InputError
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.models.user.user_class import as_model


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(LongRunResult):
    """The tables of a backtest, as `run_backtest` returns them and `write` stores them.

    Attributes
    ----------
    days : DataFrame
        A row for each strategy and day, with its profit, regret and predicted risk in EUR.
    strategies : DataFrame
        A row for each strategy, with its total profit and regret in EUR and its mean absolute
        forecast error in EUR/MWh.
    differences : DataFrame
        What the stochastic solution, the commitment and each model earned against an alternative,
        in EUR, with 95% intervals.
    risk : DataFrame
        Each model's predicted and realised mean profit, tail frequency and CVaR.
    pairs : DataFrame
        What every strategy earned against every other, in EUR, with 95% intervals.
    """

    days: pd.DataFrame
    strategies: pd.DataFrame
    differences: pd.DataFrame
    risk: pd.DataFrame
    pairs: pd.DataFrame


@checks_types
def run_backtest(
    case: Case,
    first_day: date | str,
    last_day: date | str,
    models: Mapping[str, object] | None = None,
    *,
    refit_days: int = 1,
    rejection_rate: float = 0.0,
    constraint: Callable[[Any], object] | None = None,
    store: str | PathLike[str] | None = None,
) -> Backtest:
    """Forecast, bid and settle each past day with only what was known at its gate closure.

    Each model bids twice: on its scenarios, and on its mean taken as certain. Perfect foresight and
    a fleet that is always on serve as baselines.

    Parameters
    ----------
    case : Case
        A case from `load_case`. Its price files must cover the days and the history before them.
    first_day, last_day : date or str
        The first and the last delivery day, both included.
    models : mapping, optional
        The models to compare, by name: any that `rolling_forecasts` takes.
        The default is the case's model.
    refit_days : int
        The number of days between estimations of each model.
    rejection_rate : float
        The chance, from 0 to 1, that the market rejects a unit's group or complex order on a day
        although it is in the money. The baselines are spared.
    constraint : callable, optional
        A function that adds rows to each day's Pyomo model, as for `solve_bid`. It holds for every
        strategy but `always-on`, and the bids that obey it are not kept for a later run.
    store : str or path, optional
        A folder that keeps finished work, so that a later run does not repeat it.

    Returns
    -------
    Backtest
        The profit, regret and risk of each strategy.

    Raises
    ------
    InputError
        If a price is missing, or a model cannot forecast one of the days.
    InfeasibleError, SolverError
        If a day cannot be bid. The message names the strategy and the day.
    """
    require_settings(refit_days, rejection_rate)
    case = without_scenario_file(case)
    cases = {
        name: with_model(case, as_model(model))
        for name, model in (models or {case.forecast.model: case.forecast}).items()
    }
    if taken := {PERFECT_FORESIGHT, ALWAYS_ON, *(name + POINT for name in cases)} & set(cases):
        raise InputError(f"a model cannot be named {min(taken)!r}, which is another strategy")
    past = real_prices_for(case, cases.values(), first_day, last_day)

    with store_in(store) as work_store:
        forecasts = {
            name: Forecasts(own, past, refit_days, work_store) for name, own in cases.items()
        }
        baselines = [always_on(case, past), perfect_foresight(case, past, constraint)]
        # These need no forecast, so a case that cannot bid fails at once.
        chains = [each.chain(work_store) for each in baselines]
        chains += [chain for each in forecasts.values() for chain in each.chains()]
        run_chains(chains, "Forecasts and yardsticks")
        pairs = {
            name: model_strategies(name, each, constraint, rejection_rate)
            for name, each in forecasts.items()
        }
        run_chains((each.chain(work_store) for pair in pairs.values() for each in pair), "Bids")
        frames: list[pd.DataFrame] = []
        messages: list[str] = []
        for name, pair in pairs.items():
            errors = _forecast_errors(forecasts[name], messages)
            messages += implausible_error_warnings(
                name, cases[name].forecast, errors[:, 0].mean(), past.error_of_yesterday
            )
            frames += [_days_table(each, errors[:, column]) for column, each in enumerate(pair)]
            messages += [message for each in pair for message in each.warnings]
    frames += [_days_table(each, np.nan) for each in baselines]
    messages += baselines[1].warnings

    days = pd.concat(frames, ignore_index=True)
    best = np.tile(frames[-1]["profit_eur"], len(frames))
    days.insert(3, "regret_eur", (best - days["profit_eur"]).round(2))
    totals, all_pairs = comparison.totals(days), comparison.pairs(days)
    tables = (
        days,
        totals,
        comparison.differences(all_pairs, list(cases)),
        comparison.risk(days, list(cases), case.risk.cvar_level),
        all_pairs,
    )
    regrets = totals.set_index("strategy")["regret_eur"].drop([ALWAYS_ON] if constraint else [])
    messages[:0] = comparison.negative_regret_warnings(regrets, case, frames[-1]["profit_eur"])
    hours = {name: own.market.look_ahead_h or 0 for name, own in cases.items()}
    report = backtest_report(
        case, refit_days, rejection_rate, hours, tables, warn_once_per_kind(messages)
    )
    return Backtest(report, tuple(f for own in cases.values() for f in inputs_of(own)), *tables)


def _forecast_errors(forecasts: Forecasts, messages: list[str]) -> Floats:
    """Return the mean absolute errors of the median and of the mean, as an array [day, 2].

    The forecasts' warnings are added to `messages`.
    """
    errors = []
    for number in range(len(forecasts.past.days)):
        entry = forecasts.entry(number)
        today = scenarios_from_entry(entry).on_day(forecasts.past.days[number]).periods
        prices = forecasts.past.on(today)
        errors.append([np.abs(entry[k][: len(prices)] - prices).mean() for k in ("median", "mean")])
        messages += entry["warnings"]
    return np.array(errors)


def _days_table(strategy: Strategy, errors: Floats | float) -> pd.DataFrame:
    frame = pd.DataFrame(strategy.rows).round(2).assign(mae_eur_mwh=np.round(errors, 4))
    if strategy.name == ALWAYS_ON:
        frame[["expected_profit_eur", "var_eur", "cvar_eur"]] = np.nan
    return frame
