"""Compare a new bid with the earlier one for the same delivery day."""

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
from bidding.desk.orders import BlockGroup, ComplexOrder, Curve
from bidding.inputs.names import NAMED_LISTS
from cases.case_file.case import Case
from cases.result_files import SUMMARY_FILE, read_document
from cases.results.audit import files_edited_in, overrides_behind_offers
from cases.results.reading import read_offers, stored_case
from cases.results.resolved_case import differences
from forecasting import InputError
from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import some_of, warn
from forecasting.common.settings import is_number

_FIGURES = ("on", "steps", "instrumental_mw", "offered_mw")
CHANGE_COLUMNS = ["unit", "time", *(f"{was}{key}" for key in _FIGURES for was in ("was_", ""))]


@dataclass(frozen=True, eq=False)
class Changes:
    """The differences between a new bid and an earlier one.

    Attributes
    ----------
    settings
        A line for each key of the case that changed.
    periods
        A row for each unit and period whose offer changed.
    by_unit
        For each such unit: its name, the number of changed periods, and the MWh offered before and
        now.
    was_profit_eur
        The expected profit of the earlier bid, if it is known.
    """

    settings: list[str]
    periods: pd.DataFrame
    by_unit: list[tuple[str, int, float, float]]
    was_profit_eur: float | None

    @property
    def is_empty(self) -> bool:
        return not (self.settings or self.by_unit)


def changes_since(folder: Path, case: Case, bid: Bid) -> Changes | None:
    """Compare the bid with the result in `folder`, or return None if that is for another day.

    A result that cannot be read gives only a warning, because it must not hold up new offers.
    """
    new = bid.book
    try:
        earlier = stored_case(folder)
        if earlier is None or earlier.market.day != new.periods.first_day:
            return None
        old = read_offers(folder, earlier).book
        profit = read_document(folder / SUMMARY_FILE).get("expected_profit_eur")
        if not np.array_equal(old.periods.starts, new.periods.starts):
            raise InputError(f"it has {old.periods}")
        settings = differences(earlier, case, new)
        _warn_of_dropped_overrides_and_edits(folder, case, settings)
    except InputError as error:
        warn(f"the offers are not compared with those in {folder}: {error}")
        return None

    names = list(dict.fromkeys(unit.name for unit in new.units + old.units))
    orders = old.orders + new.orders
    steps = max(order.power_mw.shape[1] for order in orders)
    blocks = max((len(each.numbers) for each in orders if isinstance(each, BlockGroup)), default=0)
    before, after = (_offer_figures(book, names, steps, blocks) for book in (old, new))
    unit, period = changed = np.nonzero((np.abs(before - after) > 1e-9).any(axis=2))
    figures = [side[changed][:, k].round(6) for k in range(4) for side in (before, after)]
    columns = [np.array(names, dtype=object)[unit], new.periods.times[period], *figures]
    periods = pd.DataFrame(dict(zip(CHANGE_COLUMNS, columns, strict=True)))
    was_mwh, mwh = (side[..., 3] @ new.periods.hours for side in (before, after))
    counts = enumerate(np.bincount(unit))
    by_unit = [(names[u], int(n), was_mwh[u], mwh[u]) for u, n in counts if n]
    return Changes(
        settings,
        periods.astype(dict.fromkeys(CHANGE_COLUMNS[2:6], int)),
        [*by_unit, *_changed_purchases(old, new)],
        profit if is_number(profit) else None,
    )


def _changed_purchases(old: Book, new: Book) -> Iterator[tuple[str, int, float, float]]:
    """Yield a row like those of `Changes.by_unit` for each buyer whose purchases changed."""
    before, after = (
        {name: mw for name, mw in zip(names, orders.power_mw, strict=True) if mw.any()}
        for names, orders in (old.all_purchases, new.all_purchases)
    )
    hours = new.periods.hours
    for name in after | before:
        was, now = (side.get(name, np.zeros(len(hours))) for side in (before, after))
        if count := int((np.abs(was - now) > 1e-9).sum()):
            yield f"purchases for {name}", count, was @ hours, now @ hours


def _warn_of_dropped_overrides_and_edits(folder: Path, case: Case, changed: list[str]) -> None:
    """Warn of the earlier result's overrides and manual edits that the new bid does not repeat.

    For example, the morning's first outage is easily forgotten when a second is entered in a hurry.
    """
    dropped = [
        key
        for key in overrides_behind_offers(folder)
        if key not in case._overrides and any(_is_set_by(key, line) for line in changed)
    ]
    if dropped:
        warn(f"{folder} was bid with {some_of(dropped)} set, which these offers do not repeat")
    if edited := files_edited_in(folder):
        warn(f"{folder} has edits by hand in {some_of(edited)}, and these offers do not keep them")


def _is_set_by(override: str, change: str) -> bool:
    return bool(re.match(re.escape(override).replace(r"\*", ".*"), change))


def notes_on_other_days(out: Path, previous: Path | None, day: date) -> Iterator[str]:
    """Tell the user if `previous` or `out` holds another day's result. Call it before writing."""
    for folder, fate in [(previous, "Did not compare with"), (out, "Replaced")]:
        with suppress(InputError):
            if folder and (earlier := stored_case(folder)) and earlier.market.day != day:
                yield f"{fate} the result in {folder}, which was for {earlier.market.day}."


def is_late_change(case: Case, bid: Bid, changes: Changes | None, reused_from: Path | None) -> bool:
    """Tell whether a unit, contract or fuel has changed since an earlier bid for the same day."""
    settings = changes.settings if changes else []
    if changes is None and reused_from is not None:
        with suppress(InputError):
            earlier = stored_case(reused_from)
            settings = differences(earlier, case, bid.book) if earlier else []
    return any(line.partition(".")[0] in NAMED_LISTS for line in settings)


def _offer_figures(book: Book, names: list[str], steps: int, blocks: int) -> Floats:
    """Describe the offers as an array [name, period, figure], so that two can be compared.

    The first figures are those of `_FIGURES`, and the rest are all else that defines an offer.
    """
    used, padding = book.power_mw > 0, ((0, 0), (0, 0), (0, steps - book.power_mw.shape[2]))
    is_complex = np.array([isinstance(order, ComplexOrder) for order in book.orders])
    figures = np.dstack(
        [
            book.on,
            used.sum(axis=2),
            book.sure_mw * ~is_complex[:, None],
            book.offered_mw,
            book.bilateral_mw,
            [_conditions(*pair, blocks) for pair in zip(book.orders, book.on, strict=True)],
            np.pad(book.power_mw, padding),
            np.pad(book.price_eur_mwh * used, padding),
        ]
    )
    by_name = np.zeros((len(names), *figures.shape[1:]))
    by_name[[names.index(unit.name) for unit in book.units]] = figures
    return by_name


def _conditions(order: Curve, on: Bools, blocks: int) -> Floats:
    """Return a complex order's terms, or each block's power and price, as [period, figure]."""
    terms, by_block = np.zeros((len(on), 2)), np.zeros((len(on), blocks, 2))
    if isinstance(order, ComplexOrder):
        # Adding 1 tells a fixed term of 0 from none.
        terms = np.c_[order.minimum_mw, on * (order.fixed_term_eur + 1)]
    if isinstance(order, BlockGroup):
        power = order.block_mw.T
        by_block[:, : power.shape[1]] = np.dstack([power, (power > 0) * order.block_price_eur_mwh])
    return np.hstack([terms, by_block.reshape(len(on), -1)])
