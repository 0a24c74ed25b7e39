"""OMIE's `marginalpdbc` files: a row for each period, with Portugal before Spain."""

import re
from collections import defaultdict
from pathlib import Path

from forecasting.common.errors import InputError
from forecasting.history.publishers.omie import (
    IBERIA,
    OmieDay,
    day_of,
    read_price,
    require_in_sequence,
)
from forecasting.history.readings import NotPricesError
from forecasting.tables.limits import MOST_ROWS, require_within
from forecasting.tables.rows import SEPARATORS, cells_of

_MARGINAL = re.compile(r"""^[ "]*MARGINALP(DBC|IBC)\w*[ ";,|\t]*$""", re.IGNORECASE | re.MULTILINE)
_MARGINAL_ROW = re.compile(r"""[ "]*\d{4}[ "]*([;,|\t])""")
_VERSION = re.compile(r"marginalpdbc.*\.(\d{1,3})(\.[a-z]+\d?)?$", re.IGNORECASE)


def is_marginal(head: str) -> bool:
    return bool(_MARGINAL.search(head))


def marginal_days(path: Path, text: str) -> list[OmieDay]:
    rows: dict[tuple[str, ...], list[tuple[int, float, float, int]]] = defaultdict(list)
    separator, has_end_mark, has_title = "", False, False
    require_within(path, text.count("\n"), MOST_ROWS, "lines")
    for number, line in enumerate(text.split("\n"), start=1):
        if not line:
            continue
        if not separator and (row := _MARGINAL_ROW.match(line)):
            separator = row[1]
        cells = cells_of(line, separator or ";") if '"' in line else line.split(separator or ";")
        if len(cells) >= 6 and cells[0].strip().isdigit() and not "".join(cells[6:]).strip():
            try:
                prices = read_price(cells[4]), read_price(cells[5])
                rows[tuple(cells[:3])].append((int(cells[3]), *prices, number))
                continue
            except ValueError:
                pass  # The line is reported below.
        bare = line.strip(f'" {SEPARATORS}')
        has_end_mark |= bare == "*"
        if title := _MARGINAL.fullmatch(line):
            if title[1].upper() == "IBC":
                raise NotPricesError(f"{path}: holds OMIE's intraday prices, not day-ahead ones")
            has_title = True
        elif has_title and bare not in ("", "*") and not bare.startswith("#"):
            raise InputError(
                f"{path}, line {number}: {line[:60]!r} is not a row of a marginalpdbc file, "
                "which reads year;month;day;period;Portugal;Spain;"
            )
    if not rows:
        raise InputError(f"{path}: there are no rows below the header")
    version = int(found[1]) if (found := _VERSION.search(path.name)) else None
    days = []
    for written, of_day in rows.items():
        periods, portugal, spain, lines = zip(*sorted(of_day), strict=True)
        day = day_of(f"{path}, line {lines[0]}", *written)
        require_in_sequence(path, day, periods, lines)
        terms = IBERIA.terms_on(day)
        if not has_end_mark and terms and terms.period_minutes == 15 and len(periods) < 92:
            raise InputError(f"{path}, line {lines[-1]}: the file is cut short after this line")
        by_zone = {"ES": list(spain), "PT": list(portugal)}
        days.append(OmieDay(path, "OMIE marginalpdbc", day, by_zone, lines[-1], version))
    if not has_end_mark and not text.rstrip().endswith((separator, '"')) and text[-1] != "\n":
        raise InputError(f"{path}, line {number}: the file is cut short in this line")
    return days
