"""Reads a table of price scenarios into a `ScenarioSet`."""

from functools import partial

import numpy as np

from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats, Ints
from forecasting.common.errors import InputError, counted, listing, warn
from forecasting.common.writing import restore_text
from forecasting.history.generic.stacked import starts_of_rows
from forecasting.market.periods import Periods
from forecasting.market.placing import calendar_for, calendar_of_whole_days
from forecasting.tables.numbers import read_numbers
from forecasting.tables.options import Spelling
from forecasting.tables.table import Table, TableSource, read_table
from scenarios.scenario_set import PROBABILITY_TOLERANCE, ScenarioSet

_ROUNDED_PROBABILITIES = 0.002


@checks_types
def read_scenarios(
    file: TableSource,
    *,
    zone: str | None = None,
    holidays: str | None = None,
    **spelling: str | None,
) -> ScenarioSet:
    """Read price scenarios from a table with a row for each scenario and period.

    Parameters
    ----------
    file : path or pandas.DataFrame
        A CSV, Excel, Parquet or pandas table with the columns `scenario`, `probability`, `time`
        and `price` (EUR/MWh). A date and a period number or time of day may stand for `time`.
    zone : str, optional
        A bidding zone such as "ES", or a time zone. By default it is a clock that fits the times'
        offsets or, if they have none, a plain clock of 24 hours a day.
    holidays : str, optional
        A country or region, such as "ES-CT", for the holidays. By default it is the zone's country.
    **spelling
        `date_order` ("day-first" or "month-first") and `decimal` ("point" or "comma"), for a
        table that leaves them open.

    Returns
    -------
    ScenarioSet
        The scenarios, in the order in which they first appear.

    Raises
    ------
    InputError
        If the table is unreadable or ambiguous, if a scenario does not cover the same whole days
        as the others, or if the probabilities do not sum to 1. A sum within 0.002 of 1 is scaled
        with a warning.
    """
    columns = ["scenario", "probability", "price"]
    table = read_table(file, columns, spelling=Spelling.of(spelling))
    numbers = read_numbers(table, ["probability", "price"])
    labels = table.columns["scenario"]
    if "" in labels:
        raise table.error(labels.index(""), "scenario", "is empty")
    for column, values in numbers.items():
        if (unknown := np.isnan(values)).any():
            raise table.error(int(unknown.argmax()), column, "is not a number")
    number_of = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    scenario = np.array([number_of[label] for label in labels])

    calendar, instants = starts_of_rows(
        table, scenario, partial(calendar_for, zone=zone, holidays=holidays)
    )
    calendar = calendar_of_whole_days(table.path, calendar, instants)
    periods = Periods.around(calendar, np.unique(instants))
    position = np.searchsorted(periods.starts, instants)
    names = [restore_text(label) for label in number_of]
    _refuse_gaps(table, periods, names, scenario, position)

    prices = np.empty((len(names), len(periods)))
    prices[scenario, position] = numbers["price"]
    probabilities = _probabilities(table, numbers["probability"], scenario)
    return ScenarioSet(periods, prices, probabilities, names)


def _refuse_gaps(
    table: Table, periods: Periods, names: list[str], scenario: Ints, position: Ints
) -> None:
    def lacking(positions: Ints) -> str:
        return periods.describe(np.bincount(positions, minlength=len(periods)) == 0)

    if everywhere := lacking(position):
        raise InputError(
            f"{table.path}: no scenario has a price for {everywhere}; "
            f"scenarios must cover whole days, here {periods}"
        )
    short = np.flatnonzero(np.bincount(scenario) < len(periods))
    if len(short):
        gaps = [
            f"scenario {names[number]} has no price for {lacking(position[scenario == number])}"
            for number in short[:10]
        ]
        raise InputError(listing(f"{table.path}: gaps in {counted(len(short), 'scenario')}", gaps))


def _probabilities(table: Table, by_row: Floats, scenario: Ints) -> Floats:
    if (impossible := (by_row < 0) | (by_row > 1)).any():
        raise table.error(int(impossible.argmax()), "probability", "is not between 0 and 1")
    first_row = np.unique(scenario, return_index=True)[1]
    probabilities = by_row[first_row]
    if (differs := by_row != probabilities[scenario]).any():
        row = int(differs.argmax())
        first = first_row[scenario[row]]
        cause = f"differs from the scenario's {by_row[first]:g} on line {table.lines[first]}"
        raise table.error(row, "probability", cause)
    total = probabilities.sum()
    message = f"{table.path}: the probabilities of the scenarios sum to {total:.10g}, not 1"
    if abs(total - 1) > _ROUNDED_PROBABILITIES:
        raise InputError(message)
    if abs(total - 1) > PROBABILITY_TOLERANCE:
        warn(f"{message}; they were taken as rounded, and scaled")
        return np.asarray(probabilities / total)
    return probabilities
