"""What the results of a backtest and of a what-if have in common."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from cases.case_file.case import Case
from cases.report.table_report import TableReport
from forecasting.common.arguments import checks_types


@dataclass(frozen=True, eq=False, repr=False)
class LongRunResult:
    """A result that prints as its report, and can summarise and write itself."""

    _report: TableReport
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return self._report.text()

    def summary(self) -> dict[str, Any]:
        """Give the settings, the main tables and the warnings as plain values.

        Returns
        -------
        dict
            The content of `summary.json`.
        """
        return self._report.summary()

    @checks_types
    def write(self, folder: str | PathLike[str]) -> None:
        """Write the tables as CSV files, with `report.html` and `summary.json`.

        Parameters
        ----------
        folder : str or path
            The folder for the files, which is made if it does not exist.

        Raises
        ------
        InputError
            If the folder cannot be written, or an input file would be overwritten.
        """
        self._report.write(Path(folder), self._inputs, self._more_files())

    def _more_files(self) -> dict[str, bytes]:
        return {}


def inputs_of(case: Case) -> list[Path]:
    """List the case's input files, which a result must not overwrite."""
    named = case._file, case.scenarios.file, getattr(case.forecast, "file", None)
    quotes = (file for fuel in case.fuels for file in (fuel.forward_file, fuel.co2_forward_file))
    files = *named, case.forward.file, *quotes
    return [*case.prices.files, *case._linked_files, *filter(None, files)]
