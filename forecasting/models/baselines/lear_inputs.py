"""The regressors of LEAR: lagged prices, covariates and weekday dummies."""

from collections.abc import Sequence

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, some_of, warn
from forecasting.history.covariates import carried_forward, covariate_panel
from forecasting.history.price_history import PriceHistory, days_late
from forecasting.market.calendar import weekday_columns

LONGEST_LAG = 7
_PRICE_LAGS = (1, 2, 3, 7)
_COVARIATE_LAGS = (0, 1, 7)
_LEAST_SHARE_KNOWN = 0.9


def price_inputs(panel: Floats) -> Floats:
    """Return the lagged prices [..., day, input] of a panel [..., day, hour].

    The rows run from the panel's eighth day to the day after its last.
    """
    stop = panel.shape[-2] + 1
    return np.concatenate([panel[..., LONGEST_LAG - n : stop - n, :] for n in _PRICE_LAGS], -1)


def other_inputs(panels: dict[str, Floats], names: Sequence[str], days: Times) -> Floats:
    """Return the covariates and weekday dummies [day, input], from the eighth of `days` on.

    A covariate that is published late, such as a fuel price, gives only its latest daily mean.
    """
    columns = []
    for name in names:
        panel = carried_forward(panels[name][-len(days) :])
        if days_late(name):
            columns.append(panel[LONGEST_LAG:].mean(axis=1, keepdims=True))
        else:
            columns += [panel[LONGEST_LAG - lag : len(days) - lag] for lag in _COVARIATE_LAGS]
    return np.hstack([*columns, weekday_columns(days[LONGEST_LAG:])])


def covariate_panels(history: PriceHistory, names: Sequence[str], days: Times) -> dict[str, Floats]:
    if absent := [name for name in names if name not in history.covariates]:
        has = some_of(list(history.covariates)) or "none"
        raise InputError(f"{history.name}: has no covariate {some_of(absent)}; it has {has}")
    return {name: covariate_panel(history, name, days) for name in names}


def usable_covariates(history: PriceHistory, panels: dict[str, Floats], window: int) -> list[str]:
    """Return the covariates known for the delivery day and for most of the window before it."""
    names = []
    for name, panel in panels.items():
        # The history's first days cannot have a late covariate, which is no gap.
        known = np.asarray(np.isfinite(panel[days_late(name) :][-window - 1 :]).all(axis=1))
        if not known[-LONGEST_LAG if days_late(name) else -1 :].any():
            cause = f"is not known for {history.next_day}, so lear does without it"
        elif known.mean() < _LEAST_SHARE_KNOWN:
            cause = "is missing on over a tenth of a window's days, so that window does without it"
        else:
            names.append(name)
            cause = "" if known.all() else "has gaps, which lear fills from the day before"
        if cause:
            warn(f"{history.name}: {name} {cause}")
    return names


def forecast_panels(history: PriceHistory, names: Sequence[str], days: Times) -> dict[str, Floats]:
    """Return the covariates for `days`, which are one past week and the days to forecast.

    A value that is not known yet is taken from a week before.
    """
    panels = covariate_panels(history, names, days)
    for name, panel in panels.items():
        if np.isnan(panel).all(axis=0).any():
            raise InputError(f"{history.name}: {name} is not known since {days[0]}; fit again")
        if days_late(name):
            continue
        if np.isnan(panel[LONGEST_LAG]).any():
            warn(
                f"{history.name}: {name} is not known for {history.next_day}, so lear takes that "
                "of a week before"
            )
        for day in range(LONGEST_LAG, len(days)):
            panel[day] = np.where(np.isnan(panel[day]), panel[day - 7], panel[day])
    return panels
