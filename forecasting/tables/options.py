"""The options that settle what a file leaves open, for Python, commands and cases alike."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field

from forecasting.common.errors import InputError
from forecasting.common.settings import Name, Settings, Whole, problems_in, word_among

PER_MWH = {"EUR/MWh": 1, "cent/kWh": 10, "EUR/kWh": 1000}
# A column or sheet may be called 2024.
Label = Annotated[Name, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


class Spelling(Settings):
    """The options that settle how any table spells its dates and numbers.

    What a file itself shows comes first, so that files of both spellings can be read together.
    """

    date_order: Annotated[str, word_among("day-first", "month-first")] | None = None
    """Whether 01/02/2025 is `day-first` or `month-first`, where no date in the table shows it."""
    decimal: Annotated[str, word_among("point", "comma")] | None = None
    """Whether the decimal mark is a `point` or a `comma`, where no number in the table shows it."""

    @classmethod
    def of(cls, given: Mapping[str, Any], prefix: str = "") -> Self:
        if problems := problems_in(cls, given, prefix):
            raise InputError("; ".join(problems))
        return cls.model_validate(given)

    def advice(self, key: str, value: str) -> str:
        """Spell an option as it is given for this kind of table, for a message that advises it."""
        return option(key, value)


class ReadOptions(Spelling):
    """The options for price files: the keys of `--read`, and of a case's [prices] table."""

    column: Label | None = None
    """Which prices to take: a column's heading, an area, or the number of an ESIOS indicator."""
    area: Label | None = None
    """Which place to take from a file that has several: a zone, a hub or a node, as it is named."""
    time_column: Label | None = None
    """The heading of the column that holds the times."""
    sheet: Label | None = None
    """The sheet of a workbook to read. By default all sheets with prices are merged."""
    time_marks: Annotated[str, word_among("start", "end")] | None = None
    """Whether a time stamp marks the `start` or the `end` of its period."""
    clock: Name | None = None
    """The time zone of times without offsets, such as `UTC`, if it is not the market's."""
    unit: Annotated[str, word_among(*PER_MWH)] | None = None
    """The unit of prices whose heading gives none: `EUR/MWh`, `cent/kWh` or `EUR/kWh`."""
    auction: Annotated[Whole, Field(ge=1)] | None = None
    """Which of a day's auctions in an ENTSO-E file to take. By default it is the first."""


class TableOptions(Spelling):
    """The options for a table other than a price file."""

    _HOW_GIVEN: ClassVar[str] = '{{ file = "...", {key} = "{value}" }} in a case'

    sheet: Label | None = None
    """The sheet of a workbook to read. By default it is the one that has the table's columns."""

    def advice(self, key: str, value: str) -> str:
        return self._HOW_GIVEN.format(key=key, value=value)


class ColumnOptions(TableOptions):
    """The options for a table from which a column of prices is taken."""

    column: Label | None = None
    """The heading of the column that holds the prices."""
    time_column: Label | None = None
    """The heading of the column that holds the times or days."""
    unit: Name | None = None
    """The unit of prices whose table states none, such as `cent/kWh`."""


class PeriodOptions(ColumnOptions):
    """The options for a table with a row for each period."""

    time_marks: Annotated[str, word_among("start", "end")] | None = None
    """Whether a time stamp marks the `start` or the `end` of its period."""
    clock: Name | None = None
    """The time zone of times without offsets, such as `UTC`, if it is not the market's."""


def option(key: str, value: str) -> str:
    """Spell an option for a message that advises it."""
    return f"--read {key}={value}, or prices.{key} in a case"
