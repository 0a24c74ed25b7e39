"""Section 4 of García-Martos, Rodríguez and Sánchez (2011)."""

from datetime import date, timedelta
from pathlib import Path
from typing import Literal

import pandas as pd

from cases.report.table_report import ReportTable, TableReport
from cases.studies import garcia_martos_volatility as volatility
from cases.studies.study_data import spanish_prices
from cases.studies.year_ahead import (
    PAPERS_ORDERS,
    YearAhead,
    coverage_by_year,
    error_tables_and_charts,
    shown_year,
)
from forecasting import GarchSeadfa, HrsA, HrsB, Mixed, PriceHistory, Seadfa, scores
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
# These weeks begin with Easter Monday, and hold Christmas Day.
_HOLIDAY_WEEKS = ["2008-03-24", "2008-12-22"]


class GarciaMartos(YearAhead):
    day_ahead: bool = True
    """Whether to rerun the day-ahead comparison on the paper's twelve weeks too."""
    transform: Literal["none", "log"] | None = None
    """The transform of the factor models. The paper states none, which is the default unless
    `log_shift` is set. The mixed model always takes logarithms.
    """

    def run(self, data: Path | None) -> TableReport:
        history = spanish_prices(data)
        years = self._years_in(history, _PAPERS_YEAR)
        shown = shown_year(years, _PAPERS_YEAR)
        default = "log" if "log_shift" in self.model_fields_set else "none"
        takes_logs = (self.transform or default) == "log"
        options = (self._logarithm if takes_logs else {"transform": "none"}) | {
            "window_days": _TEN_YEARS
        }
        models = {
            "garch-seadfa": GarchSeadfa(constant=True, **PAPERS_ORDERS, **options),
            "seadfa": Seadfa(constant=True, **PAPERS_ORDERS, **options),
            "hrs-a": HrsA(**options),
            "hrs-b": HrsB(**options),
            "mixed": Mixed(**self._logarithm),
        }
        forecasts, fits = self._forecasts(history, models, years)
        errors, charts = error_tables_and_charts(forecasts, _PAPERS_YEAR, _PAPERS_ERRORS)
        coverage = coverage_by_year(forecasts, volatility.NOVEMBER, volatility.WEEK)
        by_model = coverage.drop(columns="year").groupby("model", sort=False).mean().reset_index()
        days = pd.concat(volatility.day_ahead_volatility(history, fits, year) for year in years)
        november, november_charts = volatility.november(history, fits, years, shown, self.paths)
        tables = [
            *errors[:2],
            ReportTable(
                "coverage",
                "Prices inside the year-ahead 95% intervals, in percent",
                by_model,
                "The mean of the years. The week is 17 to 23 November, as seen at New Year.",
            ),
            november,
            volatility.volatility_table(days),
            *(
                _weeks(history, {name: models[name] for name in ("garch-seadfa", "mixed")})
                if self.day_ahead
                else []
            ),
            ReportTable("coverage_by_year", "Coverage by year", coverage, detail=True),
            *errors[2:],
        ]
        scale = f"log(price + {self.log_shift:g})" if takes_logs else "the prices as they are"
        return TableReport(
            "García-Martos et al. (2011): factors with GARCH shocks",
            "Spanish prices. Each year is forecast from the ten before it, or as many as there "
            f"are, on {scale}. The paper forecasts {_PAPERS_YEAR}.",
            tables,
            [
                *charts,
                volatility.realised_chart(days, shown),
                *volatility.comparison_charts(fits, shown),
                *november_charts,
                volatility.eigenvalue_chart(fits, shown),
            ],
            {"study": "garcia-martos", "years": years},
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
    means, ordinary = table.mean(), table.drop(_HOLIDAY_WEEKS, errors="ignore").mean()
    table.loc["mean"], table.loc["without Easter and Christmas"] = means, ordinary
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
        ),
        ReportTable(
            "day_ahead_by_day",
            "Day-ahead errors by day",
            scores(
                forecasts.assign(day=forecasts["time"].dt.strftime("%Y-%m-%d")), ["day", "model"]
            ),
            detail=True,
        ),
    ]
