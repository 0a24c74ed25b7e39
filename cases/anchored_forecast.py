"""The forecast of `gencobid forecast` and `gencobid scenarios`, for any period and with quotes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cases.case_file.case import Scenarios
from cases.price_outlook import (
    WEEK_DAYS,
    anchored_for,
    days_to_simulate,
    forecast_for,
    require_scenario_size,
    scenarios_from,
)
from forecasting import LongRun, PriceForecast, PriceHistory
from forecasting.common.errors import counted, warn
from forecasting.common.work import with_warnings
from forecasting.models.base import Model, forecast_periods
from forecasting.registry import DEFAULT_MODEL, make_model
from scenarios import ScenarioSet, path_scenarios
from scenarios.forward import Quote, read_quotes
from scenarios.forward_curve import anchored


@dataclass(frozen=True, eq=False)
class AnchoredForecast:
    forecast: PriceForecast
    model: Model
    has_day_ahead_week: bool
    quotes: tuple[Quote, ...]

    @property
    def models(self) -> str:
        return f"{DEFAULT_MODEL} for a week, then " * self.has_day_ahead_week + self.model.model

    @property
    def basis(self) -> str:
        """A line on what the level rests on, or nothing for a short forecast without quotes."""
        if self.quotes:
            return f"Anchored to {counted(len(self.quotes), 'quote')}.\n"
        is_long = len(self.forecast.periods.days) > WEEK_DAYS
        return "Without quotes (--forward), the level rests on past prices alone.\n" * is_long

    def scenarios(self, settings: Scenarios) -> ScenarioSet:
        """Make scenarios, and anchor them again, since a choice of paths has another mean."""
        made = scenarios_from(self.forecast, settings)
        whole = [quote for quote in self.quotes if quote.lies_within(made.periods.days)]
        # Any warning about the quotes was given for the forecast.
        return with_warnings(anchored, made, whole)[0]


def anchored_forecast(
    day: date | None,
    history: PriceHistory,
    model: Model | None,
    *,
    forward: Path | None,
    spelling: Mapping[str, Any],
    days: int,
    paths: int,
    seed: int,
    period_minutes: int | None,
    scenarios: Scenarios | None,
) -> AnchoredForecast:
    """Forecast `days` days from `day`, anchored to the quotes in the file `forward`, if any.

    Without a `model`, the first week after the history is the day-ahead model's, and any later day
    the long-run model's.
    """
    start = day or history.next_day
    known = history.known_for(min(start, history.next_day))
    quotes = read_quotes(forward, start, **spelling) if forward else ()
    chosen = model or _default_model(known, days)
    first, count = days_to_simulate(history, chosen, start, days, quotes)
    if scenarios:
        periods = forecast_periods(history.known_for(start), days, paths, period_minutes)
        require_scenario_size(scenarios, len(periods))
    simulate = partial(
        forecast_for, day and first, history, paths=paths, seed=seed, period_minutes=period_minutes
    )
    forecast = simulate(chosen, days=count)
    is_spliced = model is None and isinstance(chosen, LongRun) and (start - first).days < WEEK_DAYS
    if is_spliced:
        forecast = _spliced(simulate(make_model({}), days=WEEK_DAYS), forecast)
    wanted = forecast.periods.days[(start - first).days :][:days]
    if forward:
        whole = path_scenarios(forecast, len(forecast.paths))
        limits = known.price_limits(forecast.periods)
        whole, quotes = anchored_for(whole, forward, quotes, wanted, limits)
        forecast = replace(forecast, paths=whole.prices)
    if not (kept := np.isin(forecast.periods.day_of, wanted)).all():
        forecast = PriceForecast(forecast.periods[kept], forecast.paths[:, kept])
    quotes = tuple(quote for quote in quotes if quote.covers(wanted).any())
    return AnchoredForecast(forecast, chosen, is_spliced, quotes)


def _default_model(known: PriceHistory, days: int) -> Model:
    if days > WEEK_DAYS:
        if len(known.past_days()) >= LongRun()._needed_days:
            return LongRun()
        warn(f"{known.name}: is too short for the long-run model, so the forecast has no seasons")
    return make_model({})


def _spliced(week: PriceForecast, later: PriceForecast) -> PriceForecast:
    """Continue each of the week's paths by the later one that has its rank on the last day."""
    count = len(week.periods)
    last_day = np.flatnonzero(week.periods.day_of == week.periods.days[-1])
    ours, theirs = (np.argsort(each.paths[:, last_day].mean(axis=1)) for each in (week, later))
    paths = later.paths[theirs[np.argsort(ours)]]
    paths[:, :count] = week.paths
    return replace(later, paths=paths)
