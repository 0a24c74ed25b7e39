"""Covariates as a model may use them: for each day, the latest values known at its gate closure."""

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats, Times
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory, days_late
from forecasting.market.clock import MINUTES_A_DAY


def covariate_panel(
    history: PriceHistory, name: str, days: Times, minutes: int = 60, *, lag: int | None = None
) -> Floats:
    """Return values [day, slot], with NaN where missing and after the history's `next_day`.

    Each day has the values of `lag` days before it, which is `days_late` by default.
    """
    wanted = days - np.timedelta64(days_late(name) if lag is None else lag, "D")
    first, last = history.periods.days[[0, -1]]
    is_known = (first <= wanted) & (wanted <= last) & (days <= np.datetime64(history.next_day))
    panel = np.full((len(days), MINUTES_A_DAY // minutes), np.nan)
    if is_known.any():
        own = history.periods.is_on(wanted[is_known])
        panel[is_known] = to_panel(history.periods[own], history.covariates[name][own], minutes)
    return panel


def carried_forward(panel: Floats) -> Floats:
    """Fill each gap from the same slot of the day before, or at the start from the first known."""
    return np.asarray(pd.DataFrame(panel).ffill().bfill().to_numpy())
