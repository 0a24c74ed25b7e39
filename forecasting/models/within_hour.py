"""Splitting hourly paths into shorter periods, so that years of hourly history stay useful.

A period's price is its hour's price plus three terms: an interpolation towards the neighbouring
hours, the mean shape that recent days had beyond that interpolation, and one recent day's residual
from that shape. Each term sums to zero over the hour.
"""

import numpy as np

from forecasting.common.arrays import Floats, Times, recency
from forecasting.common.errors import warn
from forecasting.history.panel import from_panel, to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import PERIOD_NAMES, Periods
from forecasting.models.base import even_draws

RECENT_DAYS = 28
_HALF_LIFE_DAYS = 7


def onto_periods(
    hourly: Floats,
    periods: Periods,
    history: PriceHistory,
    past_days: Times,
    random: np.random.Generator,
    explained: Floats | None = None,
) -> Floats:
    """Turn paths [path, day, hour] into [path, period], with shapes from the latest `past_days`.

    `explained` [day, slot] is what covariates say of the shapes of those days and of the first day.
    """
    minutes = int(periods.minutes.min())
    if minutes == 60:
        return from_panel(hourly, periods)
    smooth = smoothing(minutes)
    paths = hourly @ smooth

    recent, prices = history.prices_on(past_days[-RECENT_DAYS:], quietly=True)
    fine = recent.minutes <= minutes
    if not fine.any():
        warn(
            f"{history.name}: no recent day has {PERIOD_NAMES[minutes]} prices, so the forecast "
            "only interpolates within each hour"
        )
        return from_panel(paths, periods)
    is_fine_day = np.isin(recent.days, recent[fine].days)
    shapes = shape_within_hours(to_panel(recent[fine], prices[fine], minutes))
    weights = recency(len(shapes), _HALF_LIFE_DAYS)
    # The extra weight of one shrinks the mean shape towards zero while there are few days.
    usual = weights @ shapes / (weights.sum() + 1)
    residuals = shapes - shapes.mean(axis=0)
    for day in range(paths.shape[1]):
        choices = residuals
        if day == 0 and explained is not None:
            choices = residuals - explained[:-1][is_fine_day] + explained[-1]
        paths[:, day] += usual + choices[even_draws(len(choices), len(paths), random)]
    return from_panel(paths, periods)


def shape_within_hours(panel: Floats) -> Floats:
    """Return what values [day, slot] have beyond the interpolation of their hourly means."""
    by_hour = panel.reshape(len(panel), 24, -1)
    return np.asarray(panel - by_hour.mean(axis=2) @ smoothing(60 // by_hour.shape[2]))


def smoothing(minutes: int) -> Floats:
    """Return the matrix [hour, period] that interpolates between hours and keeps their means."""
    parts = 60 // minutes
    slot_middles, hour_middles = (np.arange(24 * parts) + 0.5) / parts, np.arange(24) + 0.5
    hours = np.eye(24)
    lines = np.array([np.interp(slot_middles, hour_middles, hour) for hour in hours])
    by_hour = lines.reshape(24, 24, parts)
    levelled = by_hour - by_hour.mean(axis=-1, keepdims=True) + hours[..., None]
    return np.asarray(levelled.reshape(24, -1))
