"""Section 4 of García-Martos, Rodríguez and Sánchez (2011)."""

from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cases.report.table_report import ReportTable, TableReport
from cases.studies.study_data import spanish_prices
from cases.studies.year_ahead import (
    PAPERS_ORDERS,
    YearAhead,
    coverage_by_year,
    error_tables_and_charts,
)
from forecasting import GarchSeadfa, HrsA, HrsB, Mixed, PriceHistory, Seadfa, scores
from forecasting.common.charts import Chart
from forecasting.common.work import each_done
from forecasting.evaluation import forecast_days
from forecasting.models.base import Model

_PAPERS_YEAR, _TEN_YEARS = 2008, 3652
_PAPERS_ERRORS = {
    "garch-seadfa": (16.15, 15.22),
    "hrs-a": (24.63, 24.25),
    "hrs-b": (38.00, 35.06),
    "mixed": (76.47, 35.07),
}
# Its Table 3: each month's Monday, and the MAPE of garch-seadfa and of the mixed model.
_PAPERS_WEEKS = [
    (21, 6.59, 8.30),
    (18, 9.13, 7.59),
    (24, 6.60, 9.86),
    (21, 6.72, 5.14),
    (19, 6.72, 6.22),
    (23, 5.40, 5.18),
    (21, 5.76, 5.31),
    (25, 6.77, 5.52),
    (22, 6.41, 4.33),
    (20, 6.65, 9.98),
    (17, 7.35, 7.80),
    (22, 5.66, 15.61),
]
_NOVEMBER, _WEEK = 11, range(17, 24)


class GarciaMartos(YearAhead):
    day_ahead: bool = True
    """Whether to rerun the day-ahead comparison on the paper's twelve weeks too."""

    def run(self, data: Path | None) -> TableReport:
        history = spanish_prices(data)
        years = self._years_in(history, _PAPERS_YEAR)
        options = self._logarithm | {"window_days": _TEN_YEARS}
        own = GarchSeadfa(constant=True, **PAPERS_ORDERS, **options)
        models = {
            "garch-seadfa": own,
            "seadfa": Seadfa(constant=True, **PAPERS_ORDERS, **options),
            "hrs-a": HrsA(**options),
            "hrs-b": HrsB(**options),
            "mixed": Mixed(**self._logarithm),
        }
        forecasts = self._forecasts(history, models, years)
        errors, charts = error_tables_and_charts(forecasts, _PAPERS_YEAR, _PAPERS_ERRORS)
        coverage = coverage_by_year(forecasts, _NOVEMBER, _WEEK)
        by_model = coverage.drop(columns="year").groupby("model", sort=False).mean().reset_index()
        volatility = pd.concat(each_done(partial(_volatility, history, own), years, "Volatility"))
        tables = [
            *errors[:2],
            ReportTable(
                "coverage",
                "Prices inside the year-ahead 95% intervals, in percent",
                by_model,
                "The mean of the years. The week is 17 to 23 November.",
            ),
            _volatility_table(volatility),
            *(
                _weeks(history, {name: models[name] for name in ("garch-seadfa", "mixed")})
                if self.day_ahead
                else []
            ),
            ReportTable("coverage_by_year", "Coverage by year", coverage, detail=True),
            *errors[2:],
        ]
        first = volatility[(volatility["factor"] == "factor_1") & (volatility["year"] == years[-1])]
        lines = first[["forecast"]].assign(
            realised=first["shock"].pow(2).rolling(15, center=True).mean() ** 0.5
        )
        return TableReport(
            "García-Martos et al. (2011): factors with GARCH shocks",
            "Spanish prices. Each year is forecast from the ten before it, or as many as there "
            f"are, on log(price + {self.log_shift:g}). The paper forecasts {_PAPERS_YEAR}.",
            tables,
            [
                *charts,
                Chart(
                    f"Volatility of the first factor in {years[-1]}",
                    lines,
                    "standard deviation",
                    "Forecast a day ahead, and realised over 15 days.",
                ),
            ],
            {"study": "garcia-martos", "years": years},
        )


def _volatility(history: PriceHistory, model: GarchSeadfa, year: int) -> pd.DataFrame:
    """Forecast each day's volatility a day ahead, with the parameters estimated at New Year."""
    fitted = model.fit(history.known_for(date(year, 1, 1)))
    usual = fitted.shocks.std()
    later = fitted.update(history.known_for(date(year + 1, 1, 1)))
    shocks, forecast = later.shocks.loc[str(year) :], later.volatility.loc[str(year) :]
    return pd.concat(
        pd.DataFrame(
            {
                "shock": shocks[name],
                "forecast": forecast[name],
                "constant": usual[name],
                "factor": name,
                "year": year,
            }
        )
        for name in shocks.columns
    )


def _volatility_table(days: pd.DataFrame) -> ReportTable:
    def loss(own: pd.DataFrame, column: str) -> float:
        return float(np.mean(2 * np.log(own[column]) + (own["shock"] / own[column]) ** 2))

    rows = [
        {
            "year": own["year"].iloc[0],
            "factor": own["factor"].iloc[0],
            "forecast_sd": (own["forecast"] ** 2).mean() ** 0.5,
            "realised_sd": (own["shock"] ** 2).mean() ** 0.5,
            "correlation": own["forecast"].corr(own["shock"].abs()),
            "qlike_gain": loss(own, "constant") - loss(own, "forecast"),
        }
        for _, own in days.groupby(["year", "factor"])
    ]
    note = (
        "The correlation is between each day's forecast and the size of its shock. A positive "
        "QLIKE gain means that GARCH beats the constant variance of the years before. The paper "
        "gives only a figure."
    )
    return ReportTable(
        "volatility", "Volatility a day ahead, against that realised", pd.DataFrame(rows), note
    )


def _weeks(history: PriceHistory, models: dict[str, Model]) -> list[ReportTable]:
    mondays = [date(_PAPERS_YEAR, month + 1, week[0]) for month, week in enumerate(_PAPERS_WEEKS)]
    papers = pd.DataFrame(
        [week[1:] for week in _PAPERS_WEEKS], mondays, [f"paper's {name}" for name in models]
    )
    needed = timedelta(days=max(model._needed_days for model in models.values()))
    mondays = [
        m
        for m in mondays
        if history.periods.first_day + needed <= m <= history.next_day - timedelta(days=7)
    ]
    if not mondays:
        return []
    days = [monday + timedelta(days=offset) for monday in mondays for offset in range(7)]
    forecasts = forecast_days(history, models, [[day] for day in days], seed=0)
    forecasts["week"] = [day - timedelta(days=day.weekday()) for day in forecasts["time"].dt.date]
    table = (
        scores(forecasts, ["week", "model"])
        .pivot(index="week", columns="model", values="mape")
        .join(papers)
    )
    table = table.rename(index=str)
    table.loc["mean"] = means = table.mean()
    best = means[list(models)].idxmin()
    note = (
        f"{len(mondays)} of the paper's twelve weeks have {needed.days} days of prices before "
        "them here; the paper had ten years, and a mean of 6.65% over all twelve. Models are "
        f"refitted every day. The paper has garch-seadfa ahead; here {best} is."
    )
    return [
        ReportTable(
            "day_ahead",
            f"Day-ahead MAPE in {_PAPERS_YEAR}",
            table.rename_axis("week").reset_index(),
            note,
        )
    ]
