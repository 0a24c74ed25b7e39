"""Section 5 of Liu and Shi (2013)."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cases.report.table_report import ReportTable, TableReport
from cases.studies import liu_shi_figures as papers
from cases.studies.descriptive import beside_the_paper, described
from cases.studies.study_data import new_england_prices
from forecasting import ArmaGarch, InputError, PriceHistory, scores
from forecasting.common.charts import Chart
from forecasting.common.settings import Settings
from forecasting.common.work import each_done
from forecasting.evaluation import beside_prices

if TYPE_CHECKING:
    from forecasting.models.garch.fitted import FittedGarch

_FITTED_DAYS, _FIRST_TESTED, _END = 731, "2010-01-01", "2010-03-01"
_PAPERS_HOURS = 17_544
_ERRORS = ["rmse", "mae", "mape", "tic"]


class LiuShi(Settings):
    def run(self, data: Path | None) -> TableReport:
        history = new_england_prices(data)
        if str(history.next_day) < _END or str(history.periods.first_day) > "2009-07-01":
            raise InputError(
                f"{history.name}: this study needs prices from January 2008, or at least July "
                f"2009, to February 2010, but has {history.periods}"
            )
        known, tested = history.known_for(_FIRST_TESTED), history.known_for(_END)
        pairs = each_done(partial(_fit_normal_and_t, known), papers.NAMES, "Fitting")
        fits = {name: pair[0] for name, pair in zip(papers.NAMES, pairs, strict=True)}
        chosen = [min(pair, key=lambda fitted: fitted.diagnostics["aic"]) for pair in pairs]
        forecasts = _forecasts(chosen, tested)
        heavy = sum(fitted.specification.innovations == "t" for fitted in chosen)
        errors = ReportTable(
            "errors",
            "Errors an hour ahead, with the innovations that AIC prefers",
            _errors(forecasts, tested),
            f"On the fitted years AIC prefers Student's t to the normal in {heavy} of 10 models; "
            f"{sum(fitted.converged for fitted in chosen)} of the chosen fits converged. "
            "MAPE is in percent. The headings of the paper's Table 8 are rotated, and put right "
            "here.",
        )
        normal = ReportTable(
            "errors_normal",
            "Errors an hour ahead, with normal innovations as in the paper",
            _errors(_forecasts(fits.values(), tested), tested),
            "This table's models are also those of the tables below.",
        )
        shown = forecasts[forecasts["model"] == "arma-sgarch-m"].set_index("time")
        impacts = pd.DataFrame({name: fits[name].news_impact() for name in papers.NAMES[:5]})
        return TableReport(
            "Liu and Shi (2013): ten ARMA-GARCH models, an hour ahead",
            "ISO New England's real-time prices, as they are. The models are fitted on 2008 and "
            "2009, and forecast January and February 2010.",
            [errors, normal, _fit(fits), _leverage(fits), _estimates(fits), _statistics(tested)],
            [
                Chart("News impact", impacts, "next variance over the median one"),
                Chart(
                    "An hour ahead, by arma-sgarch-m",
                    shown[["price", "median"]],
                    "USD/MWh",
                    references=("price",),
                ),
                *(
                    replace(chart, title=f"{chart.title}, arma-sgarch-m")
                    for chart in fits["arma-sgarch-m"].charts()
                    if chart.bars
                ),
            ],
            {"study": "liu-shi"},
        )


def _statistics(tested: PriceHistory) -> ReportTable:
    ours = described(tested.to_frame().loc["2008":, "price"])
    ours["excess_kurtosis"] = ours["kurtosis"] - 3
    return ReportTable(
        "statistics",
        "The prices, from January 2008 to February 2010",
        beside_the_paper(ours, papers.STATISTICS),
    )


def _fit_normal_and_t(known: PriceHistory, name: str) -> list["FittedGarch"]:
    options = {"model": name, "transform": "none", "window_days": _FITTED_DAYS, "covariates": ()}
    models = [ArmaGarch.model_validate(options | {"innovations": law}) for law in ("normal", "t")]
    return [model.fit(known) for model in models]


def _forecasts(fits: Iterable["FittedGarch"], tested: PriceHistory) -> pd.DataFrame:
    return pd.concat(
        beside_prices(fitted.specification.model, fitted.static_forecast(tested), tested)
        for fitted in fits
    )


def _beside(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    return ours.join(theirs.add_prefix("paper's ")).rename_axis("model").reset_index()


def _errors(forecasts: pd.DataFrame, tested: PriceHistory) -> pd.DataFrame:
    last_hour = tested.to_frame()["price"].shift()
    plain = forecasts[forecasts["model"] == papers.NAMES[0]].assign(model="the hour before")
    plain["median"] = last_hour[plain["time"]].to_numpy()
    ours = scores(pd.concat([forecasts, plain])).set_index("model")[_ERRORS]
    return _beside(ours, papers.ERRORS)


def _fit(fits: Mapping[str, "FittedGarch"]) -> ReportTable:
    ours = pd.DataFrame({name: fitted.diagnostics for name, fitted in fits.items()}).T
    ours, theirs = (
        each[list(papers.FIT)].assign(rank=each["aic"].rank(method="min").astype(int))
        for each in (ours, papers.FIT)
    )
    ours.insert(0, "converged", [fitted.converged for fitted in fits.values()])
    orders = [", ".join(each["aic"][:5].sort_values().index) for each in (ours, theirs)]
    verdict = "as in the paper" if orders[0] == orders[1] else f"where the paper has {orders[1]}"
    hours = fits[papers.NAMES[0]].estimates["observations"]
    return ReportTable(
        "fit",
        "The fit, ranked by AIC",
        _beside(ours, theirs.astype({"f": int, "aic": int, "bic": int})),
        f"Without the in-mean term the order is {orders[0]}, {verdict}. Our likelihood is of the "
        f"{hours:,} hours that have all their lags, of the paper's {_PAPERS_HOURS:,}. The paper "
        "could not estimate its last four models jointly, which explains their AIC.",
    )


def _leverage(fits: Mapping[str, "FittedGarch"]) -> ReportTable:
    rows = {
        name: {
            "asymmetry": fitted.parameters["asymmetry[1]"],
            "standard_error": fitted.standard_errors["asymmetry[1]"],
            "after_a_rise": fitted.news_impact()[2.0],
            "after_a_fall": fitted.news_impact()[-2.0],
        }
        for name, fitted in fits.items()
        if "asymmetry[1]" in fitted.parameters
    }
    ours = pd.DataFrame(rows).T
    ours["inverse_leverage"] = ours["after_a_rise"] > ours["after_a_fall"]
    return ReportTable(
        "leverage",
        "The next variance over the median one, after a shock of two standard deviations",
        _beside(ours, papers.ESTIMATES.loc[["asymmetry[1]"]].T.set_axis(["asymmetry"], axis=1)),
        f"A rise adds more variance than a fall in {ours['inverse_leverage'].sum()} of "
        f"{len(ours)} models; the paper finds this inverse leverage effect too. Its signs flip "
        "between its two tables, and its EGARCH figure is our asymmetry over arch[1].",
    )


def _estimates(fits: Mapping[str, "FittedGarch"]) -> ReportTable:
    tables = {}
    for name, fitted in fits.items():
        own = pd.Series(fitted.parameters)
        own["level"] = own["constant"] / (1 - own[own.index.str.startswith("ar[")].sum())
        tables[name] = pd.DataFrame(
            {"estimate": own, "standard_error": fitted.standard_errors}, own.index
        ).join(papers.ESTIMATES[name].rename("paper's"))
    return ReportTable(
        "estimates",
        "The parameters",
        pd.concat(tables, names=["model", "parameter"]).reset_index(),
        "The paper's moving averages have the opposite sign. Its constant is the level.",
        detail=True,
    )
