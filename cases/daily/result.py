"""The result of a daily run, and the files that store it."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bidding import Bid, FleetState
from bidding.desk.reading import ALLOCATION, BLOCKS, COMPLEX_ORDERS, OFFERS, PURCHASES, SCHEDULE
from bidding.orders.order import BlockGroup, ComplexOrder
from cases.case_file.case import Case
from cases.desk.checking import Verdict
from cases.report.bid_report import bid_report
from cases.report.chart_data import result_charts
from cases.report.workbook import bid_workbook
from cases.result_files import (
    AS_BID_FILE,
    AUDIT_FILE,
    CASE_FILE,
    CORRECTIONS_FILE,
    KEPT_STATE_FILE,
    OUTLOOK_FILE,
    RESULT_FORMAT,
    SCENARIOS_FILE,
    SETTLEMENT_FILES,
    SUMMARY_FILE,
    TRAINING_FILE,
    WORKBOOK_FILE,
    json_text,
)
from cases.results.as_bid import as_bid_json
from cases.results.audit import audit_of, scenario_source_of
from cases.results.changes import CHANGE_COLUMNS, Changes, is_late_change
from cases.results.headline_risk import HeadlineRisk
from cases.results.reading import read_offers, stored_case
from cases.results.resolved_case import is_from_a_result, resolved_case
from cases.results.reuse import ReusableOutlook, price_inputs
from forecasting.common.arguments import checks_types
from forecasting.common.csv_text import csv_text
from forecasting.common.errors import GencobidWarning, counted
from forecasting.common.hashing import sha256
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import plot
from forecasting.common.writing import protect_inputs, write_folder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where a run's inputs and scenarios came from.

    Attributes
    ----------
    outlook
        The scenarios, with the charts and warnings that belong to them.
    hashes
        The SHA-256 of each input file, by path.
    dependencies
        Everything that shaped the scenarios, or None if they cannot be reused.
    reused_from
        The earlier result whose scenarios were reused, if any.
    kept_state
        The state at midnight, if it was taken over from the previous result.
    note
        Sentences that tell the user what was taken from earlier results, or why not.
    training
        The training of `auto`, for the next day's bid to continue.
    defers_frontier
        Whether the report leaves out the frontier because this run continued an earlier training.
    """

    outlook: ReusableOutlook
    hashes: dict[str, str]
    dependencies: dict[str, Any] | None
    reused_from: Path | None
    kept_state: FleetState | None
    note: str
    training: bytes | None
    defers_frontier: bool


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A day's bid with all that is needed to write it, as `run_case` returns it.

    Attributes
    ----------
    case : Case
        The case that was bid, with its defaults filled in.
    bid : Bid
        The commitment, the offers, the allocation of the contracts and the profit.
    warnings : tuple of str
        The warnings that the run gave.
    """

    case: Case
    bid: Bid
    warnings: tuple[str, ...]
    _provenance: Provenance
    _changes: Changes | None

    def __repr__(self) -> str:
        return f"Result({self.case.name!r}, {self.bid}, {counted(len(self.warnings), 'warning')})"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), {"Units": self.bid.reasons}, warnings=self.warnings)

    @property
    def reused_from(self) -> Path | None:
        """The folder of the earlier result whose scenarios were reused, or None."""
        return self._provenance.reused_from

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each unit and period whose offer differs from that of the `previous` result.

        The columns are `unit` and `time`, then `on`, `steps`, `instrumental_mw` and `offered_mw`,
        each beside its earlier value, whose name begins with `was_`.
        """
        return self._changes.periods if self._changes else pd.DataFrame(columns=CHANGE_COLUMNS)

    @cached_property
    def _risk(self) -> HeadlineRisk:
        return HeadlineRisk.of(self.bid, self._provenance.outlook.paths)

    def plot(
        self,
        chart: str | None = None,
        *,
        unit: str | None = None,
        period: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the report's charts with matplotlib, with the week's prices and the headline risk.

        Parameters
        ----------
        chart, unit, period, ax
            These are as for `Bid.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows and `savefig` stores.

        Raises
        ------
        InputError
            If the bid has no such chart, unit or period.
        """
        charts = result_charts(self.bid, self._risk, self._provenance.outlook.charts)
        return plot(charts.chosen(chart, unit, period), chart, ax)

    def summary(self) -> dict[str, Any]:
        """Give the headline figures of the bid.

        Returns
        -------
        dict
            The content of `summary.json`.
        """
        bid, periods = self.bid, self.bid.scenarios.periods
        return {
            "format": RESULT_FORMAT,
            "name": self.case.name,
            "zone": periods.calendar.zone,
            "day": periods.first_day.isoformat(),
            "periods": len(periods),
            "scenarios": len(bid.scenarios),
            "distance_lost": bid.scenarios.distance_lost,
            "status": bid.status.value,
            "gap": bid.gap,
            "objective_eur": bid.objective_eur,
            "expected_profit_eur": bid.expected_profit_eur,
            "cvar_eur": self._risk.cvar_eur,
            "cvar_level": self.case.risk.cvar_level,
            "cvar_weight": self.case.risk.cvar_weight,
            "loss_probability": self._risk.loss_probability,
            "risk_paths": self._risk.paths,
            "scenario_cvar_eur": bid.cvar_eur,
            "scenario_loss_probability": bid.loss_probability,
            "contract_profit_eur": bid.contract_profit_eur,
            "switching_cost_eur": bid.switching_cost_eur,
            "ramp_cost_eur": bid.ramp_cost_eur,
            "expected_imbalance_mwh": bid.expected_imbalance_mwh,
            "withheld_mwh": round(float(bid.withheld["withheld_mwh"].sum()), 6),
            "complex_orders": len(bid.written.orders_of(ComplexOrder)),
            "complex_order_gain_eur": bid.written.complex_gain_eur,
            "block_groups": len(bid.written.orders_of(BlockGroup)),
            "block_group_gain_eur": bid.written.group_gain_eur,
            "held_out_profit_eur": bid.held_out_profit_eur,
            "purchases_mwh": round(
                float((bid.book.all_purchases[1].power_mw @ periods.hours).sum()), 6
            ),
            "look_ahead_h": bid.look_ahead_h,
            "instrumental_price_eur_mwh": bid.problem.rules.instrumental_price_eur_mwh,
            "source": scenario_source_of(self.case),
            "warnings": list(self.warnings),
            "gencobid_version": version("gencobid"),
        }

    @checks_types
    def write(self, folder: str | PathLike[str]) -> None:
        """Write the offers, the report and all that is needed to make the same bid again.

        The files are checked as written, and only then take the place of any earlier result.

        Parameters
        ----------
        folder : str or path
            The result folder, which is made if it does not exist.

        Raises
        ------
        CheckError
            If the offers fail the independent check. Nothing is written then.
        InputError
            If the folder cannot be written, or an input file would be overwritten.
        """
        case, folder, files = self.case, Path(folder), self._files()
        # A stored result that is bid again may replace its own scenarios, and no other input.
        guarded = [
            folder / name
            for name in files
            if not (is_from_a_result(case) and name == SCENARIOS_FILE)
        ]
        inputs = [*price_inputs(case), *case._linked_files]
        protect_inputs(inputs, guarded)
        earlier = OUTLOOK_FILE, TRAINING_FILE, KEPT_STATE_FILE, CORRECTIONS_FILE, *SETTLEMENT_FILES
        needed = {path.resolve() for path in inputs if isinstance(path, Path)}
        outdated = [name for name in earlier if (folder / name).resolve() not in needed]
        write_folder(folder, files, outdated, _require_valid)

    def _files(self) -> dict[str, str | bytes]:
        case, bid, provenance, summary = self.case, self.bid, self._provenance, self.summary()
        tables = {
            OFFERS: bid.offers,
            COMPLEX_ORDERS: bid.complex_orders,
            BLOCKS: bid.blocks,
            PURCHASES: bid.purchases,
            SCHEDULE: bid.schedule,
            ALLOCATION: bid.allocation,
            "reasons.csv": bid.reasons.round(4),
            "limits.csv": bid.limits.round(4),
            "withheld.csv": bid.withheld,
            "changes.csv": self.changes,
        }
        stored = resolved_case(case, bid.scenarios.periods, bid.problem.fuels)
        stored["market"]["look_ahead_h"] = bid.look_ahead_h
        texts = {name: csv_text(table) for name, table in tables.items()}
        texts |= {
            AS_BID_FILE: as_bid_json(texts),
            CASE_FILE: json_text(stored),
            SCENARIOS_FILE: csv_text(bid.problem.whole_days.to_frame()),
        }
        if provenance.dependencies:
            texts[OUTLOOK_FILE] = provenance.outlook.to_json()
        if provenance.kept_state:
            texts[KEPT_STATE_FILE] = json_text(provenance.kept_state.model_dump(mode="json"))
        files: dict[str, str | bytes] = {**texts, WORKBOOK_FILE: bid_workbook(bid, summary, tables)}
        if provenance.training:
            files[TRAINING_FILE] = provenance.training
        audit = audit_of(case, bid) | {
            "inputs": provenance.hashes,
            "outputs": {name: sha256(content) for name, content in files.items()},
            "scenarios_depend_on": provenance.dependencies,
        }
        is_late = is_late_change(case, bid, self._changes, provenance.reused_from)
        haste = "late" if is_late else "morning" if provenance.defers_frontier else None
        charts = provenance.outlook.charts
        return {
            **files,
            "report.html": bid_report(
                case, bid, self._risk, charts, self.warnings, self._changes, haste
            ),
            AUDIT_FILE: json_text(audit),
            SUMMARY_FILE: json_text(summary),
        }


def _require_valid(draft: Path) -> None:
    """Read the offers back from the draft folder, and raise `CheckError` if they break a rule."""
    # The bid has already given any warning that reading its case would repeat.
    with warnings.catch_warnings(action="ignore", category=GencobidWarning):
        case = stored_case(draft)
        assert case is not None
        Verdict.on(read_offers(draft, case)).require_valid("nothing was written: the new offers")
