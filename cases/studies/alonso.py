"""Section 5 of Alonso, García-Martos, Rodríguez and Sánchez (2011)."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from cases.report.table_report import ReportTable, TableReport
from cases.studies.study_data import spanish_prices
from cases.studies.year_ahead import (
    PAPERS_ORDERS,
    YearAhead,
    coverage_by_year,
    error_tables_and_charts,
    week_chart,
)
from forecasting import Dfa, Mixed, Naive, Seadfa, SeasonalMean
from forecasting.common.settings import Whole

_PAPERS_YEAR = 2004
_PAPERS_ERRORS = {
    "seadfa": (21.56, 20.39),
    "dfa": (28.17, 25.52),
    "seasonal-mean": (29.06, 27.46),
    "mixed": (45.62, 47.76),
}
_MAY, _WEEK = 5, range(24, 31)


class Alonso(YearAhead):
    replicates: Annotated[Whole, Field(ge=0)] = 100
    """The number of bootstrap replicates behind the intervals of `seadfa`."""

    def run(self, data: Path | None) -> TableReport:
        history = spanish_prices(data)
        years = self._years_in(history, _PAPERS_YEAR)
        # The paper finds the constants insignificant, and drops them.
        models = {
            "seadfa": Seadfa(
                constant=False, replicates=self.replicates, **PAPERS_ORDERS, **self._logarithm
            ),
            "dfa": Dfa(order=(9, 1, 0), covariates=(), constant=False, **self._logarithm),
            "seasonal-mean": SeasonalMean(),
            "mixed": Mixed(**self._logarithm),
            "naive": Naive(),
        }
        forecasts = self._forecasts(history, models, years)
        tables, charts = error_tables_and_charts(forecasts, _PAPERS_YEAR, _PAPERS_ERRORS)
        own = forecasts[forecasts["model"] == "seadfa"]
        coverage = ReportTable(
            "coverage",
            "Prices inside seadfa's 95% intervals, in percent",
            coverage_by_year(own, _MAY, _WEEK),
            f"The week is 24 to 30 May. The paper has 89.88% for it in {_PAPERS_YEAR}.",
        )
        week = own[
            (own["year"] == years[-1]) & (own["month"] == _MAY) & own["time"].dt.day.isin(_WEEK)
        ]
        return TableReport(
            "Alonso et al. (2011): seasonal dynamic factors, a year ahead",
            "Spanish prices. Each year is forecast from the six before it, or as many as there "
            f"are, on log(price + {self.log_shift:g}), with {self.replicates} bootstrap "
            f"replicates. The paper forecasts {_PAPERS_YEAR}.",
            [*tables[:2], coverage, *tables[2:]],
            [*charts, week_chart(f"24 to 30 May {years[-1]}, as seen at New Year", week)],
            {"study": "alonso", "years": years},
        )
