"""Section 4 of Muñoz et al.: factor forecasts, and the bids made from them."""

from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field
from scipy.stats import ttest_1samp

from cases.report.table_report import ReportTable, TableReport
from cases.studies.munoz_bids import bid_curve_results, stability_results
from cases.studies.study_data import spanish_prices
from forecasting import InputError, Mixed, Naive, PriceHistory, Tsfa, scores
from forecasting.common.charts import Chart
from forecasting.common.settings import Settings, Whole
from forecasting.common.work import each_done
from forecasting.evaluation import beside_prices
from forecasting.market.calendar import as_day, day_range
from forecasting.models.base import Model
from forecasting.models.factor.tsfa import FittedTsfa

_PAPERS_FIRST_DAY, _PAPERS_DAYS, _PAPERS_TEST_DAYS = date(2007, 1, 1), 455, 5
_FORECAST = "forecast, with its 90% interval"
_PAPERS_R2 = (
    *(99.1, 95.3, 97.1, 99.8, 99.8, 97.6, 96.0, 99.6, 99.7, 99.8, 96.3, 98.3),
    *(99.9, 97.7, 99.8, 99.9, 99.9, 97.1, 99.7, 96.6, 94.2, 99.7, 99.7, 95.1),
)
_PAPERS_MSE_THOUSANDTHS = (17, 4, 3, 3, 2, 2, 3, 8, 8, 4, 3, 1, 2, 2, 4, 2, 2, 2, 6, 5, 7, 7, 7, 5)


class Munoz(Settings):
    first_day: Annotated[date, BeforeValidator(as_day)] | None = None
    """The first day of the estimation sample.

    The default is 2007-01-01, or the first day of the prices if that is later.
    """
    test_days: Annotated[Whole, Field(ge=_PAPERS_TEST_DAYS, le=1000)] = 60
    """The number of working days that are forecast out of sample."""
    counts: Annotated[tuple[Annotated[Whole, Field(ge=1, le=1000)], ...], Field(min_length=1)] = (
        *(2, 5, 10, 25, 50, 100, 200),
    )
    """The numbers of scenarios at which the stability of the bid is measured."""
    repeats: Annotated[Whole, Field(ge=2)] = 10
    """The number of seeds that are tried for each number of scenarios."""

    def run(self, data: Path | None) -> TableReport:
        history = spanish_prices(data)
        first = self.first_day or max(_PAPERS_FIRST_DAY, history.past_days()[0].item())
        after = day_range(first + timedelta(days=_PAPERS_DAYS), 2 * self.test_days + 14)
        days = after[history.calendar.is_working_day(after)][: self.test_days].tolist()
        if first < history.periods.first_day or days[-1] >= history.next_day:
            raise InputError(
                f"{history.name}: the study needs prices from {first} to {days[-1]}; "
                "move it with --set first_day=..., or shorten it with --set test_days=..."
            )
        window = (days[0] - first).days
        tsfa = Tsfa(plain=True, factors=3, working_days_only=True, window_days=window)
        fitted = tsfa.fit(history.known_for(days[0]))
        models = {"tsfa": tsfa, "arima": Mixed(window_days=window), "naive": Naive()}
        forecasts = pd.concat(
            each_done(partial(_day_after_day, history, days), list(models.items()), "Forecasting"),
            ignore_index=True,
        )
        week = forecasts[forecasts["time"].dt.date <= days[_PAPERS_TEST_DAYS - 1]]
        lines = week[week["model"] == "tsfa"].set_index("time")[["price", "median", "q05", "q95"]]
        loadings = fitted.loadings.rename(index=lambda hour: hour + 1)
        curves, curve_chart = bid_curve_results(fitted)
        stability, stability_charts = stability_results(fitted, self.counts, self.repeats)
        return TableReport(
            "Muñoz et al.: factor forecasts in a stochastic bid",
            f"Spanish working days from {first} to {days[0] - timedelta(days=1)}, with three "
            "factors. The paper has 2007-01-01 to 2008-03-30, and gives no unit data: the nine "
            f"units here are synthetic, and bid for {days[0]}. Hours count from 1.",
            [
                ReportTable("loadings", "Factor loadings", loadings.reset_index()),
                _fit_by_hour(fitted),
                _against_arima(forecasts, week),
                stability,
                curves,
            ],
            [
                Chart("Factor loadings", loadings, "loading"),
                Chart(
                    "The next five working days, each a day ahead",
                    lines.asfreq("h").rename(columns={"median": _FORECAST}),
                    "EUR/MWh",
                    bands={_FORECAST: ("q05", "q95")},
                    references=("price",),
                    name="next_days",
                ),
                curve_chart,
                *stability_charts,
            ],
            {"study": "munoz", "from": first.isoformat(), "day": days[0].isoformat()},
        )


def _day_after_day(
    history: PriceHistory, days: list[date], task: tuple[str, Model]
) -> pd.DataFrame:
    name, model = task
    fitted = model.fit(history.known_for(days[0]))
    forecasts = (fitted.update(history.known_for(day)).forecast(period_minutes=60) for day in days)
    return pd.concat(beside_prices(name, forecast, history) for forecast in forecasts)


def _fit_by_hour(fitted: FittedTsfa) -> ReportTable:
    errors = fitted._errors()
    actual, back = fitted._panel[-len(errors) :], fitted._transform.back
    squares = ((back(actual) - back(actual - errors)) ** 2).mean(axis=0)
    table = {
        "hour": np.arange(1, 25),
        "r2": 100 * (1 - squares / back(actual).var(axis=0)),
        "mse": squares,
        "paper's r2": _PAPERS_R2,
        "paper's mse": np.array(_PAPERS_MSE_THOUSANDTHS) / 1000,
    }
    return ReportTable(
        "fit_by_hour",
        "Each hour's regression, in sample",
        pd.DataFrame(table),
        "R2 is in percent. Ours is of tomorrow's price, and the MSE in (EUR/MWh) squared; the "
        "paper does not give the scale of its MSE.",
    )


def _against_arima(forecasts: pd.DataFrame, week: pd.DataFrame) -> ReportTable:
    table = scores(forecasts)[["model", "mae", "rmse", "coverage_90"]]
    table.insert(1, "mse", table.pop("rmse") ** 2)
    table["mse_first_5_days"] = scores(week)["rmse"] ** 2
    squares = (forecasts["median"] - forecasts["price"]) ** 2
    daily = squares.groupby([forecasts["model"], forecasts["time"].dt.date]).mean()
    chance = ttest_1samp(daily["tsfa"] - daily["arima"], 0).pvalue
    return ReportTable(
        "tsfa_against_arima",
        f"Day-ahead errors over the next {len(daily['tsfa'])} working days",
        table,
        "Nothing is refitted. arima is `mixed`: an ARIMA for each hour of the weekdays. The paper "
        f"finds the two MSEs equivalent; a test of equal daily MSE gives p = {chance:.2g}.",
    )
