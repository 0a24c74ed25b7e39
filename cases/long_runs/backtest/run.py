"""From a case and some models to their profits on past days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cases.case_file.case import Case
from cases.long_runs.backtest import comparison
from cases.long_runs.backtest.findings import backtest_findings
from cases.long_runs.backtest.forecasts import Forecasts
from cases.long_runs.backtest.past import Past
from cases.long_runs.backtest.strategies import (
    ALWAYS_ON,
    PERFECT_FORESIGHT,
    POINT,
    Strategy,
    always_on,
    model_strategies,
    perfect_foresight,
)
from cases.long_runs.chains import pass_on, run_chains
from cases.long_runs.outlooks import from_entry
from cases.long_runs.reported import Reported, inputs_of
from cases.long_runs.store import store_in
from cases.outlook import history_for, settled
from forecasting import ForecastFile, InputError
from forecasting.common.arrays import Floats
from forecasting.common.errors import naming, require_type, warn
from forecasting.market.calendar import as_day
from forecasting.models.base import Model
from forecasting.models.user.user_class import UserClass, UserObject, as_model


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Reported):
    """Made by `run_backtest`. The tables are those that `write` stores."""

    days: pd.DataFrame
    strategies: pd.DataFrame
    differences: pd.DataFrame
    risk: pd.DataFrame


def run_backtest(
    case: Case,
    first_day: date | str,
    last_day: date | str,
    models: Mapping[str, object] | None = None,
    *,
    refit_days: int = 1,
    store: str | PathLike[str] | None = None,
) -> Backtest:
    """Forecast, bid and settle each day, with `models` by name or else the case's own.

    Finished work is kept in the folder `store`, and not done again.
    """
    require_type("case", case, Case)
    if refit_days < 1:
        raise InputError(f"refit_days must be 1 or more, not {refit_days}")
    case, market = _on_forecasts(case), case.market
    cases = {
        name: _with_model(case, as_model(model))
        for name, model in (models or {case.forecast.model: case.forecast}).items()
    }
    if taken := {PERFECT_FORESIGHT, ALWAYS_ON, *(name + POINT for name in cases)} & set(cases):
        raise InputError(f"a model cannot be named {min(taken)!r}, which is another strategy")
    history = history_for(case)
    past = Past.of(history, as_day(first_day), as_day(last_day))
    case.require_state_for(past.days[0])
    with naming(case._file):
        market.on(history.calendar, past.days[0])

    with store_in(store) as kept:
        forecasts = {name: Forecasts(own, past, refit_days, kept) for name, own in cases.items()}
        yardsticks = [always_on(case, past), perfect_foresight(case, past)]
        # These need no forecast, so a case that cannot bid fails at once.
        chains = [each.chain(kept) for each in yardsticks]
        chains += [chain for each in forecasts.values() for chain in each.chains()]
        run_chains(chains, "Forecasts and yardsticks")
        pairs = {name: model_strategies(name, each) for name, each in forecasts.items()}
        run_chains((each.chain(kept) for pair in pairs.values() for each in pair), "Bids")
        frames: list[pd.DataFrame] = []
        messages: list[str] = []
        for name, pair in pairs.items():
            errors = _errors(forecasts[name], messages)
            if isinstance(cases[name].forecast, ForecastFile | UserClass | UserObject):
                messages += comparison.doubtful_errors(name, errors[:, 0], past.errors_of_yesterday)
            frames += [_frame(each, errors[:, column]) for column, each in enumerate(pair)]
            messages += [message for each in pair for message in each.warnings]
    frames += [_frame(each, np.nan) for each in yardsticks]
    messages += yardsticks[1].warnings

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
    messages = comparison.beating_foresight(totals, slack) + messages
    hours = {name: own.market.look_ahead_h or 0 for name, own in cases.items()}
    findings = backtest_findings(case, refit_days, hours, tables, pass_on(messages))
    return Backtest(findings, tuple(f for own in cases.values() for f in inputs_of(own)), *tables)


def _on_forecasts(case: Case) -> Case:
    if not case.prices.files:
        raise InputError(
            f"{case._file or case.name}: prices.files: is missing; a backtest forecasts from those "
            "prices and settles at them"
        )
    if case.scenarios.file is None:
        return case
    warn(f"a backtest makes each day's scenarios, so {case.scenarios.file} is not used")
    return case.model_copy(update={"scenarios": case.scenarios.model_copy(update={"file": None})})


def _with_model(case: Case, model: Model) -> Case:
    if isinstance(file := getattr(model, "file", None), Path):
        model = model.model_copy(update={"file": file.absolute()})  # Workers have other folders.
    own = settled(case.model_copy(update={"forecast": model}))
    if isinstance(model, ForecastFile) and case.market.look_ahead_h is None:
        # The file's later rows were made after gate closure, and are no look-ahead.
        hours = min(own.market.look_ahead_h or 0, 24 * (model.days_known - 1))
        market = own.market.model_copy(update={"look_ahead_h": hours})
        return own.model_copy(update={"market": market})
    return own


def _errors(forecasts: Forecasts, messages: list[str]) -> Floats:
    """[day, 2]: the mean absolute error of the median and of the mean."""
    errors = []
    for number in range(len(forecasts.past.days)):
        entry, real = forecasts.entry(number), forecasts.past.real(number)
        periods = from_entry(entry).on_day(real.periods.first_day).periods
        prices = real.periods.resample(real.mean, periods)
        errors.append([np.abs(entry[k][: len(prices)] - prices).mean() for k in ("median", "mean")])
        messages += entry["warnings"]
    return np.array(errors)


def _frame(strategy: Strategy, errors: Floats | float) -> pd.DataFrame:
    frame = pd.DataFrame(strategy.rows).round(2).assign(mae_eur_mwh=np.round(errors, 4))
    if strategy.name == ALWAYS_ON:
        frame[["expected_profit_eur", "var_eur", "cvar_eur"]] = np.nan
    return frame
