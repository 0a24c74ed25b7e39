"""Recognises each file by its content, and hands it to the reader of its kind."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.common.errors import InputError, some_of
from forecasting.history.generic.headers import headed_table, text_table
from forecasting.history.generic.price_column import taken_as_price
from forecasting.history.publishers.entsoe_xml import read_entsoe_xml
from forecasting.history.publishers.json_feeds import json_table
from forecasting.history.publishers.omie import OmieDay, omie_readings
from forecasting.history.publishers.omie_marginal import is_marginal, marginal_days
from forecasting.history.publishers.omie_report import is_report, report_days
from forecasting.history.publishers.tables import read_any_table
from forecasting.history.readings import NotPricesError, OtherZoneError, Readings, Request
from forecasting.tables.frames import frame_cells, read_parquet
from forecasting.tables.markup import html_rows, is_html
from forecasting.tables.options import PER_MWH, option
from forecasting.tables.rows import first_lines, unwrapped
from forecasting.tables.table import HEADER_WITHIN_LINES, NO_SEPARATOR
from forecasting.tables.text import PARQUET, text_of
from forecasting.tables.unpacking import Document
from forecasting.tables.workbook import is_workbook, read_sheets, rows_as_csv, sheets_named

# In a folder, an unreadable file of these kinds is an error. Any other is left out with a warning.
_TABLE_SUFFIXES = {".csv", ".tsv", ".xls", ".xlsx", ".parquet"}


@dataclass
class Collector:
    """Takes files one by one, and gives the readings of them all."""

    request: Request
    _readings: list[Readings] = field(default_factory=list)
    _omie_days: list[OmieDay] = field(default_factory=list)
    _left_out: list[str] = field(default_factory=list)

    def add_document(self, document: Document) -> None:
        path, content = document.path, document.content
        try:
            if content.startswith(PARQUET):
                self.add_frame(str(path), read_parquet(path, content))
            elif is_workbook(content):
                self._add_workbook(path, content)
            else:
                self._add_text(path, text_of(path, content))
        except NotPricesError as error:
            if document.was_named:
                raise
            is_of_another_zone = isinstance(error, OtherZoneError)
            is_table = _TABLE_SUFFIXES.intersection(map(str.lower, path.suffixes))
            if is_table and not is_of_another_zone:
                error.args = (f"{error}\nIf {path.name} holds no prices, move it elsewhere.",)
                raise
            self._left_out.append(str(error))
            place = self.request.options.area or self.request.zone
            wanted = f"prices of {place}" if is_of_another_zone else "day-ahead prices"
            self.request.tell(path, f"is not a file of {wanted}, and is left out")

    def add_frame(self, name: str, frame: pd.DataFrame) -> None:
        table = headed_table(
            name, *frame_cells(name, frame), separator=NO_SEPARATOR, line_word="row"
        )
        self._readings += read_any_table(table, self.request)

    def all_readings(self) -> list[Readings]:
        """Return the readings of every file, or raise an error if none has prices."""
        readings = [*omie_readings(self._omie_days, self.request), *self._readings]
        has_prices = any("price" in each.columns for each in readings)
        guesses = [] if has_prices else [each for each in readings if each.could_be_price]
        if len(keys := {key for each in guesses for key in each.columns}) == 1:
            (key,) = keys
            scale = PER_MWH[self.request.options.unit or "EUR/MWh"]
            for each in guesses:
                each.columns = {"price": np.round(scale * each.columns[key], 9)}
                self.request.tell(each.name, taken_as_price(key))
        elif not has_prices:
            causes = [each.why_no_price for each in readings] + self._left_out
            raise InputError("\n".join(causes[:5]))
        return readings

    def _add_text(self, path: Path, text: str) -> None:
        name, start = str(path), text[:1000].lstrip()
        if is_html(text):
            self._add_rows(path, rows_as_csv(html_rows(name, text)), is_sheet=True)
        elif start.startswith("<"):
            self._readings.append(read_entsoe_xml(name, text, self.request))
        elif start.startswith("{") or (start[:1] == "[" and start[1:].lstrip()[:1] in "[{]"):
            self._readings += read_any_table(json_table(name, text), self.request)
        else:
            self._add_rows(path, text)

    def _add_rows(self, path: Path, text: str, *, is_sheet: bool = False) -> None:
        text = unwrapped(text)
        head = "\n".join(line[:300] for line in first_lines(text, HEADER_WITHIN_LINES))
        if is_marginal(head):
            self._omie_days += marginal_days(path, text)
        elif is_report(head):
            self._omie_days += report_days(path, text)
        else:
            table = text_table(str(path), text, self.request)
            self._readings += read_any_table(table.as_sheet() if is_sheet else table, self.request)

    def _add_workbook(self, path: Path, content: bytes) -> None:
        """Every sheet that holds a table of times is read, as if it were a file."""
        sheets = {k: text for k, text in read_sheets(path, content).items() if text.strip(',"\n')}
        if wanted := self.request.options.sheet:
            self.request.used_options.add("sheet")
            sheets = sheets_named(path, sheets, wanted)
        failures = {}
        for name, text in sheets.items():
            try:
                self._add_rows(Path(f"{path}, sheet {name}"), text, is_sheet=True)
            except NotPricesError as error:
                failures[name] = str(error)
            except InputError as error:
                if len(sheets) > 1:
                    advice = f"To read one sheet alone, give {option('sheet', 'NAME')}."
                    error.args = (f"{error}\n{advice}",)
                raise
        if len(failures) == len(sheets):
            causes = "\n".join(list(failures.values())[:10])
            raise NotPricesError(causes or f"{path}: the workbook is empty")
        if failures:
            self.request.tell(
                path, f"sheets without prices are left out: {some_of(list(failures))}"
            )
