"""Out-of-sample forecasts, day after day."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from forecasting.common.errors import InputError, counted, require_type, some_of, warn
from forecasting.common.work import as_done, warn_of_first, with_warnings, worker_count
from forecasting.evaluation.run import Run
from forecasting.evaluation.tally import shown_tally
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import as_day
from forecasting.models.base import DEFAULT_PATHS, Model
from forecasting.models.user.own_class import as_model

_RUNS_A_WORKER = 8


def rolling_forecasts(
    history: PriceHistory,
    models: Mapping[str, object],
    first_day: date | str,
    last_day: date | str,
    *,
    refit_days: int = 1,
    days_ahead: int = 1,
    every: int = 1,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
) -> pd.DataFrame:
    """The forecast of `every` nth day from what was known `days_ahead` gate closures before it,
    beside the real `price`, the `naive` forecast and the scores of the paths.

    Between refits a model keeps its estimates, and is only told the new prices.
    """
    require_type("history", history, PriceHistory)
    require_type("models", models, Mapping)
    counts = {"refit_days": refit_days, "days_ahead": days_ahead, "every": every}
    for key, count in (counts | {"the number of models": len(models)}).items():
        if count < 1:
            raise InputError(f"{key} must be 1 or more, not {count}")
    first = as_day(first_day)
    days = _days_to_forecast(history, first, as_day(last_day), every, days_ahead)
    spans = [list(span) for _, span in groupby(days, lambda day: (day - first).days // refit_days)]
    ours = {name: as_model(model) for name, model in models.items()}
    return forecast_days(history, ours, spans, seed, days_ahead, paths)


def _days_to_forecast(
    history: PriceHistory, first: date, last: date, every: int, days_ahead: int
) -> list[date]:
    if last < first:
        raise InputError(f"there is no day from {first} to {last}")
    if last >= history.next_day:
        raise InputError(
            f"{history.name}: has no prices for {last}; they end before {history.next_day}"
        )
    priced = set(history.periods[np.isfinite(history.prices)].days.tolist())
    if (first - min(priced)).days < days_ahead:
        raise InputError(
            f"{history.name}: starts on {min(priced)}, too late to forecast {first} "
            f"{counted(days_ahead, 'day')} ahead"
        )
    days = [first + timedelta(days=n) for n in range(0, (last - first).days + 1, every)]
    if not priced.intersection(days):
        raise InputError(f"{history.name}: has no prices from {first} to {last}")
    if blind := [day for day in days if day - timedelta(days=days_ahead) not in priced]:
        message = (
            f"{history.name}: these days follow one without prices, and are not forecast: "
            f"{some_of(list(map(str, blind)))}"
        )
        if blind == days:
            raise InputError(message)
        warn(message)
    return [day for day in days if day not in blind]


def forecast_days(
    history: PriceHistory,
    models: Mapping[str, Model],
    spans: Sequence[Sequence[date]],
    seed: int,
    days_ahead: int = 1,
    paths: int = DEFAULT_PATHS,
) -> pd.DataFrame:
    """With a fit at the start of each span of days."""
    runs = [
        Run(history, name, model, share, days_ahead, paths, seed)
        for name, model in models.items()
        for share in _shares(spans, model.prefers_long_runs)
    ]
    # Every model starts early, so that a faulty one fails before the others have taken their time.
    queue = sorted(runs, key=lambda run: (run.model.prefers_long_runs, run.days[0]))
    done: dict[Run, tuple[pd.DataFrame | None, list[str]]] = {}
    with shown_tally(sum(len(run.days) for run in runs), "Forecasting") as tally:
        calls = [partial(with_warnings, run.forecasts, tally.add) for run in queue]
        for number, answer in as_done(calls):
            done[queue[number]] = answer
            tally.finished += len(queue[number].days)
    days, frames = [day for span in spans for day in span], []
    for name in models:
        answers = [done[run] for run in runs if run.name == name]
        warn_of_first((message for _, messages in answers for message in messages), name)
        frames.append(_joined(name, [frame for frame, _ in answers if frame is not None], days))
    return pd.concat(frames, ignore_index=True)


def _shares(spans: Sequence[Sequence[date]], long: bool) -> list[Sequence[Sequence[date]]]:
    count = min(worker_count() * (1 if long else _RUNS_A_WORKER), len(spans))
    edges = [len(spans) * share // count for share in range(count + 1)]
    return [spans[start:stop] for start, stop in pairwise(edges)]


def _joined(name: str, frames: list[pd.DataFrame], days: list[date]) -> pd.DataFrame:
    if not frames:
        raise InputError(f"{name} forecasts no day from {days[0]} to {days[-1]}")
    frame = pd.concat(frames)
    if lacking := sorted(set(days) - set(frame["time"].dt.date)):
        warn(
            f"{name} does not forecast every day, so its scores are for other days than theirs; "
            f"it lacks {some_of(list(map(str, lacking)))}"
        )
    return frame
