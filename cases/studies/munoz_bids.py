"""The bids of Muñoz et al.: their curves, and how many scenarios they need."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import pandas as pd

from bidding import Bid, Contract, OfferRules, Unit, solve_bid
from bidding.problem.plan import objective_eur
from bidding.thermal.recourse import SortedPrices
from cases.report.table_report import ReportTable
from forecasting import PriceForecast
from forecasting.common.charts import Chart
from forecasting.common.work import each_done
from forecasting.models.base import FittedModel
from scenarios import ScenarioSet, interval_scenarios, path_scenarios

_HOUR = 20
_FRESH_PATHS = 10_000
_METHODS = ("interval", "bootstrap", "reduced")
_COMMITMENTS = {"given": "on", "optimised": "optimise"}


def _bid(forecast: PriceForecast, commitment: str, scenarios: ScenarioSet) -> Bid:
    """Bid a synthetic fleet whose costs are near the expected price, so commitment matters."""
    price = max(round(float(forecast.mean.mean())), 10)
    units = [
        Unit(
            name=f"T{number + 1}",
            p_min_mw=0.4 * size,
            p_max_mw=size,
            fixed_cost_eur_h=0.02 * price * size,
            linear_cost_eur_mwh=price * (0.6 + 0.06 * number),
            quadratic_cost_eur_mw2h=0.1 * price / size,
            start_cost_eur=0.6 * price * size,
            min_up_h=4,
            min_down_h=3,
            commitment=commitment,
            initially="on",
        )
        for number, size in enumerate((550, 350, 400, 500, 300, 400, 350, 450, 250))
    ]
    contracts = [
        Contract(name="year", power_mw=700, price_eur_mwh=price),
        Contract(name="month", power_mw=500, price_eur_mwh=price, units=("T2", "T3", "T5")),
    ]
    return solve_bid(units, contracts, scenarios, rules=OfferRules(period_minutes=60))


def bid_curve_results(fitted: FittedModel) -> tuple[ReportTable, Chart]:
    forecast = fitted.forecast(period_minutes=60)
    bid = _bid(forecast, "on", interval_scenarios(forecast))
    steps = bid.offers[bid.offers["time"].dt.hour == _HOUR - 1].drop(columns="time")
    steps = steps.assign(total_mw=steps.groupby("unit")["power_mw"].cumsum().round(1))
    starts = steps[steps["step"] == 1].assign(total_mw=0.0)
    curves = pd.concat([starts, steps]).pivot(
        index="total_mw", columns="unit", values="price_eur_mwh"
    )
    title = f"Bid curves at hour {_HOUR}"
    note = "The first step, at the instrumental price, holds the minimum output and the futures."
    return (
        ReportTable("bid_curves", title, steps, note, detail=True),
        Chart(title, curves.rename_axis("MW"), "EUR/MWh", note, steps=True),
    )


def stability_results(
    fitted: FittedModel, counts: Sequence[int], repeats: int
) -> tuple[ReportTable, list[Chart]]:
    fresh = fitted.forecast(paths=_FRESH_PATHS, seed=0, period_minutes=60)
    seeds = range(1, repeats + 1)
    trials = pd.concat(each_done(partial(_trials, fitted, fresh, counts), seeds, "Stability"))
    best = {
        name: _bid(fresh, commitment, _all_paths(fresh)).objective_eur
        for name, commitment in _COMMITMENTS.items()
    }
    trials["lost"] = trials["commitment"].map(best) - trials["out_of_sample"]
    table = (
        trials.groupby(["commitment", "method", "scenarios"], sort=False)
        .agg(
            in_sample_eur=("in_sample", "mean"),
            in_sample_sd_eur=("in_sample", "std"),
            out_of_sample_eur=("out_of_sample", "mean"),
            out_of_sample_sd_eur=("out_of_sample", "std"),
            lost_eur=("lost", "mean"),
        )
        .reset_index()
    )
    optimised = table[table["commitment"] == "optimised"]
    charts = [
        Chart(
            f"{title}, with commitment optimised",
            optimised.pivot(index="scenarios", columns="method", values=column),
            y_title,
            log_x=True,
            name=column.removesuffix("_eur"),
        )
        for column, y_title, title in (
            (
                "in_sample_sd_eur",
                "standard deviation, EUR",
                "In sample: how much the optimum moves with the seed",
            ),
            ("lost_eur", "profit lost, EUR", "Out of sample: profit lost"),
        )
    ]
    note = (
        f"Means and standard deviations over {repeats} seeds. In sample is the program's optimum; "
        f"out of sample is the same bid on {_FRESH_PATHS:,} fresh paths; lost is against the best "
        "bid for those. With commitment given, as in the paper, the best offers are the same "
        "for all prices, so scenarios change only the estimate of the profit."
    )
    return ReportTable(
        "stability", "Stability against the number of scenarios", table, note
    ), charts


def _trials(
    fitted: FittedModel, fresh: PriceForecast, counts: Sequence[int], seed: int
) -> pd.DataFrame:
    forecast, truth = fitted.forecast(seed=seed, period_minutes=60), _all_paths(fresh)
    prices, rows = SortedPrices(truth.prices, truth.probabilities), []
    for (name, commitment), method, count in product(_COMMITMENTS.items(), _METHODS, counts):
        bid = _bid(fresh, commitment, _scenarios(forecast, method, count))
        outside = objective_eur(
            replace(bid.problem, scenarios=truth, prices=prices), bid.solution.plan
        )
        rows.append((name, method, count, bid.objective_eur, outside))
    return pd.DataFrame(
        rows, columns=["commitment", "method", "scenarios", "in_sample", "out_of_sample"]
    )


def _scenarios(forecast: PriceForecast, method: str, count: int) -> ScenarioSet:
    if method == "bootstrap":
        return _all_paths(replace(forecast, paths=forecast.paths[:count]))
    return (interval_scenarios if method == "interval" else path_scenarios)(forecast, count)


def _all_paths(forecast: PriceForecast) -> ScenarioSet:
    return path_scenarios(forecast, len(forecast.paths))
