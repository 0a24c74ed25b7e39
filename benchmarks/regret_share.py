"""The regret of backtests, as a share of what the units' flexibility earns on the same prices.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.regret_share

These are the shares that a what-if takes off perfect foresight. The backtests' own results are
those of `benchmarks.order_value` and `benchmarks.forecast_value`, which take far longer.
"""

import json
import warnings

import numpy as np

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row
from cases.case_file.loading import load_case
from cases.long_runs.backtest.real_prices import RealPrices
from cases.long_runs.chains import run_chains
from cases.long_runs.store import store_in
from cases.long_runs.whatif.foresight.valuation import PathByPath
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.ledger import REGRET, margin_of
from cases.price_outlook import history_for
from forecasting import GencobidWarning
from forecasting.market.calendar import as_day
from scenarios.market_paths import MarketPaths

# This is the regret of `auto`, as a share of the reference's perfect foresight.
BACKTESTS = {
    "ES": {"curve": 0.1142, "complex": 0.0498, "best": 0.0126},
    "ES-ramps": {"curve": 0.2827, "complex": 0.128, "best": 0.0457},
    "NP": {"curve": 0.00625},
    "BE": {"curve": 0.02355},
    "DE": {"curve": 0.01423},
}


def main() -> None:
    warnings.simplefilter("ignore", GencobidWarning)
    folder = reference_folder() / "cases"
    expected = json.loads((folder / "expected.json").read_text())
    print_row("case", "foresight", "of the reference's", "flexibility", "order", "regret", "share")
    for name, regrets in BACKTESTS.items():
        known, case = expected[f"value-{name}"], load_case(folder / f"value-{name}.toml")
        past = RealPrices.of(history_for(case), as_day(known["from"]), as_day(known["to"]))
        days, best = len(past.days), known["perfect_foresight_eur"]
        valuation = PathByPath(Horizon(case, MarketPaths(past.real(0, days)), days), regret_share=1)
        with store_in(None) as store:
            run_chains(valuation.chains(store), name)
        total = np.sum(valuation.ledger(()).total, axis=(1, 2))
        flexibility, foresight = total[REGRET], margin_of(total) + total[REGRET]
        for order, regret in regrets.items():
            share = (foresight - (1 - regret) * best) / flexibility
            money = f"{foresight / 1e6:.2f}", f"{foresight / best:.5f}", f"{flexibility / 1e6:.2f}"
            print_row(name, *money, order, f"{regret:.2%}", f"{share:.1%}")


if __name__ == "__main__":
    main()
