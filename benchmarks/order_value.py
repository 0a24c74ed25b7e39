"""What blocks and complex orders earn against curves: the table of docs/money.md.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.order_value OUT [CASE ...] [--orders ...]

Regret is measured against the reference's own figures for perfect foresight and the DNN. Finished
days are kept in OUT, so a second run resumes.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row
from cases.case_file.defaults import with_defaults
from cases.case_file.loading import load_case
from cases.long_runs.backtest.forecasts import Forecasts
from cases.long_runs.backtest.real_prices import RealPrices
from cases.long_runs.backtest.strategies import model_strategies
from cases.long_runs.chains import run_chains
from cases.long_runs.store import store_in
from cases.price_outlook import history_for
from forecasting import GencobidWarning, working
from forecasting.market.calendar import as_day

CASES = ("ES", "ES-ramps", "NP", "BE", "DE")


def measure(name: str, order: str, rejection_rate: float, out: Path) -> None:
    """Run the stochastic strategy of a backtest alone, since its baselines are already known."""
    folder = reference_folder() / "cases"
    known = json.loads((folder / "expected.json").read_text())[f"value-{name}"]
    case = with_defaults(load_case(folder / f"value-{name}.toml", {"units.*.order": order}))
    past = RealPrices.of(history_for(case), as_day(known["from"]), as_day(known["to"]))
    with store_in(out / name) as store:
        forecasts = Forecasts(case, past, 1, store)
        began = time.process_time()
        run_chains(forecasts.chains(), "Forecasts")
        forecast_s = time.process_time() - began
        strategy, _ = model_strategies("auto", forecasts, None, rejection_rate)
        run_chains([strategy.chain(store)], "Bids")
        bid_s = time.process_time() - began - forecast_s
    best = known["perfect_foresight_eur"]
    regret = best - sum(row["profit_eur"] for row in strategy.rows)
    of_dnn = f"{regret / (best - dnn):.3f}" if (dnn := known.get("dnn_ensemble_eur")) else ""
    seconds = f"{forecast_s:.0f}", f"{bid_s:.0f}"
    print_row(name, order, f"{rejection_rate:.0%}", f"{regret / best:.2%}", of_dnn, *seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--orders", nargs="+", default=["best", "curve"])
    parser.add_argument("--rejection-rates", nargs="+", type=float, default=[0])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", GencobidWarning)
    print_row("case", "order", "rejected", "regret", "of the DNN's", "forecast CPU s", "bid CPU s")
    print("|---|---|--:|--:|--:|--:|--:|")
    with working(1):  # The CPU time is that of this process.
        for name in arguments.cases:
            for order in arguments.orders:
                for rate in [0] if order == "curve" else arguments.rejection_rates:
                    measure(name, order, rate, arguments.out)


if __name__ == "__main__":
    main()
