"""What a what-if loses by sharing out its contracts a month ahead, against a bid for each day.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.contract_sharing

Both routes get one path, a fortnight of real Spanish prices, so the bids know each day too.
"""

import warnings
from datetime import date, timedelta

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row
from cases.case_file.loading import load_case
from cases.long_runs.backtest.real_prices import RealPrices
from cases.long_runs.chains import run_chains
from cases.long_runs.store import store_in
from cases.long_runs.whatif.daily_bids import DailyBids
from cases.long_runs.whatif.foresight.valuation import PathByPath
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.ledger import margin_of
from cases.long_runs.whatif.valuation import Valuation
from cases.price_outlook import history_for
from forecasting import GencobidWarning
from scenarios.market_paths import MarketPaths

DAYS = 14
SETTINGS = {"market.period_minutes": 60, "solver.gap": 1e-3, "risk.cvar_weight": 0}


def margin_eur(valuation: Valuation) -> float:
    with store_in(None) as store:
        run_chains(valuation.chains(store), "")
    return float(margin_of(valuation.ledger(valuation.horizon.case.contracts).total).sum())


def main() -> None:
    warnings.simplefilter("ignore", GencobidWarning)
    folder = reference_folder() / "cases"
    history = history_for(load_case(folder / "value-ES.toml"))
    print_row("fleet", "from", "path by path", "daily bids", "short by")
    for name in ("iberia", "iberia-today"):
        case = load_case(folder / f"{name}.toml", SETTINGS)
        for first in (date(2026, 1, 5), date(2026, 4, 5)):
            prices = RealPrices.of(history, first, first + timedelta(DAYS - 1)).real(0, DAYS)
            horizon = Horizon(case, MarketPaths(prices), DAYS)
            fast, bids = margin_eur(PathByPath(horizon, 0)), margin_eur(DailyBids(horizon, 1))
            print_row(name, first, f"{fast:,.0f}", f"{bids:,.0f}", f"{1 - fast / bids:z.1%}")


if __name__ == "__main__":
    main()
