"""The price outlook of a case: its history, its forecast and the scenarios made from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from bidding.problem.checks import require_solvable_size
from cases.case_file.case import Case, Scenarios
from forecasting import InputError, PriceForecast, PriceHistory, read_prices
from forecasting.common import sizes
from forecasting.common.errors import naming, some_of, warn
from forecasting.history.arrivals import warn_of_late_forecasts
from forecasting.history.checking import warn_of_recent_oddities
from forecasting.market.calendar import Calendar, day_range
from forecasting.models.base import DEFAULT_PATHS, Model, forecast_periods
from forecasting.tables.options import PeriodOptions, ReadOptions, Spelling
from scenarios import ScenarioSet, interval_scenarios, path_scenarios, read_scenarios
from scenarios.reduction import require_reducible

_LONGEST_MISSING_END_H = 3
_HORIZON_PATHS = 300


@dataclass(frozen=True, eq=False)
class PriceOutlook:
    """Everything that a run knows about prices at gate closure."""

    scenarios: ScenarioSet  # These begin on the delivery day.
    history: PriceHistory | None = None  # It ends at gate closure.
    forecast: PriceForecast | None = None  # It is None if the scenarios come from a file.


def history_for(case: Case, files: Sequence[Path] | None = None) -> PriceHistory:
    """Read the case's price files, or else `files`, as its [market] and [prices] sections say."""
    zone, holidays = case.market.zone, case.market.holidays
    return read_prices(files or case.prices.files, zone=zone, holidays=holidays, **_reading(case))


def _reading(case: Case, keys: type[Spelling] = ReadOptions) -> dict[str, Any]:
    return case.prices.model_dump(include=set(keys.model_fields))


def days_in_horizon(calendar: Calendar, day: date, look_ahead_h: float | None) -> int:
    """Count the delivery day and each later day that its look-ahead touches."""
    hours = look_ahead_h or 0
    later = calendar.day_starts(day_range(day, int(hours // 23) + 2))[1:]
    return 1 + int(((later - later[0]) / np.timedelta64(1, "h") < hours).sum())


def outlook_for(case: Case, days: int = 1) -> PriceOutlook:
    """Make the outlook for `days` delivery days and the look-ahead of the last one."""
    market = case.market
    if case.scenarios.file is not None:
        return _from_file(case, case.scenarios.file)
    history = history_for(case)
    day = market.day or history.next_day
    with naming(case._file):
        rules = market.on(history.calendar, day)
    reached = days_in_horizon(history.calendar, day + timedelta(days - 1), market.look_ahead_h)
    paths = case.scenarios.paths or (DEFAULT_PATHS if days == 1 else _HORIZON_PATHS)
    require_case_size(case, history.known_for(day), paths if days > 1 else None)
    forecast = forecast_for(
        market.day,
        history,
        case.forecast,
        days=days - 1 + reached,
        paths=paths,
        seed=case.scenarios.seed,
        # Where the market leaves the choice, offers keep the periods of the prices.
        period_minutes=rules.period_minutes or history.known_for(day).last_minutes,
    )
    limits = rules.price_floor_eur_mwh, rules.price_cap_eur_mwh
    forecast = replace(forecast, paths=forecast.paths.clip(*limits))
    if days == 1:
        scenarios = scenarios_from(forecast, case.scenarios, limits)
    else:
        # An interval scenario would be low or high for the whole horizon, and overstate the risk.
        scenarios = path_scenarios(forecast, len(forecast.paths))
    return PriceOutlook(scenarios, history.known_for(forecast.periods.first_day), forecast)


def require_case_size(case: Case, known: PriceHistory, all_paths: int | None = None) -> None:
    """Refuse a case whose bid for `known.next_day` is too large, before a model is fitted.

    `all_paths` is the number of paths of a what-if that takes each of them as a scenario.
    """
    market, settings, day = case.market, case.scenarios, known.next_day
    with naming(case._file):
        days = days_in_horizon(known.calendar, day, market.look_ahead_h)
        minutes = market.on(known.calendar, day).period_minutes
        periods = len(forecast_periods(known, days, all_paths or settings.paths or 1, minutes))
        if not all_paths:
            require_scenario_size(settings, periods)
        count = all_paths or settings.count or 1
        require_solvable_size(case.sellers, case.contracts, count, periods)
        if case.solver.formulation == "extensive":
            sizes.EXTENSIVE_OUTPUTS.require(len(case.units), count, periods)


def require_scenario_size(settings: Scenarios, periods: int) -> None:
    """Refuse settings for which `scenarios_from` would refuse a forecast of so many periods."""
    count, paths = settings.count or 1, settings.paths or 1
    sizes.SCENARIOS.require(count, periods)
    if settings.method == "paths" and count < paths:
        require_reducible(paths)


def scenarios_from(
    forecast: PriceForecast, settings: Scenarios, limits: tuple[float, float] | None = None
) -> ScenarioSet:
    """Turn a forecast into scenarios. The settings must have their defaults filled in."""
    assert settings.count is not None
    if settings.method == "paths":
        return path_scenarios(forecast, settings.count)
    return interval_scenarios(forecast, settings.count, limits=limits)


def forecast_for(
    day: date | None,
    history: PriceHistory,
    model: Model,
    *,
    days: int,
    paths: int,
    seed: int,
    period_minutes: int | None,
    scenarios: Scenarios | None = None,
) -> PriceForecast:
    """Fit the model on what was known at gate closure for `day`, and forecast from that day.

    Without a `day`, the forecast begins on the first day after the history that the model covers.
    Its size, and that of any `scenarios` to be made from it, is checked before the fit.
    """
    known = history.known_for(day or history.next_day)
    periods = forecast_periods(known, days, paths, period_minutes)
    if scenarios:
        require_scenario_size(scenarios, len(periods))
    _require_complete_day_before(known)
    warn_of_late_forecasts(known)
    warn_of_recent_oddities(known)
    fitted = model.fit(known)
    forecast = fitted.forecast(days, paths=paths, seed=seed, period_minutes=period_minutes)
    if day not in (None, forecast.periods.first_day):
        raise InputError(
            f"with its options, {model.model} does not forecast {day:%A} {day}; "
            f"the next day that it does is {forecast.periods.first_day}"
        )
    return forecast


def _require_complete_day_before(known: PriceHistory) -> None:
    """Refuse a history whose last day stops more than a few hours early.

    A download that was cut short lacks the very prices that matter most to the forecast.
    """
    last = int(np.flatnonzero(~np.isnan(known.prices))[-1])
    eve = known.periods.day_of == np.datetime64(known.next_day - timedelta(days=1))
    if (
        eve[last]
        and known.periods.hours[last + 1 :][eve[last + 1 :]].sum() > _LONGEST_MISSING_END_H
    ):
        raise InputError(
            f"{known.name}: the history stops too early: its last price is for "
            f"{known.periods.label(last)}, but a forecast for {known.next_day} needs that day's "
            f"prices; supply them, or give --day {known.periods.day_of[last]}"
        )


def _from_file(case: Case, file: Path) -> PriceOutlook:
    market = case.market
    options = case.scenarios.model_dump(include=set(PeriodOptions.model_fields), exclude_unset=True)
    unused = sorted(f"scenarios.{k}" for k in case.scenarios.model_fields_set - {"file", *options})
    if "forecast" in case.model_fields_set:
        unused.append("[forecast]")
    if unused:
        warn(f"the scenarios come from {file}, so these have no effect: {some_of(unused)}")
    options = _reading(case, Spelling) | options
    scenarios = read_scenarios(file, zone=market.zone, holidays=market.holidays, **options)
    day = market.day or scenarios.periods.first_day
    with naming(file):
        scenarios = scenarios.from_day(day)
    if not case.prices.files:
        return PriceOutlook(scenarios)
    calendar = scenarios.periods.calendar
    history = read_prices(
        case.prices.files, zone=calendar.zone, holidays=calendar.holidays, **_reading(case)
    )
    return PriceOutlook(scenarios, history.known_for(day))
