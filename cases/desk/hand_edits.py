"""List what was edited in a result's offer files, with the effect on the expected profit."""

import tempfile
import warnings
from pathlib import Path

from bidding.desk.book import Book
from bidding.desk.edits import Edit, edits_between, profits_eur
from cases.case_file.case import Case
from cases.result_files import SCENARIOS_FILE, SUMMARY_FILE, read_document
from cases.results.as_bid import tables_as_bid
from cases.results.reading import read_offers
from forecasting import InputError
from forecasting.common.errors import some_of, warn
from forecasting.common.writing import encoded
from scenarios import read_scenarios


def edits_in(folder: Path, as_bid: Case, now: Case, book: Book) -> list[Edit]:
    """List the edits that led to `book`, which was read from the folder for the case `now`.

    A failure gives only a warning, because it must not hold up the check.
    """
    try:
        # The check has already given any warning that reading the case again would repeat.
        with warnings.catch_warnings(action="ignore"):
            return _edits_in(folder, as_bid, now, book)
    except InputError as error:
        warn(f"the edits in {folder} are not listed: {error}")
        return []


def _edits_in(folder: Path, as_bid: Case, now: Case, book: Book) -> list[Edit]:
    periods = book.periods
    scenarios = read_scenarios(folder / SCENARIOS_FILE, zone=periods.calendar.zone)
    scenarios = scenarios.on_day(periods.first_day)
    prices, chances = scenarios.periods.resample(scenarios.prices, periods), scenarios.probabilities
    tables = tables_as_bid(folder)
    if lost := [name for name, text in tables.items() if text is None]:
        expected = read_document(folder / SUMMARY_FILE).get("expected_profit_eur")
        if not isinstance(expected, int | float):
            raise InputError(f"{SUMMARY_FILE} has no expected profit")
        effect = chances @ profits_eur(read_offers(folder, as_bid).book, prices) - expected
        detail = f"all edits together, since the result has no copy of {some_of(lost)} as bid"
        return [Edit("fleet", 0, len(periods) - 1, detail, float(effect))]
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in tables.items():
            Path(scratch, name).write_bytes(encoded(text or ""))
        original = read_offers(Path(scratch), now).book
    return list(edits_between(original, book, prices, chances))
