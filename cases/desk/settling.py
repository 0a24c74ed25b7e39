"""Settle the offers in result folders at real prices, for one day or many."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bidding import Settlement
from bidding.desk.book import Book
from bidding.desk.check import market_breaches
from bidding.desk.findings import finding_lines
from bidding.desk.programme import Programme, read_programmes
from bidding.errors import CheckError
from cases.case_file.case import Case
from cases.case_file.loading import CaseSource, load_case
from cases.case_file.python_values import as_keys
from cases.desk.continuity import warn_of_discontinuities
from cases.desk.corrections import Corrections, Matched, corrections_in, require_withdrawable
from cases.desk.statement import Statement
from cases.desk.workbook_edits import require_unedited_workbook
from cases.result_files import CASE_FILE, CORRECTIONS_FILE
from cases.results.audit import files_edited_in, offer_hashes, read_audit_trail
from cases.results.reading import read_offers, restore_result_in, stored_case
from forecasting import InputError, PriceHistory
from forecasting.common.arguments import checks_types
from forecasting.common.errors import ArgumentTypeError, listing, some_of, warn
from forecasting.common.hashing import hashes_of
from forecasting.common.held import FileOrTable, HeldTable, Labelled, is_pandas
from forecasting.common.locking import held_still
from forecasting.common.work import recorded_warnings
from forecasting.history.from_pandas import held_history, history_in

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


@dataclass(frozen=True, eq=False)
class _Day:
    """A folder's offers, read with the day's corrections."""

    folder: Path
    book: Book
    kept: Corrections  # These were in the folder.
    corrections: Corrections


@checks_types
def settle_offers(
    case: CaseSource,
    folders: Paths,
    prices: "Paths | Labelled | PriceHistory | Iterable[Labelled]",
    *,
    overrides: Mapping[str, Any] | None = None,
    marginal_share: float | None = None,
    accepted: Mapping[str, int] | None = None,
    matched: "Paths | Labelled | Iterable[Labelled]" = (),
    withdraw: str | Iterable[str] = (),
    **reading: Any,
) -> Statement:
    """Clear the offers in one or more folders at real prices, and draw up the accounts.

    `overrides`, `marginal_share`, `accepted` and `matched` are corrections. They come on top of
    those that each folder keeps, and join them when the statement is written into that folder.

    Parameters
    ----------
    case : str, path or Case
        The case file. Each day is settled with the case as it was bid, so this one stands in only
        for a folder that holds no `resolved-case.json`.
    folders : str, path or an iterable of them
        The folder of each day's offers.
    prices : path, pandas table, PriceHistory or an iterable of them
        The files, folders or tables with the real prices of those days.
    overrides : mapping, optional
        What went otherwise than in the bid, such as an outage, by dotted key as for `load_case`.
    marginal_share : float, optional
        The share, from 0 to 1, that is sold of a step priced exactly at the clearing price. By
        default all of it is.
    accepted : mapping of str to int, optional
        For a single day, what the operator really accepted, by the unit's name: a block's number,
        1 for a complex order, or 0 if it rejected the order. The prices decide for any other unit.
    matched : path, pandas.DataFrame or an iterable of them, optional
        The operator's programme, which is settled in place of our own clearing: tables with the
        columns `unit, time, power_mw`, or OMIE's PDBC files.
    withdraw : str or iterable of str, optional
        The kept corrections to drop: an override's key, "matched", "accepted", "accepted.UNIT",
        "marginal-share" or "all".
    **reading
        Options for `read_prices`. They default to the case's own if the files are among the case's.

    Returns
    -------
    Statement
        Each day's settlement, and their totals.

    Raises
    ------
    CheckError
        If the offers break the market's own rules, and so could not have been sent.
    InputError
        If a file cannot be read, a price is missing, a workbook has been edited, or two folders
        are for the same day or for different zones.
    """
    price_files, programme_files = _sources("prices", prices), _sources("matched", matched)
    overrides = {key: as_keys(key, value) for key, value in (overrides or {}).items()}
    withdrawn = [withdraw] if isinstance(withdraw, str) else list(withdraw)
    given = overrides, accepted or {}, marginal_share
    with recorded_warnings() as messages:
        paths = list(dict.fromkeys(_as_paths(folders)))
        if not paths:
            raise InputError("no folder of offers was given")
        if accepted and len(paths) > 1:
            raise InputError("the accepted blocks are those of one day, so settle that day alone")
        read = [_read_day(case, folder, withdrawn, *given) for folder in paths]
        require_withdrawable(withdrawn, [day.kept for day in read])
        _require_one_market(read)
        if not isinstance(case, Case):
            _warn_of_another_case(Path(case), paths)
        if edited := [str(folder / name) for folder in paths for name in files_edited_in(folder)]:
            warn(f"edited since the bid, and settled as edited: {some_of(edited, 3)}")
        read.sort(key=lambda day: day.book.periods.first_day)
        programmes, current = _programmes_in(programme_files, read), _current_case(case)
        reading = _read_options_of(current, price_files) | reading
        calendar = read[0].book.periods.calendar
        history = history_in(price_files, calendar.zone, **{"holidays": None} | reading)
        settled = {day.folder: _settled(day, history, programmes, current) for day in read}
        days = tuple(settlement for settlement, _ in settled.values())
        warn_of_discontinuities(days)
    offers = {file: digest for folder in paths for file, digest in offer_hashes(folder).items()}
    record = {
        "reading": reading,
        "inputs": offers | hashes_of([*price_files, *programme_files]),
        "edited": edited,
        "warnings": messages,
    }
    corrections = {folder: each for folder, (_, each) in settled.items()}
    return Statement(days, corrections, record, [*price_files, *programme_files])


def _read_day(
    case: CaseSource,
    folder: Path,
    withdrawn: Sequence[str],
    overrides: Mapping[str, Any],
    accepted: Mapping[str, int],
    marginal_share: float | None,
) -> _Day:
    with held_still(folder):
        restore_result_in(folder)
        kept = corrections_in(folder)
        corrections = kept.without(withdrawn).updated(overrides, accepted, marginal_share)
        changes = corrections.overrides
        stored = read_offers(folder, stored_case(folder, changes) or load_case(case, changes))
        require_unedited_workbook(folder, stored.book.periods)
    if refused := [*stored.unplaced_rows, *market_breaches(stored.book)]:
        heading = f"{folder}: the market could not have taken these offers, so they are not settled"
        raise CheckError(listing(heading, list(finding_lines(refused, stored.book.periods))))
    return _Day(folder, stored.book, kept, _with_meter_readings(corrections, stored.book))


def _with_meter_readings(corrections: Corrections, book: Book) -> Corrections:
    """Replace pandas tables of metered output by the day's rows, which the folder can keep."""
    overrides = {}
    for key, value in corrections.overrides.items():
        if not (isinstance(value, HeldTable) and key.endswith(".metered")):
            overrides[key] = value
            continue
        for plant in book.assets.renewables:
            if plant.metered == value:
                overrides[f"renewables.{plant.name}.metered"] = plant.metered_to_store(book.periods)
    return corrections.model_copy(update={"overrides": overrides})


def _programmes_in(files: Iterable[FileOrTable], read: Sequence[_Day]) -> dict[date, Programme]:
    periods = {day.book.periods.first_day: day.book.periods for day in read}
    found: dict[date, Programme] = {}
    for file in files:
        for day, programme in read_programmes(file, periods).items():
            if (other := found.setdefault(day, programme).path) != file:
                raise InputError(f"{other} and {file} both hold the programme of {day}; give one")
    return found


def _settled(
    day: _Day, history: PriceHistory, programmes: Mapping[date, Programme], current: Case | None
) -> tuple[Settlement, Corrections]:
    """Settle a day, and return its corrections with any new programme among them."""
    book, corrections = day.book, day.corrections
    ours = Settlement(book, history, corrections.marginal_share, corrections.accepted)
    if programme := programmes.get(ours.day):
        corrections = corrections.model_copy(update={"matched": _matched(programme, ours, current)})
    if corrections.matched is None:
        return ours, corrections
    nothing = [0.0] * len(book.periods)
    sold = [corrections.matched.power_mw.get(unit.name, nothing) for unit in book.units]
    if any(len(row) != len(nothing) for row in sold):
        raise InputError(
            f"{day.folder / CORRECTIONS_FILE}: its programme does not fit the {book.periods}; "
            "give --matched again, or --withdraw matched"
        )
    return ours._as_programmed(np.array(sold)), corrections


def _matched(programme: Programme, ours: Settlement, current: Case | None) -> Matched:
    # A code is often first needed after the bid, so the case file may supply it later.
    sellers = current.assets.sellers(current.units) if current else ()
    codes = {unit.name: unit.market_code for unit in sellers}
    units = [
        unit.model_copy(update={"market_code": unit.market_code or codes.get(unit.name)})
        for unit in ours._book.units
    ]
    traded = ours._delivery.sold_mw + ours._book.charged_mw(ours._prices)
    selling = [unit.name for unit, mw in zip(units, traded, strict=True) if mw.any()]
    listed = programme.of_units(units, selling, [each.name for each in ours._book.assets.storage])
    sold = {name: mw.round(6).tolist() for name, mw in listed.items()}
    (digest,) = hashes_of([programme.path]).values()
    return Matched(file=str(programme.path), sha256=digest, power_mw=sold)


def _warn_of_another_case(case: Path, folders: Iterable[Path]) -> None:
    (digest,) = hashes_of([case]).values()
    others = [
        f for f in folders if (known := read_audit_trail(f).inputs) and digest not in known.values()
    ]
    if others and case.name != CASE_FILE:
        warn(
            f"{case}: is not the case file as it was for {some_of([str(f) for f in others], 3)}; "
            "each day is settled with its case as it was bid, and --set changes that"
        )


def _as_paths(given: Paths) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else list(map(Path, given))


def _sources(argument: str, given: Any) -> list[FileOrTable]:
    if isinstance(given, str | PathLike):
        return [Path(given)]
    if is_pandas(given):
        return [HeldTable(given, argument)]
    if isinstance(given, PriceHistory):
        return [held_history(given)]
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        raise ArgumentTypeError(
            f"{argument} should be paths or pandas tables, not {type(given).__name__}"
        )
    return [source for each in given for source in _sources(argument, each)]


def _current_case(case: CaseSource) -> Case | None:
    """Load the case file as it is now, if it can be. Days are settled without it."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return load_case(case)
    return None


def _read_options_of(case: Case | None, files: list[FileOrTable]) -> dict[str, Any]:
    """Return the case's options for reading prices, if `files` are among its own price files."""
    named = case.prices.files if case else ()
    own = [path.resolve() for path in named if isinstance(path, Path)]
    are_own = all(
        any(map(file.resolve().is_relative_to, own))
        if isinstance(file, Path)
        else file.sha256 in hashes_of(f for f in named if isinstance(f, HeldTable)).values()
        for file in files
    )
    return case.prices.model_dump(exclude={"files"}, exclude_none=True) if case and are_own else {}


def _require_one_market(read: Sequence[_Day]) -> None:
    first, by_day = read[0], dict[date, Path]()
    for day in read:
        folder, periods = day.folder, day.book.periods
        if periods.calendar.zone != first.book.periods.calendar.zone:
            raise InputError(
                f"{folder}: is for another zone than {first.folder}; settle them apart"
            )
        if (other := by_day.setdefault(periods.first_day, folder)) != folder:
            raise InputError(
                f"{other} and {folder} are both for {periods.first_day}; name the one that was sent"
            )
