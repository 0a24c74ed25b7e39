"""What the bid report's charts add to a bid's own: the week before, and the reader's choices."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bidding import Bid
from bidding.charts.curves import NOTHING_OFFERED
from bidding.charts.day import BidCharts
from bidding.charts.profit import frontier_chart
from cases.price_outlook import PriceOutlook
from cases.report.plotly_charts import plotly_figure
from cases.results.headline_risk import HeadlineRisk
from forecasting import Periods, PriceForecast, PriceHistory
from forecasting.common.arrays import Floats, Times, alike_periods
from forecasting.common.drawing import INK, Axis, Series
from forecasting.market.price_charts import FAN_LEVELS, Timeline
from scenarios import ScenarioSet

_RECENT_DAYS = 7
# The week before is drawn narrower, so that the delivery day has almost half of the chart.
_RECENT_SCALE, _GAP_H = 0.165, 1.0


def price_charts(bid: Bid, outlook: PriceOutlook) -> dict[str, Any]:
    """Return the data of the charts that depend only on prices, which a late change reuses."""
    periods = bid.scenarios.periods
    prices: PriceForecast | ScenarioSet = bid.scenarios
    if forecast := outlook.forecast:
        prices = PriceForecast(periods, forecast.paths[:, bid.problem.day])
    quantiles = prices.quantile(list(FAN_LEVELS.values()))
    return {
        "fan": _line(periods, periods.starts[0], **dict(zip(FAN_LEVELS, quantiles, strict=True))),
        "recent": _recent_days(outlook.history, periods),
    }


def result_charts(bid: Bid, risk: HeadlineRisk, prices: Mapping[str, Any]) -> BidCharts:
    """Return the bid's charts with the headline risk, and with the `price_charts` of its run."""
    return replace(
        bid._charts,
        risk=(risk.profits_eur, risk.probabilities, risk.cvar_eur),
        forecast_quantiles=np.array([prices["fan"][level] for level in FAN_LEVELS]),
        week_before=prices["recent"] and _week_before(prices["recent"], bid.scenarios.periods),
    )


def chart_data(charts: BidCharts, frontier: pd.DataFrame) -> dict[str, Any]:
    """Return the page's figures, with one for each choice that the reader can make."""
    book, written = charts.book, charts.written
    held = written.plan.floor_mw[:, charts.problem.day], *written.allocation_mw
    return {
        "periods": charts.period_names,
        "firstUnit": int((book.power_mw * ~book.is_standby).sum(axis=(1, 2)).argmax()),
        "firstPeriod": charts.dearest_period,
        "prices": plotly_figure(charts.prices()),
        "commitment": plotly_figure(charts.commitment()),
        "profit": plotly_figure(charts.profit()),
        "frontier": plotly_figure(frontier_chart(frontier, charts.problem.risk.cvar_weight)),
        "groups": [plotly_figure(charts.blocks(row)) for row in charts.group_rows],
        "storage": [plotly_figure(charts.storage(row)) for row in charts.storage_rows],
        "allocation": _by_period(lambda t: plotly_figure(charts.allocation(t)), *held),
        "curve": _curves(charts),
    }


def _curves(charts: BidCharts) -> dict[str, Any]:
    """Return one figure, and the numbers that the page puts into it for each unit and period.

    A figure for each would make a large fleet's page many times larger.
    """
    book, curves = charts.book, charts.curves

    def steps(row: int, period: int) -> Any:
        return curves.steps(row, period).round(6).tolist()

    offers = np.concatenate([book.power_mw, book.price_eur_mwh], axis=2).transpose(0, 2, 1)
    rows = [_by_period(partial(steps, 0), *offers)]
    rows += [_by_period(partial(steps, row), own) for row, own in enumerate(offers, start=1)]
    return {
        "figure": plotly_figure(curves.drawing(0, 0, "")),
        "rows": rows,
        "prices": curves.prices.T.round(2).tolist(),
        "views": curves.views.round(2).tolist(),
        "ifEmpty": NOTHING_OFFERED,
    }


def _by_period(describe: Callable[[int], Any], *depends_on: Floats) -> dict[str, Any]:
    """Describe alike periods only once, and say which description each period has."""
    groups, of = alike_periods(*depends_on), np.zeros(depends_on[0].shape[-1], dtype=int)
    for number, periods in enumerate(groups):
        of[periods] = number
    return {"distinct": [describe(periods[0]) for periods in groups], "of": of.tolist()}


def _hours_from(origin: np.datetime64, instants: Times) -> list[float]:
    # The axis is elapsed time, so that a clock change leaves neither an overlap nor a gap.
    hours: list[float] = ((instants - origin) / np.timedelta64(1, "h")).tolist()
    return hours


def _line(periods: Periods, origin: np.datetime64, **series: Floats) -> dict[str, Any]:
    return {
        "hour": _hours_from(origin, periods.starts),
        "length": periods.hours.tolist(),
        "label": periods.times.strftime("%a %d %b %H:%M").tolist(),
        **{
            name: [None if np.isnan(value) else value for value in values.round(2).tolist()]
            for name, values in series.items()
        },
    }


def _recent_days(history: PriceHistory | None, delivery: Periods) -> dict[str, Any] | None:
    if history is None:
        return None
    days_before = (delivery.days[0] - history.periods.day_of).astype(np.int64)
    recent = (days_before >= 1) & (days_before <= _RECENT_DAYS)
    if np.isnan(history.prices[recent]).all():
        return None
    return _line(history.periods[recent], delivery.starts[0], price=history.prices[recent])


def _week_before(recent: Mapping[str, Any], delivery: Periods) -> tuple[Series, Axis]:
    """Return the line of the last prices, and an axis on which it lies before the delivery day."""

    def placed(hours: list[float]) -> Floats:
        return np.array([_RECENT_SCALE * hour - _GAP_H for hour in hours])

    days = delivery.days[0] + np.arange(-_RECENT_DAYS, 0)
    midnights = placed(_hours_from(delivery.starts[0], delivery.calendar.day_starts(days)))
    ticks = {x: f"{day:%a}" for x, day in zip(midnights, days.tolist(), strict=True)}
    day_axis = Timeline.in_hours(delivery).axis
    ticks |= dict(list(day_axis.ticks.items())[::2])
    limits = midnights[0], delivery.hours.sum()
    axis = Axis("The week before, and the delivery day", ticks=ticks, limits=limits)
    edges = placed([*recent["hour"], recent["hour"][-1] + recent["length"][-1]])
    prices = np.array(recent["price"], dtype=float)
    timeline = Timeline(edges, recent["label"], axis)
    return timeline.line("Actual price", prices, colour=INK, width=1.2), axis
