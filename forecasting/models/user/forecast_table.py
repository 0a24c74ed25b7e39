"""Reading a file of point or quantile forecasts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, some_of, warn
from forecasting.common.writing import restore_text
from forecasting.history.generic.stacked import columns_of_times, starts_of_rows
from forecasting.market.calendar import Calendar
from forecasting.market.periods import Periods
from forecasting.tables.footers import without_footer
from forecasting.tables.headings import without_brackets
from forecasting.tables.numbers import holds_text
from forecasting.tables.options import PeriodOptions
from forecasting.tables.price_columns import column_named, plain_words, read_price_columns
from forecasting.tables.stamps import Stamps
from forecasting.tables.table import Table, is_headed, read_table

_QUANTILE = re.compile(
    r"(?P<prefix>(q|p|quantile|percentile)[ _]?)?(?P<level>\d\d?([._,]\d+)?) ?(?P<percent>%)?",
    re.IGNORECASE,
)
_POINT_COLUMNS = ("median", "q50", "p50", "mean", "forecast", "price_forecast")


@dataclass(frozen=True, eq=False)
class ForecastTable:
    periods: Periods
    levels: Floats  # The quantile levels rise. A point forecast has the one level 0.5.
    values: Floats  # [level, period], NaN where the file has none
    columns: tuple[str, ...]


class ForecastFileOptions(PeriodOptions):
    """The options for a table of forecasts."""

    _HOW_GIVEN: ClassVar[str] = "--set {key}={value}, or forecast.{key} in a case"


ColumnReader = Callable[[Table, Sequence[str], ForecastFileOptions], dict[str, Floats]]


def read_forecasts(
    path: Path,
    options: ForecastFileOptions,
    calendar: Calendar,
    read_columns: ColumnReader = read_price_columns,
    plant: str | None = None,
) -> ForecastTable:
    """Read a forecast file. The `column` is a point forecast, or a model in a `model` column.

    For the output of a `plant`, the column that bears its name is taken, if there is one.
    """
    asked = path, options, calendar, read_columns, plant
    try:
        status = path.stat()
    except (OSError, ValueError):
        return _read.__wrapped__(*asked, ())  # The table reader names the cause.
    return _read(*asked, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=32)
def _read(
    path: Path,
    options: ForecastFileOptions,
    calendar: Calendar,
    read_columns: ColumnReader,
    plant: str | None,
    _version: tuple[int, ...],
) -> ForecastTable:
    table = read_table(
        path,
        names={},
        timed=True,
        sought=lambda each: is_headed(each, options.column),
        spelling=options,
    )
    times = columns_of_times(table)
    table = without_footer(table, times[0], lambda place, note: warn(f"{place}: {note}"))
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

    def of_the_prices(files: Sequence[Stamps]) -> Calendar:
        for stamps in files:
            if calendar.zone is None and stamps.has_offset.any():
                cause = "has an offset, but the prices are on a plain clock; name their zone"
                raise stamps.error(stamps.has_offset, cause)
        return calendar

    _, instants = starts_of_rows(table, np.zeros(len(table.lines), dtype=np.int64), of_the_prices)
    periods = Periods.around(calendar, instants)
    values = np.full((len(levels), len(periods)), np.nan)
    values[:, np.searchsorted(periods.starts, instants)] = numbers
    return ForecastTable(periods, np.array(levels), values, names)


def _of_one_model(table: Table, name: str | None, plant: str | None) -> tuple[Table, str | None]:
    """Return the rows of one model, and `name` again if it is not that of a model."""
    models = [restore_text(cell) for cell in table.columns.get("model", ())]
    if name in models:
        return table.where([model == name for model in models]), None
    if len(distinct := list(dict.fromkeys(models))) > 1:
        way = "keep only one" if plant else f"choose one, as in file:{table.path}:{distinct[0]}"
        raise InputError(f"{table.path}: holds the forecasts of {some_of(distinct)}; {way}")
    return table, name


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
    by_level = _quantile_levels({k: without_brackets(table.headings[k]).strip() for k in names})
    plain = {plain_words(table.headings[key]).replace(" ", "_"): key for key in names}
    point = next((plain[name] for name in _POINT_COLUMNS if name in plain), None)
    if by_level and min(by_level) < 0.5 < max(by_level):
        # A mean is not a quantile, and in a skewed forecast it may lie outside them.
        return by_level | ({0.5: plain["median"]} if "median" in plain else {})
    if point or len(names) == 1:
        return {0.5: point or names[0]}
    if not names:
        raise InputError(f"{table.path}: no column beside time holds numbers")
    way = f"head it {plant!r}" if plant else f"name it, as in file:{table.path}:COLUMN"
    raise InputError(
        f"{table.path}: it is not clear which of {some_of(names)} is the forecast; {way}"
    )
