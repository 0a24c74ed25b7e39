"""Check a folder of offers, and write them in another layout."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from bidding.desk.book import Book
from cases.case_file.loading import CaseSource
from cases.desk.checking import Verdict, check_offers
from cases.export.grid import grid_of, period_table
from cases.export.nord_pool import nord_pool_orders
from cases.export.template import rendered
from cases.report.workbook import plain_workbook
from cases.result_files import CASE_FILE, RESULT_FORMAT, json_text
from cases.results.audit import files_behind
from cases.results.reading import stored_case
from forecasting import InputError
from forecasting.common.arguments import checks_types
from forecasting.common.csv_text import csv_text
from forecasting.common.errors import suggestion
from forecasting.common.writing import protect_inputs, write_file

_FILE_TYPES = {"grid": "CSV", "nordpool": "JSON", "template": "TXT"}


@dataclass(frozen=True, eq=False, repr=False)
class Export:
    """Offers in another layout, as `export_offers` returns them.

    Attributes
    ----------
    content : str or bytes
        The exported text, or the bytes of a workbook.
    """

    content: str | bytes
    _layout: str
    _verdict: Verdict

    def __repr__(self) -> str:
        return f"Export({self._layout} for {self._verdict._stored.book.periods})"

    def summary(self) -> dict[str, Any]:
        """Describe the export in plain values.

        Returns
        -------
        dict
            What `gencobid export --json` prints.
        """
        periods = self._verdict._stored.book.periods
        return {
            "format": RESULT_FORMAT,
            "layout": self._layout,
            "day": periods.first_day.isoformat(),
            "periods": len(periods),
            "edited": list(self._verdict.edited),
        }


@checks_types
def export_offers(
    folder: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    format: str | None = None,
    template: str | PathLike[str] | None = None,
    auction: str | PathLike[str] | None = None,
    portfolios: Mapping[str, str] | None = None,
    area: str | None = None,
    case: CaseSource | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Export:
    """Check a folder's offers as they stand in its files, and put them in another layout.

    Parameters
    ----------
    folder : str or path
        The folder that holds `offers.csv`.
    out : str or path, optional
        The file to write. A grid whose name ends in `.xlsx` is a workbook. By default nothing is
        written.
    format : {"grid", "nordpool"}, optional
        A grid by period number, or the JSON of Nord Pool's auction API. Give this or `template`.
    template : str or path, optional
        A Jinja template of your own.
    auction : str or path, optional
        Nord Pool's description of the auction, as JSON. Without it, the orders have no ids.
    portfolios : mapping of str to str, optional
        The portfolio at Nord Pool of each unit or contract, and under "*" that of all others. By
        default it is the auction's only one.
    area : str, optional
        The area's code at Nord Pool. By default it is the case's zone.
    case : str, path or Case, optional
        The case to check against. By default it is the case as it was bid.
    overrides : mapping, optional
        New values by dotted key, as for `check_offers`.

    Returns
    -------
    Export
        The content, and a summary.

    Raises
    ------
    CheckError
        If the offers break a rule. Nothing is then written.
    InputError
        If a file cannot be read, or the layout cannot hold the offers.
    """
    layout = _layout(format, template, auction=auction, portfolio=portfolios, area=area)
    folder, target = Path(folder), None if out is None else Path(out)
    if case is None and stored_case(folder) is None:
        raise InputError(f"{folder}: has no {CASE_FILE} to check against; name one with --case")
    if target:
        given = [
            Path(file) for file in (template, auction, case) if isinstance(file, str | PathLike)
        ]
        protect_inputs([*given, *files_behind(folder)], [target])
    verdict = check_offers(folder / CASE_FILE if case is None else case, folder, overrides)
    verdict.require_valid(f"{folder}: nothing is exported, because the offers")
    book = verdict._stored.book
    content: str | bytes
    if template is not None:
        content = rendered(book, Path(template), target)
    elif layout == "nordpool":
        reply = None if auction is None else Path(auction)
        content = json_text(nord_pool_orders(book, reply, portfolios or {}, area))
    else:
        content = _grid(book, target)
    if target:
        write_file(target, content, _FILE_TYPES[layout])
    return Export(content, layout, verdict)


def _layout(format: str | None, template: object, **for_nord_pool: object) -> str:
    if (format is None) == (template is None):
        raise InputError("give either --format grid, --format nordpool or --template FILE")
    layout = "template" if format is None else format.lower()
    if format is not None and layout not in (formats := ("grid", "nordpool")):
        raise InputError(f"--format {format}: is not known; {suggestion(format, formats)}")
    for option, value in for_nord_pool.items():
        if value and layout != "nordpool":
            raise InputError(f"--{option} is only for --format nordpool")
    return layout


def _grid(book: Book, out: Path | None) -> str | bytes:
    if out and out.suffix.lower() == ".xlsx":
        sheets = {"grid": grid_of(book), "periods": period_table(book.periods)}
        return plain_workbook(book.periods.first_day, sheets)
    return csv_text(grid_of(book))
