"""What forecasts earn in a backtest: the tables of docs/money.md.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.forecast_value OUT [NP BE DE ES] [--jobs N]

Each market's result goes to a folder in OUT as it comes, and a second run resumes.
"""

import argparse
import json
import os
import time
from pathlib import Path

import pandas as pd

from benchmarks.reference import reference_folder
from bidding import Unit
from cases.case_file.case import Case, Market, Prices
from cases.case_file.loading import load_case
from cases.long_runs.backtest.run import Backtest, run_backtest
from forecasting import ForecastFile, working
from forecasting.registry import DEFAULT_MODEL, MODELS, make_model

FAMILIES = (
    *("auto", "lear", "tsfa", "dfa", "seadfa", "garch-seadfa", "arma-gjr", "sarma-garch"),
    *("mixed", "hrs-a", "seasonal-mean", "naive"),
)
SPANISH_YEAR, SPANISH_REFIT_DAYS = ("2024-01-01", "2024-12-31"), 28
TOLERANCE = 5e-4


def against_published(market: str, out: Path) -> None:
    folder = reference_folder()
    expected = json.loads((folder / "cases/expected.json").read_text())[f"value-{market}"]
    file = folder / f"data/published/{market}.csv.gz"
    models = {
        DEFAULT_MODEL: make_model({}),
        "dnn_ensemble": ForecastFile(file=file, column="dnn_ensemble"),
    }
    case = load_case(folder / f"cases/value-{market}.toml")
    result = run_backtest(case, expected["from"], expected["to"], models, store=out / ".finished")
    table = saved(result, out)
    for name in ("perfect-foresight", "dnn_ensemble"):
        off = table["profit_eur"][name] / expected[f"{name.replace('-', '_')}_eur"] - 1
        verdict = "too far" if abs(off) > TOLERANCE else "close enough"
        print(f"{name}: {off:+.4%} from the reference, which is {verdict}")
    share = table["regret_eur"][DEFAULT_MODEL] / table["regret_eur"]["dnn_ensemble"]
    print(f"{DEFAULT_MODEL} has {share:.3f} of the published DNN's regret")


def spanish_year(out: Path) -> None:
    # Synthetic, and near the margin: the year averaged 63 EUR/MWh.
    units = tuple(
        Unit(
            name=f"T{number}",
            p_min_mw=160,
            p_max_mw=400,
            fixed_cost_eur_h=260,
            linear_cost_eur_mwh=linear,
            quadratic_cost_eur_mw2h=0.014,
            start_cost_eur=15_000,
            min_up_h=4,
            min_down_h=3,
            initially="off",
        )
        for number, linear in enumerate((45, 55, 65, 75, 85), start=1)
    )
    prices = Prices(files=(reference_folder() / "data/prices/ES_2014_2025.csv.gz",))
    case = Case(name="Spain", market=Market(zone="ES"), prices=prices, units=units)
    models = {name: make_model({"model": name}) for name in FAMILIES if name in MODELS}
    store = out / ".finished"
    saved(
        run_backtest(case, *SPANISH_YEAR, models, refit_days=SPANISH_REFIT_DAYS, store=store), out
    )


def saved(result: Backtest, out: Path) -> pd.DataFrame:
    result.write(out)
    print(result)
    return result.strategies.set_index("strategy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("markets", nargs="*", default=["NP", "BE", "DE", "ES"])
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for market in arguments.markets:
        began, used = time.perf_counter(), os.times().user
        with working(arguments.jobs):
            if market == "ES":
                spanish_year(arguments.out / market)
            else:
                against_published(market, arguments.out / market)
        seconds = time.perf_counter() - began, os.times().user - used
        print(
            "{}: {:.0f} s, and {:.0f} CPU s in this process\n".format(market, *seconds), flush=True
        )


if __name__ == "__main__":
    main()
