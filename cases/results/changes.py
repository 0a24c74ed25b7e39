"""How a new bid differs from the earlier one for the same day."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from bidding import Bid
from bidding.desk.book import Book
from cases.case_file.case import Case
from cases.documents import SUMMARY, read_document
from cases.results.audit import binding_overrides, edited_in
from cases.results.resolving import differences
from cases.results.stored import read_offers, stored_case
from forecasting import InputError
from forecasting.common.arrays import Floats
from forecasting.common.errors import some_of, warn
from forecasting.common.settings import is_number

_FIGURES = ("on", "steps", "instrumental_mw", "offered_mw")
CHANGE_COLUMNS = ["unit", "time", *(f"{was}{key}" for key in _FIGURES for was in ("was_", ""))]


@dataclass(frozen=True, eq=False)
class Changes:
    settings: list[str]
    periods: pd.DataFrame
    by_unit: list[tuple[str, int, float, float]]  # periods changed; MWh offered before, and now
    was_profit_eur: float | None

    @property
    def is_empty(self) -> bool:
        return not (self.settings or self.by_unit)


def changes_since(folder: Path, case: Case, bid: Bid) -> Changes | None:
    """None if that result is for another day. One that cannot be read never holds up new offers."""
    new = bid.book
    try:
        earlier = stored_case(folder)
        if earlier is None or earlier.market.day != new.periods.first_day:
            return None
        old = read_offers(folder, earlier).book
        profit = read_document(folder / SUMMARY).get("expected_profit_eur")
        if not np.array_equal(old.periods.starts, new.periods.starts):
            raise InputError(f"it has {old.periods}")
        settings = differences(earlier, case, new)
        _warn_of_lost_decisions(folder, case, settings)
    except InputError as error:
        warn(f"the offers are not compared with those in {folder}: {error}")
        return None

    names = list(dict.fromkeys(unit.name for unit in new.units + old.units))
    steps = max(old.power_mw.shape[2], new.power_mw.shape[2])
    before, after = _described(old, names, steps), _described(new, names, steps)
    unit, period = changed = np.nonzero((np.abs(before - after) > 1e-9).any(axis=2))
    figures = [side[changed][:, k].round(6) for k in range(4) for side in (before, after)]
    columns = [np.array(names, dtype=object)[unit], new.periods.times[period], *figures]
    periods = pd.DataFrame(dict(zip(CHANGE_COLUMNS, columns, strict=True)))
    was_mwh, mwh = (side[..., 3] @ new.periods.hours for side in (before, after))
    return Changes(
        settings,
        periods.astype(dict.fromkeys(CHANGE_COLUMNS[2:6], int)),
        [(names[u], int(n), was_mwh[u], mwh[u]) for u, n in enumerate(np.bincount(unit)) if n],
        profit if is_number(profit) else None,
    )


def _warn_of_lost_decisions(folder: Path, case: Case, changed: list[str]) -> None:
    """Such as the first trip of the morning, when a second one is entered in a hurry."""
    dropped = [
        key
        for key in binding_overrides(folder)
        if key not in case._overrides and any(_is_set_by(key, line) for line in changed)
    ]
    if dropped:
        warn(f"{folder} was bid with {some_of(dropped)} set, which these offers do not repeat")
    if edited := edited_in(folder):
        warn(f"{folder} has edits by hand in {some_of(edited)}, and these offers do not keep them")


def _is_set_by(override: str, change: str) -> bool:
    pattern = "units.*.initial" if override == "state" else override
    return bool(re.match(re.escape(pattern).replace(r"\*", ".*"), change))


def other_day_lines(out: Path, previous: Path | None, day: date) -> Iterator[str]:
    """For a run into `out`, before it writes."""
    for folder, fate in [(previous, "Did not compare with"), (out, "Replaced")]:
        with suppress(InputError):
            if folder and (earlier := stored_case(folder)) and earlier.market.day != day:
                yield f"{fate} the result in {folder}, which was for {earlier.market.day}."


def is_late_change(case: Case, bid: Bid, changes: Changes | None, lender: Path | None) -> bool:
    """Whether the fleet or its contracts have changed since an earlier bid for the same day."""
    settings = changes.settings if changes else []
    if changes is None and lender is not None:
        with suppress(InputError):
            earlier = stored_case(lender)
            settings = differences(earlier, case, bid.book) if earlier else []
    return any(line.startswith(("units.", "contracts.", "fuels.")) for line in settings)


def _described(book: Book, names: list[str], steps: int) -> Floats:
    """[name, period, figure]: the `_FIGURES`, then all else that makes an offer."""
    used, padding = book.power_mw > 0, ((0, 0), (0, 0), (0, steps - book.power_mw.shape[2]))
    fixed_term = np.nan_to_num(book.fixed_term_eur, nan=-1)[:, None] + 1
    figures = np.dstack(
        [
            book.on,
            used.sum(axis=2),
            book.sure_mw * ~book.is_complex[:, None],
            book.power_mw.sum(axis=2),
            book.bilateral_mw,
            book.minimum_mw,
            book.on * fixed_term,
            np.pad(book.power_mw, padding),
            np.pad(book.price_eur_mwh * used, padding),
        ]
    )
    described = np.zeros((len(names), *figures.shape[1:]))
    described[[names.index(unit.name) for unit in book.units]] = figures
    return described
