"""Calendar months in table cells."""

import calendar
import re
from datetime import date

from forecasting.tables.date_spellings import month_number

_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>(19|20)\d\d)[-/. ]?m?(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",
        r"(?P<name>[^\W\d_]{3,10})\.?[-/ ']{0,2}(de )?(?P<year>\d{4}|\d\d)",
        r"(?P<year>\d{4})[-/ ](?P<name>[^\W\d_]{3,10})\.?",
    )
]


def first_of_month(cell: str) -> str | None:
    """Write a month such as "2026-01" or "Jan-26" as its first day. Any other cell gives None."""
    for found in filter(None, (spelling.fullmatch(cell) for spelling in _SPELLINGS)):
        parts = found.groupdict()
        if month := month_number(parts["name"]) if "name" in parts else int(parts["month"]):
            return f"{'20' * (len(parts['year']) == 2)}{parts['year']}-{month:02}-01"
    return None


def last_of_month(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])
