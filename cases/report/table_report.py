"""A report of tables and charts, which can be printed, stored as files or shown as a page."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.report.page import render
from cases.report.plotly_charts import plotly_figure
from forecasting.common.drawing import Drawable, by_name
from forecasting.common.writing import csv_text, protect_inputs, write_folder

REPORT_FORMAT = 1


@dataclass(frozen=True, eq=False)
class ReportTable:
    """One table of a report, which is written as `name`.csv.

    A `detail` table is left out of the terminal and the summary, and is folded on the page. `shown`
    selects the columns for readers, while the file always has all of them.
    """

    name: str
    title: str
    table: pd.DataFrame
    note: str = ""
    detail: bool = False
    on_page: bool = True
    shown: Sequence[str] = ()

    @property
    def _visible(self) -> pd.DataFrame:
        return self.table[list(self.shown)] if self.shown else self.table

    @property
    def cells(self) -> pd.DataFrame:
        cells = self._visible.astype(object).map(_cell)
        for name, column in self._visible.items():
            if str(name).endswith(("_eur", "expected_mwh")):  # Decimals would only crowd these.
                cells[name] = ["" if pd.isna(value) else f"{value:z,.0f}" for value in column]
        return cells

    @property
    def is_text(self) -> list[bool]:
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in self._visible.dtypes]
        return [True, *(not is_numeric for is_numeric in numeric[1:])]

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

    def write(
        self, folder: Path, inputs: Sequence[Path], more: Mapping[str, str | bytes] = {}
    ) -> None:
        files = {
            **more,
            **{f"{each.name}.csv": csv_text(each.table) for each in self.tables},
            "report.html": self.page(),
            "summary.json": json.dumps(self.summary(), indent=2) + "\n",
        }
        protect_inputs(inputs, [folder / name for name in files])
        write_folder(folder, files)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if 0 < abs(value) < 0.001:
        return f"{value:.1e}"
    return "" if np.isnan(value) else f"{value:,.3f}" if 0 < abs(value) < 1 else f"{value:,.2f}"
