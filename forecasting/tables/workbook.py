"""The sheets of an Excel workbook, each as CSV text with a line for every row.

Sheets go through the text readers, since they also hold OMIE's reports and pasted lines of CSV.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from forecasting.common.errors import InputError, suggestion
from forecasting.tables.cells import sheet_text
from forecasting.tables.limits import MOST_CELLS, refusing, require_within
from forecasting.tables.markup import xml_elements
from forecasting.tables.text import OLD_EXCEL, ZIP
from forecasting.tables.unpacking import checked_zip

_CELL_NAME = re.compile(r"([A-Za-z]{1,9})(\d{1,12})")


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_EXCEL))


def read_sheets(path: Path, content: bytes) -> dict[str, str]:
    from python_calamine import CalamineWorkbook

    damaged = f"{path}: is a zip archive, or an Excel workbook that is damaged or locked"
    with refusing(damaged, BaseException):  # A panic of the compiled reader is not an Exception.
        failed = list(_failed_formulas(path, content)) if content.startswith(ZIP) else []
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            require_within(path, (last_row + 1) * (last_column + 1), MOST_CELLS, "cells")
            sheets[name] = [
                list(map(sheet_text, r)) for r in sheet.to_python(skip_empty_area=False)
            ]
        for name, row, column, text in failed:
            rows = sheets[name]
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    return {name: rows_as_csv(rows) for name, rows in sheets.items()}


def sheets_named(path: Path, sheets: dict[str, str], wanted: str) -> dict[str, str]:
    if named := {k: text for k, text in sheets.items() if k.strip().lower() == wanted.lower()}:
        return named
    raise InputError(f"{path}: has no sheet {wanted!r}; {suggestion(wanted, sheets)}")


def rows_as_csv(rows: Iterable[list[str]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def _failed_formulas(path: Path, content: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Yield the sheet, row, column and text of errors such as #REF! and of uncomputed formulas.

    Calamine gives these as empty cells. It also holds a sheet as a full rectangle, so a cell that
    lies too far out is refused here, before calamine reads it.
    """
    archive = checked_zip(path, content)
    if "xl/workbook.xml" not in archive.namelist():
        return
    *_, links = xml_elements(path, archive.read("xl/_rels/workbook.xml.rels"))
    *_, book = xml_elements(path, archive.read("xl/workbook.xml"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    for sheet in book.iterfind(".//{*}sheet"):
        target = next(targets[link] for key, link in sheet.attrib.items() if key.endswith("}id"))
        markup = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        height = width = 0
        for line in xml_elements(path, markup, "row"):
            for cell in line.iterchildren("{*}c"):
                if not (place := _CELL_NAME.fullmatch(cell.get("r", ""))):
                    continue
                row, column, kind = int(place[2]), _column_number(place[1]), cell.get("t")
                height, width = max(height, row), max(width, column)
                parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
                value, formula = parts.get("v"), parts.get("f")
                if kind == "e" or (formula is not None and not value and kind != "str"):
                    text = f"={value}" if value else f"={formula} (never computed)"
                    yield sheet.attrib["name"], row - 1, column - 1, text
            line.clear()  # A large sheet has millions of cells.
        require_within(path, width * height, MOST_CELLS, "cells")


@lru_cache(maxsize=4096)
def _column_number(letters: str) -> int:
    return sum(26**power * (ord(letter) - 64) for power, letter in enumerate(letters.upper()[::-1]))
