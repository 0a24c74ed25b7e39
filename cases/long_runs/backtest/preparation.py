"""Check a backtest's inputs before any work, and adapt the case to each model."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from cases.case_file.case import Case
from cases.case_file.defaults import with_defaults
from cases.long_runs.backtest.real_prices import RealPrices
from cases.price_outlook import history_for, require_case_size
from forecasting import ForecastFile, InputError
from forecasting.common.errors import naming, warn
from forecasting.market.calendar import as_day
from forecasting.models.base import Model


def require_settings(refit_days: int, rejection_rate: float) -> None:
    if refit_days < 1:
        raise InputError(f"refit_days must be 1 or more, not {refit_days}")
    if not 0 <= rejection_rate <= 1:
        raise InputError(f"rejection_rate must be from 0 to 1, not {rejection_rate}")


def real_prices_for(
    case: Case, variants: Iterable[Case], first_day: date | str, last_day: date | str
) -> RealPrices:
    """Read the case's prices, and refuse days on which it or one of its variants cannot bid."""
    history = history_for(case)
    past = RealPrices.of(history, as_day(first_day), as_day(last_day))
    case.require_state_for(past.days[0])
    with naming(case._file):
        case.market.on(history.calendar, past.days[0])
    for own in variants:
        require_case_size(own, history.known_for(past.days[-1]))
    return past


def without_scenario_file(case: Case) -> Case:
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


def with_model(case: Case, model: Model) -> Case:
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
