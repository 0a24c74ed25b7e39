"""What a run knows about the delivery day's prices."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from cases.case import Case
from forecasting import InputError, PriceForecast, PriceHistory, read_prices
from forecasting.files.errors import naming, some_of, warn
from forecasting.model import Model
from scenarios import ScenarioSet, interval_scenarios, read_scenarios


@dataclass(frozen=True, eq=False)
class Outlook:
    scenarios: ScenarioSet
    history: PriceHistory | None = None  # as known at gate closure
    forecast: PriceForecast | None = None  # None with the user's own scenarios


def outlook_for(case: Case) -> Outlook:
    market = case.market
    if case.scenarios.file is not None:
        return _from_file(case, case.scenarios.file)
    history = read_prices(case.prices.files, zone=market.zone, holidays=market.holidays)
    with naming(case._file):
        rules = market.on(history.calendar, market.day or history.next_day)
    forecast = forecast_for(
        market.day,
        history,
        case.forecast,
        seed=case.scenarios.seed,
        period_minutes=rules.period_minutes,
    )
    limits = rules.price_floor_eur_mwh, rules.price_cap_eur_mwh
    forecast = replace(forecast, paths=forecast.paths.clip(*limits))
    scenarios = interval_scenarios(forecast, case.scenarios.count, limits=limits)
    return Outlook(scenarios, history.known_for(forecast.periods.first_day), forecast)


def forecast_for(
    day: date | None,
    history: PriceHistory,
    model: Model,
    *,
    days: int = 1,
    seed: int,
    period_minutes: int | None,
) -> PriceForecast:
    """Forecast from `day`, or from the first day that the model covers, with no look-ahead."""
    fitted = model.fit(history.known_for(day or history.next_day))
    forecast = fitted.forecast(days, seed=seed, period_minutes=period_minutes)
    if day not in (None, forecast.periods.first_day):
        raise InputError(
            f"with its options, {model.model} does not forecast {day:%A} {day}; "
            f"the next day that it does is {forecast.periods.first_day}"
        )
    return forecast


def _from_file(case: Case, file: Path) -> Outlook:
    market = case.market
    unused = sorted(f"scenarios.{key}" for key in case.scenarios.model_fields_set - {"file"})
    if "forecast" in case.model_fields_set:
        unused.append("[forecast]")
    if unused:
        warn(f"the scenarios come from {file}, so these have no effect: {some_of(unused)}")
    scenarios = read_scenarios(file, zone=market.zone, holidays=market.holidays)
    day = market.day or scenarios.periods.first_day
    with naming(file):
        scenarios = scenarios.on_day(day)
    if not case.prices.files:
        return Outlook(scenarios)
    calendar = scenarios.periods.calendar
    history = read_prices(case.prices.files, zone=calendar.zone, holidays=calendar.holidays)
    return Outlook(scenarios, history.known_for(day))
