"""Charts of values on delivery periods: a history's series, and the spread of coming prices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.common.arrays import Floats
from forecasting.common.drawing import BLUE, GREY, LIGHT_BLUE, Axis, Drawing, Series, name_from
from forecasting.market.periods import Periods

FAN_LEVELS = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
_PRICE_AXIS = Axis("Price per MWh")  # A history keeps the currency of its files.
_PALE_BLUE = "#d3e4f3"
_MOST_DAYS_BY_CLOCK, _MOST_DAYS_IN_FULL, _MOST_SCENARIOS = 2, 45, 50


@dataclass(frozen=True, eq=False)
class Timeline:
    """The edges of consecutive periods along an axis, and a label for each period."""

    edges: NDArray[Any]
    labels: Sequence[str]
    axis: Axis

    @classmethod
    def of(cls, periods: Periods) -> "Timeline":
        if len(periods.days) > _MOST_DAYS_BY_CLOCK:
            end = periods.wall[-1] + np.timedelta64(int(periods.minutes[-1]), "m")
            return cls(np.append(periods.wall, end), (), Axis())
        return cls.in_hours(periods)

    @classmethod
    def in_hours(cls, periods: Periods) -> "Timeline":
        """Lay the periods out by elapsed time, in which a clock change leaves no overlap or gap."""
        edges = np.append(0, periods.hours.cumsum())
        every_h = next((hours for hours in (3, 6, 12) if edges[-1] <= 10 * hours), 24)
        minutes = (periods.wall - periods.days[0]).astype(np.int64)
        marked = np.flatnonzero(minutes % (60 * every_h) == 0)
        texts = [
            f"{time:%a} {time.day}" if every_h > 3 and not time.hour else f"{time:%H:%M}"
            for time in periods.times[marked]
        ]
        day = periods.first_day
        title = f"{day:%A} {day.day} {day:%B %Y}" if len(periods.days) == 1 else ""
        axis = Axis(
            title, ticks=dict(zip(edges[marked], texts, strict=True)), limits=(0, edges[-1])
        )
        return cls(edges, periods.times.strftime("%a %d %b %H:%M").tolist(), axis)

    def line(self, name: str, values: Floats, **look: Any) -> Series:
        """Draw each value for the whole of its period."""
        labels = [*self.labels, *self.labels[-1:]]
        return Series("line", name, self.edges, _closed(values), step="post", labels=labels, **look)

    def band(self, name: str, low: Floats, high: Floats, colour: str) -> Series:
        return replace(self.line(name, high, colour=colour), kind="band", base=_closed(low))

    def fan(self, quantiles: Floats) -> list[Series]:
        """Draw the quantiles at `FAN_LEVELS`, [level, period]. A point forecast is only a line."""
        lowest, low, median, high, highest = quantiles
        bands = [
            self.band("90% interval", lowest, highest, _PALE_BLUE),
            self.band("50% interval", low, high, LIGHT_BLUE),
        ]
        return [*bands * bool((lowest < highest).any()), self.line("Median", median, width=2)]


def forecast_chart(periods: Periods, paths: Floats) -> Drawing:
    """Chart equally likely paths. Beyond some weeks, it shows each day's mean price."""
    timeline, title = Timeline.of(periods), "Price forecast"
    if len(periods.days) > _MOST_DAYS_IN_FULL:
        timeline, paths = _by_day(periods), _daily_means(periods, paths)
        title = "Forecast of each day's mean price"
    fan = timeline.fan(np.quantile(paths, list(FAN_LEVELS.values()), axis=0))
    return Drawing("prices", title, fan, timeline.axis, _PRICE_AXIS)


def scenario_chart(periods: Periods, prices: Floats, probabilities: Floats) -> Drawing:
    """Chart the likeliest scenarios, each the stronger the likelier it is, and the mean of all."""
    timeline, title = Timeline.of(periods), "Price scenarios"
    if len(periods.days) > _MOST_DAYS_IN_FULL:
        timeline, prices = _by_day(periods), _daily_means(periods, prices)
        title = "Scenarios of each day's mean price"
    shown = np.argsort(-probabilities, kind="stable")[:_MOST_SCENARIOS]
    name = "Scenarios"
    if len(shown) < len(prices):
        name = f"{len(shown)} likeliest of {len(prices):,} scenarios"
    strength = probabilities / probabilities.max()
    lines = [
        timeline.line(name, prices[row], colour=GREY, width=1, in_legend=row == shown[0])
        for row in shown
    ]
    lines = [
        replace(line, opacity=0.3 + 0.6 * strength[row])
        for line, row in zip(lines, shown, strict=True)
    ]
    mean = timeline.line("Expected price", probabilities @ prices, width=2.2)
    return Drawing("prices", title, [*lines, mean], timeline.axis, _PRICE_AXIS)


def history_charts(
    periods: Periods, prices: Floats, covariates: Mapping[str, Floats]
) -> Iterator[Drawing]:
    """Chart the prices over time and by the hour of the day, and then each covariate."""
    yield _over_time("Prices", periods, prices, _PRICE_AXIS)
    hours = np.arange(24)
    by_hour = (
        pd.Series(prices).groupby(periods.times.hour).quantile(np.array([*FAN_LEVELS.values()]))
    )
    clock = Axis(ticks={hour: f"{hour:02}:00" for hour in range(0, 24, 3)}, limits=(0, 24))
    fan = Timeline(np.arange(25.0), (), clock).fan(by_hour.unstack().reindex(hours).to_numpy().T)
    yield Drawing("by_hour", "Prices by the time of day", fan, clock, _PRICE_AXIS)
    yield from (_over_time(name, periods, values, Axis()) for name, values in covariates.items())


def _over_time(title: str, periods: Periods, values: Floats, axis: Axis) -> Drawing:
    """Chart every period, or over a long time each day's mean and range."""
    if len(periods.days) <= _MOST_DAYS_IN_FULL:
        timeline = Timeline.of(periods)
        series = [timeline.line(title, values, width=1.2, in_legend=False)]
    else:
        timeline, firsts = _by_day(periods), periods.day_firsts
        low, high = (extreme.reduceat(values, firsts) for extreme in (np.fmin, np.fmax))
        series = [
            timeline.band("Range of the day", low, high, _PALE_BLUE),
            timeline.line("Mean of the day", _daily_means(periods, values), colour=BLUE, width=1),
        ]
    return Drawing(name_from(title), title, series, timeline.axis, axis)


def _by_day(periods: Periods) -> Timeline:
    return Timeline(np.append(periods.days, periods.days[-1] + np.timedelta64(1, "D")), (), Axis())


def _daily_means(periods: Periods, values: Floats) -> Floats:
    """Average [..., period] values over each day. A day with a missing value has no mean."""
    firsts = periods.day_firsts
    counts = np.diff(firsts, append=len(periods))
    return np.asarray(np.add.reduceat(values, firsts, axis=-1) / counts)


def _closed(values: Floats) -> Floats:
    return np.append(values, values[-1])
