"""The spellings of a time. A cell's shape is its text with every digit as 0."""

import re
from dataclasses import dataclass
from functools import lru_cache

from forecasting.tables.text import words_of

SHAPE = str.maketrans("123456789", "000000000")
# Minutes east of UTC.
STANDARD_TIMES = {"WET": 0, "CET": 60, "MEZ": 60, "EET": 120}
SUMMER_TIMES = {"WEST": 60, "BST": 60, "CEST": 120, "MESZ": 120, "EEST": 180}
# English, Spanish, Portuguese, German, French and Italian, whatever the host's locale.
_MONTHS = (
    "january enero janeiro januar janner janvier gennaio",
    "february febrero fevereiro februar fevrier febbraio",
    "march marzo marco marz mrz mars",
    "april abril avril aprile",
    "may mayo maio mai maggio",
    "june junio junho juni juin giugno",
    "july julio julho juli juillet luglio",
    "august agosto aout",
    "september septiembre setembro septembre settembre",
    "october octubre outubro oktober octobre ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro dezember decembre dicembre",
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/. ])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_NAME}[-/ ,]{{0,2}}(?:de )?(?P<year>0000|00)",
    rf"{_NAME}[- ](?P<day>00?)(?:st|nd|rd|th)?[-, ]{{1,2}}(?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_ZONE = (
    r" ?(?:(?P<utc>Z|UTC|GMT)? ?(?:(?P<sign>[+-])(?P<hours_east>00?):?(?P<minutes_east>00)?)?"
    rf"|\(?(?P<abbreviation>UTC|{'|'.join([*STANDARD_TIMES, *SUMMER_TIMES])})\)?)"
)
_SECONDS = r"(?P<seconds>00)(?:[.,](?P<tenths>0)0*)?"
_TIME = rf"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.]{_SECONDS})?|h)? ?(?P<half>[AP]\.? ?M\.?)?"
_END = r"(?: +(?:[-\N{EN DASH}/]|to|bis) +.*|/0000-.*)?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )??"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}{date}(?:(?:T|_|,?\s+|\s+at ){_TIME}{_ZONE})?{_END}" for date in _DATES),
        r"(?P<year>0000)(?P<month>00)(?P<day>00)"
        rf"(?:[T _]?(?P<hour>00)(?::?(?P<minute>00)(?::?{_SECONDS})?)?{_ZONE})?",
        r"(?P<year>0000)(?P<month>00)(?P<day>00) (?P<hour>0):(?P<minute>00)",
    )
]
_LONGEST = 120


@dataclass(frozen=True)
class DateShape:
    """Where each number stands in the cells of one shape, and what the words say."""

    digits: dict[str, range]
    words: dict[str, str]
    month: int | None


@lru_cache(maxsize=4096)
def date_shape(shape: str) -> DateShape | None:
    if len(shape) > _LONGEST or "00" not in shape:
        return None
    plain = re.sub(r"\s", " ", shape)
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(plain):
            parts = {key: text for key, text in found.groupdict().items() if text}
            month = _month_named(parts["name"]) if "name" in parts else None
            if month or "name" not in parts:
                digits = {key: range(*found.span(key)) for key in parts if parts[key][0] == "0"}
                return DateShape(digits, {k: text.upper() for k, text in parts.items()}, month)
    return None


def looks_dated(cell: str) -> bool:
    """Whether a cell could be nothing but a date or a time stamp."""
    return not cell.isdigit() and date_shape(cell[: _LONGEST + 1].translate(SHAPE)) is not None


def hour_written(cell: str) -> str | None:
    shape = date_shape(cell[: _LONGEST + 1].translate(SHAPE))
    places = shape.digits.get("hour") if shape else None
    return cell[places.start : places.stop] if places else None


def _month_named(word: str) -> int | None:
    start = words_of(word)
    fitting = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(start) for name in names.split())
    ]
    return fitting[0] if len(fitting) == 1 else None
