"""Case files, and the jobs that run on them: bid, check, export, settle, backtest and what-if."""

from importlib import import_module
from typing import TYPE_CHECKING

import _gencobid

_gencobid.require_unshadowed(__name__)

if TYPE_CHECKING:
    from cases.case_file.loading import load_case
    from cases.daily.run import run_case
    from cases.desk.checking import check_offers
    from cases.desk.settling import settle_offers
    from cases.export.run import export_offers
    from cases.long_runs.backtest.run import run_backtest
    from cases.long_runs.whatif.run import run_whatif

__all__ = [
    "check_offers",
    "export_offers",
    "load_case",
    "run_backtest",
    "run_case",
    "run_whatif",
    "settle_offers",
]

_HOMES = {
    "check_offers": "cases.desk.checking",
    "export_offers": "cases.export.run",
    "load_case": "cases.case_file.loading",
    "run_backtest": "cases.long_runs.backtest.run",
    "run_case": "cases.daily.run",
    "run_whatif": "cases.long_runs.whatif.run",
    "settle_offers": "cases.desk.settling",
}


def __getattr__(name: str) -> object:
    # Each export is imported on first use, so that `gencobid --help` loads nothing heavy.
    if name not in _HOMES:
        raise AttributeError(f"module 'cases' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
