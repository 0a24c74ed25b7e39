"""A what-if's prices against what happened: a year ahead, and the first half of 2026.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.long_run_prices
"""

import calendar
import warnings
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row
from cases.long_runs.store import store_in
from cases.long_runs.whatif.common_scenarios import CommonScenarios
from cases.long_runs.whatif.variants import Variant
from cases.price_outlook import history_for
from forecasting import GencobidWarning
from forecasting.common.arrays import Floats
from forecasting.evaluation.path_scores import crps
from scenarios import ScenarioSet

YEARS = (2019, 2020, 2021, 2023, 2024)
LONG_RUN = {"forecast.model": "long-run", "market.period_minutes": 60}


def data(name: str) -> str:
    return str(reference_folder().resolve() / f"data/{name}.csv.gz")


def planned(days: int, changes: dict[str, Any]) -> tuple[ScenarioSet, Floats]:
    """Return the paths of the planner's case with these changes, and the real prices."""
    variant = Variant.of(reference_folder() / "cases/plan-ES.toml", LONG_RUN | changes)
    with store_in(None) as store:
        power = CommonScenarios(days, store).of(variant).power
    power = power.cut(power.periods.day_of <= power.periods.days[days - 1])
    return power, history_for(variant.case).prices_on(power.periods.days)[1]


def year_scores(year: int, follows_gas: bool) -> dict[str, float]:
    changes: dict[str, Any] = {
        "market.day": f"{year}-01-01",
        "prices.files": [data("prices/ES_2014_2025")],
    }
    if follows_gas:
        files = {"price_eur_mwh": "gas_mibgas", "co2_price_eur_t": "co2_eua_futures"}
        changes |= {"prices.follow_fuel": "gas"} | {
            f"fuels.gas.{key}": {"file": data(f"fuels/{name}"), "dated_by": "trading"}
            for key, name in files.items()
        }
    power, real = planned(365 + calendar.isleap(year), changes)
    low, lower, median, upper, high = power.quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    return {
        "real mean": real.mean(),
        "expected mean": power.mean.mean(),
        "MAE": np.abs(median - real).mean(),
        "CRPS": crps(power.prices, real).mean(),
        "in the 50% interval, %": 100 * ((lower <= real) & (real <= upper)).mean(),
        "in the 90% interval, %": 100 * ((low <= real) & (real <= high)).mean(),
    }


def year_ahead() -> pd.DataFrame:
    table = pd.DataFrame({year: year_scores(year, True) for year in YEARS}).T
    table["MAE without the link"] = [year_scores(year, False)["MAE"] for year in YEARS]
    table.loc["mean"] = table.mean()
    return table


def first_half_of_2026() -> pd.DataFrame:
    power, real = planned(181, {"forward.file": data("futures/omip_ftb_2025_2026")})
    times, rows = power.periods.times, {}
    for month in range(1, 7):
        own = np.asarray(times.month == month)
        at_two, means = own & (times.hour == 14), power.prices[:, own].mean(axis=1)
        rows[calendar.month_name[month]] = {
            "planned mean": means.mean(),
            "its 5%": np.quantile(means, 0.05),
            "its 95%": np.quantile(means, 0.95),
            "real mean": real[own].mean(),
            "planned median at 14:00": np.median(power.prices[:, at_two]),
            "real": np.median(real[at_two]),
            "planned hours at or below 0, %": 100 * (power.prices[:, own] <= 0).mean(),
            "real, %": 100 * (real[own] <= 0).mean(),
        }
    return pd.DataFrame(rows).T


def main() -> None:
    warnings.simplefilter("ignore", GencobidWarning)
    for title, table in (("2026", first_half_of_2026()), ("year", year_ahead())):
        print_row(title, *table.columns)
        print(f"|---|{'--:|' * len(table.columns)}")
        for name, row in table.iterrows():
            print_row(
                name, *(f"{v:.0f}" if ", %" in str(k) else f"{v:.1f}" for k, v in row.items())
            )
        print()


if __name__ == "__main__":
    main()
