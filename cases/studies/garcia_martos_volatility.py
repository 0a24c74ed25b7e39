"""The volatilities of sections 4.1 and 4.4 of García-Martos et al., and its Appendix B."""

from datetime import date

import numpy as np
import pandas as pd

from cases.report.table_report import ReportTable
from cases.studies.year_ahead import Fits, coverage_by_year, forecast_frame, week_chart
from forecasting import PriceHistory
from forecasting.common.charts import Chart
from forecasting.models.dynamic.selection import dynamic_eigenvalues

NOVEMBER, WEEK = 11, range(17, 24)
_COMPARED = ("garch-seadfa", "hrs-a", "seadfa")
_SHOWN_EIGENVALUES = 6


def day_ahead_volatility(history: PriceHistory, fits: Fits, year: int) -> pd.DataFrame:
    """Forecast each day's volatility a day ahead, with the parameters estimated at New Year."""
    fitted = fits[year, "garch-seadfa"]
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


def volatility_table(days: pd.DataFrame) -> ReportTable:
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


def realised_chart(days: pd.DataFrame, year: int) -> Chart:
    first = days[(days["factor"] == "factor_1") & (days["year"] == year)]
    realised = first["shock"].pow(2).rolling(15, center=True).mean() ** 0.5
    return Chart(
        f"Volatility of the first factor in {year}",
        first[["forecast"]].assign(realised=realised),
        "standard deviation",
        "Forecast a day ahead, and realised over 15 days.",
    )


def comparison_charts(fits: Fits, year: int) -> list[Chart]:
    """Draw Figure 5. Each model scales its factors differently, so the loadings are put back."""
    columns = {}
    for name in _COMPARED:
        process = fits[year, name]._process
        sd = np.sqrt(process.past.variance[:-1] * np.mean(process.parts["loading"] ** 2, axis=0))
        days = pd.date_range(end=date(year - 1, 12, 31), periods=len(sd), name="day")
        columns[name] = pd.DataFrame(sd, days, process.structure.factor_names)
    by_model = pd.concat(columns, axis=1).dropna()
    return [
        Chart(
            f"Volatility of factor {number} by three models, before {year}",
            pd.DataFrame(by_model.xs(factor, axis=1, level=1)),
            "standard deviation in a typical hour",
            "That of seadfa is constant.",
        )
        for number, factor in enumerate(by_model.columns.unique(1), start=1)
    ]


def november(
    history: PriceHistory, fits: Fits, years: list[int], shown: int, paths: int
) -> tuple[ReportTable, list[Chart]]:
    """Forecast 17 to 23 November from the 16th, with the parameters estimated at New Year."""
    updated = {
        (year, name): fits[year, name].update(history.known_for(date(year, NOVEMBER, WEEK[0])))
        for year in years
        for name in _COMPARED
    }
    weeks = pd.concat(
        forecast_frame(name, fitted, len(WEEK), paths, history)
        for (_, name), fitted in updated.items()
    )
    by_year = coverage_by_year(weeks, NOVEMBER, WEEK).drop(columns=["year", "whole_year"])
    table = by_year.groupby("model", sort=False).mean().rename(columns={"the_week": "coverage"})
    table["mae"] = (weeks["median"] - weeks["price"]).abs().groupby(weeks["model"]).mean()
    own = updated[shown, "garch-seadfa"]
    lines = {
        "estimate": own.volatility.loc[str(shown) :, "factor_1"],
        "forecast": own.volatility_forecast(len(WEEK))["factor_1"],
    }
    constant = own.shocks.loc[: str(shown - 1), "factor_1"].std()
    week = weeks[(weeks["year"] == shown) & (weeks["model"] == "garch-seadfa")]
    return ReportTable(
        "november",
        "The 95% intervals of 17 to 23 November, as seen on the 16th",
        table.reset_index(),
        "The mean of the years. The paper gives only figures, and says that garch-seadfa covers "
        "better than hrs-a with intervals as wide.",
    ), [
        Chart(
            f"Volatility of the first factor to 16 November {shown}, and a week ahead",
            pd.DataFrame(lines).assign(constant=constant),
            "standard deviation",
            references=("constant",),
        ),
        week_chart(f"17 to 23 November {shown}, as seen on the 16th", week),
    ]


def eigenvalue_chart(fits: Fits, year: int) -> Chart:
    """Draw Figure 8: the dynamic eigenvalues of the first hours, as more hours are taken in."""
    process = fits[year, "garch-seadfa"]._process
    changes = process.structure.differenced(process.panel)
    variances = np.nanvar(changes, axis=0)
    rows = {
        hours: pd.Series(dynamic_eigenvalues(changes[:, :hours]) * variances[:hours].sum())
        for hours in range(1, len(variances) + 1)
    }
    table = pd.DataFrame(rows).T.iloc[:, :_SHOWN_EIGENVALUES].rename_axis("hours taken")
    return Chart(
        f"Dynamic eigenvalues of the weekly changes, before {year}",
        table.rename(columns=lambda place: f"eigenvalue {place + 1}"),
        "variance",
        "That of a common factor keeps growing with the number of hours. The paper counts two.",
    )
