"""A finished run, and the files that store it."""

import warnings
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bidding import Bid
from bidding.desk.reading import ALLOCATION, COMPLEX_ORDERS, OFFERS, SCHEDULE
from cases.case_file.case import Case
from cases.desk.checking import Verdict
from cases.documents import (
    AUDIT,
    CASE,
    OUTLOOK,
    RESULT_FORMAT,
    SCENARIOS,
    SETTLEMENT_FILES,
    SUMMARY,
    json_text,
)
from cases.report.bid_report import bid_report
from cases.report.workbook import bid_workbook
from cases.results.audit import audit_of, source_of
from cases.results.changes import CHANGE_COLUMNS, Changes, is_late_change
from cases.results.resolving import is_stored, resolved
from cases.results.reuse import KeptOutlook, price_inputs
from cases.results.stored import read_offers, stored_case
from forecasting.common.errors import GencobidWarning
from forecasting.common.hashing import sha256
from forecasting.common.writing import csv_text, protect_inputs, write_folder


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a run's inputs and scenarios came from."""

    outlook: KeptOutlook
    hashes: dict[str, str]
    dependencies: dict[str, Any] | None
    reused_from: Path | None
    note: str


@dataclass(frozen=True, eq=False)
class Result:
    """Made by `run_case`."""

    case: Case
    bid: Bid
    warnings: tuple[str, ...]
    _origin: Origin
    _changes: Changes | None

    @property
    def reused_from(self) -> Path | None:
        """The earlier result whose scenarios this one has."""
        return self._origin.reused_from

    @property
    def changes(self) -> pd.DataFrame:
        """Each unit and period whose offer is not that of the `previous` result."""
        return self._changes.periods if self._changes else pd.DataFrame(columns=CHANGE_COLUMNS)

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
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
            "cvar_eur": bid.cvar_eur,
            "cvar_level": self.case.risk.cvar_level,
            "cvar_weight": self.case.risk.cvar_weight,
            "loss_probability": bid.loss_probability,
            "contract_profit_eur": bid.contract_profit_eur,
            "switching_cost_eur": bid.switching_cost_eur,
            "ramp_cost_eur": bid.ramp_cost_eur,
            "expected_imbalance_mwh": bid.expected_imbalance_mwh,
            "withheld_mwh": round(float(bid.withheld["withheld_mwh"].sum()), 6),
            "complex_orders": len(bid.written.complex_orders),
            "complex_order_gain_eur": bid.written.complex_gain_eur,
            "look_ahead_h": bid.look_ahead_h,
            "instrumental_price_eur_mwh": bid.problem.rules.instrumental_price_eur_mwh,
            "source": source_of(self.case),
            "warnings": list(self.warnings),
            "gencobid_version": version("gencobid"),
        }

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the offers, the report and all that is needed to make the same bid again.

        The files are checked as written, and only then take the place of any earlier result.
        """
        case, folder, files = self.case, Path(folder), self._files()
        # A stored result that is bid again may replace its own scenarios, and no other input.
        guarded = [folder / name for name in files if not (is_stored(case) and name == SCENARIOS)]
        inputs = [*price_inputs(case), *case._linked_files]
        protect_inputs(inputs, guarded)
        needed = {path.resolve() for path in inputs}
        outdated = [n for n in (OUTLOOK, *SETTLEMENT_FILES) if (folder / n).resolve() not in needed]
        write_folder(folder, files, outdated, _require_valid)

    def _files(self) -> dict[str, str | bytes]:
        case, bid, origin, summary = self.case, self.bid, self._origin, self.summary()
        tables = {
            OFFERS: bid.offers,
            COMPLEX_ORDERS: bid.complex_orders,
            SCHEDULE: bid.schedule,
            ALLOCATION: bid.allocation,
            "reasons.csv": bid.reasons.round(4),
            "withheld.csv": bid.withheld,
            "changes.csv": self.changes,
        }
        stored = resolved(case, bid.scenarios.periods, bid.problem.fuels)
        stored["market"]["look_ahead_h"] = bid.look_ahead_h
        texts = {name: csv_text(table) for name, table in tables.items()}
        texts |= {CASE: json_text(stored), SCENARIOS: csv_text(bid.problem.whole_days.to_frame())}
        if origin.dependencies:
            texts[OUTLOOK] = origin.outlook.to_json()
        audit = audit_of(case, bid) | {
            "inputs": origin.hashes,
            "outputs": {name: sha256(text) for name, text in texts.items()},
            "scenarios_depend_on": origin.dependencies,
        }
        is_late = is_late_change(case, bid, self._changes, origin.reused_from)
        charts = origin.outlook.charts
        return {
            **texts,
            "report.html": bid_report(case, bid, charts, self.warnings, self._changes, is_late),
            "offers.xlsx": bid_workbook(bid, summary, tables),
            AUDIT: json_text(audit),
            SUMMARY: json_text(summary),
        }


def _require_valid(draft: Path) -> None:
    with warnings.catch_warnings(action="ignore", category=GencobidWarning):  # The bid gave them.
        case = stored_case(draft)
        assert case is not None
        Verdict.on(read_offers(draft, case)).require_valid("nothing was written: the new offers")
