"""Section 5.1 of Aiube, Baidya, Blank, Mattos, Saboia and Siddiqui (2013)."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cases.report.table_report import ReportTable, TableReport
from cases.studies.study_data import spanish_prices
from forecasting import InputError, PriceHistory, Sarma, SarmaGarch
from forecasting.common.charts import Chart
from forecasting.common.settings import Settings
from forecasting.common.work import each_done
from forecasting.models.garch.models import SeriesModel

if TYPE_CHECKING:
    from forecasting.models.garch.fitted import FittedGarch

_FIRST_TESTED = "2011-01-01"
_OPTIONS: dict[str, Any] = {
    "transform": "log",
    "outliers": True,
    "window_days": 1461,
    "covariates": (),
}
_DAILY: dict[str, Any] = _OPTIONS | {"seasonal_ar_lags_h": [24], "seasonal_ma_lags_h": [24]}
_ERRORS = ["static_rmse", "static_mae", "dynamic_rmse", "dynamic_mae"]
_BEST, _PRINTED = "sarma-garch", "sarma-garch, the paper's coefficients"
# Table 10: the models, with their AIC per hour.
_MODELS: dict[str, tuple[SeriesModel, float]] = {
    "sarma, daily lags only": (Sarma(**_DAILY), -1.84),
    "sarma": (Sarma(**_OPTIONS), -1.88),
    "sarma-garch(1,1)": (SarmaGarch(arch_order=1, garch_order=1, **_OPTIONS), -2.43),
    "sarma-garch(2,1)": (SarmaGarch(garch_order=1, **_OPTIONS), -2.50),
    _BEST: (SarmaGarch(**_OPTIONS), -2.52),
}
# Table 13.
_PAPERS_MEANS = {
    "sarma, daily lags only": (2.55, 1.81, 5.68, 4.33),
    "sarma": (2.46, 1.75, 5.13, 3.84),
    _BEST: (2.45, 1.74, 5.23, 3.91),
    _PRINTED: (2.45, 1.74, 5.23, 3.91),
}
# Table 7.
_PAPERS_WEEKS = {
    date(2011, 1, 17): (5.46, 3.80, 9.39, 7.60),
    date(2011, 2, 1): (1.93, 1.45, 3.68, 2.72),
    date(2011, 3, 20): (2.20, 1.63, 3.82, 3.14),
    date(2011, 4, 24): (2.71, 1.87, 6.21, 4.57),
    date(2011, 5, 25): (1.32, 0.97, 3.39, 2.37),
    date(2011, 6, 24): (2.74, 1.60, 6.23, 3.45),
    date(2011, 7, 25): (1.94, 1.33, 3.78, 3.07),
    date(2011, 8, 25): (1.48, 1.14, 2.55, 2.16),
    date(2011, 9, 24): (2.09, 1.53, 4.74, 3.92),
    date(2011, 10, 17): (2.63, 2.04, 8.46, 6.10),
}
# Table 6.
_PAPERS_ESTIMATES = {
    "ar[1]": 1.189895,
    "ar[2]": -0.330872,
    "seasonal_ar[24]": 0.183809,
    "seasonal_ar[168]": 0.257128,
    "ma[1]": -1.223857,
    "ma[2]": 0.225591,
    "seasonal_ma[24]": -0.863156,
    "seasonal_ma[168]": -0.039954,
    "omega": 8.78e-6,
    "arch[1]": 0.305713,
    "arch[2]": -0.293537,
    "garch[1]": 1.426945,
    "garch[2]": -0.440086,
}


class Aiube(Settings):
    def run(self, data: Path | None) -> TableReport:
        history = spanish_prices(data)
        if str(history.next_day) < "2011-10-24" or str(history.periods.first_day) > "2010-07-01":
            raise InputError(
                f"{history.name}: this study needs prices from January 2007, or at least July "
                f"2010, to October 2011, but has {history.periods}"
            )
        known = history.known_for(_FIRST_TESTED)
        done = each_done(partial(_fit, known), list(_MODELS), "Fitting")
        fits = dict(zip(_MODELS, done, strict=True))
        best = fits[_BEST]
        printed = [_PAPERS_ESTIMATES[name] for name in best.parameters]
        tested = fits | {
            _PRINTED: replace(best, estimates=best.estimates | {"parameters": printed})
        }
        tasks = [(name, tested[name]) for name in _PAPERS_MEANS]
        weeks = pd.concat(each_done(partial(_weeks, history), tasks, "Forecasting"))
        own = weeks[weeks["model"] == _BEST].set_index("time")
        first = max(known.periods.first_day, date(2007, 1, 1))
        return TableReport(
            "Aiube et al. (2013): SARMA-GARCH, an hour and a week ahead",
            f"Logarithms of Spanish prices, with the outlier rule, fitted from {first} to the end "
            "of 2010. The paper fits from 2007. Errors are in EUR/MWh, over its ten weeks of 2011.",
            [*_errors(weeks), _fit_table(fits), _estimates(best)],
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


def _fit(known: PriceHistory, name: str) -> "FittedGarch":
    return _MODELS[name][0].fit(known)


def _weeks(history: PriceHistory, task: tuple[str, "FittedGarch"]) -> pd.DataFrame:
    name, fitted = task
    frames, prices = [], history.to_frame()["price"]
    for day in _PAPERS_WEEKS:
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
            beside(by_week.loc[_BEST], _PAPERS_WEEKS).astype({"week": str}),
        ),
    ]


def _fit_table(fits: Mapping[str, "FittedGarch"]) -> ReportTable:
    rows = []
    for name, fitted in fits.items():
        found, hours = fitted.diagnostics, fitted.estimates["observations"]
        # The paper's likelihood is of the logarithms, and ours of the prices.
        shift = 2 * fitted.residuals["value"].sum()
        criteria = {each: (found[each] - shift) / hours for each in ("aic", "bic")}
        rows.append(
            {
                "model": name,
                "converged": fitted.converged,
                **criteria,
                "paper's aic": _MODELS[name][1],
            }
        )
    table = pd.DataFrame(rows)
    best = table["model"][int(np.argmin(table["aic"]))]
    verdict = "as in the paper" if best == _BEST else f"where the paper has {_BEST}"
    return ReportTable(
        "fit", "The fit, per hour", table, f"The lowest AIC is that of {best}, {verdict}."
    )


def _estimates(fitted: "FittedGarch") -> ReportTable:
    columns = {
        "estimate": fitted.parameters,
        "standard_error": fitted.standard_errors,
        "paper's": _PAPERS_ESTIMATES,
    }
    table = pd.DataFrame(columns).rename_axis("parameter").reset_index()
    return ReportTable("estimates", "The parameters of sarma-garch", table)
