"""Settle the offers in result folders at real prices, for one day or many."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic_core import to_jsonable_python

from bidding import Settlement
from bidding.desk.accounts import cents
from bidding.desk.check import market_breaches
from bidding.desk.findings import finding_lines
from bidding.errors import CheckError
from cases.case_file.loading import load_case
from cases.desk.continuity import warn_of_discontinuities
from cases.report.workbook import workbook
from cases.result_files import CASE_FILE, RESULT_FORMAT, SETTLEMENT_FILES, json_text
from cases.results.audit import files_edited_in, offer_hashes, read_audit_trail
from cases.results.reading import StoredOffers, read_offers, stored_case
from forecasting import InputError, read_prices
from forecasting.common.arguments import checks_types
from forecasting.common.errors import listing, some_of, warn
from forecasting.common.hashing import hashes_of
from forecasting.common.locking import held_still
from forecasting.common.work import recorded_warnings
from forecasting.common.writing import csv_text, protect_inputs, write_folder

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


@dataclass(frozen=True, eq=False)
class Statement:
    """The accounts of one or more settled days, as `settle_offers` returns them.

    Attributes
    ----------
    days : tuple of Settlement
        The settlement of each folder, in order of delivery day.
    """

    days: tuple[Settlement, ...]
    _record: dict[str, Any]
    _folders: list[Path]
    _price_files: list[Path]

    @property
    def profit_eur(self) -> float:
        """The sum of the days' profits in EUR, each rounded to the cent."""
        return sum(cents(day.profit_eur) for day in self.days) / 100

    @property
    def accounts(self) -> pd.DataFrame:
        """The account lines of all the days, in one table."""
        return pd.concat([day.accounts for day in self.days], ignore_index=True)

    def summary(self) -> dict[str, Any]:
        """Give the totals of the statement, and the inputs behind them.

        Returns
        -------
        dict
            The content of `settlement.json`.
        """
        totals = {
            f"{item}_eur": sum(cents(day.totals_eur[item]) for day in self.days) / 100
            for item in self.days[0].totals_eur
        }
        return {
            "format": RESULT_FORMAT,
            "day": self.days[0].day.isoformat(),
            "last_day": self.days[-1].day.isoformat(),
            "days": len(self.days),
            "profit_eur": self.profit_eur,
            **totals,
            "accepted": {day.day.isoformat(): day.accepted for day in self.days if day.accepted},
            "exceptions": dict(Counter(each.rule for day in self.days for each in day._findings)),
            **self._record,
        }

    @checks_types
    def write(self, folder: str | PathLike[str]) -> None:
        """Write the accounts, the deliveries, the exceptions and the state after the last day.

        Parameters
        ----------
        folder : str or path
            One of the settled folders, or a folder that holds no offers.

        Raises
        ------
        InputError
            If the folder holds other offers or cannot be written, or if a price file would be
            overwritten.
        """
        folder = Path(folder)
        if (folder / CASE_FILE).exists() and not any(map(folder.samefile, self._folders)):
            raise InputError(f"{folder}: holds other offers; write the settlement elsewhere")
        accounts, summary = self.accounts, self.summary()
        tables = {
            "settlement": accounts,
            "deliveries": pd.concat([day.deliveries for day in self.days]),
            "exceptions": pd.concat([day.exceptions for day in self.days]),
        }
        by_name = accounts.groupby(["account", "name", "item"], sort=False, as_index=False)
        totals = by_name[["energy_mwh", "amount_eur"]].sum().round({"amount_eur": 2})
        contents: list[str | bytes] = [
            *map(csv_text, tables.values()),
            json_text(self.days[-1].state.model_dump(mode="json")),
            workbook(summary, {"totals": totals, **tables}),
            json_text(summary),
        ]
        protect_inputs(self._price_files, [folder / name for name in SETTLEMENT_FILES])
        write_folder(folder, dict(zip(SETTLEMENT_FILES, contents, strict=True)))


@checks_types
def settle_offers(
    case: str | PathLike[str],
    folders: Paths,
    prices: Paths,
    *,
    overrides: Mapping[str, Any] | None = None,
    marginal_share: float = 1.0,
    accepted: Mapping[str, int] | None = None,
    **reading: Any,
) -> Statement:
    """Clear the offers in one or more folders at real prices, and draw up the accounts.

    Parameters
    ----------
    case : str or path
        The case file. Each day is settled with the case as it was bid, so this one stands in only
        for a folder that holds no `resolved-case.json`.
    folders : str, path or an iterable of them
        The folder of each day's offers.
    prices : str, path or an iterable of them
        The files or folders with the real prices of those days.
    overrides : mapping, optional
        What went otherwise than in the bid, such as an outage, by dotted key as for `load_case`.
    marginal_share : float
        The share, from 0 to 1, that is sold of a step priced exactly at the clearing price.
    accepted : mapping of str to int, optional
        For a single day, what the operator really accepted, by the unit's name: a block's number,
        1 for a complex order, or 0 if it rejected the order. The prices decide for any other unit.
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
        If a file cannot be read, a price is missing, or two folders are for the same day or for
        different zones.
    """
    path, price_files = Path(case), _as_paths(prices)
    with recorded_warnings() as messages:
        read = {
            folder: _read_settleable_offers(path, folder, overrides)
            for folder in _as_paths(folders)
        }
        if not read:
            raise InputError("no folder of offers was given")
        if accepted and len(read) > 1:
            raise InputError("the accepted blocks are those of one day, so settle that day alone")
        _require_one_market(read)
        _warn_of_another_case(path, read)
        if edited := [str(folder / name) for folder in read for name in files_edited_in(folder)]:
            warn(f"edited since the bid, and settled as edited: {some_of(edited, 3)}")
        books = sorted((each.book for each in read.values()), key=lambda b: b.periods.first_day)
        reading = _read_options_of(path, price_files) | reading
        history = read_prices(price_files, zone=books[0].periods.calendar.zone, **reading)
        days = tuple(Settlement(book, history, marginal_share, accepted) for book in books)
        warn_of_discontinuities(days)
    offers = {file: digest for folder in read for file, digest in offer_hashes(folder).items()}
    record = {
        "marginal_share": marginal_share,
        "overrides": to_jsonable_python(overrides or {}, fallback=str),
        "reading": reading,
        "inputs": offers | hashes_of(price_files),
        "edited": edited,
        "warnings": messages,
    }
    return Statement(days, record, list(read), price_files)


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


def _read_options_of(case: Path, files: list[Path]) -> dict[str, Any]:
    """Return the case's options for reading prices, if `files` are among its own price files."""
    try:
        with warnings.catch_warnings(action="ignore"):
            prices = load_case(case).prices
    except InputError:
        return {}  # Then no file is known to be its own.
    own = [path.resolve() for path in prices.files]
    are_own = all(any(map(file.resolve().is_relative_to, own)) for file in files)
    return prices.model_dump(exclude={"files"}, exclude_none=True) if are_own else {}


def _read_settleable_offers(
    case: Path, folder: Path, overrides: Mapping[str, Any] | None
) -> StoredOffers:
    with held_still(folder):
        stored = read_offers(folder, stored_case(folder, overrides) or load_case(case, overrides))
    if refused := [*stored.unplaced_rows, *market_breaches(stored.book)]:
        heading = f"{folder}: the market could not have taken these offers, so they are not settled"
        raise CheckError(listing(heading, list(finding_lines(refused, stored.book.periods))))
    return stored


def _require_one_market(read: Mapping[Path, StoredOffers]) -> None:
    first, by_day = next(iter(read)), dict[date, Path]()
    for folder, stored in read.items():
        periods = stored.book.periods
        if periods.calendar.zone != read[first].book.periods.calendar.zone:
            raise InputError(f"{folder}: is for another zone than {first}; settle them apart")
        if (other := by_day.setdefault(periods.first_day, folder)) != folder:
            raise InputError(
                f"{other} and {folder} are both for {periods.first_day}; name the one that was sent"
            )
