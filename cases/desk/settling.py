"""Settling the offers in result folders, one day or a month of them."""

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
from cases.desk.month import warn_of_breaks
from cases.documents import CASE, RESULT_FORMAT, SETTLEMENT_FILES, json_text
from cases.report.workbook import workbook
from cases.results.audit import edited_in, offer_hashes, trail_in
from cases.results.stored import Stored, read_offers, stored_case
from forecasting import InputError, read_prices
from forecasting.common.errors import listing, some_of, warn
from forecasting.common.hashing import hashes_of
from forecasting.common.work import recorded_warnings
from forecasting.common.writing import csv_text, protect_inputs, write_folder

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


@dataclass(frozen=True, eq=False)
class Statement:
    """Made by `settle_offers`. `days` has a `Settlement` for each folder, in order of day."""

    days: tuple[Settlement, ...]
    _record: dict[str, Any]
    _folders: list[Path]
    _price_files: list[Path]

    @property
    def profit_eur(self) -> float:
        return sum(cents(day.profit_eur) for day in self.days) / 100

    @property
    def accounts(self) -> pd.DataFrame:
        return pd.concat([day.accounts for day in self.days], ignore_index=True)

    def summary(self) -> dict[str, Any]:
        """What `settlement.json` holds."""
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
            "exceptions": dict(Counter(each.rule for day in self.days for each in day._findings)),
            **self._record,
        }

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the accounts, and the state that the last day leaves."""
        folder = Path(folder)
        if (folder / CASE).exists() and not any(map(folder.samefile, self._folders)):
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


def settle_offers(
    case: str | PathLike[str],
    folders: Paths,
    prices: Paths,
    *,
    overrides: Mapping[str, Any] | None = None,
    marginal_share: float = 1.0,
    **reading: Any,
) -> Statement:
    """Clear the offers in one or more folders at the prices in these files.

    Each day is settled with the case as it was bid, and `overrides` for what went otherwise.
    The case file serves for a folder that does not hold its own. `reading` is for `read_prices`.
    """
    path, price_files = Path(case), _as_paths(prices)
    with recorded_warnings() as messages:
        read = {folder: _read(path, folder, overrides) for folder in _as_paths(folders)}
        if not read:
            raise InputError("no folder of offers was given")
        _require_one_market(read)
        _warn_of_another_case(path, read)
        if edited := [str(folder / name) for folder in read for name in edited_in(folder)]:
            warn(f"edited since the bid, and settled as edited: {some_of(edited, 3)}")
        books = sorted((each.book for each in read.values()), key=lambda b: b.periods.first_day)
        reading = _reading_of(path, price_files) | reading
        history = read_prices(price_files, zone=books[0].periods.calendar.zone, **reading)
        days = tuple(Settlement(book, history, marginal_share) for book in books)
        warn_of_breaks(days)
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
    others = [f for f in folders if (known := trail_in(f).inputs) and digest not in known.values()]
    if others and case.name != CASE:
        warn(
            f"{case}: is not the case file as it was for {some_of([str(f) for f in others], 3)}; "
            "each day is settled with its case as it was bid, and --set changes that"
        )


def _as_paths(given: Paths) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else list(map(Path, given))


def _reading_of(case: Path, files: list[Path]) -> dict[str, Any]:
    """The case's own options, if these are among its own price files."""
    try:
        with warnings.catch_warnings(action="ignore"):
            prices = load_case(case).prices
    except InputError:
        return {}  # Then no file is known to be its own.
    own = [path.resolve() for path in prices.files]
    are_own = all(any(map(file.resolve().is_relative_to, own)) for file in files)
    return prices.model_dump(exclude={"files"}, exclude_none=True) if are_own else {}


def _read(case: Path, folder: Path, overrides: Mapping[str, Any] | None) -> Stored:
    stored = read_offers(folder, stored_case(folder, overrides) or load_case(case, overrides))
    if refused := [*stored.misfits, *market_breaches(stored.book)]:
        heading = f"{folder}: the market could not have taken these offers, so they are not settled"
        raise CheckError(listing(heading, list(finding_lines(refused, stored.book.periods))))
    return stored


def _require_one_market(read: Mapping[Path, Stored]) -> None:
    first, by_day = next(iter(read)), dict[date, Path]()
    for folder, stored in read.items():
        periods = stored.book.periods
        if periods.calendar.zone != read[first].book.periods.calendar.zone:
            raise InputError(f"{folder}: is for another zone than {first}; settle them apart")
        if (other := by_day.setdefault(periods.first_day, folder)) != folder:
            raise InputError(
                f"{other} and {folder} are both for {periods.first_day}; name the one that was sent"
            )
