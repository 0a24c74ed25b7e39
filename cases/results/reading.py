"""Read a result folder back: its case, and its offers as they now stand in the files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bidding.desk.book import Book
from bidding.desk.findings import Finding
from bidding.desk.reading import OFFERS, SCHEDULE, BookReader, stamps_of
from bidding.inputs.fuels import priced_on
from bidding.problem.checks import require_valid_inputs
from cases.case_file.case import Case
from cases.case_file.loading import load_case
from cases.result_files import CASE_FILE, SUMMARY_FILE
from cases.results.plain_rules import on_days_as_bid
from forecasting import InputError, Periods
from forecasting.common.errors import naming
from forecasting.common.writing import restore_previous
from forecasting.market.calendar import Calendar, day_range
from forecasting.market.placing import calendar_for
from forecasting.tables.options import Spelling
from forecasting.tables.table import read_table


@dataclass(frozen=True, eq=False)
class StoredOffers:
    """The offers that were read from a folder, and the rows that could not be placed."""

    book: Book
    unplaced_rows: list[Finding]  # Such a row has an unknown name or time, or is a duplicate.


def restore_result_in(folder: Path) -> None:
    """Require a folder, and undo any write to it that was cut short."""
    if not folder.is_dir():
        cause = "is a file; name the folder that holds it" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}")
    restore_previous(folder, SUMMARY_FILE)


def stored_case(folder: Path, overrides: Mapping[str, Any] | None = None) -> Case | None:
    """Load the case as it was bid, or return None for offers that were made by other means."""
    restore_result_in(folder)
    if not (folder / CASE_FILE).exists():
        return None
    case = on_days_as_bid(folder, load_case(folder / CASE_FILE, overrides))
    # A result that does not state the tick of its fixed terms was bid in cents.
    tick = case.market.fixed_term_tick_eur or 0.01
    market = case.market.model_copy(update={"fixed_term_tick_eur": tick})
    return case.model_copy(update={"market": market})


def read_offers(folder: Path, case: Case) -> StoredOffers:
    """Read the folder's offer files for the units, contracts and rules of `case`."""
    periods = _periods_of(folder, case)
    with naming(case._file):
        case.require_state_for(periods.first_day)
        rules = case.market.on(periods.calendar, periods.first_day)
        require_valid_inputs(case.units, case.contracts, case.fuels, periods, rules, case.assets)
        fuels = priced_on(case.fuels, case.units, periods.first_day)
    reader = BookReader(folder, case.units, case.contracts, periods, case.assets)
    return StoredOffers(reader.read(fuels, rules), reader.findings)


def _periods_of(folder: Path, case: Case) -> Periods:
    """Find the delivery day's periods. The files' times supply what the case leaves open."""
    market = case.market
    calendar, day, minutes = Calendar(market.zone, market.holidays), market.day, None
    if day is None or market.on(calendar, day).period_minutes is None:
        path = folder / (SCHEDULE if (folder / SCHEDULE).exists() else OFFERS)
        spelling = Spelling(date_order=case.prices.date_order)
        stamps = stamps_of(read_table(path, ["unit", "time"], spelling=spelling), day)
        calendar = calendar_for([stamps], market.zone, market.holidays)
        wall = np.where(stamps.has_offset, calendar.wall_clock(stamps.utc), stamps.wall)
        days, counts = np.unique(calendar.day_of(wall), return_counts=True)
        day = day or days[counts.argmax()].item()
        minutes = int(np.gcd.reduce(wall.astype(np.int64), initial=60))
    minutes = market.on(calendar, day).period_minutes or minutes
    assert minutes is not None
    return Periods.covering(calendar, day_range(day, 1), minutes)
