"""Rolling out-of-sample forecasts, spread over worker processes."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, counted, some_of, warn
from forecasting.common.held import Labelled
from forecasting.common.work import as_done, warn_of_first, with_warnings, worker_count
from forecasting.evaluation.progress import shown_progress
from forecasting.evaluation.scoring import delivery_days
from forecasting.evaluation.task import EvaluationTask
from forecasting.history.from_pandas import as_history
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import as_day
from forecasting.models.base import DEFAULT_PATHS, Model, forecast_periods
from forecasting.models.user.user_class import as_model

_TASKS_A_WORKER = 8


@checks_types
def rolling_forecasts(
    history: "PriceHistory | Labelled",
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
    """Forecast past days one after another, each from what was known at its gate closure.

    A day that follows one without prices, or that a model does not cover, is skipped with a
    warning.

    Parameters
    ----------
    history : PriceHistory, pandas.Series or pandas.DataFrame
        The prices and covariates, including those of the days to forecast.
    models : mapping of str to model
        The models by the names to report them under. Each is a built-in model, an object or
        class with a method `forecast(history, periods)`, a scikit-learn regressor, or a pandas
        table of forecasts.
    first_day, last_day : date or str
        The first and the last delivery day, as dates or as "YYYY-MM-DD".
    refit_days : int, default 1
        The days between estimations. In between, a model keeps its estimates and is updated with
        the new prices.
    days_ahead : int, default 1
        The lead time in days. With 1, each day is forecast at its own gate closure.
    every : int, default 1
        Only every nth day from `first_day` is forecast.
    paths : int, default 1000
        The number of paths in each forecast.
    seed : int, default 0
        The random seed. The result does not depend on the number of workers.

    Returns
    -------
    pandas.DataFrame
        One row for each model and period, for `scores` and `comparisons`. It has `model`, `time`,
        the real `price`, the columns of `PriceForecast.to_frame`, the `naive` forecast, `crps` and
        `pit`. The columns `energy`, `variogram`, `mean_price`, `mean_price_q05` and
        `mean_price_q95` belong to the whole day and repeat in its rows. In Britain and Ireland,
        whose days begin at 23:00, there is also `delivery_day`.

    Raises
    ------
    InputError
        If a count is below 1, the history does not cover the days, or a model cannot be fitted or
        forecasts none of them.
    """
    counts = {"refit_days": refit_days, "days_ahead": days_ahead, "every": every}
    for key, count in (counts | {"the number of models": len(models)}).items():
        if count < 1:
            raise InputError(f"{key} must be 1 or more, not {count}")
    history, first = as_history(history), as_day(first_day)
    days = _days_to_forecast(history, first, as_day(last_day), every, days_ahead)
    # The last day has the shortest periods, and so the largest forecast.
    forecast_periods(history.known_for(days[-1]), days_ahead, paths, None)
    spans = [list(span) for _, span in groupby(days, lambda day: (day - first).days // refit_days)]
    wrapped = {name: as_model(model) for name, model in models.items()}
    return forecast_days(history, wrapped, spans, seed, days_ahead, paths)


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
    if after_gap := [day for day in days if day - timedelta(days=days_ahead) not in priced]:
        message = (
            f"{history.name}: these days follow one without prices, and are not forecast: "
            f"{some_of(list(map(str, after_gap)))}"
        )
        if after_gap == days:
            raise InputError(message)
        warn(message)
    return [day for day in days if day not in after_gap]


def forecast_days(
    history: PriceHistory,
    models: Mapping[str, Model],
    spans: Sequence[Sequence[date]],
    seed: int,
    days_ahead: int = 1,
    paths: int = DEFAULT_PATHS,
) -> pd.DataFrame:
    """Forecast and score the days of `spans`, fitting each model at the start of each span."""
    tasks = [
        EvaluationTask(history, name, model, share, days_ahead, paths, seed)
        for name, model in models.items()
        for share in _split_among_workers(spans, model.prefers_long_runs)
    ]
    # Every model starts early, so that a faulty one fails before the others have taken their time.
    queue = sorted(tasks, key=lambda task: (task.model.prefers_long_runs, task.days[0]))
    done: dict[EvaluationTask, tuple[pd.DataFrame | None, list[str]]] = {}
    with shown_progress(sum(len(task.days) for task in tasks), "Forecasting") as progress:
        calls = [partial(with_warnings, task.forecasts, progress.add) for task in queue]
        for number, answer in as_done(calls):
            done[queue[number]] = answer
            progress.finished += len(queue[number].days)
    days, frames = [day for span in spans for day in span], []
    for name in models:
        answers = [done[task] for task in tasks if task.name == name]
        warn_of_first((message for _, messages in answers for message in messages), name)
        frames.append(_joined(name, [frame for frame, _ in answers if frame is not None], days))
    return pd.concat(frames, ignore_index=True)


def _split_among_workers(
    spans: Sequence[Sequence[date]], prefers_long_runs: bool
) -> list[Sequence[Sequence[date]]]:
    """Group consecutive spans into tasks, with one task a worker if refits reuse earlier work."""
    count = min(worker_count() * (1 if prefers_long_runs else _TASKS_A_WORKER), len(spans))
    edges = [len(spans) * share // count for share in range(count + 1)]
    return [spans[start:stop] for start, stop in pairwise(edges)]


def _joined(name: str, frames: list[pd.DataFrame], days: list[date]) -> pd.DataFrame:
    """Concatenate one model's forecasts, and warn of the days that it lacks."""
    if not frames:
        raise InputError(f"{name} forecasts no day from {days[0]} to {days[-1]}")
    frame = pd.concat(frames)
    if lacking := sorted(set(days) - set(delivery_days(frame))):
        warn(
            f"{name} does not forecast every day, so its scores are for other days than theirs; "
            f"it lacks {some_of(list(map(str, lacking)))}"
        )
    return frame
