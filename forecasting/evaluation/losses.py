"""The losses by which models are tested against each other, period by period."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.common.errors import ArgumentTypeError, InputError, suggestion
from forecasting.evaluation.scoring import checked_forecasts, delivery_days, pinball_losses
from forecasting.forecast import QUANTILES

FEWEST_DAYS = 10
# These score a whole day, so they cannot be tested by the hour.
DAY_LOSSES = ("energy", "variogram")
LOSSES = ("mae", "mse", "pinball", "crps", *DAY_LOSSES)
_FORMULAS: dict[str, Callable[[pd.DataFrame], "pd.Series[float] | Floats"]] = {
    "mae": lambda table: (table["median"] - table["price"]).abs(),
    "mse": lambda table: (table["median"] - table["price"]) ** 2,
    "pinball": pinball_losses,
}
_OTHER_NAMES = {"absolute": "mae", "squared": "mse", "rmse": "mse", "quantile": "pinball"}


@checks_types
def checked_losses(loss: str | Sequence[str]) -> list[str]:
    """Return the names of one or several of our losses, before any day is forecast."""
    names = [loss] if isinstance(loss, str) else list(loss)
    for name in names:
        _require_loss(name)
    return names


def _require_loss(loss: str, columns: Iterable[str] = ()) -> None:
    """Refuse a loss that is neither one of ours nor among the `columns` of a user's table."""
    if loss not in (*LOSSES, *columns):
        meant = _OTHER_NAMES.get(loss.lower())
        advice = f"did you mean {meant!r}?" if meant else suggestion(loss, LOSSES)
        raise InputError(f"there is no loss {loss!r}; {advice}")


def losses_by_model(forecasts: pd.DataFrame, loss: str) -> pd.DataFrame:
    """Lay out a loss with a column for each model, and a row for each period.

    The rows are labelled by delivery `day` and by the `hour` on the clock, so that quarter-hours
    share a label, as do the two hours that have one name when the clocks go back.
    """
    _require_loss(loss, forecasts.columns)
    needed = list(QUANTILES) if loss == "pinball" else [] if loss in _FORMULAS else [loss]
    forecasts = checked_forecasts(forecasts, ["model", *needed])
    known = forecasts.reset_index(drop=True)
    if len(twice := known[known.duplicated(["model", "time"])]):
        raise InputError(
            f"the forecasts have two rows for {twice['model'].iloc[0]} at {twice['time'].iloc[0]}; "
            "give each model its own name, and the times a time zone if the clocks change"
        )
    known = known.assign(_loss=_FORMULAS[loss](known) if loss in _FORMULAS else known[loss])
    if not pd.api.types.is_numeric_dtype(known["_loss"].infer_objects()):
        raise ArgumentTypeError(f"the forecasts' column {loss!r} should hold numbers")
    known["_loss"] = known["_loss"].astype(float).where(known["price"].notna())
    if len(endless := known[np.isinf(known["_loss"])]):
        raise InputError(
            f"the loss {loss} of {endless['model'].iloc[0]} is infinite at "
            f"{endless['time'].iloc[0]}"
        )
    wide = known.pivot(index="time", columns="model", values="_loss")[known["model"].unique()]
    labels = delivery_days(known).groupby(known["time"]).first(), pd.DatetimeIndex(wide.index).hour
    return pd.DataFrame(wide.set_axis(pd.MultiIndex.from_arrays(labels, names=["day", "hour"])))


def overlap(days: pd.Index, days_ahead: int) -> int:
    """Return the lead time in observations, which is less if only some days were forecast."""
    if days_ahead == 1 or len(days) < 2:
        return 1
    return int(np.ceil(days_ahead / np.median(np.diff([day.toordinal() for day in days]))))


def rounding_noise(losses: Floats) -> float:
    """Return the difference below which two of these losses count as equal."""
    return 1e-10 * float(np.abs(losses).mean()) if losses.size else 0.0
