"""Run a case: forecast, make scenarios and bid."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from bidding import solve_bid
from cases.case_file.case import Case
from cases.case_file.defaults import leaves_frontier_of_blocks_open, with_defaults
from cases.daily.result import Provenance, Result
from cases.daily.warning_order import ranked_warnings, ranks_of
from cases.price_outlook import outlook_for
from cases.report.chart_data import price_charts
from cases.result_files import AUDIT_FILE
from cases.results.changes import changes_since
from cases.results.kept_state import GivenState, has_changed_since, state_given_to, with_state
from cases.results.resolved_case import is_from_a_result
from cases.results.reuse import (
    ReusableOutlook,
    price_inputs,
    reusable_outlook_in,
    scenario_dependencies,
)
from cases.results.training import Training
from forecasting.common.arguments import checks_types
from forecasting.common.errors import naming, warn
from forecasting.common.hashing import hashes_of
from forecasting.common.work import recorded_warnings


@checks_types
def run_case(
    case: Case,
    *,
    previous: str | PathLike[str] | None = None,
    reuse: Iterable[str | PathLike[str]] | None = None,
) -> Result:
    """Forecast, make scenarios and bid. Nothing is written until the result's `write` is called.

    Parameters
    ----------
    case : Case
        A case from `load_case`.
    previous : str or path, optional
        The folder of an earlier result. If it is for the same day, the offers are compared,
        and a `state` that it was given as an override is kept, unless `case` was given one too.
    reuse : iterable of str or path, optional
        Result folders whose scenarios may be reused, by default `previous`. The first one is taken
        whose prices, model, settings and software are unchanged. Failing that, `auto` continues the
        training of one of them, or of the result that holds the case's `state`, if that gives the
        same model. With an empty list nothing is reused.

    Returns
    -------
    Result
        The bid, its warnings and its changes since `previous`.

    Raises
    ------
    InputError
        If the prices cannot be read or forecast, or the case does not fit the delivery day.
    InfeasibleError
        If no commitment meets the units' rules and covers the contracts.
    SolverError
        If the solver fails, or finds no plan within its time limit.
    """
    if isinstance(reuse, str | PathLike):
        reuse = [reuse]
    folders = list(map(Path, filter(None, [previous]) if reuse is None else reuse))
    yesterday = [case.state.parent] if case.state and (folders or reuse is None) else []
    # With blocks, each of the frontier's weights takes longer than all the rest of such a run.
    is_frontier_optional = leaves_frontier_of_blocks_open(case)
    with recorded_warnings() as messages, ranked_warnings() as ranks:
        case = with_defaults(case)
        hashes = hashes_of(price_inputs(case))
        dependencies = scenario_dependencies(case, hashes)
        reused, reused_from, note = _find_reusable_outlook(folders, dependencies)
        training = Training([*yesterday, *folders], dependencies)
        if reused_from:
            training.take_over(reused_from)
        with recorded_warnings() as price_warnings:
            outlook = reused or outlook_for(case, training.fit)
            for message in reused.warnings if reused else ():
                warn(message)
        note = f"{note} {training.note}".strip()
        day = outlook.scenarios.periods.first_day
        ranks |= ranks_of(price_warnings, day)
        kept = _state_to_keep(case, day, Path(previous) if previous else None, reused_from)
        if kept:
            case = with_state(case, kept)
            note = f"{note} Kept the state at midnight of {previous}.".lstrip()
        case.require_state_for(day)
        with naming(case._file):
            bid = solve_bid(
                case.units,
                case.contracts,
                outlook.scenarios,
                fuels=case.fuels,
                rules=case.market,
                risk=case.risk,
                solver=case.solver,
                **vars(case.assets),
            )
        changes = changes_since(Path(previous), case, bid) if previous else None
    if not isinstance(outlook, ReusableOutlook):
        paths = None
        if outlook.forecast and case.scenarios.method == "interval":
            paths = outlook.forecast.paths[:, bid.problem.day].round(2)
        charts = price_charts(bid, outlook)
        outlook = ReusableOutlook(outlook.scenarios, charts, tuple(price_warnings), paths)
    state = kept.state if kept else None
    hashes = case._hashes | hashes
    defers_frontier = is_frontier_optional and training.continued_from is not None
    provenance = Provenance(
        outlook, hashes, dependencies, reused_from, state, note, training.stored, defers_frontier
    )
    return Result(case, bid, tuple(messages), provenance, changes)


def _state_to_keep(
    case: Case, day: date, previous: Path | None, reused_from: Path | None
) -> GivenState | None:
    """Return the state that `previous` was given, unless this run has been given its own."""
    if "state" in case._overrides or is_from_a_result(case):
        return None
    kept = state_given_to(previous, day)
    # A result that merely lies beside this one may be another fleet's, so its state is not taken.
    if not (kept or case.state) and state_given_to(reused_from, day):
        warn(
            f"{reused_from} was bid with --state, but these offers start from the case's own "
            f"state; to keep that one, give --previous {reused_from}"
        )
    if kept and has_changed_since(case, kept):
        warn(
            f"{kept.file} now holds another state than {previous} was bid with, but these offers "
            f"keep the earlier one; to use the file's, give --state {kept.file}"
        )
    return kept


def _find_reusable_outlook(
    folders: Iterable[Path], dependencies: Mapping[str, Any] | None
) -> tuple[ReusableOutlook | None, Path | None, str]:
    """Return the first reusable outlook, if any, with its folder and a note for the user."""
    note = ""
    for number, folder in enumerate(folders if dependencies else ()):
        found = reusable_outlook_in(folder, dependencies or {})
        if isinstance(found, ReusableOutlook):
            return found, folder, f"Reused the scenarios of {folder}."
        if number == 0 and (folder / AUDIT_FILE).exists():
            note = f"Did not reuse the scenarios of {folder}: {found}."
    return None, None, note
