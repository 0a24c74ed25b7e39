"""Day-ahead accuracy of any models, refitted daily, beside the published LEAR and DNN ensembles.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.forecast_accuracy lear tsfa --every 8
"""

import argparse
import time
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from benchmarks.reference import reference_folder
from cases.cli.console import plain_messages
from cases.cli.named_models import models_named
from forecasting import ForecastFile, PriceHistory, read_prices, rolling_forecasts, scores
from forecasting.common.csv_text import csv_text
from forecasting.common.writing import write_file
from forecasting.models.base import Model


@dataclass(frozen=True)
class Market:
    file: str
    first_day: str
    last_day: str
    zone: str | None = None
    holidays: str | None = None
    neighbour: str | None = None  # This market's forecasts are added, with gas and CO2 prices.

    def history(self) -> PriceHistory:
        data = reference_folder() / "data"
        history = read_prices(data / f"{self.file}.csv.gz", zone=self.zone, holidays=self.holidays)
        if self.neighbour is None:
            return history
        other = MARKETS[self.neighbour].history().to_frame().drop(columns="price")
        added = dict(other.reindex(history.periods.times).add_prefix("neighbour_").items())
        for name, file in FUELS.items():
            by_day = pd.read_csv(data / f"fuels/{file}.csv.gz", index_col="day", parse_dates=True)
            added[name] = by_day["price"].reindex(pd.DatetimeIndex(history.periods.day_of))
        covariates = {str(name): values.to_numpy() for name, values in added.items()}
        return replace(history, covariates={**history.covariates, **covariates})


FUELS = {"gas_price": "gas_ttf_front_month", "co2_price": "co2_eua_futures"}
RECENT_DAYS = "2024-10-01", "2025-09-28"
MARKETS = {
    "NP": Market("prices/NP", "2016-12-27", "2018-12-24", holidays="NO"),
    "BE": Market("prices/BE", "2015-01-04", "2016-12-31", holidays="BE"),
    "DE": Market("prices/DE", "2016-01-04", "2017-12-31", holidays="DE"),
    "ES-2022": Market("prices/ES_2019_2023", "2022-01-01", "2022-12-31", zone="ES"),
    "ES-2026": Market("prices/ES_hourly_2025_2026", "2026-01-01", "2026-06-30", zone="ES"),
    "DE-2025": Market("zones/DE_LU_2019_2025", *RECENT_DAYS, zone="DE-LU"),
    "BE-2025": Market("zones/BE_2019_2025", *RECENT_DAYS, zone="BE"),
    "DE-2025+": Market("zones/DE_LU_2019_2025", *RECENT_DAYS, zone="DE-LU", neighbour="BE-2025"),
    "BE-2025+": Market("zones/BE_2019_2025", *RECENT_DAYS, zone="BE", neighbour="DE-2025"),
}
PUBLISHED = {"published LEAR ensemble": "lear_ensemble", "published DNN ensemble": "dnn_ensemble"}
MEASURES = {
    "mae": ("MAE", "{:.3f}"),
    "over_dnn": ("MAE over the DNN ensemble's", "{:.3f}"),
    "pinball": ("mean pinball over q05 to q95", "{:.3f}"),
    **{f"coverage_{n}": (f"in the {n}% interval", "{:.1%}") for n in (50, 80, 90)},
    "coverage_mean_90": ("daily means in their 90% interval", "{:.1%}"),
    "seconds": ("seconds", "{:.0f}"),
}


def measured(
    name: str, models: dict[str, Model], every: int, refit_days: int, days_ahead: int, out: Path
) -> pd.DataFrame:
    """One market's scores, each model's saved as soon as it has them."""
    market, data = MARKETS[name], reference_folder() / "data"
    history = market.history()
    if (file := data / f"published/{name}.csv.gz").exists() and days_ahead == 1:
        models = {k: ForecastFile(file=file, column=v) for k, v in PUBLISHED.items()} | models
    rows = []
    for label, model in models.items():
        began = time.perf_counter()
        forecasts = rolling_forecasts(
            history,
            {label: model},
            market.first_day,
            market.last_day,
            refit_days=refit_days,
            every=every,
            days_ahead=days_ahead,
        )
        days, seconds = forecasts["mean_price"].count() / 24, time.perf_counter() - began
        rows.append(scores(forecasts).assign(market=name, days=round(days), seconds=seconds))
        write_file(out / f"{name}.csv", csv_text(pd.concat(rows)))
    table = pd.concat(rows).set_index("model")
    return table.assign(over_dnn=table["mae"] / table["mae"].get("published DNN ensemble", pd.NA))


def print_table(results: pd.DataFrame) -> None:
    markets = list(results["market"].unique())
    print(f"| | {' | '.join(markets)} | all |\n|---|{'--:|' * (len(markets) + 1)}")
    for model, rows in results.groupby("model", sort=False):
        for key, (title, form) in MEASURES.items():
            values = rows.set_index("market")[key].dropna().astype(float)
            if values.empty or (model in PUBLISHED and key != "mae"):
                continue
            cells = [form.format(values[each]) if each in values else "" for each in markets]
            days = rows.set_index("market")["days"][values.index]
            is_pooled = key.startswith(("coverage", "over"))
            pooled = form.format(values @ days / days.sum()) if is_pooled else ""
            print(f"| {model}, {title} | {' | '.join(cells)} | {pooled} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="as for --model; default: the default model")
    parser.add_argument("--markets", nargs="+", choices=MARKETS, default=list(MARKETS))
    parser.add_argument("--every", type=int, default=1, help="only every Nth day from the first")
    parser.add_argument("--every-2026", type=int, help="another N for the short ES-2026")
    parser.add_argument("--days-ahead", type=int, default=1, help="2 scores the second day")
    parser.add_argument("--refit-days", type=int, default=1, help="only update in between")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("build/forecast_accuracy"))
    given = parser.parse_args()
    steps = dict.fromkeys(MARKETS, given.every) | {"ES-2026": given.every_2026 or given.every}
    given.out.mkdir(parents=True, exist_ok=True)
    with plain_messages(debug=True, jobs=given.jobs):
        models = models_named(given.models, given.set)
        found = [
            measured(name, models, steps[name], given.refit_days, given.days_ahead, given.out)
            for name in given.markets
        ]
    print_table(pd.concat(found).reset_index())


if __name__ == "__main__":
    main()
