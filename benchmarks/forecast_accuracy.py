"""Day-ahead accuracy of tsfa, refitted every day, beside a naive and a published forecast.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.forecast_accuracy
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting import Tsfa, read_prices


@dataclass(frozen=True)
class Trial:
    name: str
    files: tuple[str, ...]
    first_day: str
    last_day: str
    zone: str | None = None
    holidays: str | None = None


TRIALS = [
    Trial("NP", ("NP",), "2016-12-27", "2018-12-24", holidays="NO"),
    Trial("BE", ("BE",), "2015-01-04", "2016-12-31", holidays="BE"),
    Trial("DE", ("DE",), "2016-01-04", "2017-12-31", holidays="DE"),
    Trial("ES hours", ("ES_2014_2025",), "2025-01-01", "2025-09-30", zone="ES"),
    Trial("ES quarters", ("ES_2014_2025", "ES_15min_2025_2026"), "2026-01-01", "2026-06-30", "ES"),
]


def row(trial: Trial, data: Path) -> list[str]:
    files = [data / "prices" / f"{name}.csv.gz" for name in trial.files]
    history = read_prices(files, zone=trial.zone, holidays=trial.holidays)
    days = pd.date_range(trial.first_day, trial.last_day).date
    forecasts = [Tsfa().fit(history.known_for(day)).forecast().to_frame() for day in days]
    forecast = pd.concat(forecasts).set_index("time")
    prices = history.to_frame()["price"]
    actual = prices.reindex(forecast.index)
    last_week = prices.shift(freq="168h").reindex(forecast.index)

    def error(predicted: "pd.Series[float]") -> str:
        return f"{np.abs(actual.to_numpy() - predicted.to_numpy()).mean():.2f}"

    published = data / "published" / f"{trial.name}.csv.gz"
    coverages = [
        f"{actual.between(forecast[low], forecast[high]).mean():.1%}"
        for low, high in [("q25", "q75"), ("q10", "q90"), ("q05", "q95")]
    ]
    return [
        trial.name,
        f"{trial.first_day} to {trial.last_day}",
        error(forecast["median"]),
        error(forecast["mean"]),
        error(last_week),
        error(pd.read_csv(published)["lear_ensemble"]) if published.exists() else "",
        *coverages,
    ]


def main() -> None:
    folder = os.environ.get("GENCOBID_REFERENCE") or sys.exit(
        "Set GENCOBID_REFERENCE to the folder of reference data; see docs/development.md."
    )
    print("| market | days | median | mean | last week | LEAR | in 50% | in 80% | in 90% |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    for trial in TRIALS:
        print(f"| {' | '.join(row(trial, Path(folder) / 'data'))} |", flush=True)


if __name__ == "__main__":
    main()
