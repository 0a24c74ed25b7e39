"""What each member adds to `auto`, on the test days of the accuracy benchmark.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.ablation
"""

from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.forecast_accuracy import MARKETS, Market
from benchmarks.timing import print_row
from forecasting import Auto
from forecasting.market.calendar import as_day
from forecasting.models.ensemble.combination import Combination
from forecasting.models.ensemble.walk_forward import MEMBERS

DEFAULTS = Auto().members
MEMBER_SETS = {
    "auto": DEFAULTS,
    **{f"{name} alone": (name,) for name in MEMBERS},
    **{f"without {name}": tuple(m for m in DEFAULTS if m != name) for name in DEFAULTS},
    **{f"with {name}": (*DEFAULTS, name) for name in MEMBERS if name not in DEFAULTS},
}
# One fit forecasts this many days out of sample, and serves every set of members.
STEP_DAYS = 182


def errors(market: Market) -> "pd.Series[float]":
    history = market.history()
    # The last test day is left out: the day after it has no covariates to fit for.
    first, end = as_day(market.first_day), as_day(market.last_day)
    sizes: dict[str, list[float]] = {name: [] for name in MEMBER_SETS}
    while (days := min((end - first).days, STEP_DAYS)) > 0:
        whole = Auto(members=MEMBERS).fit(history.known_for(end))._walk_forward.combination
        for name, members in MEMBER_SETS.items():
            subset = Combination(whole.inputs, {each: whole.forecasts[each] for each in members})
            missed = subset.scale.back(subset.median) - subset.inputs.prices[-len(subset) :]
            sizes[name] += np.abs(missed[-days - 1 : -1]).mean(axis=1).tolist()
        end -= timedelta(days=days)
    return pd.DataFrame(sizes).mean()


if __name__ == "__main__":
    table = pd.DataFrame({name: errors(MARKETS[name]) for name in ("NP", "BE", "DE", "ES-2026")})
    print_row("members", *table.columns, "against auto")
    print(f"|---|{'--:|' * 5}")
    for members, row in table.iterrows():
        change = (row / table.loc["auto"]).mean() - 1
        print_row(str(members), *(f"{mae:.3f}" for mae in row), f"{change:+.1%}")
