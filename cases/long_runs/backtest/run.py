"""Run a backtest: from a case and some models to their profits on past days."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.case_file.case import Case
from cases.case_file.defaults import with_defaults
from cases.long_runs.backtest import comparison
from cases.long_runs.backtest.forecasts import Forecasts
from cases.long_runs.backtest.real_prices import RealPrices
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
from cases.long_runs.result import LongRunResult, inputs_of
from cases.long_runs.scenario_entries import scenarios_from_entry
from cases.long_runs.store import store_in
from cases.price_outlook import history_for, require_case_size
from forecasting import ForecastFile, InputError
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.common.errors import naming, warn
from forecasting.market.calendar import as_day
from forecasting.models.base import Model
from forecasting.models.user.user_class import UserClass, UserObject, as_model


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
    """

    days: pd.DataFrame
    strategies: pd.DataFrame
    differences: pd.DataFrame
    risk: pd.DataFrame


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
        The models to compare, by name: built-in ones, or objects of your own with a `fit` or
        `forecast` method. The default is the case's model.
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
    if refit_days < 1:
        raise InputError(f"refit_days must be 1 or more, not {refit_days}")
    if not 0 <= rejection_rate <= 1:
        raise InputError(f"rejection_rate must be from 0 to 1, not {rejection_rate}")
    case, market = _without_scenario_file(case), case.market
    cases = {
        name: _with_model(case, as_model(model))
        for name, model in (models or {case.forecast.model: case.forecast}).items()
    }
    if taken := {PERFECT_FORESIGHT, ALWAYS_ON, *(name + POINT for name in cases)} & set(cases):
        raise InputError(f"a model cannot be named {min(taken)!r}, which is another strategy")
    history = history_for(case)
    past = RealPrices.of(history, as_day(first_day), as_day(last_day))
    case.require_state_for(past.days[0])
    with naming(case._file):
        market.on(history.calendar, past.days[0])
    for own in cases.values():
        require_case_size(own, history.known_for(past.days[-1]))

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
            if isinstance(cases[name].forecast, ForecastFile | UserClass | UserObject):
                messages += comparison.implausible_error_warnings(
                    name, errors[:, 0], past.errors_of_yesterday
                )
            frames += [_days_table(each, errors[:, column]) for column, each in enumerate(pair)]
            messages += [message for each in pair for message in each.warnings]
    frames += [_days_table(each, np.nan) for each in baselines]
    messages += baselines[1].warnings

    days = pd.concat(frames, ignore_index=True)
    best = np.tile(frames[-1]["profit_eur"], len(frames))
    days.insert(3, "regret_eur", (best - days["profit_eur"]).round(2))
    totals = comparison.totals(days)
    tables = (
        days,
        totals,
        comparison.differences(days, list(cases)),
        comparison.risk(days, list(cases), case.risk.cvar_level),
    )
    slack = max(case.solver.gap, 1e-5) * frames[-1]["profit_eur"].abs().sum() + 1
    bounded = totals[(totals["strategy"] != ALWAYS_ON) | (constraint is None)]
    messages = comparison.negative_regret_warnings(bounded, slack) + messages
    hours = {name: own.market.look_ahead_h or 0 for name, own in cases.items()}
    report = backtest_report(
        case, refit_days, rejection_rate, hours, tables, warn_once_per_kind(messages)
    )
    return Backtest(report, tuple(f for own in cases.values() for f in inputs_of(own)), *tables)


def _without_scenario_file(case: Case) -> Case:
    if not case.prices.files:
        raise InputError(
            f"{case._file or case.name}: prices.files: is missing; a backtest forecasts from those "
            "prices and settles at them"
        )
    if case.forward.file:
        warn(f"a backtest bids on each day's forecast alone, so {case.forward.file} is not used")
    if case.scenarios.file is None:
        return case
    warn(f"a backtest makes each day's scenarios, so {case.scenarios.file} is not used")
    return case.model_copy(update={"scenarios": case.scenarios.model_copy(update={"file": None})})


def _with_model(case: Case, model: Model) -> Case:
    if isinstance(file := getattr(model, "file", None), Path):
        # A worker may have another working directory.
        model = model.model_copy(update={"file": file.absolute()})
    own = with_defaults(case.model_copy(update={"forecast": model}))
    if isinstance(model, ForecastFile) and case.market.look_ahead_h is None:
        # The file's later rows were forecast after gate closure, so the bid may not use them.
        hours = min(own.market.look_ahead_h or 0, 24 * (model.days_known - 1))
        market = own.market.model_copy(update={"look_ahead_h": hours})
        return own.model_copy(update={"market": market})
    return own


def _forecast_errors(forecasts: Forecasts, messages: list[str]) -> Floats:
    """Return the mean absolute errors of the median and of the mean, as an array [day, 2].

    The forecasts' warnings are added to `messages`.
    """
    errors = []
    for number in range(len(forecasts.past.days)):
        entry, real = forecasts.entry(number), forecasts.past.real(number)
        periods = scenarios_from_entry(entry).on_day(real.periods.first_day).periods
        prices = real.periods.resample(real.mean, periods)
        errors.append([np.abs(entry[k][: len(prices)] - prices).mean() for k in ("median", "mean")])
        messages += entry["warnings"]
    return np.array(errors)


def _days_table(strategy: Strategy, errors: Floats | float) -> pd.DataFrame:
    frame = pd.DataFrame(strategy.rows).round(2).assign(mae_eur_mwh=np.round(errors, 4))
    if strategy.name == ALWAYS_ON:
        frame[["expected_profit_eur", "var_eur", "cvar_eur"]] = np.nan
    return frame
