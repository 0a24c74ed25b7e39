"""The price outlook of a case: its history, its forecast and the scenarios made from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from bidding.problem.checks import require_solvable_size
from cases.case_file.case import Case, Market, Scenarios
from forecasting import InputError, Periods, PriceForecast, PriceHistory
from forecasting.common import sizes
from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import naming, some_of, warn
from forecasting.common.held import FileOrTable, HeldTable
from forecasting.history.arrivals import warn_of_late_forecasts
from forecasting.history.checking import warn_of_recent_oddities
from forecasting.history.from_pandas import history_in
from forecasting.market.calendar import Calendar, day_range
from forecasting.models.base import (
    DEFAULT_PATHS,
    LONGEST_HORIZON_DAYS,
    FittedModel,
    Model,
    forecast_periods,
)
from forecasting.registry import MODELS
from forecasting.tables.options import PeriodOptions, ReadOptions, Spelling
from scenarios import ScenarioSet, interval_scenarios, path_scenarios, read_scenarios
from scenarios.forward import Quote, read_quotes
from scenarios.forward_curve import anchored
from scenarios.quote_checks import delivering, usable_quotes
from scenarios.reduction import require_reducible

_LONGEST_MISSING_END_H = 3
_HORIZON_PATHS = 300
# Beyond so many days a horizon is long: it may lie in the future, and takes the long-run model.
WEEK_DAYS = 7
_STALE_QUOTE_DAYS = 7
# This stands in for `Model.fit`, and must give the same fitted model.
Fit = Callable[[Model, PriceHistory], FittedModel]


@dataclass(frozen=True, eq=False)
class PriceOutlook:
    """Everything that a run knows about prices at gate closure."""

    day: date  # This is the first delivery day.
    scenarios: ScenarioSet  # These begin on that day, but a long horizon's may begin earlier.
    history: PriceHistory | None = None  # It ends at gate closure.
    forecast: PriceForecast | None = None  # It is None if the scenarios come from a file.


def history_for(case: Case, files: Sequence[Path] | None = None) -> PriceHistory:
    """Read the case's price files, or else `files`, as its [market] and [prices] sections say."""
    zone, holidays = case.market.zone, case.market.holidays
    return history_in(files or case.prices.files, zone, holidays, **_reading(case))


def _reading(case: Case, keys: type[Spelling] = ReadOptions) -> dict[str, Any]:
    return case.prices.model_dump(include=set(keys.model_fields))


def days_in_horizon(calendar: Calendar, day: date, look_ahead_h: float | None) -> int:
    """Count the delivery day and each later day that its look-ahead touches."""
    hours = look_ahead_h or 0
    later = calendar.day_starts(day_range(day, int(hours // 23) + 2))[1:]
    return 1 + int(((later - later[0]) / np.timedelta64(1, "h") < hours).sum())


def outlook_for(case: Case, fit: Fit | None = None) -> PriceOutlook:
    """Make the outlook for the delivery day and its look-ahead."""
    history = history_for(case) if case.scenarios.file is None else None
    outlook = unanchored_outlook(case, 1, history, fit)
    scenarios, quotes = anchored_to_file(outlook.scenarios, case, outlook.day, 1)
    return replace(outlook, scenarios=scenarios, forecast=None) if quotes else outlook


def unanchored_outlook(
    case: Case, days: int, history: PriceHistory | None, fit: Fit | None = None
) -> PriceOutlook:
    """Make the outlook for `days` days and the last one's look-ahead, before quotes move it."""
    market = case.market
    if case.scenarios.file is not None:
        return _from_file(case, case.scenarios.file)
    assert history is not None
    day = market.day or history.next_day
    with naming(case._file):
        rules = market.on(history.calendar, day)
    reached = days_in_horizon(history.calendar, day + timedelta(days - 1), market.look_ahead_h)
    paths = case.scenarios.paths or (DEFAULT_PATHS if days == 1 else _HORIZON_PATHS)
    require_case_size(case, history.known_for(day), paths if days > 1 else None)
    quotes = quotes_for(case, day, case.forward.file) if case.forward.file else ()
    first, count = days_to_simulate(history, case.forecast, day, days, quotes)
    forecast = forecast_for(
        market.day and first,
        history,
        case.forecast,
        days=max(count, (day - first).days + days - 1 + reached),
        paths=paths,
        seed=case.scenarios.seed,
        # Where the market leaves the choice, offers keep the periods of the prices.
        period_minutes=rules.period_minutes or history.known_for(day).last_minutes,
        fit=fit,
    )
    if days == 1:
        limits = rules.price_floor_eur_mwh, rules.price_cap_eur_mwh
        forecast = replace(forecast, paths=forecast.paths.clip(*limits))
        scenarios = scenarios_from(forecast, case.scenarios, limits)
    else:
        paths_within = forecast.paths.clip(*price_limits(market, forecast.periods))
        forecast = replace(forecast, paths=paths_within)
        # An interval scenario would be low or high for the whole horizon, and overstate the risk.
        scenarios = path_scenarios(forecast, len(forecast.paths))
    origin = forecast.periods.first_day
    return PriceOutlook(market.day or origin, scenarios, history.known_for(origin), forecast)


def price_limits(market: Market, periods: Periods) -> tuple[Floats, Floats]:
    """Return each period's floor and cap, by the market's rules on its day."""
    rules = [market.on(periods.calendar, day) for day in periods.days.tolist()]
    by_day = np.array([(each.price_floor_eur_mwh, each.price_cap_eur_mwh) for each in rules])
    floor, cap = by_day[periods.days.searchsorted(periods.day_of)].T
    return floor, cap


def is_fitted_here(model: Model) -> bool:
    """Tell whether the model is one of ours that is estimated on the history it is given."""
    return model.model in MODELS.keys() - {"saved"} and type(model) is MODELS[model.model]


def days_to_simulate(
    history: PriceHistory, model: Model, day: date, days: int, quotes: Sequence[Quote]
) -> tuple[date, int]:
    """Return the first day and the number of days to simulate for `days` days from `day`.

    A long horizon's simulation begins where the history ends. It goes on to the end of each quoted
    product that delivers in the horizon, since only a whole product can be held to its quote.
    """
    if not WEEK_DAYS < days <= LONGEST_HORIZON_DAYS:
        return day, days
    if not (is_fitted_here(model) or model.model == "saved"):
        return day, days
    first = min(day, history.next_day)
    if (count := (day - first).days + days) > LONGEST_HORIZON_DAYS:
        raise InputError(
            f"{history.name}: its prices end before {first}, and {days} days from {day} end "
            f"{count:,} days after that; the limit is {LONGEST_HORIZON_DAYS:,}"
        )
    if first < day:
        warn(
            f"{history.name}: its prices end before {first}, so those from then until {day} are "
            "simulated too"
        )
    needed = delivering(quotes, day, day + timedelta(days - 1))
    counts = [(quote.last_day - first).days + 1 for quote in needed if quote.first_day >= first]
    return first, max([count, *(each for each in counts if each <= LONGEST_HORIZON_DAYS)])


def quotes_for(case: Case, day: date, file: FileOrTable, per: str = "MWh") -> tuple[Quote, ...]:
    """Read a case's quotes of power, a fuel or CO2, as they were known at the gate for `day`."""
    own = case.forward.model_dump(exclude={"file"}, exclude_none=True)
    options = _reading(case, Spelling) | (own if file == case.forward.file else {})
    return read_quotes(file, day, per, **options)


def anchored_to_file(
    scenarios: ScenarioSet, case: Case, day: date, days: int
) -> tuple[ScenarioSet, tuple[Quote, ...]]:
    """Anchor scenarios to the case's quotes for `days` days from `day`, and return those used."""
    if (file := case.forward.file) is None:
        return scenarios, ()
    limits = price_limits(case.market, scenarios.periods)
    return anchored_for(scenarios, file, quotes_for(case, day, file), day_range(day, days), limits)


def anchored_for(
    scenarios: ScenarioSet,
    file: FileOrTable,
    quotes: Sequence[Quote],
    wanted: Times,
    limits: tuple[Floats, Floats],
) -> tuple[ScenarioSet, tuple[Quote, ...]]:
    """Anchor scenarios to the quotes of `file` for the `wanted` days, and return those used."""
    first, traded_on = scenarios.periods.first_day, quotes[0].traded_on
    if traded_on and (age := (first - traded_on).days) > _STALE_QUOTE_DAYS:
        warn(f"{file}: its latest quotes are of {traded_on}, {age} days before {first}")
    with naming(file):
        usable = usable_quotes(quotes, scenarios.periods.days, wanted)
        return anchored(scenarios, usable, limits), usable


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
    fit: Fit | None = None,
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
    fitted = fit(model, known) if fit else model.fit(known)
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


def _from_file(case: Case, file: FileOrTable) -> PriceOutlook:
    market = case.market
    options = case.scenarios.model_dump(include=set(PeriodOptions.model_fields), exclude_unset=True)
    unused = sorted(f"scenarios.{k}" for k in case.scenarios.model_fields_set - {"file", *options})
    if "forecast" in case.model_fields_set:
        unused.append("[forecast]")
    if unused:
        warn(f"the scenarios come from {file}, so these have no effect: {some_of(unused)}")
    options = _reading(case, Spelling) | options
    source = file.content if isinstance(file, HeldTable) else file
    scenarios = read_scenarios(source, zone=market.zone, holidays=market.holidays, **options)
    day = market.day or scenarios.periods.first_day
    with naming(file):
        scenarios = scenarios.from_day(day)
    if not case.prices.files:
        return PriceOutlook(day, scenarios)
    calendar = scenarios.periods.calendar
    history = history_in(case.prices.files, calendar.zone, calendar.holidays, **_reading(case))
    return PriceOutlook(day, scenarios, history.known_for(day))
