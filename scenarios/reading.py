"""Reads a table of price scenarios into a `ScenarioSet`."""

from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats, Ints
from forecasting.common.csv_text import restore_text
from forecasting.common.errors import InputError, counted, listing, warn
from forecasting.history.generic.stacked import columns_of_times, starts_of_rows
from forecasting.market.periods import Periods
from forecasting.market.placing import calendar_for, calendar_of_whole_days
from forecasting.tables.cells import TypedColumn
from forecasting.tables.footers import without_footer
from forecasting.tables.frames import holds_times
from forecasting.tables.headings import bare_words
from forecasting.tables.options import PeriodOptions
from forecasting.tables.price_columns import is_sought, price_column, read_price_columns
from forecasting.tables.table import Table, TimedSource, read_table
from scenarios.scenario_set import PROBABILITY_TOLERANCE, ScenarioSet
from scenarios.wide_table import wide_layout, wide_scenarios

_ROUNDED_PROBABILITIES = 0.002
_NAMES = dict.fromkeys(
    ["scenario", "scenario id", "scenario name", "escenario", "cenario", "szenario"], "scenario"
) | dict.fromkeys(
    ["probability", "prob", "weight", "probabilidad", "probabilidade", "wahrscheinlichkeit"],
    "probability",
)


class ScenarioFileOptions(PeriodOptions):
    """The options for a table of scenarios."""

    _HOW_GIVEN: ClassVar[str] = 'scenarios.{key} = "{value}" in a case'


@checks_types
def read_scenarios(
    file: TimedSource,
    *,
    zone: str | None = None,
    holidays: str | None = None,
    **spelling: str | None,
) -> ScenarioSet:
    """Read price scenarios from a table with a row for each scenario and period.

    Parameters
    ----------
    file : path, pandas.Series or pandas.DataFrame
        A CSV, Excel, Parquet or pandas table with the columns `scenario`, `probability`, `time`
        and `price`. A date and a period number or time of day may stand for `time`. Prices are in
        EUR/MWh and times on the zone's clock, unless the table says otherwise. A pandas table
        may instead be indexed by time, with a column for each scenario, as from `to_wide`.
    zone : str, optional
        A bidding zone such as "ES", or a time zone. By default it is a clock that fits the times'
        offsets or, if they have none, a plain clock of 24 hours a day.
    holidays : str, optional
        A country or region, such as "ES-CT", for the holidays. By default it is the zone's country.
    **spelling
        `sheet`, `column`, `time_column`, `unit`, `clock`, `time_marks`, `date_order` and `decimal`,
        as for `read_prices`, to settle what the table leaves open.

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
    given = ScenarioFileOptions.of(spelling)
    if isinstance(file, pd.Series):
        file = file.to_frame("1" if file.name is None else file.name)
    if isinstance(file, pd.DataFrame):
        headed = {_NAMES.get(bare_words(str(each))) for each in (*file.columns, *file.index.names)}
        is_long = "scenario" in headed and not holds_times(file.columns)
        if not is_long and (wide := wide_layout(file)) is not None:
            return wide_scenarios(wide, zone, holidays, given)
    table = read_table(
        file,
        ["scenario", "probability"],
        names=lambda heading: _NAMES.get(bare_words(heading)),
        timed=True,
        sought=partial(is_sought, options=given),
        spelling=given,
    )
    times = columns_of_times(table)
    table = without_footer(table, times[0])
    price = price_column(table, ["scenario", "probability", *times], given)
    numbers = _price_and_probability(table, price, given)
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
    prices[scenario, position] = numbers[price]
    probabilities = _probabilities(table, numbers["probability"], scenario)
    return ScenarioSet(periods, prices, probabilities, names)


def _price_and_probability(table: Table, price: str, options: PeriodOptions) -> dict[str, Floats]:
    """Read both columns. A probability is in percent if its cell or its heading says so."""
    cells, is_percent = table.columns["probability"], np.zeros(len(table.lines), dtype=bool)
    if not isinstance(cells, TypedColumn) and "%" in "".join(cells):
        is_percent = np.array([cell.endswith("%") for cell in cells])
        table = table.with_column("probability", [cell.removesuffix("%").strip() for cell in cells])
    numbers = read_price_columns(table, [price], options, others=["probability"])
    # Under such a heading, a sheet may still store 25% as 0.25.
    is_percent |= "%" in table.headings["probability"] and _exceeds_one(
        table, numbers["probability"]
    )
    numbers["probability"] = np.where(
        is_percent, numbers["probability"] / 100, numbers["probability"]
    )
    return numbers


def _exceeds_one(table: Table, by_row: Floats) -> bool:
    return bool(sum(dict(zip(table.columns["scenario"], by_row, strict=True)).values()) > 2)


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
