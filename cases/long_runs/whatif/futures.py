"""What selling more or fewer futures does to the expected profit and the CVaR."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from cases.long_runs.whatif.valuing import Valuation

_COLUMNS = ["extra_mw", "price_eur_mwh", "expected_profit_eur", "cvar_eur", "sd_eur"]
_EVEN_ROWS = 11


def more_or_fewer_futures(base: Valuation, price_eur_mwh: float | None) -> pd.DataFrame:
    """From buying the fleet's capacity to selling it, with a row for the best CVaR.

    A financial future is only settled, so it adds to each scenario's profit as it stands.
    """
    if base.error:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    case, chances, (spot, hours) = base.variant.case, base.probabilities, base.base_load()
    price = float(chances @ spot) if price_eur_mwh is None else price_eur_mwh

    def row(extra_mw: float) -> tuple[float, ...]:
        profits = base.profits_eur + extra_mw * hours * (price - spot)
        expected = float(chances @ profits)
        spread = float(chances @ (profits - expected) ** 2) ** 0.5
        return extra_mw, price, expected, case.risk.cvar(profits, chances), spread

    capacity = sum(unit.p_max_mw for unit in case.units)
    # The CVaR is concave in the amount, so a local best is the best.
    safest = minimize_scalar(lambda mw: -row(mw)[3], bounds=(-capacity, capacity), method="bounded")
    amounts = np.append(np.linspace(-capacity, capacity, _EVEN_ROWS), safest.x)
    return pd.DataFrame(map(row, np.unique(amounts.round(1))), columns=_COLUMNS).round(2) + 0.0
