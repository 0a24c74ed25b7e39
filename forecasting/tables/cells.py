"""Stored values as the text of a cell, so that every table is read in one way."""

from datetime import date, datetime, time, timedelta

_HALF_A_SECOND = timedelta(milliseconds=500)


def number_text(value: float) -> str:
    text = str(int(value)) if value.is_integer() else repr(value)
    # Beside text with decimal commas, 1.875 would be read as a thousand; 1.8750 cannot be.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text


def value_text(value: object) -> str:
    """A value of a pandas table or of JSON."""
    if isinstance(value, float):
        return number_text(float(value))
    return "" if value is None else str(value).replace("\0", "").strip()


def sheet_text(value: object) -> str:
    if isinstance(value, float):
        return number_text(float(f"{value:.15g}"))
    if isinstance(value, datetime):  # A series that was dragged down drifts by milliseconds.
        return (value + _HALF_A_SECOND).isoformat(timespec="seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return " ".join(str(value).splitlines())
