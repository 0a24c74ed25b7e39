"""Reading a file or a pandas table of point forecasts, quantiles or paths."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from forecasting.common.arguments import as_floats
from forecasting.common.arrays import Floats
from forecasting.common.csv_text import restore_text
from forecasting.common.errors import InputError, counted, some_of, warn
from forecasting.common.held import FileOrTable, HeldTable, Labelled
from forecasting.history.generic.stacked import columns_of_times, starts_of_rows
from forecasting.market.calendar import Calendar
from forecasting.market.periods import Periods
from forecasting.models.user.quantile_paths import paths_from_quantiles
from forecasting.tables.footers import without_footer
from forecasting.tables.frames import holds_times
from forecasting.tables.headings import without_brackets
from forecasting.tables.numbers import holds_text
from forecasting.tables.options import PeriodOptions
from forecasting.tables.price_columns import column_named, plain_words, read_price_columns
from forecasting.tables.stamps import Stamps
from forecasting.tables.table import (
    FRAME_NAME,
    Table,
    TableSource,
    TimedSource,
    is_headed,
    read_table,
)

_QUANTILE = re.compile(
    r"((price|forecast)[ _])*(?P<prefix>(q|p|quantile|percentile)[ _-]?)?"
    r"(?P<level>\d\d?([._,]\d+)?) ?(?P<percent>%|(st|nd|rd|th)[ _]percentile)?"
    r"([ _]((eur|€|ct|cent)[ _/]?)?[kmg]wh?)?",
    re.IGNORECASE,
)
_BOUND = re.compile(r"(^|_)([qp]\d+|lo|hi|low|high|lower|upper|quantile|percentile)(_|$)")
_COUNTED = re.compile(r"(\D*)(\d{1,9})")
_UNIT = re.compile(r"[km]wh?\b", re.IGNORECASE)
_MOST_LEVELS = 1000
_POINT_COLUMNS = ("median", "q50", "p50", "mean", "forecast", "price_forecast")


@dataclass(frozen=True, eq=False)
class ForecastTable:
    name: str
    periods: Periods
    levels: Floats  # The quantile levels rise. A point forecast and paths have the one level 0.5.
    values: Floats  # [level or path, period], NaN where the table has none
    columns: tuple[str, ...]

    def values_on(self, periods: Periods) -> Floats:
        """Return the values repeated or averaged to `periods`, with NaN where there are none."""
        values = np.full((len(self.values), len(periods)), np.nan)
        if (covered := np.isin(periods.day_of, self.periods.days)).any():
            own = np.isin(self.periods.day_of, periods.days)
            values[:, covered] = self.periods[own].resample(self.values[:, own], periods[covered])
        return values

    def require_whole_days(self) -> None:
        if (missing := np.asarray(np.isnan(self.values).any(axis=0))).any():
            raise InputError(
                f"{self.name}: has no price for {self.periods.describe(missing)}; it must cover "
                f"whole days, here {self.periods}"
            )

    def paths_of(
        self, values: Floats, periods: Periods, count: int, random: np.random.Generator
    ) -> Floats:
        """Draw `count` paths if the `values` are quantiles, and otherwise return them."""
        if len(self.levels) == 1:
            return values
        return paths_from_quantiles(self.levels, values, periods.hours, count, random)


class ForecastFileOptions(PeriodOptions):
    """The options for a table of forecasts."""

    _HOW_GIVEN: ClassVar[str] = "--set {key}={value}, or forecast.{key} in a case"


CalendarChoice = Callable[[Sequence[Stamps]], Calendar]
ColumnReader = Callable[[Table, Sequence[str], ForecastFileOptions], dict[str, Floats]]


def read_forecasts(
    path: FileOrTable,
    options: ForecastFileOptions,
    calendar: Calendar,
    read_columns: ColumnReader = read_price_columns,
    plant: str | None = None,
) -> ForecastTable:
    """Read a forecast file. The `column` is a point forecast, or a model in a `model` column.

    For the output of a `plant`, the column that bears its name is taken, if there is one.
    """
    asked = path, options, calendar, read_columns, plant
    if isinstance(path, HeldTable):
        return _read(*asked, ())
    try:
        status = path.stat()
    except (OSError, ValueError):
        return _read.__wrapped__(*asked, ())  # The table reader names the cause.
    return _read(*asked, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=32)
def _read(
    path: FileOrTable,
    options: ForecastFileOptions,
    calendar: Calendar,
    read_columns: ColumnReader,
    plant: str | None,
    _version: tuple[int, ...],
) -> ForecastTable:
    return forecasts_in(path, options, on_the_clock_of(calendar), read_columns, plant)


def on_the_clock_of(calendar: Calendar) -> CalendarChoice:
    def of_the_prices(files: Sequence[Stamps]) -> Calendar:
        for stamps in files:
            if calendar.zone is None and stamps.has_offset.any():
                cause = "has an offset, but the prices are on a plain clock; name their zone"
                raise stamps.error(stamps.has_offset, cause)
        return calendar

    return of_the_prices


def forecasts_in(
    source: TimedSource | HeldTable,
    options: ForecastFileOptions,
    calendar_of: CalendarChoice,
    read_columns: ColumnReader = read_price_columns,
    plant: str | None = None,
) -> ForecastTable:
    """Read the forecasts of a file or a pandas table, on the calendar chosen for its times."""
    given = source.content if isinstance(source, HeldTable) else source
    if not isinstance(given, pd.Series | pd.DataFrame):
        return _in_table(Path(given), options, calendar_of, read_columns, plant)
    frame = by_time(given)
    if not (plant or options.column) and _holds_paths(frame):
        return columns_by_time(frame, options, calendar_of)
    named = HeldTable(frame, source.subject) if isinstance(source, HeldTable) else frame
    return _in_table(named, options, calendar_of, read_columns, plant)


def by_time(given: Labelled) -> pd.DataFrame:
    """Return a pandas table with a row for each period. A Series is a point forecast."""
    if isinstance(given, pd.Series):
        # Its name matters only if it states a unit. Another, such as "hour", would mislead.
        return given.to_frame(given.name if _UNIT.search(str(given.name)) else "forecast")
    if holds_times(given.index):
        return given
    is_transposed = holds_times(given.columns) or names_quantiles(given.index[:_MOST_LEVELS])
    return given.T if is_transposed else given


def names_quantiles(labels: Collection[object]) -> bool:
    """Tell whether these labels of an axis name quantiles on both sides of the median."""
    # Of the runs p1, p2, ..., only those up to p99, or from p0 to p100, are percentiles.
    if _are_counted(labels) and len(labels) not in (99, 101):
        return False
    levels = _quantile_levels({str(each): without_brackets(str(each)).strip() for each in labels})
    return bool(levels) and min(levels) < 0.5 < max(levels)


def _holds_paths(frame: pd.DataFrame) -> bool:
    """Tell whether the columns are counted, or named by past days."""
    if frame.shape[1] < 2 or not holds_times(frame.index) or names_quantiles(frame.columns):
        return False
    return _are_counted(frame.columns) or holds_times(frame.columns)


def _are_counted(labels: Collection[object]) -> bool:
    """Tell whether the labels run as 0, 1, 2 or as path_1, path_2, in any order."""
    parts = [found for label in labels if (found := _COUNTED.fullmatch(str(label)))]
    if len(parts) < len(labels) or len({each[1] for each in parts}) != 1:
        return False
    numbers = sorted(int(each[2]) for each in parts)
    return numbers[0] <= 1 and bool((np.diff(numbers) == 1).all())


def columns_by_time(
    frame: pd.DataFrame, options: PeriodOptions, calendar_of: CalendarChoice
) -> ForecastTable:
    """Read every column of a table that is indexed by time as a path of prices."""
    if options.unit:
        raise InputError(f"{FRAME_NAME}: unit is not for a table of paths; give them in EUR/MWh")
    numbers = as_floats("the prices", frame)
    # There may be thousands of columns, so the table reader places only the rows' numbers.
    rows = pd.DataFrame({"forecast": np.arange(len(frame), dtype=float)}, frame.index)
    timing = ForecastFileOptions(
        **options.model_dump(include={"time_marks", "clock", "date_order"})
    )
    placed = _in_table(rows, timing, calendar_of, read_price_columns, None)
    row = np.nan_to_num(placed.values[0], nan=-1).astype(int)
    values = np.where(row >= 0, numbers[row].T, np.nan)
    return replace(placed, values=values, columns=(counted(len(values), "path"),))


def _in_table(
    source: TableSource | HeldTable,
    options: ForecastFileOptions,
    calendar_of: CalendarChoice,
    read_columns: ColumnReader,
    plant: str | None,
) -> ForecastTable:
    table = read_table(
        source,
        names={},
        timed=True,
        sought=lambda each: is_headed(each, options.column),
        spelling=options,
    )
    times = columns_of_times(table)
    table = without_footer(table, times[0])
    table, column = _of_one_model(table, options.column, plant)
    others = [key for key in table.columns if key not in times]
    if any(is_headed(table.headings[key], plant) for key in others):
        column = plant
    by_level = (
        {0.5: column_named(table, column, others)}
        if column
        else _forecast_columns(table, others, plant)
    )
    levels, names = zip(*sorted(by_level.items()), strict=True)
    numbers = np.array(list(read_columns(table, names, options).values()))
    if (crossed := np.argwhere(np.diff(numbers, axis=0).T < 0)).size:
        row, lower = crossed[0].tolist()
        raise table.error(row, names[lower + 1], f"is below {names[lower]}; quantiles must rise")

    one_series = np.zeros(len(table.lines), dtype=np.int64)
    calendar, instants = starts_of_rows(table, one_series, calendar_of)
    periods = Periods.around(calendar, instants)
    values = np.full((len(levels), len(periods)), np.nan)
    values[:, np.searchsorted(periods.starts, instants)] = numbers
    return ForecastTable(str(table.path), periods, np.array(levels), values, names)


def _of_one_model(table: Table, name: str | None, plant: str | None) -> tuple[Table, str | None]:
    """Return the rows of one model, and `name` again if it is not that of a model."""
    models = [restore_text(cell) for cell in table.columns.get("model", ())]
    if name in models:
        return table.where([model == name for model in models]), None
    if len(distinct := list(dict.fromkeys(models))) > 1:
        way = (
            "keep only one"
            if plant or _is_in_memory(table)
            else f"choose one, as in file:{table.path}:{distinct[0]}"
        )
        raise InputError(f"{table.path}: holds the forecasts of {some_of(distinct)}; {way}")
    return table, name


def _is_in_memory(table: Table) -> bool:
    return str(table.path).startswith(FRAME_NAME)


def _quantile_levels(words: dict[str, str]) -> dict[float, str]:
    """Read headings such as q05, p2.5 or 95% in percent, and 0.05 or q0.95 as fractions."""
    found = {key: each for key in words if (each := _QUANTILE.fullmatch(words[key]))}
    numbers = {key: float(re.sub("[_,]", ".", each["level"])) for key, each in found.items()}
    are_fractions = max(numbers.values(), default=0) < 1
    return {
        number if are_fractions else number / 100: key
        for key, number in numbers.items()
        if number and (are_fractions or found[key]["prefix"] or found[key]["percent"])
    }


def _forecast_columns(table: Table, others: list[str], plant: str | None) -> dict[float, str]:
    names = [key for key in others if not holds_text(table.columns[key])]
    # A quantile that holds no numbers is an error, and must not just be left out.
    by_level = _quantile_levels({k: without_brackets(table.headings[k]).strip() for k in others})
    plain = {plain_words(table.headings[key]).replace(" ", "_"): key for key in names}
    point = next((plain[name] for name in _POINT_COLUMNS if name in plain), None)
    if by_level and min(by_level) < 0.5 < max(by_level):
        # A mean is not a quantile, and in a skewed forecast it may lie outside them.
        return by_level | ({0.5: plain["median"]} if "median" in plain else {})
    if point and (bounds := [key for key in names if key != point and _BOUND.search(key)]):
        warn(
            f"{table.path}: {point} is read as a point forecast, without {some_of(bounds)}; for a "
            "distribution, head quantiles on both sides of the median as in q05 and q97.5"
        )
    if point or len(names) == 1:
        return {0.5: point or names[0]}
    if not names:
        raise InputError(f"{table.path}: no column beside time holds numbers")
    way = f"head it {plant!r}" if plant else f"name it, as in file:{table.path}:COLUMN"
    if _is_in_memory(table) and not plant:
        way = "keep only that one, or head quantiles as q05 and number paths from 0"
    raise InputError(
        f"{table.path}: it is not clear which of {some_of(names)} is the forecast; {way}"
    )
