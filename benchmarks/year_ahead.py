"""The distribution of a whole year's prices, forecast at New Year.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.year_ahead
"""

import calendar
import warnings
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row
from cases.studies.year_ahead import PAPERS_ORDERS
from forecasting import (
    Dfa,
    GarchSeadfa,
    GencobidWarning,
    HrsA,
    PriceHistory,
    Seadfa,
    SeasonalMean,
    read_prices,
)
from forecasting.evaluation.path_scores import crps
from forecasting.models.base import Model

PATHS = 300
MODELS: dict[str, Model] = {
    "`seadfa`": Seadfa(),
    "`garch-seadfa`": GarchSeadfa(),
    "`dfa`": Dfa(),
    "`seadfa`, the papers' orders and constant": Seadfa(constant=True, **PAPERS_ORDERS),
    "`hrs-a`": HrsA(),
    "`seasonal-mean`": SeasonalMean(),
}
SPAIN = ("ES_2008_2013", "ES_2014_2025")
# The files, their zone, and the years.
MARKETS = {
    "Spain, 2012 to 2019": (SPAIN, "ES", range(2012, 2020)),
    "Spain, 2020 to 2024": (SPAIN, "ES", range(2020, 2025)),
    "Germany, 2017 to 2020": (("DE_2015_2020",), None, range(2017, 2021)),
}


def year_scores(history: PriceHistory, model: Model, year: int) -> dict[str, float]:
    fitted = model.fit(history.known_for(date(year, 1, 1)))
    forecast = fitted.forecast(365 + calendar.isleap(year), paths=PATHS)
    prices = history.prices_on(forecast.periods.days)[1]
    low, median, high = forecast.quantile([0.05, 0.5, 0.95])
    means = forecast.paths.mean(axis=1)
    lowest_mean, highest_mean = np.quantile(means, [0.05, 0.95])
    return {
        "CRPS": crps(forecast.paths, prices).mean(),
        "MAE": np.abs(median - prices).mean(),
        "in the 90% interval, %": 100 * ((low <= prices) & (prices <= high)).mean(),
        "its width": (high - low).mean(),
        "annual mean: CRPS": crps(means[:, None], prices.mean(keepdims=True)).item(),
        "years in its 90% interval, %": 100 * (lowest_mean <= prices.mean() <= highest_mean),
        "that width": highest_mean - lowest_mean,
    }


def main() -> None:
    warnings.simplefilter("ignore", GencobidWarning)
    for market, (names, zone, years) in MARKETS.items():
        files = [reference_folder() / f"data/prices/{name}.csv.gz" for name in names]
        history = read_prices(files, zone=zone)
        table = pd.DataFrame(
            {
                name: pd.DataFrame([year_scores(history, model, year) for year in years]).mean()
                for name, model in MODELS.items()
            }
        )
        print_row(market, *table.index)
        print(f"|---|{'--:|' * len(table)}")
        for name, scores in table.items():
            print_row(
                name, *(f"{v:.0f}" if "%" in str(k) else f"{v:.1f}" for k, v in scores.items())
            )
        print()


if __name__ == "__main__":
    main()
