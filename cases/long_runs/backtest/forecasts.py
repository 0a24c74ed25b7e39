"""Make each day's scenarios from one model, once for all the strategies that use it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial

import numpy as np

from cases.case_file.case import Case, Scenarios
from cases.long_runs.backtest.real_prices import RealPrices
from cases.long_runs.chains import Chain, Step, take_until_time_is_up
from cases.long_runs.model_inputs import model_inputs
from cases.long_runs.rolling_bids import Record
from cases.long_runs.scenario_entries import scenarios_to_entry
from cases.long_runs.store import Store, digest
from cases.price_outlook import days_in_horizon, scenarios_from
from forecasting import InputError, PriceForecast, PriceHistory
from forecasting.common.work import with_warnings, worker_count
from forecasting.evaluation.rolling_fit import RollingFit
from forecasting.forecast import ShapeError
from forecasting.models.base import DEFAULT_PATHS, FittedModel
from scenarios import ScenarioSet

# A model that reuses its previous fit starts cold in each run of days, so its runs are kept long.
_SHORTEST_LONG_RUN = 30
_MOST_DAYS_A_TASK = 64


@dataclass(frozen=True, eq=False)
class _Request:
    """What one delivery day needs from the forecast: its horizon, periods and price limits."""

    day: date
    days: int
    period_minutes: int
    limits: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Forecasts:
    """The daily forecasts of the case's model, which is refitted every `refit_days` days.

    A span is the days that share one fit. Days are numbered from 0, the first of the backtest.
    """

    case: Case
    past: RealPrices
    refit_days: int
    store: Store

    def entry(self, number: int) -> Record:
        """Fetch a day's scenarios, mean and median from the store, once the chains have run."""
        if (entry := self.store.get(self._keys[number])) is None:
            raise InputError(f"{self.store.folder}: was changed during the run; run it again")
        return entry

    def limits(self, number: int) -> tuple[float, float]:
        """Return the price floor and cap of a day's bid."""
        return self._requests[number].limits

    def chains(self) -> list[Chain]:
        """Split the unfinished spans into one chain of neighbouring days for each worker."""
        numbers = range(len(self.past.days))
        spans = [numbers[start : start + self.refit_days] for start in numbers[:: self.refit_days]]
        spans = [span for span in spans if not all(self.store.get(self._keys[n]) for n in span)]
        shortest = _SHORTEST_LONG_RUN if self.case.forecast.prefers_long_runs else 1
        runs = max(min(worker_count(), len(spans) // shortest), 1)
        ends = np.linspace(0, len(spans), runs + 1).round().astype(int)
        return [self._run(spans[ends[run] : ends[run + 1]]) for run in range(runs)]

    def _run(self, spans: list[range]) -> Chain:
        fitted = None
        while spans:
            coming = spans[: _MOST_DAYS_A_TASK // self.refit_days + 1]
            requests = [[self._requests[number] for number in span] for span in coming]
            known = self.past.history.known_for(requests[-1][-1].day)
            call = partial(_forecast_some_spans, self.case, known, fitted, requests)
            done, fitted = yield Step(call, sum(map(len, spans)))
            for entries in done:
                for number, entry in zip(spans.pop(0), entries, strict=True):
                    self.store.put(self._keys[number], entry)

    @cached_property
    def _requests(self) -> list[_Request]:
        market, calendar, requests = self.case.market, self.past.history.calendar, []
        for number, day in enumerate(self.past.days):
            rules = market.on(calendar, day)
            minutes = rules.period_minutes or int(self.past.real(number).periods.minutes[0])
            limits = rules.price_floor_eur_mwh, rules.price_cap_eur_mwh
            days = days_in_horizon(calendar, day, market.look_ahead_h)
            requests.append(_Request(day, days, minutes, limits))
        return requests

    @cached_property
    def _keys(self) -> list[str]:
        common = digest(model_inputs(self.case.forecast, self.store.run), self.case.scenarios)
        return [
            digest("forecast", common, request, number % self.refit_days, self.past.digests[number])
            for number, request in enumerate(self._requests)
        ]


def _forecast_some_spans(
    case: Case,
    history: PriceHistory,
    fitted: FittedModel | None,
    spans: Sequence[Sequence[_Request]],
) -> tuple[list[list[Record]], FittedModel | None]:
    """Forecast the first of these spans in a worker, as many as one task has time for.

    Return their entries, and the fitted model if the next fit can start from it.
    """
    rolling = RollingFit(case.forecast, fitted)

    def entry_for(request: _Request, refits: bool) -> Record:
        return _entry(case, _forecast(case, rolling, history, request, refits), request)

    def in_turn() -> Iterator[list[Record]]:
        for span in spans:
            answers = (with_warnings(entry_for, request, request is span[0]) for request in span)
            yield [entry | {"warnings": messages} for entry, messages in answers]

    done = take_until_time_is_up(in_turn())
    return done, rolling.fitted if case.forecast.prefers_long_runs else None


def _forecast(
    case: Case, rolling: RollingFit, history: PriceHistory, request: _Request, refits: bool
) -> PriceForecast:
    try:
        forecast = rolling.forecast(
            history.known_for(request.day),
            refits=refits,
            days=request.days,
            paths=case.scenarios.paths or DEFAULT_PATHS,
            seed=case.scenarios.seed,
            period_minutes=request.period_minutes,
        )
    except ShapeError as error:
        if request.days > 1:
            raise InputError(
                f"{error}. The bid looks past midnight, so return a price for each of `periods`, "
                "or give --set market.look_ahead_h=0"
            ) from error
        raise
    if forecast.periods.first_day != request.day:
        raise InputError(
            f"with its options, {case.forecast.model} does not forecast {request.day:%A} "
            f"{request.day}, and a backtest cannot skip a day"
        )
    return replace(forecast, paths=forecast.paths.clip(*request.limits))


def _entry(case: Case, forecast: PriceForecast, request: _Request) -> Record:
    scenarios = scenarios_of(forecast, case.scenarios, request.limits)
    return scenarios_to_entry(scenarios) | {"mean": forecast.mean, "median": forecast.median}


def scenarios_of(
    forecast: PriceForecast, settings: Scenarios, limits: tuple[float, float]
) -> ScenarioSet:
    """Turn a forecast into scenarios, of which a point forecast or a few paths give no more."""
    if len(forecast.paths) == 1 or settings.method == "paths":
        count = min(settings.count or 1, len(forecast.paths))
        settings = settings.model_copy(update={"count": count})
    return scenarios_from(forecast, settings, limits)
