"""The series that prices are regressed on: covariates, residual load and holidays."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats, Times
from forecasting.history.covariates import carried_forward
from forecasting.history.price_history import PriceHistory, days_late
from forecasting.market.calendar import ONE_DAY, Calendar, weekdays_of
from forecasting.market.zones import is_zone_code
from forecasting.models.covariates import interpolated_panel

HOLIDAY_SIGNALS = ("holiday", "Saturday holiday", "bridge day", "year's end", "day after a holiday")
_RESIDUAL_LOAD = "residual load"
_LOAD_WORDS, _RENEWABLE_WORDS = ("load", "demand"), ("wind", "solar", "renewable")
_LEVEL_HALF_LIFE_DAYS, _PROFILE_HALF_LIFE_DAYS = 30, 7
# A faulty value, such as one in another unit, counts as this many standard deviations at most.
_LARGEST_SCORE = 6.0
_FEWEST_COMPLETE_DAYS = 14
_YEARS_END_DAYS, _CHRISTMAS_EVE_TO_NEW_YEAR_DAYS = 10, 8


@dataclass(frozen=True, eq=False)
class Departures:
    """Each covariate less its moving level, as it was known for each day.

    The level takes out trends and seasons, such as a growing fleet of solar plants. The price
    model follows slow changes by itself, and the departures have no drift to extrapolate.
    """

    names: tuple[str, ...]
    values: Floats  # [covariate, day, hour]
    is_known: Bools  # [day, covariate]

    @classmethod
    def of(cls, history: PriceHistory, names: Sequence[str], past_days: Times) -> "Departures":
        """Return the departures on the past days, and in the last row on the delivery day."""
        days = np.append(past_days, np.datetime64(history.next_day))
        values = np.zeros((len(names), len(days), 24))
        is_known = np.zeros((len(days), len(names)), dtype=bool)
        for column, name in enumerate(names):
            panel, is_valid = interpolated_panel(history, name, days)
            is_known[:, column] = known = is_valid | np.isfinite(panel).all(axis=1)
            if days_late(name):  # A fuel keeps its price while its market is closed.
                panel = carried_forward(panel)
            panel = np.where(known[:, None], panel, np.nan)
            departures = panel - moving_mean(panel.mean(axis=1), _LEVEL_HALF_LIFE_DAYS)
            if not known.all():
                usual = carried_forward(moving_mean(departures, _PROFILE_HALF_LIFE_DAYS))
                departures = np.where(known[:, None], departures, usual)
            values[column] = np.nan_to_num(departures)
        return cls(tuple(names), values, is_known)

    @property
    def is_complete(self) -> Bools:
        """Whether each day has every covariate."""
        return np.asarray(self.is_known.all(axis=1))

    def only(self, names: Collection[str]) -> "Departures":
        """Return the departures with those of all other covariates at zero."""
        is_kept = np.array([name in names for name in self.names])
        return Departures(self.names, self.values * is_kept[:, None, None], self.is_known)

    def with_residual_load(self) -> dict[str, Floats]:
        """Return each series [day, hour] by name, and each zone's residual load if it has one.

        A neighbour's is kept apart, or a large one would drown that of a small zone.
        """
        series = dict(zip(self.names, self.values, strict=True))
        zones = [_zone_prefix(name) for name in self.names]
        for zone in dict.fromkeys(zones):
            signs = np.array([_sign_in_residual_load(name) for name in self.names])
            signs *= np.array(zones) == zone
            if (signs > 0).any() and (signs < 0).any():
                series[f"{zone} {_RESIDUAL_LOAD}".strip()] = np.tensordot(signs, self.values, 1)
        return series

    def scales(self) -> dict[str, float]:
        """Return the standard deviation of each series, on the days that have every covariate."""
        rows = self.is_complete | (self.is_complete.sum() < _FEWEST_COMPLETE_DAYS)
        return {k: float(v[rows].std()) or 1.0 for k, v in self.with_residual_load().items()}

    def signals(self, scales: dict[str, float]) -> dict[str, Floats]:
        """Return the regressors [day, hour or 1] by name, in standard deviations.

        The supply curve is not straight, so residual load enters as a line with three bends.
        Without a residual load, each forecast gets the bends.
        """
        scores = {
            name: (values / scales[name]).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
            for name, values in self.with_residual_load().items()
        }
        signals = {}
        for name in self.names:
            signals[name] = score = scores[name]
            signals[f"{name}, mean of the day"] = score.mean(axis=1, keepdims=True)
        forecasts = [name for name in self.names if not days_late(name)]
        for name in [name for name in scores if name not in self.names] or forecasts:
            signals[f"{name}, low"] = np.minimum(scores[name] + 1, 0)
            signals[f"{name}, size"] = np.abs(scores[name]) / 2
            signals[f"{name}, high"] = np.maximum(scores[name] - 1, 0)
        return signals


def holiday_signals(calendar: Calendar, days: Times) -> Floats:
    """Return the dummies [day, signal] that `HOLIDAY_SIGNALS` names."""
    span = np.arange(days[0] - ONE_DAY, days[-1] + 2 * ONE_DAY)
    is_holiday, rows = calendar.is_holiday(span), span.searchsorted(days)
    before, today, after = (is_holiday[rows + shift] for shift in (-1, 0, 1))
    weekday = weekdays_of(days)
    is_working = ~today & (weekday < 5)
    dummies = (
        today & (weekday < 5),
        today & (weekday == 5),
        is_working & ((weekday == 0) & after | (weekday == 4) & before),
        is_working & is_years_end(days),
        is_working & before,
    )
    return np.column_stack(dummies).astype(float)


def is_years_end(days: Times) -> Bools:
    """Mark the days from Christmas Eve to 2 January."""
    shifted = days + _CHRISTMAS_EVE_TO_NEW_YEAR_DAYS * ONE_DAY
    return np.asarray((shifted - shifted.astype("M8[Y]")).astype(int) < _YEARS_END_DAYS)


def _zone_prefix(name: str) -> str:
    """Return the code of the zone that a name starts with, as in `de_lu_load_forecast`, or ""."""
    words = name.split("_")
    prefixes = ("_".join(words[:count]) for count in range(len(words) - 1, 0, -1))
    return next(filter(is_zone_code, prefixes), "")


def _sign_in_residual_load(name: str) -> int:
    words = name.lower()
    if days_late(name) or {"net", "residual"} & set(words.split("_")):
        return 0
    if any(word in words for word in _LOAD_WORDS):
        return 1
    return -any(word in words for word in _RENEWABLE_WORDS)


def moving_mean(values: Floats, half_life: float) -> Floats:
    """Average each day and the days before it, passing over missing ones."""
    return np.asarray(pd.DataFrame(values).ewm(halflife=half_life).mean().to_numpy())
