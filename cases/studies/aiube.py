"""Section 5.1 of Aiube, Baidya, Blank, Mattos, Saboia and Siddiqui (2013)."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from cases.report.table_report import ReportTable, TableReport
from cases.studies import aiube_figures as papers
from cases.studies.descriptive import beside_the_paper, described
from cases.studies.study_data import spanish_prices
from forecasting import InputError, PriceHistory, Sarma, SarmaGarch
from forecasting.common.charts import Chart
from forecasting.common.settings import Settings
from forecasting.common.work import each_done

if TYPE_CHECKING:
    from forecasting.models.garch.fitted import FittedGarch

_FIRST_DAY, _FIRST_TESTED, _LAST_DESCRIBED = date(2007, 1, 1), "2011-01-01", "2011-11-15"
_OPTIONS: dict[str, Any] = {
    "transform": "log",
    "outliers": True,
    "window_days": 1461,
    "covariates": (),
}
_ERRORS = ["static_rmse", "static_mae", "dynamic_rmse", "dynamic_mae"]
_BEST, _PRINTED = "sarma-garch", "sarma-garch, the paper's coefficients"
# Table 13.
_PAPERS_MEANS = {
    "sarma, daily lags only": (2.55, 1.81, 5.68, 4.33),
    "sarma": (2.46, 1.75, 5.13, 3.84),
    _BEST: (2.45, 1.74, 5.23, 3.91),
    _PRINTED: (2.45, 1.74, 5.23, 3.91),
}


class _Form(NamedTuple):
    """A row of Table 10."""

    hours: int
    days: str
    arch: int
    garch: int

    @property
    def name(self) -> str:
        variance = f" garch({self.arch},{self.garch})" if self.arch else ""
        return _NAMES.get(self, f"sarma({self.hours}; days {self.days}){variance}")


_NAMES = {
    _Form(2, "1", 0, 0): "sarma, daily lags only",
    _Form(2, "1,7", 0, 0): "sarma",
    _Form(2, "1,7", 2, 2): _BEST,
}
_FORMS = [_Form(*row) for row in papers.FITS[list(_Form._fields)].to_numpy().tolist()]


class Aiube(Settings):
    stationary_variance: bool = True
    """Whether the persistence of the variance is held below 1, as by the paper's equation 7."""
    all_models: bool = True
    """Whether to fit all 22 models of its Table 10, or only the three that it forecasts with."""

    def run(self, data: Path | None) -> TableReport:
        history = spanish_prices(data)
        if str(history.next_day) < "2011-10-24" or str(history.periods.first_day) > "2010-07-01":
            raise InputError(
                f"{history.name}: this study needs prices from January 2007, or at least July "
                f"2010, to October 2011, but has {history.periods}"
            )
        known = history.known_for(_FIRST_TESTED)
        forms = _FORMS if self.all_models else list(_NAMES)
        done = each_done(partial(_fit, known, self.stationary_variance), forms, "Fitting")
        fits = {form.name: fitted for form, fitted in zip(forms, done, strict=True)}
        best = fits[_BEST]
        printed = [papers.ESTIMATES[name] for name in best.parameters]
        tested = fits | {
            _PRINTED: replace(best, estimates=best.estimates | {"parameters": printed})
        }
        tasks = [(name, tested[name]) for name in _PAPERS_MEANS]
        weeks = pd.concat(each_done(partial(_weeks, history), tasks, "Forecasting"))
        own = weeks[weeks["model"] == _BEST].set_index("time")
        first = max(known.periods.first_day, _FIRST_DAY)
        return TableReport(
            "Aiube et al. (2013): SARMA-GARCH, an hour and a week ahead",
            f"Logarithms of Spanish prices, with the outlier rule, fitted from {first} to the end "
            "of 2010. The paper fits from 2007. Errors are in EUR/MWh, over its ten weeks of 2011.",
            [*_errors(weeks), _fit_table(fits), _estimates(best), *_statistics(history)],
            [
                Chart(
                    f"The week from {day}",
                    own.loc[own["week"] == day, ["price", "static", "dynamic"]],
                    "EUR/MWh",
                    references=("price",),
                )
                for day in (date(2011, 1, 17), date(2011, 6, 24))
            ],
            {"study": "aiube"},
        )


def _fit(known: PriceHistory, stationary_variance: bool, form: _Form) -> "FittedGarch":
    regular = list(range(1, form.hours + 1))
    seasonal = [24 * int(day) for day in form.days.split(",")]
    options = _OPTIONS | dict.fromkeys(["ar_lags_h", "ma_lags_h"], regular)
    options |= dict.fromkeys(["seasonal_ar_lags_h", "seasonal_ma_lags_h"], seasonal)
    if not form.arch:
        return Sarma(**options).fit(known)
    return SarmaGarch(
        arch_order=form.arch,
        garch_order=form.garch,
        stationary_variance=stationary_variance,
        **options,
    ).fit(known)


def _statistics(history: PriceHistory) -> list[ReportTable]:
    prices = history.to_frame()["price"]
    prices = prices.loc[str(_FIRST_DAY) : _LAST_DESCRIBED]
    hours = pd.Index(pd.DatetimeIndex(prices.index).hour + 1, name="hour")
    by_hour = prices.groupby(hours).apply(described).unstack()[papers.BY_HOUR.columns]
    span = f"{prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}"
    note = f"Ours are from {span}, and the paper's from {_FIRST_DAY} to {_LAST_DESCRIBED}."
    return [
        ReportTable(
            "statistics", "The prices", beside_the_paper(described(prices), papers.STATISTICS), note
        ),
        ReportTable(
            "statistics_by_hour",
            "The prices, by hour",
            by_hour.join(papers.BY_HOUR.add_prefix("paper's ")).reset_index(),
            note,
            detail=True,
        ),
    ]


def _weeks(history: PriceHistory, task: tuple[str, "FittedGarch"]) -> pd.DataFrame:
    name, fitted = task
    frames, prices = [], history.to_frame()["price"]
    for day in papers.WEEKS:
        fitted = fitted.update(history.known_for(day))
        static = fitted.static_forecast(history.known_for(day + timedelta(days=7)))
        times = static.periods.times
        columns = {"static": static.median, "dynamic": fitted.without_shocks(7).mean}
        frames.append(pd.DataFrame({"model": name, "week": day, "price": prices[times], **columns}))
    return pd.concat(frames).reset_index()


def _errors(weeks: pd.DataFrame) -> list[ReportTable]:
    errors = weeks[["static", "dynamic"]].sub(weeks["price"], axis=0)
    keys = [weeks["model"], weeks["week"]]
    rmse = errors.pow(2).groupby(keys, sort=False).mean().pow(0.5).add_suffix("_rmse")
    by_week = rmse.join(errors.abs().groupby(keys, sort=False).mean().add_suffix("_mae"))[_ERRORS]
    means = by_week.groupby("model", sort=False).mean()

    def beside(ours: Any, theirs: Mapping[Any, tuple[float, ...]]) -> pd.DataFrame:
        printed = pd.DataFrame(theirs, _ERRORS).T.add_prefix("paper's ")
        return pd.DataFrame(ours.join(printed).reset_index())

    return [
        ReportTable(
            "errors",
            "Errors, as the mean of the weeks",
            beside(means, _PAPERS_MEANS),
            "Static forecasts are an hour ahead, and dynamic ones from the week's start. The last "
            "row shows how much of a difference comes from the estimates alone.",
        ),
        ReportTable(
            "weeks",
            "Errors of sarma-garch, by week",
            beside(by_week.loc[_BEST], papers.WEEKS).astype({"week": str}),
        ),
    ]


def _fit_table(fits: Mapping[str, "FittedGarch"]) -> ReportTable:
    rows = {}
    for name, fitted in fits.items():
        found, hours = fitted.diagnostics, fitted.estimates["observations"]
        # The paper's likelihood is of the logarithms, and ours of the prices.
        shift = fitted.residuals["value"].sum()
        rows[name] = {
            "converged": fitted.converged,
            "persistence": found["persistence"],
            **{each: (found[each] - 2 * shift) / hours for each in ("aic", "bic")},
            "log_likelihood": fitted.estimates["log_likelihood"] + shift,
        }
    theirs = papers.FITS.drop(columns=list(_Form._fields)).set_axis([form.name for form in _FORMS])
    table = pd.DataFrame.from_dict(rows, orient="index").join(theirs.add_prefix("paper's "))
    best = table["aic"].idxmin()
    verdict = "as in the paper" if best == _BEST else f"where the paper has {_BEST}"
    agreement = table["aic"].corr(table["paper's aic"], method="spearman")
    return ReportTable(
        "fit",
        "The fit, with AIC and BIC per hour",
        table.rename_axis("model").reset_index(),
        f"The lowest AIC is that of {best}, {verdict}. The rank correlation with the paper's AIC "
        f"is {agreement:.2f}. The paper holds the persistence below 1; ours is at most "
        f"{table['persistence'].max():.6f}. A name gives the regular order and the seasonal lags.",
    )


def _estimates(fitted: "FittedGarch") -> ReportTable:
    columns = {
        "estimate": fitted.parameters,
        "standard_error": fitted.standard_errors,
        "paper's": papers.ESTIMATES,
    }
    table = pd.DataFrame(columns).rename_axis("parameter").reset_index()
    return ReportTable("estimates", "The parameters of sarma-garch", table)
