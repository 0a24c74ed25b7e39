"""The options that settle what a file leaves open, for Python, commands and cases alike."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from forecasting.common.errors import InputError
from forecasting.common.settings import Name, Settings, Whole, problems_in, word_among

PER_MWH = {"EUR/MWh": 1, "cent/kWh": 10, "EUR/kWh": 1000}
# A column or sheet may be called 2024.
Label = Annotated[Name, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


class Spelling(Settings):
    """For every table. What a file itself shows comes first, so files of both kinds can mix."""

    date_order: Annotated[str, word_among("day-first", "month-first")] | None = None
    decimal: Annotated[str, word_among("point", "comma")] | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], prefix: str = "") -> Self:
        if problems := problems_in(cls, given, prefix):
            raise InputError("; ".join(problems))
        return cls.model_validate(given)


class ReadOptions(Spelling):
    """For price files. These are the keys of `--read`, and of a case's [prices] table."""

    column: Label | None = None
    time_column: Label | None = None
    sheet: Label | None = None
    time_marks: Annotated[str, word_among("start", "end")] | None = None
    clock: Name | None = None
    unit: Annotated[str, word_among(*PER_MWH)] | None = None
    auction: Annotated[Whole, Field(ge=1)] | None = None


def option(key: str, value: str) -> str:
    """How a message names the option that would settle it."""
    return f"--read {key}={value}, or prices.{key} in a case"
