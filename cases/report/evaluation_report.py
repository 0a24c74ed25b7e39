"""Build the report of `gencobid evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from cases.report.significance_tables import significance_tables
from cases.report.table_report import ReportTable, TableReport
from forecasting import scores, significance_tests
from forecasting.common.charts import Chart
from forecasting.common.csv_text import csv_text
from forecasting.common.drawing import Drawable
from forecasting.common.errors import counted
from forecasting.evaluation.path_scores import DAY_SCORES, PATH_SCORES
from forecasting.evaluation.scoring import DELIVERY_DAY, delivery_days
from forecasting.forecast import QUANTILES

_SHOWN_DAYS = 14
_PIT_BINS = 10
_ERROR = "mean absolute error"


@dataclass(frozen=True, eq=False)
class _EvaluationReport(TableReport):
    """Shows the scores as two tables, because the one in the files is too wide to read."""

    def text(self) -> str:
        return self._for_reading().text()

    def page(self) -> str:
        return self._for_reading().page()

    def _for_reading(self) -> TableReport:
        whole, *others = self.tables
        table = whole.table.set_index("model")
        split = list(table.columns).index("pinball")
        errors = ReportTable(
            "scores", "Errors of the median", table.iloc[:, :split].reset_index(), whole.note
        )
        distributions = ReportTable(
            "distributions",
            "Scores of the distribution",
            table.iloc[:, split:].reset_index(),
            "Lower is better. A coverage should be near its number; coverage_mean_90 is that of "
            "the day's mean price.",
        )
        tables = [errors, distributions, *(each for each in others if len(each.table))]
        return TableReport(
            self.title, self.introduction, tables, self.charts, warnings=self.warnings
        )


def evaluation_report(
    forecasts: pd.DataFrame,
    warnings: Sequence[str],
    refit_days: int,
    days_ahead: int,
    every: int,
    losses: Sequence[str] = (),
) -> TableReport:
    days = delivery_days(forecasts)
    first, last = days.min(), days.max()
    months = pd.to_datetime(days).dt.strftime("%Y-%m")
    dated = forecasts.assign(month=months, period=_period_labels(forecasts["time"], days))
    by_period, by_month = (scores(dated, ["model", key]) for key in ("period", "month"))
    by_period = by_period.drop(columns=["mape2", "energy", "variogram", "coverage_mean_90"])
    overall = scores(forecasts)
    tests = [
        significance_tests(forecasts, loss, days_ahead=days_ahead)
        for loss in dict.fromkeys(losses or ["mae", "crps"])
    ]
    tables = [
        ReportTable("scores", "Scores", overall, _errors_note(overall)),
        *significance_tables(tests),
        ReportTable("by_month", "Scores by month", by_month, detail=True),
        ReportTable("by_period", "Scores by time of day", by_period, detail=True),
    ]
    # A chart would take 2025-10 for the first of October.
    monthly = _by_model(by_month, "month").rename(lambda month: f"{pd.Timestamp(month):%b %Y}")
    by_time = _by_model(by_period, "period").rename_axis("time of day")
    charts: list[Drawable] = [
        Chart("Mean absolute error by time of day", by_time, _ERROR, name="mae_by_period"),
        Chart("Mean absolute error by month", monthly, _ERROR, bars=True, name="mae_by_month"),
        _last_days(forecasts),
        *_calibration(forecasts.dropna(subset="pit"), list(forecasts["model"].unique())),
        *(
            replace(chart, name=f"{chart.name}_{each.loss}")
            for each in (tests if losses else tests[:1])
            if each.pairs["dm_p_value"].notna().any()
            for chart in each._charts()
        ),
    ]
    lead = "Day-ahead forecasts" if days_ahead == 1 else f"Forecasts {days_ahead} days ahead"
    known = "its day" if days_ahead == 1 else f"{counted(days_ahead - 1, 'day')} earlier"
    interval = "for every forecast" if refit_days <= every else f"every {refit_days} days"
    settings = {"refit_days": refit_days, "days_ahead": days_ahead, "every": every}
    return _EvaluationReport(
        f"{lead} from {first} to {last}{f', one day in {every}' * (every > 1)}",
        f"Each uses what was known at gate closure for {known}. Models are refitted {interval}.",
        tables,
        charts,
        {"from": first.isoformat(), "to": last.isoformat(), **settings},
        warnings=warnings,
    )


def forecast_files(forecasts: pd.DataFrame) -> dict[str, str]:
    """Return the forecasts and each day's scores as CSV texts, by file name."""
    days = forecasts.assign(
        day=delivery_days(forecasts), mae=(forecasts["median"] - forecasts["price"]).abs()
    )
    daily = days.groupby(["model", "day"], sort=False)[["mae", "crps", *DAY_SCORES]].mean()
    left_out = ["naive", *PATH_SCORES, DELIVERY_DAY]
    plain = forecasts.drop(columns=left_out, errors="ignore").set_index(["model", "time"])
    return {
        name: csv_text(table.round(6).reset_index())
        for name, table in (("forecasts.csv", plain), ("by_day.csv", daily))
    }


def _errors_note(overall: pd.DataFrame) -> str:
    note = "rmae is the MAE over that of last week's prices. MAPE and MAPE2 are in percent."
    if low := int(overall["low_prices"].max()):
        note += (
            f"\nThey are undefined near zero, so they leave out {counted(low, 'price')} below 1; "
            "rank the models by the MAE."
        )
    return note


def _period_labels(times: "pd.Series[pd.Timestamp]", days: "pd.Series[date]") -> "pd.Series[str]":
    """Label each period by its start, or by its hour if the days differ in period length."""
    is_even = times.dt.minute.groupby(days).max().nunique() == 1
    return times.dt.strftime("%H:%M" if is_even else "%H:00")


def _by_model(table: pd.DataFrame, key: str) -> pd.DataFrame:
    return table.pivot(index=key, columns="model", values="mae")[list(table["model"].unique())]


def _last_days(forecasts: pd.DataFrame) -> Chart:
    times = forecasts["time"]
    recent = forecasts[times > times.max() - pd.Timedelta(days=_SHOWN_DAYS)]
    lines = recent.pivot(index="time", columns="model", values="median")[recent["model"].unique()]
    lines["real price"] = recent.groupby("time")["price"].first()
    # Days that were not forecast show as gaps.
    days = lines.index.to_series().dt.normalize().drop_duplicates()
    breaks = days[days.diff() > pd.Timedelta(hours=36)] - pd.Timedelta(hours=1)
    lines = lines.reindex(lines.index.union(pd.DatetimeIndex(breaks)))
    return Chart(
        "The last days", lines, "price per MWh", references=("real price",), name="last_days"
    )


def _calibration(forecasts: pd.DataFrame, models: list[str]) -> list[Chart]:
    """Chart the calibration of the models that forecast a distribution.

    The other `models` get empty columns, so that each model keeps its colour.
    """
    if forecasts.empty:
        return []
    ranks = dict(iter(forecasts.groupby("model", sort=False)["pit"]))
    levels, edges = np.array(list(QUANTILES.values())), np.linspace(0, 1, _PIT_BINS + 1)
    below = {name: (pit.to_numpy()[:, None] < levels).mean(axis=0) for name, pit in ranks.items()}
    shares = {name: np.histogram(pit, edges)[0] / len(pit) for name, pit in ranks.items()}
    bins = [f"{low:.1f}\N{EN DASH}{low + 1 / _PIT_BINS:.1f}" for low in edges[:-1]]
    return [
        Chart(
            "Calibration",
            pd.DataFrame(below, pd.Index(levels, name="quantile"), models).assign(ideal=levels),
            "share of prices below it",
            references=("ideal",),
        ),
        Chart(
            "Where the prices fell in their forecasts (PIT)",
            pd.DataFrame(shares, pd.Index(bins, name="rank among the paths"), models).assign(
                ideal=1 / _PIT_BINS
            ),
            "share of prices",
            "A calibrated model has 0.1 in every bar. High ends mean too narrow a forecast, a hump "
            "too wide a one, and a slope a bias.",
            bars=True,
            references=("ideal",),
            name="pit",
        ),
    ]
