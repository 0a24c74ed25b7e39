"""The sheets of an Excel workbook, each as CSV text with a line for every row."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from forecasting.common.errors import InputError
from forecasting.tables.cells import sheet_text
from forecasting.tables.limits import MOST_CELLS, require_within
from forecasting.tables.markup import parse_xml
from forecasting.tables.text import OLD_EXCEL, ZIP
from forecasting.tables.unpacking import checked_zip

_CELL_NAME = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_CELL_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']""")
_FORMULA_OR_ERROR = re.compile(rb"""<(\w+:)?f[\s>/]|\st=["']e["']""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_EXCEL))


def read_sheets(path: Path, content: bytes) -> dict[str, str]:
    try:
        return {name: rows_as_csv(rows) for name, rows in _rows_by_sheet(path, content).items()}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic of the compiled reader is not an Exception.
        raise InputError(
            f"{path}: is a zip archive, or an Excel workbook that is damaged or locked: {error}"
        ) from error


def rows_as_csv(rows: Iterable[list[str]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def _rows_by_sheet(path: Path, content: bytes) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineWorkbook

    broken = list(_inspected(path, content)) if content.startswith(ZIP) else []
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        require_within(path, (last_row + 1) * (last_column + 1), MOST_CELLS, "cells")
        sheets[name] = [
            list(map(sheet_text, row)) for row in sheet.to_python(skip_empty_area=False)
        ]
    for name, row, column, text in broken:
        rows = sheets[name]
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return sheets


def _column_number(letters: str) -> int:
    return sum(26**power * (ord(letter) - 64) for power, letter in enumerate(letters[::-1]))


def _inspected(path: Path, content: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Errors such as #REF!, and formulas never computed, which calamine gives as empty cells.

    It also holds a sheet as a full rectangle, so one far cell must be refused before it is read.
    """
    archive = checked_zip(path, content)
    if "xl/workbook.xml" not in archive.namelist():
        return
    links, book = (
        parse_xml(path, archive.read(f"xl/{part}").decode("utf-8-sig"))
        for part in ("_rels/workbook.xml.rels", "workbook.xml")
    )
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    for sheet in book.iterfind(".//{*}sheet"):
        target = next(targets[link] for key, link in sheet.attrib.items() if key.endswith("}id"))
        markup = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        places = _CELL_PLACE.findall(markup)
        columns = {letters for letters, _ in places}
        width = max((_column_number(each.decode().upper()) for each in columns), default=0)
        height = max((int(row) for letters, row in places if letters), default=0)
        require_within(path, width * height, MOST_CELLS, "cells")
        if not _FORMULA_OR_ERROR.search(markup):
            continue
        for cell in parse_xml(path, markup.decode("utf-8-sig")).iterfind(".//{*}c"):
            value, place = cell.findtext("{*}v"), _CELL_NAME.fullmatch(cell.get("r", ""))
            uncomputed = cell.find("{*}f") is not None and not value and cell.get("t") != "str"
            if place and (uncomputed or cell.get("t") == "e"):
                text = f"={value}" if value else f"={cell.findtext('{*}f')} (never computed)"
                yield sheet.attrib["name"], int(place[2]) - 1, _column_number(place[1]) - 1, text
