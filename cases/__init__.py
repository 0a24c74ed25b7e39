"""Case files, and the daily run from a case to its offers and report."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cases.case_file.loading import load_case
    from cases.daily.run import run_case
    from cases.desk.checking import check_offers
    from cases.desk.settling import settle_offers
    from cases.long_runs.backtest.run import run_backtest
    from cases.long_runs.whatif.run import run_whatif

__all__ = ["check_offers", "load_case", "run_backtest", "run_case", "run_whatif", "settle_offers"]

_HOMES = {
    "check_offers": "cases.desk.checking",
    "load_case": "cases.case_file.loading",
    "run_backtest": "cases.long_runs.backtest.run",
    "run_case": "cases.daily.run",
    "run_whatif": "cases.long_runs.whatif.run",
    "settle_offers": "cases.desk.settling",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `gencobid --help` loads nothing heavy.
    if name not in _HOMES:
        raise AttributeError(f"module 'cases' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
