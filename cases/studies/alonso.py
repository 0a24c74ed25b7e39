"""Section 5 of Alonso, García-Martos, Rodríguez and Sánchez (2011)."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from cases.report.table_report import ReportTable, TableReport
from cases.studies import alonso_figures as papers
from cases.studies.study_data import spanish_prices
from cases.studies.year_ahead import (
    PAPERS_ORDERS,
    Fits,
    YearAhead,
    coverage_by_year,
    error_tables_and_charts,
    shown_year,
    week_chart,
)
from forecasting import Dfa, Mixed, Naive, PriceHistory, Seadfa, SeasonalMean, scores
from forecasting.common.settings import Whole
from forecasting.evaluation import forecast_days
from forecasting.models.base import Model
from forecasting.models.dynamic.options import FEWEST_REPLICATES
from forecasting.models.dynamic.selection import unit_root_share

_FEBRUARY, _MAY, _WEEK = 2, 5, range(24, 31)
# Section 5.1 ends with this model.
_FINAL_FORM: dict[str, Any] = {"constant": False, "zeros": ("ar[1,2,1]",)}


class Alonso(YearAhead):
    replicates: Annotated[Whole, Field(ge=0)] = 100
    """The number of bootstrap replicates behind the intervals of `seadfa`."""
    prune: bool = True
    """Whether each year's `seadfa` loses the terms that its own bootstrap finds insignificant, as
    in the paper. Otherwise, or with fewer than 20 replicates, it has the paper's final form.
    """

    def run(self, data: Path | None) -> TableReport:
        history = spanish_prices(data)
        years = self._years_in(history, papers.YEAR)
        shown = shown_year(years, papers.YEAR)
        prunes = self.prune and self.replicates >= FEWEST_REPLICATES
        form = {"constant": True, "prune": True} if prunes else _FINAL_FORM
        options = PAPERS_ORDERS | self._logarithm
        models = {
            "seadfa": Seadfa(replicates=self.replicates, **form, **options),
            "dfa": Dfa(order=(9, 1, 0), covariates=(), constant=False, **self._logarithm),
            "seasonal-mean": SeasonalMean(),
            "mixed": Mixed(**self._logarithm),
            "naive": Naive(),
        }
        forecasts, fits = self._forecasts(history, models, years)
        tables, charts = error_tables_and_charts(forecasts, papers.YEAR, papers.ERRORS)
        own = forecasts[forecasts["model"] == "seadfa"]
        coverage = ReportTable(
            "coverage",
            "Prices inside seadfa's 95% intervals, in percent",
            coverage_by_year(own, _MAY, _WEEK),
            f"The week is 24 to 30 May. The paper has 89.88% for it in {papers.YEAR}.",
        )
        week = own[(own["year"] == shown) & (own["month"] == _MAY) & own["time"].dt.day.isin(_WEEK)]
        pruned = fits[shown, "seadfa"]._process.structure
        refitted = {
            "seadfa": Seadfa(constant=pruned.constant, zeros=pruned.zeros, **options),
            "mixed": models["mixed"],
        }
        third_weeks = _in_third_weeks(forecasts)
        return TableReport(
            "Alonso et al. (2011): seasonal dynamic factors, a year ahead",
            "Spanish prices. Each year is forecast from the six before it, or as many as there "
            f"are, on log(price + {self.log_shift:g}), with {self.replicates} bootstrap "
            f"replicates. The paper forecasts {papers.YEAR}.",
            [
                *tables[:2],
                coverage,
                _specification(fits, years),
                _third_weeks_table(third_weeks),
                _february(history, refitted, third_weeks[third_weeks["year"] == shown]),
                *tables[2:],
            ],
            [*charts, week_chart(f"24 to 30 May {shown}, as seen at New Year", week)],
            {"study": "alonso", "years": years},
        )


def _specification(fits: Fits, years: list[int]) -> ReportTable:
    """Tabulate the checks of sections 2.3 and 5.1."""
    rows = []
    for year in years:
        process = fits[year, "seadfa"]._process
        rows.append(
            {
                "year": year,
                "with_unit_root": 100 * unit_root_share(process.specifics),
                "correlated_pairs": 100 * process.cross_correlation.significant_share,
                "largest_correlation": process.cross_correlation.largest,
                "held_at_zero": " ".join(process.structure.zeros),
            }
        )
    return ReportTable(
        "specification",
        "The specific components of seadfa, and its pruned terms",
        pd.DataFrame(rows),
        "The first two figures are percentages of the 24 components and of their pairs. With "
        "enough factors, about 5% of the pairs would be correlated. The paper ends without the "
        "constants and ar[1,2,1].",
    )


def _in_third_weeks(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Keep the week from each month's third Monday."""
    times = forecasts["time"].dt
    return pd.DataFrame(forecasts[(times.day - times.weekday).between(15, 21)])


def _third_weeks_table(third_weeks: pd.DataFrame) -> ReportTable:
    by_year = scores(third_weeks, ["year", "model"])
    return ReportTable(
        "third_weeks",
        "Year-ahead errors in the twelve third weeks, as the mean of the years",
        by_year.groupby("model", sort=False)[["mape", "mape2", "mae"]].mean().reset_index(),
        "A third week starts on the month's third Monday. The paper has a MAPE of "
        f"{papers.THIRD_WEEKS_MAPE}% for seadfa.",
    )


def _february(
    history: PriceHistory, models: dict[str, Model], third_weeks: pd.DataFrame
) -> ReportTable:
    """Rerun Table 3: one week's daily errors, from New Year and with a refit every day."""
    week = third_weeks[(third_weeks["month"] == _FEBRUARY) & third_weeks["model"].isin(models)]
    days = sorted(set(week["time"].dt.date))
    day_ahead = forecast_days(history, models, [[day] for day in days], seed=0)
    both = pd.concat([week.assign(made="from New Year"), day_ahead.assign(made="a day ahead")])
    both["weekday"] = [f"day {each + 1}" for each in both["time"].dt.weekday]
    keys = ["made", "model"]
    table = scores(both, [*keys, "weekday"]).pivot(index=keys, columns="weekday", values="mape")
    theirs = pd.DataFrame(papers.FEBRUARY).T.rename_axis(keys).add_prefix("paper's ")
    return ReportTable(
        "february",
        f"MAPE from {days[0]} to {days[-1]}",
        table.assign(week=table.mean(axis=1)).join(theirs).reset_index(),
        f"The paper's week is 16 to 22 February {papers.YEAR}. The rest of its table is illegible "
        "in our copy.",
    )
