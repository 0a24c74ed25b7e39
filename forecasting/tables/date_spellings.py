"""The accepted spellings of a time stamp.

They are matched against a cell's shape, which is its text with every digit written as 0. Even a
very long column has only a few shapes.
"""

import re
from functools import lru_cache

from forecasting.tables.text import words_of

SHAPE = str.maketrans("123456789", "000000000")
# The offsets are in minutes east of UTC.
STANDARD_TIMES = {"WET": 0, "CET": 60, "MEZ": 60, "EET": 120}
SUMMER_TIMES = {"WEST": 60, "BST": 60, "CEST": 120, "MESZ": 120, "EEST": 180}
# The %B of strptime knows only the host's language, and these files come in six.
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
_NAME = r"(?P<month_name>[^\W\d_]{3,10})\.?"
_DATES = (
    r"(?P<year>0000)(?P<mark>[-/. ])(?P<month>00?)(?P=mark)(?P<day>00?)",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_NAME}[-/ ,]{{0,2}}(?:de )?(?P<year>0000|00)",
    rf"{_NAME}[- ](?P<day>00?)(?:st|nd|rd|th)?[-, ]{{1,2}}(?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_COMPACT_DATE = r"(?P<date>(?P<year>0000)(?P<month>00)(?P<day>00))"
_ZONE = (
    r" ?(?:(?P<utc>Z|UTC|GMT)? ?(?:(?P<sign>[+-])(?P<hours_east>00?):?(?P<minutes_east>00)?)?"
    rf"|\(?(?P<abbreviation>UTC|{'|'.join([*STANDARD_TIMES, *SUMMER_TIMES])})\)?)"
)
_SECONDS = r"(?P<seconds>00)(?:[.,](?P<tenths>0)0*)?"
_TIME = rf"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.]{_SECONDS})?|h)? ?(?P<am_pm>[AP]\.? ?M\.?)?"
_COMPACT_TIME = rf"(?P<hour>00)(?::?(?P<minute>00)(?::?{_SECONDS})?)?"
_INTERVAL_END = r"(?: +(?:[-\N{EN DASH}/]|to|bis) +.*|/0000-.*)?"
_AFTER_DATE = rf"(?P<time>(?:(?:T|_|,?\s+|\s+at ){_TIME}{_ZONE})?){_INTERVAL_END}"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )??"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}(?P<date>{date}){_AFTER_DATE}" for date in _DATES),
        rf"{_COMPACT_DATE}(?P<time>(?:[T _]?{_COMPACT_TIME}{_ZONE})?)",
        rf"{_COMPACT_DATE}(?P<time> (?P<hour>0):(?P<minute>00))",
    )
]
_LONGEST = 120


@lru_cache(maxsize=4096)
def places_in(shape: str) -> dict[str, slice]:
    """Return where each named part stands in cells of this shape, or nothing if it is no date."""
    if len(shape) > _LONGEST or "00" not in shape:
        return {}
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(re.sub(r"\s", " ", shape)):
            parts = {key: text for key, text in found.groupdict().items() if text}
            if "month_name" not in parts or month_number(parts["month_name"]):
                return {key: slice(*found.span(key)) for key in parts}
    return {}


@lru_cache(maxsize=4096)
def parts_of(cell: str) -> dict[str, str]:
    """Split a time stamp into its named parts, in upper case. Any other cell has none."""
    places = places_in(cell[: _LONGEST + 1].translate(SHAPE))
    return {key: cell[place].upper() for key, place in places.items()}


def looks_dated(cell: str) -> bool:
    """Tell whether a cell could be nothing but a date or a time stamp."""
    return not cell.isdigit() and bool(places_in(cell[: _LONGEST + 1].translate(SHAPE)))


@lru_cache(maxsize=256)
def month_number(name: str) -> int | None:
    start = f" {words_of(name)}"
    fitting = [number for number, names in enumerate(_MONTHS, start=1) if start in f" {names}"]
    return fitting[0] if len(fitting) == 1 else None
