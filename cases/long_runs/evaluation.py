"""An evaluation of forecasts as one result, with its tables, figures and files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from cases.long_runs.implausible_errors import implausible_error_warnings
from cases.long_runs.result import LongRunResult
from cases.report.evaluation_report import evaluation_report, forecast_files
from forecasting import PriceHistory, rolling_forecasts
from forecasting.common.arguments import checks_types
from forecasting.common.errors import warn
from forecasting.common.held import Labelled
from forecasting.common.work import recorded_warnings
from forecasting.evaluation.losses import checked_losses
from forecasting.models.base import DEFAULT_PATHS
from forecasting.models.user.user_class import as_model


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(LongRunResult):
    """Forecasts of past days and their scores, as `run_evaluation` returns them.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each model and period, as from `rolling_forecasts`.
    """

    forecasts: pd.DataFrame

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each model, as from the function `scores`."""
        return self._report.tables[0].table

    def _more_files(self) -> dict[str, str]:
        return forecast_files(self.forecasts)


@checks_types
def run_evaluation(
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
    loss: str | Sequence[str] = (),
) -> Evaluation:
    """Forecast past days out of sample and score the forecasts, as `gencobid evaluate` does.

    Parameters
    ----------
    history, models, first_day, last_day, refit_days, days_ahead, every, paths, seed
        These are as for `rolling_forecasts`.
    loss : str or sequence of str, optional
        The losses by which the models are tested, as for `significance_tests`. The default is "mae"
        and "crps".

    Returns
    -------
    Evaluation
        The forecasts and their scores, which can be plotted, typeset and written.

    Raises
    ------
    InputError
        If the history does not cover the days, or a model cannot forecast them.
    """
    timing = {"refit_days": refit_days, "days_ahead": days_ahead, "every": every}
    losses = checked_losses(loss)
    return evaluation_of(lambda: history, models, first_day, last_day, timing, paths, seed, losses)


def evaluation_of(
    read_history: Callable[[], "PriceHistory | Labelled"],
    models: Mapping[str, object],
    first_day: date | str,
    last_day: date | str,
    timing: Mapping[str, int],
    paths: int,
    seed: int,
    losses: Sequence[str],
) -> Evaluation:
    """Run an evaluation whose report also has the warnings from reading the prices."""
    with recorded_warnings() as messages:
        history, wrapped = read_history(), {name: as_model(each) for name, each in models.items()}
        forecasts = rolling_forecasts(
            history, wrapped, first_day, last_day, **timing, paths=paths, seed=seed
        )
        for name, model in wrapped.items():
            own = forecasts[forecasts["model"] == name]
            error, naive = ((own[key] - own["price"]).abs().mean() for key in ("median", "naive"))
            for message in implausible_error_warnings(name, model, error, naive, "last week"):
                warn(message)
    files = [source.path for source in history.sources] if isinstance(history, PriceHistory) else []
    report = evaluation_report(forecasts, messages, **timing, losses=losses)
    return Evaluation(report, evaluation_inputs(files, models), forecasts)


def evaluation_inputs(prices: Sequence[Path], models: Mapping[str, object]) -> tuple[Path, ...]:
    """List the files that an evaluation reads, and so must not overwrite."""
    files = (getattr(model, "file", None) for model in models.values())
    return (*prices, *(file for file in files if isinstance(file, Path)))
