"""A plant's forecast or metered output from a file, which is read as a price forecast is."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.market.periods import Periods
from forecasting.models.user.forecast_table import ForecastFileOptions, read_forecasts
from forecasting.tables.measures import factor_between, terms_of, without_measure
from forecasting.tables.numbers import read_numbers
from forecasting.tables.table import Table


def read_output(path: Path, day: Periods) -> tuple[Floats, Floats]:
    """Return the quantiles' levels and a day's MW [level, period], or NaN where it has none."""
    table = read_forecasts(path, ForecastFileOptions(), day.calendar, _in_megawatts)
    today = table.periods.day_of == day.days[0]
    if not today.any():
        return table.levels, np.full((len(table.levels), len(day)), np.nan)
    return table.levels, table.periods[today].resample(table.values[:, today], day)


def _in_megawatts(
    table: Table, columns: Sequence[str], _: ForecastFileOptions
) -> dict[str, Floats]:
    power = read_numbers(table, columns)
    for key in columns:
        heading = table.headings[key]
        unit = terms_of(heading)[len(without_measure(heading)) :]
        if not (factor := factor_between(unit, ("mw",)) if unit else 1):
            raise InputError(f"{table.path}: {heading[:60]!r} should be an average power, as in MW")
        power[key] = power[key] * factor
    return power
