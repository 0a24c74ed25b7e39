"""Reading a file of point or quantile forecasts."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, some_of, suggestion
from forecasting.common.writing import restore_text
from forecasting.market.calendar import Calendar
from forecasting.market.periods import Periods
from forecasting.market.placing import place
from forecasting.tables.numbers import holds_text, read_numbers
from forecasting.tables.stamps import read_stamps
from forecasting.tables.table import Table, key_of, read_table

_QUANTILE = re.compile(r"[qp](\d\d?)(?:_(\d+))?")  # The table reader turns q2.5 into q2_5.
_POINT_COLUMNS = ("median", "q50", "p50", "mean", "forecast", "price_forecast")


@dataclass(frozen=True, eq=False)
class ForecastTable:
    periods: Periods
    levels: Floats  # The quantile levels rise. A point forecast has the one level 0.5.
    values: Floats  # [level, period], NaN where the file has none
    columns: tuple[str, ...]


def read_forecasts(path: Path, column: str | None, calendar: Calendar) -> ForecastTable:
    """Read a forecast file. `column` names a point forecast, or a model in a `model` column."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return _read.__wrapped__(path, column, calendar, ())  # The table reader names the cause.
    return _read(path, column, calendar, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)
def _read(
    path: Path, column: str | None, calendar: Calendar, _version: tuple[int, ...]
) -> ForecastTable:
    table, column = _of_one_model(read_table(path, ["time"]), column)
    by_level = {0.5: _named_column(table, column)} if column else _forecast_columns(table)
    levels, names = zip(*sorted(by_level.items()), strict=True)
    numbers = np.array(list(read_numbers(table, names).values()))
    if (crossed := np.argwhere(np.diff(numbers, axis=0).T < 0)).size:
        row, lower = crossed[0].tolist()
        raise table.error(row, names[lower + 1], f"is below {names[lower]}; quantiles must rise")

    stamps = read_stamps(table)
    if calendar.zone is None and stamps.has_offset.any():
        cause = "has an offset, but the prices are on a plain clock; name their zone"
        raise table.error(int(stamps.has_offset.argmax()), "time", cause)
    instants = place(stamps, calendar)
    periods = Periods.around(calendar, instants)
    values = np.full((len(levels), len(periods)), np.nan)
    values[:, np.searchsorted(periods.starts, instants)] = numbers
    return ForecastTable(periods, np.array(levels), values, names)


def _of_one_model(table: Table, name: str | None) -> tuple[Table, str | None]:
    """Return the rows of one model, and `name` again if it is not that of a model."""
    models = [restore_text(cell) for cell in table.columns.get("model", ())]
    if name in models:
        return table.where([model == name for model in models]), None
    if len(distinct := list(dict.fromkeys(models))) > 1:
        raise InputError(
            f"{table.path}: holds the forecasts of {some_of(distinct)}; choose one, as in "
            f"file:{table.path}:{distinct[0]}"
        )
    return table, name


def _named_column(table: Table, column: str) -> str:
    name = key_of(column)
    others = [each for each in table.columns if each != "time"]
    if name not in others:
        raise InputError(
            f"{table.path}: no column is named {column!r}; {suggestion(column, others)}"
        )
    return name


def _forecast_columns(table: Table) -> dict[float, str]:
    names = [k for k, cells in table.columns.items() if k != "time" and not holds_text(cells)]
    by_level = {
        level: name
        for name in names
        if (digits := _QUANTILE.fullmatch(name))
        and (level := float(f"{digits[1]}.{digits[2] or 0}") / 100)
    }
    point = next((name for name in _POINT_COLUMNS if name in names), None)
    if by_level and min(by_level) < 0.5 < max(by_level):
        # A mean is not a quantile, and in a skewed forecast it may lie outside them.
        return by_level | ({0.5: "median"} if point == "median" else {})
    if point or len(names) == 1:
        return {0.5: point or names[0]}
    if not names:
        raise InputError(f"{table.path}: no column beside time holds numbers")
    raise InputError(
        f"{table.path}: it is not clear which of {some_of(names)} is the forecast; name it, as in "
        f"file:{table.path}:{names[-1]}"
    )
