"""Capacity that is available but not offered, which a regulator may ask about."""

import numpy as np
import pandas as pd

from bidding.desk.book import Book
from bidding.desk.daily_bounds import would_pass_a_bound
from bidding.desk.unit_limits import SLACK_H, SLACK_MW, UnitLimits
from forecasting.common.arrays import Bools

_COLUMNS = ["unit", "time", "available_mw", "offered_mw", "withheld_mw", "withheld_mwh", "reason"]


def withheld_in(book: Book) -> pd.DataFrame:
    """Return a row for each unit and period that keeps back a tick or more.

    Bilaterals and a group's largest block count as offered. Only an outage makes a unit
    unavailable; an order to stay off does not.
    """
    willing = [unit.model_copy(update={"commitment": "on"}) for unit in book.units]
    tick_mw = book.rules.power_tick_mw
    available = np.array([UnitLimits(unit, book.periods, tick_mw).available_mw for unit in willing])
    offered = book.offered_mw + book.bilateral_mw
    kept = available - offered
    kept[list(book.standalone)] = 0  # Their level or the weather decides what they can give.
    unit, period = chosen = np.nonzero(kept > tick_mw - SLACK_MW)
    reasons = np.array(
        list(map(_reasons, book.unit_limits, book.on | (book.offered_mw > 0))), dtype=object
    )
    is_choice = ~np.isin(reasons, ["set to off", "minimum down time"])
    is_limited = would_pass_a_bound(book, available * is_choice)
    reasons[is_choice & is_limited[:, None]] = "daily limit"
    figures = available[chosen], offered[chosen], kept[chosen], (kept * book.periods.hours)[chosen]
    columns = [
        np.array([each.name for each in book.units], dtype=object)[unit],
        book.periods.times[period],
        *(figure.round(6) for figure in figures),
        reasons[chosen],
    ]
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def _reasons(limits: UnitLimits, on: Bools) -> list[str]:
    unit, reasons = limits.unit, list[str]()
    rest_h = unit.min_down_h - SLACK_H
    has_ramps = min(limits.up_mw, limits.down_mw, limits.start_mw, limits.stop_mw) < unit.p_max_mw
    for running, hours, end in limits.spells(on):
        start = len(reasons)
        # The rest after a stop that the desk chose today is part of that choice.
        is_forced = (unit.initially == "off" and not start) or limits.is_out[start]
        for period in range(start, end):
            if running:
                reasons.append("ramp limits" if has_ramps else "left out of the offers")
            elif unit.commitment == "off" or isinstance(unit.commitment, tuple):
                reasons.append("set to off")
            elif is_forced and hours - (end - period) * limits.period_h < rest_h:
                reasons.append("minimum down time")
            else:
                reasons.append("not committed")
    return reasons
