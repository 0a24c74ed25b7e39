"""What the results of a backtest and of a what-if have in common."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from cases.case_file.case import Case
from cases.report.findings import Findings


@dataclass(frozen=True, eq=False, repr=False)
class Reported:
    _findings: Findings
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return self._findings.text()

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return self._findings.summary()

    def write(self, folder: str | PathLike[str]) -> None:
        """The tables as CSV files, `report.html` and `summary.json`."""
        self._findings.write(Path(folder), self._inputs)


def inputs_of(case: Case) -> list[Path]:
    named = case._file, case.scenarios.file, getattr(case.forecast, "file", None)
    return [*case.prices.files, *case._linked_files, *filter(None, named)]
