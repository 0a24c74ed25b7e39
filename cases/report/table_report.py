"""A report of tables and charts, which can be printed, stored as files or shown as a page."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.report.page import render
from cases.report.plotly_charts import plotly_figure
from cases.report.typesetting import latex_table, markdown_table
from forecasting.common.csv_text import csv_text
from forecasting.common.drawing import Drawable, by_name
from forecasting.common.errors import InputError, some_of, warn
from forecasting.common.writing import protect_inputs, write_folder

REPORT_FORMAT = 1
_FIGURE_FORMATS = ("pdf", "svg", "png")
_TABLE_FORMATS = {"tex": latex_table, "md": markdown_table}
_FIGURE = "figure_"
# Decimals would only crowd these columns.
_WHOLE = ("_eur", "expected_mwh", "output_mwh", "sold_mwh", "co2_t")


@dataclass(frozen=True, eq=False)
class ReportTable:
    """One table of a report, which is written as `name`.csv.

    A `detail` table is left out of the terminal and the summary, and is folded on the page. With
    `unfolded` it starts open, and so is printed. `shown` selects the columns for readers, while the
    file always has all of them.
    """

    name: str
    title: str
    table: pd.DataFrame
    note: str = ""
    detail: bool = False
    on_page: bool = True
    shown: Sequence[str] = ()
    unfolded: bool = False

    @property
    def _visible(self) -> pd.DataFrame:
        return self.table[list(self.shown)] if self.shown else self.table

    @property
    def cells(self) -> pd.DataFrame:
        cells = self._visible.astype(object).map(_cell)
        for name, column in self._visible.items():
            if str(name).endswith(_WHOLE):
                cells[name] = ["" if pd.isna(value) else f"{value:z,.0f}" for value in column]
            elif column.dtype.kind == "f" and _are_ratios(column):
                cells[name] = [_cell(value, decimals=3) for value in column]
        return cells

    @property
    def is_text(self) -> list[bool]:
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in self._visible.dtypes]
        return [True, *(not is_numeric for is_numeric in numeric[1:])]

    def typeset(self, suffix: str) -> str:
        return _TABLE_FORMATS[suffix](self.cells, self.is_text, self.title, self.note)

    def lines(self) -> str:
        """Format the table for a terminal, with text aligned left and numbers aligned right."""
        columns = []
        for (name, cells), kind in zip(self.cells.items(), self._visible.dtypes, strict=True):
            own = [str(name), *cells]
            pad = str.rjust if pd.api.types.is_numeric_dtype(kind) else str.ljust
            width = max(map(len, own))
            columns.append([pad(cell, width) for cell in own])
        return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


@dataclass(frozen=True, eq=False)
class TableReport:
    """The report of a fit, an evaluation, a backtest, a what-if or a study.

    The `facts` go only into `summary.json`. The `listing` is shown verbatim, in a fixed-width font.
    """

    title: str
    introduction: str
    tables: Sequence[ReportTable] = ()
    charts: Sequence[Drawable] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    listing: str = ""
    warnings: Sequence[str] = ()

    def text(self) -> str:
        tables = [
            "\n".join(filter(None, [each.title, each.lines(), each.note]))
            for each in self.tables
            if not each.detail
        ]
        return "\n\n".join([f"{self.title}\n{self.introduction}", *tables])

    def summary(self) -> dict[str, Any]:
        tables = {
            t.name: json.loads(t.table.to_json(orient="records"))
            for t in self.tables
            if not t.detail
        }
        warned = {"warnings": list(self.warnings)} if self.warnings else {}
        return {"format": REPORT_FORMAT, **self.facts, **tables, **warned}

    def page(self) -> str:
        drawings = by_name(self.charts)
        figures = [plotly_figure(each) | {"name": name} for name, each in drawings.items()]
        return render("table_report.html", report=self, drawings=drawings.values(), charts=figures)

    def shown_tables(self) -> dict[str, ReportTable]:
        """Return the tables that the page shows, by name."""
        return {each.name: each for each in self._for_reading().tables if each.on_page}

    def write(
        self,
        folder: Path,
        inputs: Sequence[Path],
        more: Mapping[str, str | bytes] = {},
        formats: str | Collection[str] = (),
    ) -> None:
        files = {
            **more,
            **self._for_a_paper(checked_formats(formats)),
            **{f"{each.name}.csv": csv_text(each.table) for each in self.tables},
            "report.html": self.page(),
            "summary.json": json.dumps(self.summary(), indent=2) + "\n",
        }
        protect_inputs(inputs, [folder / name for name in files])
        write_folder(folder, files)
        self._warn_of_older_files(folder, files)

    def _for_reading(self) -> "TableReport":
        return self

    def _for_a_paper(self, formats: Collection[str]) -> dict[str, str | bytes]:
        files: dict[str, str | bytes] = {
            f"{name}.{suffix}": table.typeset(suffix)
            for suffix in formats
            if suffix in _TABLE_FORMATS
            for name, table in self.shown_tables().items()
        }
        if of_figures := [suffix for suffix in formats if suffix in _FIGURE_FORMATS]:
            from forecasting.common.figures import figure_files

            drawings = {_FIGURE + name: each for name, each in by_name(self.charts).items()}
            files |= figure_files(drawings, of_figures)
        return files

    def _warn_of_older_files(self, folder: Path, written: Collection[str]) -> None:
        """Name the figures and tables of an earlier run. A paper may use them, so they stay."""
        patterns = [f"{_FIGURE}*.{suffix}" for suffix in _FIGURE_FORMATS]
        patterns += [f"{name}.{kind}" for name in self.shown_tables() for kind in _TABLE_FORMATS]
        found = {file.name for pattern in patterns for file in folder.glob(pattern)}
        if older := sorted(found - set(written)):
            warn(f"{folder}: {some_of(older, 4)} came from an earlier run, and may be outdated")


def checked_formats(formats: str | Collection[str]) -> list[str]:
    """Return the suffixes of figures and tables that were asked for, as in "pdf,tex"."""
    words = ",".join([formats] if isinstance(formats, str) else formats).replace(",", " ").split()
    known = [*_FIGURE_FORMATS, *_TABLE_FORMATS]
    names = {"latex": "tex", "markdown": "md"}
    suffixes = [names.get(word, word) for word in (word.lower().lstrip(".") for word in words)]
    if unknown := [suffix for suffix in suffixes if suffix not in known]:
        raise InputError(f"there is no format {unknown[0]!r}; choose from {some_of(known)}")
    return list(dict.fromkeys(suffixes))


def _are_ratios(column: "pd.Series[float]") -> bool:
    """Tell whether the numbers lie around 1 or below, and so should all have three decimals."""
    sizes = column.abs()
    return bool(sizes.max() < 10 and sizes.between(0, 1, inclusive="neither").any())


def _cell(value: object, decimals: int = 2) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if 0 < abs(value) < 0.001:
        return f"{value:.1e}"
    return "" if np.isnan(value) else f"{value:,.{3 if 0 < abs(value) < 1 else decimals}f}"
