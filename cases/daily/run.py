"""The daily run: from a case to its result."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bidding import solve_bid
from cases.case_file.case import Case
from cases.daily.result import Origin, Result
from cases.documents import AUDIT
from cases.outlook import outlook_for, settled
from cases.report.chart_data import price_charts
from cases.results.changes import changes_since
from cases.results.reuse import KeptOutlook, dependencies_of, kept_in, price_inputs
from forecasting.common.errors import naming, require_type, warn
from forecasting.common.hashing import hashes_of
from forecasting.common.work import recorded_warnings


def run_case(
    case: Case,
    *,
    previous: str | PathLike[str] | None = None,
    reuse: Iterable[str | PathLike[str]] | None = None,
) -> Result:
    """Forecast, make scenarios and bid. Nothing is written until `Result.write`.

    `previous` is an earlier result to compare with. The scenarios are taken from the first
    result in `reuse`, by default that one, for which nothing that they depend on has changed.
    """
    require_type("case", case, Case)
    if isinstance(reuse, str | PathLike):
        reuse = [reuse]
    folders = map(Path, filter(None, [previous]) if reuse is None else reuse)
    with recorded_warnings() as messages:
        case = settled(case)
        hashes = hashes_of(price_inputs(case))
        dependencies = dependencies_of(case, hashes)
        kept, lender, note = _reusable(folders, dependencies)
        with recorded_warnings() as of_prices:
            outlook = kept or outlook_for(case)
            for message in kept.warnings if kept else ():
                warn(message)
        case.require_state_for(outlook.scenarios.periods.first_day)
        with naming(case._file):
            bid = solve_bid(
                case.units,
                case.contracts,
                outlook.scenarios,
                fuels=case.fuels,
                rules=case.market,
                risk=case.risk,
                solver=case.solver,
            )
        changes = changes_since(Path(previous), case, bid) if previous else None
    if not isinstance(outlook, KeptOutlook):
        outlook = KeptOutlook(outlook.scenarios, price_charts(bid, outlook), tuple(of_prices))
    origin = Origin(outlook, case._hashes | hashes, dependencies, lender, note)
    return Result(case, bid, tuple(messages), origin, changes)


def _reusable(
    folders: Iterable[Path], dependencies: Mapping[str, Any] | None
) -> tuple[KeptOutlook | None, Path | None, str]:
    """The scenarios if there are any, their folder, and a sentence for the user."""
    note = ""
    for number, folder in enumerate(folders if dependencies else ()):
        found = kept_in(folder, dependencies or {})
        if isinstance(found, KeptOutlook):
            return found, folder, f"Reused the scenarios of {folder}."
        if number == 0 and (folder / AUDIT).exists():
            note = f"Did not reuse the scenarios of {folder}: {found}."
    return None, None, note
