"""A plant's forecast or metered output from a file, which is read as a price forecast is."""

from collections.abc import Sequence

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.common.held import FileOrTable
from forecasting.market.periods import Periods
from forecasting.models.user.forecast_table import ForecastFileOptions, read_forecasts
from forecasting.tables.measures import factor_between, terms_of, without_measure
from forecasting.tables.numbers import read_numbers
from forecasting.tables.table import Table

_SHARES = {"percent", "pu", "factor"}


def read_output(path: FileOrTable, day: Periods, plant: str) -> tuple[Floats, Floats]:
    """Return the quantiles' levels and a day's MW [level, period], or NaN where it has none."""
    table = read_forecasts(path, ForecastFileOptions(), day.calendar, _in_mw_or_mwh, plant)
    today = table.periods.day_of == day.days[0]
    if not today.any():
        return table.levels, np.full((len(table.levels), len(day)), np.nan)
    periods, values = table.periods[today], table.values[:, today]
    is_energy = [factor_between(_unit_in(key), ("mwh",)) is not None for key in table.columns]
    return table.levels, periods.resample(values / periods.hours ** np.c_[is_energy], day)


def _in_mw_or_mwh(
    table: Table, columns: Sequence[str], _: ForecastFileOptions
) -> dict[str, Floats]:
    numbers = read_numbers(table, columns)
    for key in columns:
        heading = table.headings[key]
        # A quantile's level may be in percent, but an output may not.
        is_share = _SHARES & set(terms_of(heading)) and not any(map(str.isdigit, heading))
        if is_share or not (factor := _factor_of(_unit_in(key))):
            raise InputError(f"{table.path}: {heading[:60]!r} should be in MW or MWh")
        numbers[key] = numbers[key] * factor
    return numbers


def _unit_in(heading: str) -> tuple[str, ...]:
    """Return the unit that ends a heading, or else any unit of power or energy in it, or MW."""
    terms = terms_of(heading)
    units = ((term,) for term in terms if _factor_of((term,)))
    if _factor_of(terms):
        return terms
    return terms[len(without_measure(heading)) :] or next(units, ("mw",))


def _factor_of(unit: Sequence[str]) -> float | None:
    return factor_between(unit, ("mw",)) or factor_between(unit, ("mwh",))
