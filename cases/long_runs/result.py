"""What the results of an evaluation, a backtest, a what-if and a study have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from cases.case_file.case import Case
from cases.report.table_report import TableReport
from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, suggestion
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import Charts, Plottable


@dataclass(frozen=True, eq=False, repr=False)
class LongRunResult(Plottable):
    """A result that prints as its report, and can summarise, plot, typeset and write itself."""

    _report: TableReport
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return self._report.text()

    def _repr_html_(self) -> str:
        report = self._report
        shown = report.shown_tables().values()
        tables = {each.title: each.cells for each in shown if not each.detail}
        return notebook_html(f"{report.title}. {report.introduction}", tables, "", report.warnings)

    def summary(self) -> dict[str, Any]:
        """Give the settings, the main tables and the warnings as plain values.

        Returns
        -------
        dict
            The content of `summary.json`.
        """
        return self._report.summary()

    @checks_types
    def to_latex(self, table: str | None = None) -> str:
        """Give one of the report's tables as LaTeX, which needs the package booktabs.

        Parameters
        ----------
        table : str, optional
            The table's name, which is that of its file. The default is the first table.

        Returns
        -------
        str
            A `tabular`, or a `longtable` if it would not fit on a page.

        Raises
        ------
        InputError
            If the report shows no such table.
        """
        return self._typeset(table, "tex")

    @checks_types
    def to_markdown(self, table: str | None = None) -> str:
        """Give one of the report's tables as Markdown.

        Parameters
        ----------
        table : str, optional
            The table's name, as for `to_latex`.

        Returns
        -------
        str
            The title, a pipe table and the table's note.
        """
        return self._typeset(table, "md")

    @checks_types
    def write(self, folder: str | PathLike[str], *, formats: str | Sequence[str] = ()) -> None:
        """Write the tables as CSV files, with `report.html` and `summary.json`.

        Parameters
        ----------
        folder : str or path
            The folder for the files, which is made if it does not exist.
        formats : str or sequence of str, optional
            Each chart is also written as `pdf`, `svg` or `png`, and each table as `tex` or `md`.

        Raises
        ------
        InputError
            If a format is unknown, the folder cannot be written, or an input would be overwritten.
        """
        self._report.write(Path(folder), self._inputs, self._more_files(), formats)

    def _charts(self) -> Charts:
        return self._report.charts

    def _typeset(self, name: str | None, suffix: str) -> str:
        tables = self._report.shown_tables()
        name = next(iter(tables)) if name is None else name
        if name not in tables:
            raise InputError(f"the report shows no table {name!r}; {suggestion(name, tables)}")
        return tables[name].typeset(suffix)

    def _more_files(self) -> Mapping[str, str | bytes]:
        return {}


def inputs_of(case: Case) -> list[Path]:
    """List the case's input files, which a result must not overwrite."""
    named = case._file, case.scenarios.file, getattr(case.forecast, "file", None)
    quotes = (file for fuel in case.fuels for file in (fuel.forward_file, fuel.co2_forward_file))
    files = *named, case.forward.file, *quotes
    return [f for f in (*case.prices.files, *case._linked_files, *files) if isinstance(f, Path)]
