"""The values that sheets, pandas tables and JSON store, and their text as cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import pandas as pd

_HALF_A_SECOND = timedelta(milliseconds=500)


@dataclass(frozen=True, eq=False)
class TypedColumn(Sequence[str]):
    """A column of numbers or times, which `read_numbers` and `read_stamps` take as they are.

    It gives the text of a cell on demand, for messages and for working out a table's layout.
    """

    values: "pd.Index[Any]"

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[str]:
        return map(value_text, self.values)

    def __getitem__(self, rows: Any) -> Any:
        picked = self.values[rows]
        return list(map(value_text, picked)) if isinstance(rows, slice) else value_text(picked)


def value_text(value: Any) -> str:
    """Write a value of a pandas table or of JSON as a cell."""
    if isinstance(value, str):
        return value.replace("\0", "").strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(float(value))
        # Beside text with decimal commas, 1.875 would be read as 1875, but 1.8750 cannot be.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return value.isoformat() if isinstance(value, datetime) else str(value)


def sheet_text(value: object) -> str:
    """Write a value of a sheet as a cell, without the noise of Excel's arithmetic."""
    if isinstance(value, float):
        return value_text(float(f"{value:.15g}"))
    if isinstance(value, datetime):  # A series that was dragged down drifts by milliseconds.
        return (value + _HALF_A_SECOND).isoformat(timespec="seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return " ".join(str(value).splitlines())
