"""The covariates whose coefficients are estimated jointly, on past and coming days."""

from collections.abc import Sequence

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, counted, some_of, suggestion, warn
from forecasting.history.covariates import carried_forward, covariate_panel
from forecasting.history.price_history import PriceHistory, days_late
from forecasting.market.calendar import ONE_DAY
from forecasting.market.clock import MINUTES_A_DAY
from forecasting.models.regression.options import HOLIDAY, is_calendar, require_holidays

_MOST_MISSING = 0.35  # Fuel prices lack weekends.
_RECENT_WEEKS = 4


def check_regressors(
    history: PriceHistory, names: Sequence[str], days: Times, minutes: int
) -> None:
    """Refuse covariates that cannot be used on these days, and warn of gaps that will be filled."""
    for name in names:
        if is_calendar(history, name):
            require_holidays(history)
            continue
        if name not in history.covariates:
            hint = suggestion(name, [*history.covariates, HOLIDAY])
            raise InputError(f"{history.name}: has no covariate {name!r}; {hint}")
        missing = np.isnan(covariate_panel(history, name, days, minutes)).any(axis=1)
        dated = days - days_late(name) * ONE_DAY
        gaps = [str(day) for day in dated[missing & (dated >= history.periods.days[0])]]
        message = (
            f"{history.name}: {name} is missing on {counted(len(gaps), 'day')} ({some_of(gaps)})"
        )
        if missing.mean() > _MOST_MISSING:
            raise InputError(f"{message}; leave it out of covariates, or shorten window_days")
        if gaps:
            warn(f"{message}; the values of the day before are used")


def past_regressors(
    history: PriceHistory, names: Sequence[str], days: Times, minutes: int
) -> Floats:
    """Return the covariates [step, covariate], with each gap filled from the day before."""
    panels = [carried_forward(_panel(history, name, days, minutes)) for name in names]
    return np.reshape(panels, (len(names), len(days) * MINUTES_A_DAY // minutes)).T


def coming_regressors(
    history: PriceHistory, names: Sequence[str], past: Floats, days: Times, minutes: int
) -> Floats:
    """Return the covariates [step, covariate] of the forecast days.

    Values that are not yet known get the recent mean of their weekday.
    """
    width = MINUTES_A_DAY // minutes
    coming = np.empty((len(days) * width, len(names)))
    for column, name in enumerate(names):
        known = _panel(history, name, days, minutes).ravel()
        weekday_means = (
            past[-7 * _RECENT_WEEKS * width :, column].reshape(_RECENT_WEEKS, -1).mean(axis=0)
        )
        coming[:, column] = np.where(np.isnan(known), np.resize(weekday_means, len(known)), known)
        if not days_late(name) and np.isnan(known[:width]).any():
            warn(f"{history.name}: {name} is missing for {days[0]}; its weekday's mean is used")
        elif days_late(name) and not is_calendar(history, name):
            latest = np.where(np.isnan(known[:width]), past[-width:, column], known[:width])
            coming[:width, column] = latest
    return coming


def _panel(history: PriceHistory, name: str, days: Times, minutes: int) -> Floats:
    if is_calendar(history, name):
        return np.outer(history.calendar.is_holiday(days), np.ones(MINUTES_A_DAY // minutes))
    return covariate_panel(history, name, days, minutes)
