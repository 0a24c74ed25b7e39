"""Measure what selling more or fewer futures does to the expected profit and the CVaR."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from cases.long_runs.whatif.horizon import Horizon
from forecasting.common.arrays import Floats

_COLUMNS = ["extra_mw", "price_eur_mwh", "expected_profit_eur", "cvar_eur", "sd_eur"]
_EVEN_ROWS = 11


def futures_sensitivity(
    base: Horizon, margins_eur: Floats | None, price_eur_mwh: float | None
) -> pd.DataFrame:
    """Tabulate extra futures, from buying the fleet's capacity to selling it.

    One row has the amount with the best CVaR. A financial future does not change the offers, so its
    settlement is simply added to each scenario's profit.
    """
    if margins_eur is None:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    case, probabilities, spot = base.case, base.probabilities, base.mean_prices
    hours, capacity = float(base.periods.hours.sum()), base.capacity_mw
    price = float(probabilities @ spot) if price_eur_mwh is None else price_eur_mwh

    def row(extra_mw: float) -> tuple[float, ...]:
        profits = margins_eur + extra_mw * hours * (price - spot)
        expected = float(probabilities @ profits)
        spread = float(probabilities @ (profits - expected) ** 2) ** 0.5
        return extra_mw, price, expected, case.risk.cvar(profits, probabilities), spread

    # The CVaR is concave in the amount, so a local maximum is the global one.
    safest = minimize_scalar(lambda mw: -row(mw)[3], bounds=(-capacity, capacity), method="bounded")
    amounts = np.append(np.linspace(-capacity, capacity, _EVEN_ROWS), safest.x)
    return pd.DataFrame(map(row, np.unique(amounts.round(1))), columns=_COLUMNS).round(2) + 0.0
