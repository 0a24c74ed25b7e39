"""Which covariates the ensemble uses, and what it says of their faults."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from forecasting.common.arrays import Bools, Floats, Ints, Times
from forecasting.common.errors import InputError, some_of, suggestion, warn
from forecasting.history.covariates import covariate_panel
from forecasting.history.price_history import PriceHistory, days_late

_FEWEST_DAYS, _SPAN_DAYS = 28, 364
_AMPLE_SHARE = 0.75
_LONGEST_CLOSURE_DAYS = 5  # Fuels are not traded at weekends or over Easter.
_MOST_BRIDGED_HOURS = 3
_WILD_BEYOND_RANGES = 10


def bridged_panel(history: PriceHistory, name: str, days: Times) -> tuple[Floats, Bools]:
    """[day, hour] with a few missing hours interpolated, and the days that lacked nothing.

    A late covariate, such as a fuel price, needs only one value a day.
    """
    panel = covariate_panel(history, name, days)
    is_given, hours = np.isfinite(panel), np.arange(24)
    counts = is_given.sum(axis=1)
    fewest = 1 if days_late(name) else 24 - _MOST_BRIDGED_HOURS
    for row in np.flatnonzero((counts >= fewest) & (counts < 24)):
        panel[row] = np.interp(hours, hours[is_given[row]], panel[row, is_given[row]])
    return panel, _is_known(name, panel) if days_late(name) else counts == 24


def usable_covariates(
    history: PriceHistory, past_days: Times, wanted: Sequence[str] | None
) -> tuple[str, ...]:
    """Those that can be learnt from and are known for the delivery day. It names the others."""
    days = np.append(past_days[-_SPAN_DAYS:], np.datetime64(history.next_day))
    usable, remarks = [], defaultdict(list)
    for name in sorted(history.covariates) if wanted is None else dict.fromkeys(wanted):
        if name not in history.covariates:
            hint = suggestion(name, history.covariates) if history.covariates else "it has none"
            raise InputError(f"{history.name}: has no covariate {name!r}; {hint}")
        panel, _ = bridged_panel(history, name, days)
        is_known, past = _is_known(name, panel), panel[:-1]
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
            if is_known.mean() < _AMPLE_SHARE:
                often = "over a quarter of the last year's days"
                remarks[f"learns little from what is missing on {often}"].append(name)
            if _is_unheard_of(name, panel):
                far = f"far outside its earlier range for {history.next_day}"
                remarks[f"uses what is {far}, so check it"].append(name)
            elif (wild := _wild_rows(past)).size:
                far = f"far outside its usual range on {days[wild[-1]]}"
                remarks[f"learns from what is {far}, so check it"].append(name)
    for remark, names in remarks.items():
        warn(f"{history.name}: the forecast {remark}: {some_of(names)}")
    return tuple(usable)


def _is_known(name: str, panel: Floats) -> Bools:
    is_whole = np.isfinite(panel).all(axis=1)
    reach = np.ones(1 + _LONGEST_CLOSURE_DAYS * bool(days_late(name)))
    return np.convolve(is_whole, reach)[: len(panel)] > 0


def _is_unheard_of(name: str, panel: Floats) -> bool:
    """Of the last day's values: as after a change of unit, or a zero written for "unknown"."""
    low, high = np.nanmin(panel[:-1]), np.nanmax(panel[:-1])
    # A fuel price may well leave the narrow range of a quiet year.
    room = max(high - low, abs(high) * bool(days_late(name))) / 2
    return bool(((panel[-1] < low - room) | (panel[-1] > high + room)).any())


def _wild_rows(past: Floats) -> Ints:
    """One such value widens the covariate's scale, and so mutes it, for months."""
    low, high = np.nanquantile(past, [0.05, 0.95])
    room = _WILD_BEYOND_RANGES * max(high - low, abs(high)) or np.inf
    return np.flatnonzero(((past < low - room) | (past > high + room)).any(axis=1))
