"""From electricity price history to a generation company's day-ahead offers.

This package offers the public names of `forecasting`, `scenarios`, `bidding` and `cases` in one
place. Each of them is imported when one of its names is first used.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

import _gencobid

_gencobid.require_unshadowed(__name__)

# This repeats each package's __all__, which cannot be read without importing the package.
_EXPORTS = {
    "forecasting": [
        "ArmaGarch",
        "Auto",
        "AutoChronos",
        "Chronos",
        "Dfa",
        "ForecastFile",
        "GarchSeadfa",
        "GencobidError",
        "GencobidWarning",
        "HrsA",
        "HrsB",
        "InputError",
        "Lear",
        "LongRun",
        "Mixed",
        "Naive",
        "Periods",
        "PriceForecast",
        "PriceHistory",
        "Regressor",
        "Sarma",
        "SarmaGarch",
        "Seadfa",
        "SeasonalMean",
        "Tsfa",
        "check_prices",
        "comparisons",
        "load_model",
        "read_forecast",
        "read_prices",
        "rolling_forecasts",
        "scores",
        "significance_tests",
        "working",
    ],
    "scenarios": [
        "ScenarioSet",
        "interval_scenarios",
        "path_scenarios",
        "read_scenarios",
        "reduce_scenarios",
    ],
    "bidding": [
        "Bid",
        "CheckError",
        "Contract",
        "FleetState",
        "Fuel",
        "Hydro",
        "InfeasibleError",
        "Limit",
        "OfferRules",
        "Renewable",
        "Risk",
        "Settlement",
        "SolverError",
        "SolverSettings",
        "Status",
        "Storage",
        "Unit",
        "extensive_form",
        "read_contracts",
        "read_units",
        "settle_bid",
        "solve_bid",
    ],
    "cases": [
        "check_offers",
        "export_offers",
        "load_case",
        "make_case",
        "run_backtest",
        "run_case",
        "run_evaluation",
        "run_study",
        "run_whatif",
        "run_worth",
        "settle_offers",
    ],
}
_HOMES = {name: package for package, names in _EXPORTS.items() for name in names}

if TYPE_CHECKING:
    from bidding import *
    from cases import *
    from forecasting import *
    from scenarios import *

    __version__: str
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("gencobid")
        if name not in _HOMES:
            raise AttributeError(f"module 'gencobid' has no attribute {name!r}")
        return getattr(_import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
