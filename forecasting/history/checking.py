"""The data check: what a history holds, and what in it deserves a look."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from forecasting.common.arrays import Floats, runs
from forecasting.common.errors import counted, listing, some_of, warn
from forecasting.common.held import Labelled
from forecasting.common.notebook import notebook_html
from forecasting.history.filling import short_gaps
from forecasting.history.from_pandas import as_history
from forecasting.history.oddities import likely_unit_errors, stale_repeats
from forecasting.history.price_history import PriceHistory, known_until
from forecasting.market.calendar import ONE_DAY
from forecasting.market.periods import PERIOD_NAMES, Periods

_RECENT_DAYS = 28
_WHEN_KNOWN = {-1: "for the day after delivery", 0: "for the delivery day"}


@dataclass(frozen=True, repr=False)
class PriceCheck:
    """The findings of `check_prices`. Printing it gives a readable report.

    Attributes
    ----------
    summary : dict
        The findings as plain values, under the keys that `gencobid prices --json` prints, such as
        `gaps`, `clock_changes`, `stale_repeats` and `likely_unit_errors`. Prices are in EUR/MWh.
    """

    summary: dict[str, Any]

    def __repr__(self) -> str:
        facts = self.summary
        gaps = counted(len(facts["gaps"]), "gap")
        return f"PriceCheck({facts['first_day']} to {facts['last_day']}, {gaps})"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), text=str(self))

    def __str__(self) -> str:
        facts = self.summary
        resolutions = [
            f"{PERIOD_NAMES[each['minutes']]}s from {each['first_day']}"
            for each in facts["resolutions"]
        ]
        changes = [f"{each['day']} ({each['hours']:g} h)" for each in facts["clock_changes"]]
        gaps = [
            f"{gap['first']} to {gap['last']} ({counted(gap['periods'], 'period')}): "
            + ("filled for fitting only" if gap["filled_for_fitting"] else "not filled")
            for gap in facts["gaps"]
        ]
        covariates = [
            f"{each['name']}: {each['first_day']} to {each['last_day']}, "
            f"{counted(each['missing'], 'value')} missing, known "
            + _WHEN_KNOWN.get(each["days_late"], f"{counted(each['days_late'], 'day')} late")
            for each in facts["covariates"]
        ]
        layouts = [f"{name} ({counted(count, 'file')})" for name, count in facts["layouts"].items()]
        lines = [
            f"Read: {some_of(layouts) or 'a history'}",
            f"Span: {facts['first_day']} to {facts['last_day']}, {counted(facts['days'], 'day')}, "
            f"{facts['zone'] or 'on a plain clock'}",
            f"Prices: {facts['prices']:,} in {counted(facts['periods'], 'period')}; mean "
            f"{facts['mean_price']:.2f}, from {facts['min_price']:g} to {facts['max_price']:g}; "
            f"{facts['zero_prices']:,} zero, {facts['negative_prices']:,} negative",
            f"Resolution: {some_of(resolutions, 6)}",
            f"Clock changes: {some_of(changes, 4) or 'none'}",
        ]
        for heading, items, is_always_shown in [
            ("Gaps", gaps, True),
            ("Stale repeats", facts["stale_repeats"], True),
            ("Likely unit errors", facts["likely_unit_errors"], True),
            ("Outside the market's limits", facts["outside_limits"], False),
            ("Covariates", covariates, False),
            ("Notes", facts["notes"], False),
        ]:
            if items or is_always_shown:
                lines.append(listing(heading, items) if items else f"{heading}: none")
        return "\n".join(lines)


def check_prices(history: "PriceHistory | Labelled") -> PriceCheck:
    """Describe a price history, and find what in it deserves a look. Nothing is changed.

    Parameters
    ----------
    history : PriceHistory, pandas.Series or pandas.DataFrame
        The history, as `read_prices` returns it, or a table for it to read.

    Returns
    -------
    PriceCheck
        The span, period lengths, clock changes, gaps, stale repeats and likely unit errors.

    Raises
    ------
    InputError
        If `history` is a table that cannot be read, or of another type.
    """
    history = as_history(history)
    day_of = history.periods.day_of
    priced_days = day_of[~np.isnan(history.prices)]
    spanned = (priced_days[0] <= day_of) & (day_of <= priced_days[-1])
    periods, prices = history.periods[spanned], history.prices[spanned]
    is_known = ~np.isnan(prices)
    known, days, minutes = prices[is_known], periods.days, periods.minutes_by_day
    hours = periods.calendar.day_minutes(days) / 60
    fillable = set(short_gaps(periods, prices))
    return PriceCheck(
        {
            "format": 1,
            "zone": history.calendar.zone,
            "layouts": dict(Counter(each.layout for each in history.sources if each.layout)),
            "first_day": str(days[0]),
            "last_day": str(days[-1]),
            "days": len(days),
            "periods": len(periods),
            "prices": len(known),
            "mean_price": periods[is_known].average(known),
            "min_price": float(known.min()),
            "max_price": float(known.max()),
            "zero_prices": int((known == 0).sum()),
            "negative_prices": int((known < 0).sum()),
            "resolutions": [
                {"first_day": str(days[day]), "minutes": int(minutes[day])}
                for day in np.flatnonzero(np.diff(minutes, prepend=0))
            ],
            "clock_changes": [
                {"day": str(days[day]), "hours": float(hours[day])}
                for day in np.flatnonzero(hours != 24)
            ],
            "gaps": [
                {
                    "first": periods.label(first),
                    "last": periods.label(last),
                    "periods": last - first + 1,
                    "filled_for_fitting": (first, last) in fillable,
                }
                for first, last in runs(~is_known)
            ],
            "stale_repeats": [text for _, text in stale_repeats(periods, prices)],
            "likely_unit_errors": [text for _, text in likely_unit_errors(periods, prices)],
            "outside_limits": _outside_limits(periods, prices),
            "covariates": [_covariate(history, name) for name in history.covariates],
            "notes": _notes(history),
        }
    )


def warn_of_recent_oddities(history: PriceHistory) -> None:
    """Warn of stale repeats and likely unit errors in the weeks on which a forecast leans."""
    eve = np.datetime64(history.next_day) - ONE_DAY
    day_of = history.periods.day_of
    recent = (eve - 2 * _RECENT_DAYS * ONE_DAY < day_of) & (day_of <= eve)
    periods, prices = history.periods[recent], history.prices[recent]
    if np.isnan(prices).all():
        return
    found = [*stale_repeats(periods, prices), *likely_unit_errors(periods, prices)]
    if texts := [text for day, text in found if day > eve - _RECENT_DAYS * ONE_DAY]:
        warn(
            listing(f"{history.name}: recent prices look wrong, and are used as they are", texts, 3)
        )


def _outside_limits(periods: Periods, prices: Floats) -> list[str]:
    floor, cap = periods.price_limits()
    return [
        f"{periods.describe_run(first, last)}: {prices[first]:g}, where the limits are "
        f"{floor[first]:g} and {cap[first]:g}"
        for first, last in runs((prices < floor) | (prices > cap))
    ]


def _covariate(history: PriceHistory, name: str) -> dict[str, Any]:
    rows = np.flatnonzero(~np.isnan(history.covariates[name]))
    days = history.periods.day_of[rows[[0, -1]]].astype(str).tolist() if len(rows) else [None] * 2
    return {
        "name": name,
        "first_day": days[0],
        "last_day": days[1],
        "missing": int(np.ptp(rows)) + 1 - len(rows) if len(rows) else len(history.periods),
        "days_late": known_until(name),
    }


def _notes(history: PriceHistory) -> list[str]:
    files: dict[str, list[str]] = {}
    for source in history.sources:
        for note in source.notes:
            files.setdefault(note, []).append(source.path.name)
    return [f"{some_of(names, 1)}: {note}" for note, names in files.items()]
