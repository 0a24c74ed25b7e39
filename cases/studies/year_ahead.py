"""The protocol that both factor papers share: fit up to New Year, then forecast the whole year."""

import calendar
from collections.abc import Mapping
from datetime import date
from functools import partial
from itertools import product
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from cases.report.table_report import ReportTable
from forecasting import InputError, PriceHistory, scores
from forecasting.common.charts import Chart
from forecasting.common.settings import Number, Settings, Whole
from forecasting.common.work import each_done
from forecasting.evaluation import beside_prices
from forecasting.models.base import FittedModel, Model
from forecasting.models.hourly import FittedHourly

PAPERS_ORDERS: dict[str, Any] = {"order": (1, 0, 0), "seasonal_order": (1, 1, 0), "covariates": ()}
Fits = dict[tuple[int, str], Any]  # These are fitted models, by year and name.
_LEAST_YEARS_BEFORE = 2
_ERRORS = ["mape", "mape2", "mae"]


class YearAhead(Settings):
    years: tuple[Annotated[Whole, Field(ge=1980, le=2100)], ...] | None = None
    """The years to forecast.

    The default is the paper's year and 2012 to 2019, as far as the prices allow.
    """
    paths: Annotated[Whole, Field(ge=20)] = 500
    """The number of simulated paths in each forecast."""
    log_shift: Number = 10.0
    """The K, in EUR/MWh, of log(price + K). Alonso et al. use it, but do not give K."""

    @property
    def _logarithm(self) -> dict[str, Any]:
        return {"transform": "log", "log_shift": self.log_shift}

    def _years_in(self, history: PriceHistory, papers_year: int) -> list[int]:
        first = history.periods.first_day.year + _LEAST_YEARS_BEFORE
        last = history.next_day.year - 1
        years = self.years or [y for y in (papers_year, *range(2012, 2020)) if first <= y <= last]
        if not years or not first <= min(years) <= max(years) <= last:
            raise InputError(
                f"{history.name}: the prices allow the years from {first} to {last}, since a "
                f"year must be whole and have {_LEAST_YEARS_BEFORE} before it; name some with "
                "--set years=[...]"
            )
        return sorted(set(years))

    def _forecasts(
        self, history: PriceHistory, models: Mapping[str, Model], years: list[int]
    ) -> tuple[pd.DataFrame, Fits]:
        """Return each model's forecast of each year, and the fits at New Year that gave them."""
        tasks = [(year, name, model) for year in years for name, model in models.items()]
        done = each_done(partial(_forecast_year, history, self.paths), tasks, "Years ahead")
        frames, fits = zip(*done, strict=True)
        return pd.concat(frames, ignore_index=True), dict(
            zip(product(years, models), fits, strict=True)
        )


def _forecast_year(
    history: PriceHistory, paths: int, task: tuple[int, str, Model]
) -> tuple[pd.DataFrame, FittedModel]:
    year, name, model = task
    fitted = model.fit(history.known_for(date(year, 1, 1)))
    return forecast_frame(name, fitted, 365 + calendar.isleap(year), paths, history), fitted


def forecast_frame(
    name: str, fitted: FittedModel, days: int, paths: int, history: PriceHistory
) -> pd.DataFrame:
    """Tabulate an hourly forecast and its 95% interval beside the prices that came."""
    forecast = fitted.forecast(days, paths=paths, period_minutes=60)
    frame, (low, high) = beside_prices(name, forecast, history), forecast.interval(0.95)
    if isinstance(fitted, FittedHourly):  # The median of the paths is too noisy to rank by.
        frame["median"] = fitted.without_shocks(days).mean
    return frame.assign(
        year=frame["time"].dt.year, month=frame["time"].dt.month, low=low, high=high
    )


def shown_year(years: list[int], papers_year: int) -> int:
    """Choose the year for what the paper shows of a single one."""
    return papers_year if papers_year in years else years[-1]


def error_tables_and_charts(
    forecasts: pd.DataFrame, papers_year: int, papers: Mapping[str, tuple[float, float]]
) -> tuple[list[ReportTable], list[Chart]]:
    """Tabulate and chart the year-ahead errors beside those of the paper.

    `papers` has each model's MAPE and MAPE2 in the paper, with the paper's own model first.
    """
    by_year = scores(forecasts, ["year", "model"])
    by_month = scores(forecasts, ["year", "month", "model"])
    overall = by_year.groupby("model", sort=False)[_ERRORS].mean()
    theirs = pd.DataFrame(papers, [f"paper's {key}, {papers_year}" for key in ("mape", "mape2")]).T
    wide = by_year.pivot(index="year", columns="model", values="mape")[overall.index]
    months = by_month.groupby(["month", "model"])["mape"].mean().unstack()[overall.index]
    tables = [
        ReportTable(
            "year_ahead",
            "Year-ahead errors, as the mean of the years",
            overall.join(theirs).reset_index(),
            f"{_ranking(wide, papers)} Errors are those of the forecast without shocks. "
            "MAPE and MAPE2 are in percent, and leave out the low_prices below 1.",
        ),
        ReportTable(
            "mape_by_year",
            "MAPE by year",
            wide.assign(low_prices=by_year.groupby("year")["low_prices"].first()).reset_index(),
        ),
        ReportTable("by_year", "All errors by year", by_year, detail=True),
        ReportTable("by_month", "All errors by month", by_month, detail=True),
    ]
    return tables, [Chart("MAPE by month, as the mean of the years", months, "percent")]


def _ranking(mape: pd.DataFrame, papers: Mapping[str, tuple[float, float]]) -> str:
    theirs = sorted(papers, key=lambda name: papers[name][0])
    ours = mape[theirs].mean().sort_values().index.tolist()
    wins = int((mape[theirs].idxmin(axis=1) == theirs[0]).sum())
    verdict = (
        "holds here" if ours == theirs else f"does not hold here, where it is {', '.join(ours)}"
    )
    return (
        f"The paper's ranking by MAPE ({', '.join(theirs)}) {verdict}. Among those, {theirs[0]} "
        f"is best in {wins} of {len(mape)} years."
    )


def coverage_by_year(forecasts: pd.DataFrame, month: int, days: range) -> pd.DataFrame:
    """Return the coverage of the 95% intervals in percent, over each year and in one week."""
    inside = 100.0 * forecasts["price"].between(forecasts["low"], forecasts["high"])
    in_week = (forecasts["month"] == month) & forecasts["time"].dt.day.isin(days)
    terms = forecasts[["year", "model"]].assign(
        whole_year=inside,
        the_week=inside.where(in_week),
        mean_width=forecasts["high"] - forecasts["low"],
    )
    return terms.groupby(["year", "model"], sort=False).mean().reset_index()


def week_chart(title: str, week: pd.DataFrame) -> Chart:
    lines = week.set_index("time")[["price", "median", "low", "high"]]
    forecast = "forecast, with its 95% interval"
    return Chart(
        title,
        lines.rename(columns={"median": forecast}),
        "EUR/MWh",
        bands={forecast: ("low", "high")},
        references=("price",),
    )
