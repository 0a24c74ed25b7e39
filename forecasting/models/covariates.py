"""The choice of covariates for a model, and the warnings about faulty ones."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from os import PathLike

import numpy as np

from forecasting.common.arrays import Bools, Floats, Ints, Times
from forecasting.common.errors import InputError, some_of, suggestion, warn
from forecasting.history.covariates import covariate_panel
from forecasting.history.price_history import MOST_DAYS_LATE, PriceHistory, days_late, known_until

WEIGHT_WITHOUT_COVARIATES = 0.1  # A day that lacks one counts this much in a fit.
_FEWEST_DAYS, _CHECKED_DAYS = 28, 364
_WARN_BELOW_SHARE_KNOWN = 0.75
_LONGEST_CLOSURE_DAYS = 5  # Fuels are not traded at weekends or over Easter.
_MOST_INTERPOLATED_HOURS = 3
_OUTLIER_RANGES = 10  # An outlier lies this many usual ranges outside the usual range.
_OUT_OF_RANGE = "uses what is far outside its earlier range for {}, so check it"


def interpolated_panel(
    history: PriceHistory, name: str, days: Times, lag_of: Callable[[str], int] = days_late
) -> tuple[Floats, Bools]:
    """Return a covariate [day, hour] with short gaps interpolated, and which days were complete.

    Each day has the values of `lag_of(name)` days before it. A covariate that is published late,
    such as a fuel price, needs only one value a day.
    """
    panel = covariate_panel(history, name, days, lag=lag_of(name))
    is_daily = lag_of(name) == MOST_DAYS_LATE
    is_given, hours = np.isfinite(panel), np.arange(24)
    counts = is_given.sum(axis=1)
    fewest = 1 if is_daily else 24 - _MOST_INTERPOLATED_HOURS
    for row in np.flatnonzero((counts >= fewest) & (counts < 24)):
        panel[row] = np.interp(hours, hours[is_given[row]], panel[row, is_given[row]])
    return panel, _is_known(panel, is_daily) if is_daily else counts == 24


def usable_covariates(
    history: PriceHistory,
    past_days: Times,
    wanted: Sequence[str] | None,
    lag_of: Callable[[str], int] = days_late,
) -> tuple[str, ...]:
    """Return the covariates that have enough history and are known for the delivery day.

    A warning names each one that is left out or looks doubtful.
    """
    days = np.append(past_days[-_CHECKED_DAYS:], np.datetime64(history.next_day))
    usable, remarks = [], defaultdict(list)
    for name in offered_covariates(history) if wanted is None else dict.fromkeys(wanted):
        require_covariate(history, name)
        panel, _ = interpolated_panel(history, name, days, lag_of)
        is_daily = lag_of(name) == MOST_DAYS_LATE
        is_known, past = _is_known(panel, is_daily), panel[:-1]
        if not is_known[-1]:
            lack = "missing" if np.isnan(panel[-1]).all() else "partly missing"
            remarks[f"does without what is {lack} for {history.next_day}"].append(name)
        elif is_known[:-1].sum() < _FEWEST_DAYS:
            few = f"fewer than {_FEWEST_DAYS} days of the last year"
            remarks[f"does without what is known for {few}"].append(name)
        elif np.nanmin(past) == np.nanmax(past):
            remarks["does without what has been constant for up to a year"].append(name)
        else:
            usable.append(name)
            if is_known.mean() < _WARN_BELOW_SHARE_KNOWN:
                often = "over a quarter of the last year's days"
                remarks[f"learns little from what is missing on {often}"].append(name)
            if _last_day_is_out_of_range(panel, is_daily):
                remarks[_OUT_OF_RANGE.format(history.next_day)].append(name)
            elif (outliers := _outlier_rows(past)).size:
                far = f"far outside its usual range on {days[outliers[-1]]}"
                remarks[f"learns from what is {far}, so check it"].append(name)
    for remark, names in remarks.items():
        warn(f"{history.name}: the forecast {remark}: {some_of(names)}")
    return tuple(usable)


def warn_if_out_of_range(history: PriceHistory, past_days: Times, names: Iterable[str]) -> None:
    """Check the delivery day's covariates for a model that does not choose them anew."""
    days, doubtful = np.append(past_days[-_CHECKED_DAYS:], np.datetime64(history.next_day)), []
    for name in filter(history.covariates.__contains__, names):
        panel, _ = interpolated_panel(history, name, days)
        past = panel[:-1][np.isfinite(panel[:-1])]
        if past.size and np.ptp(past) and _last_day_is_out_of_range(panel, days_late(name) > 0):
            doubtful.append(name)
    if doubtful:
        remark = _OUT_OF_RANGE.format(history.next_day)
        warn(f"{history.name}: the forecast {remark}: {some_of(doubtful)}")


def offered_covariates(history: PriceHistory) -> list[str]:
    """Return the names to choose from by default: all but the forecasts for the second day."""
    return sorted(name for name in history.covariates if known_until(name) >= 0)


def warn_of_unsaved(path: str | PathLike[str], offered: Iterable[str], used: Sequence[str]) -> None:
    if unused := [name for name in offered if name not in used]:
        warn(
            f"{path}: the saved model will always do without {some_of(unused)}. To use a "
            "covariate, end the fit on the eve of a day that has it"
        )


def require_covariate(history: PriceHistory, name: str) -> None:
    if name not in history.covariates:
        hint = suggestion(name, history.covariates) if history.covariates else "it has none"
        raise InputError(f"{history.name}: has no covariate {name!r}; {hint}")


def _is_known(panel: Floats, is_daily: bool) -> Bools:
    """Mark the days that have all their values. A fuel price stays valid over a market closure."""
    is_whole = np.isfinite(panel).all(axis=1)
    reach = np.ones(1 + _LONGEST_CLOSURE_DAYS * is_daily)
    return np.convolve(is_whole, reach)[: len(panel)] > 0


def _last_day_is_out_of_range(panel: Floats, is_daily: bool) -> bool:
    """Detect a likely fault on the delivery day, such as a new unit or a zero for "unknown"."""
    low, high = np.nanmin(panel[:-1]), np.nanmax(panel[:-1])
    # A fuel price may well leave the narrow range of a quiet year.
    margin = max(high - low, abs(high) * is_daily) / 2
    return bool(((panel[-1] < low - margin) | (panel[-1] > high + margin)).any())


def _outlier_rows(past: Floats) -> Ints:
    """Find past days with a value so extreme that it would inflate the scale for months."""
    low, high = np.quantile(past[np.isfinite(past)], [0.05, 0.95])
    margin = _OUTLIER_RANGES * max(high - low, abs(high)) or np.inf
    return np.flatnonzero(((past < low - margin) | (past > high + margin)).any(axis=1))
