"""OMIE's reports, as text or as a sheet, with a column or a row for each period."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from forecasting.common.errors import InputError
from forecasting.history.publishers.omie import OmieDay, day_of, read_price, require_in_sequence
from forecasting.history.readings import NotPricesError
from forecasting.tables.limits import require_within
from forecasting.tables.options import PER_MWH
from forecasting.tables.rows import cells_of
from forecasting.tables.text import words_of

_TITLE = re.compile(r"""^[ "]*OM(IE|EL) - """, re.IGNORECASE | re.MULTILINE)
_PRICE_ROW = re.compile(
    r"""^[ "]*(Precio marginal|Marginal price)[^\n\d]*(\d+[^\n\da-z]+){20}""",
    re.IGNORECASE | re.MULTILINE,
)
_OTHER_REPORT = re.compile(r"Fecha Emisi|^\W+1\W+2\W+3\W|H1Q1", re.IGNORECASE | re.MULTILINE)
_DAY = re.compile(r"(\d\d?)[/_.-](\d\d?)[/_.-](\d{4})|(\d{4})-?(\d\d)-?(\d\d)", re.ASCII)
_PERIOD = re.compile(r"H?(\d\d?\d?)(?:Q([1-4]))?", re.IGNORECASE | re.ASCII)
_MOST_LINES = 1_000_000
_Rows = dict[int, list[str]]  # by line number


def is_report(head: str) -> bool:
    return bool(_PRICE_ROW.search(head) or (_TITLE.search(head) and _OTHER_REPORT.search(head)))


def report_days(path: Path, text: str) -> Iterator[OmieDay]:
    require_within(path, text.count("\n"), _MOST_LINES, "lines")
    lines = text.split("\n")
    separator = ";" if text.count(";") > 20 else max("\t|,", key=lambda mark: text.count(mark) > 20)
    starts = [n for n, line in enumerate(lines) if _TITLE.match(line)][1:]
    for first, stop in zip([0, *starts], [*starts, len(lines)], strict=True):
        rows = {n + 1: cells_of(lines[n], separator) for n in range(first, stop)}
        rows = {number: cells for number, cells in rows.items() if any(cells)}
        # The label comes first in a row of prices, and third in a header.
        labelled = [n for n, cells in rows.items() if any(map(_labels_prices, cells[:3:2]))]
        above = [cells for number, cells in rows.items() if not labelled or number < labelled[0]]
        heading = [cell for cells in above[:6] for cell in cells if cell]
        title = words_of(" ".join(heading))
        if not labelled or "intradia" in title or "intraday" in title:
            raise _other_report(f"{path}, line {min(rows, default=1)}", heading, title)
        if _labels_prices(rows[labelled[0]][0]):
            yield _day_in_columns(path, rows, labelled, heading, title)
        else:
            yield from _days_in_rows(path, rows, labelled[0], title)


def _labels_prices(cell: str) -> bool:
    return words_of(cell).startswith(("precio marginal", "preco marginal", "marginal price"))


def _other_report(place: str, heading: list[str], title: str) -> NotPricesError:
    labels = [cell for cell in heading if re.match("precio|price", cell, re.IGNORECASE)]
    kind = f"an OMIE report of {labels[0][:60]!r}" if labels else "another OMIE report"
    return NotPricesError(
        f"{place}: is {'an OMIE offer curve' if 'tipo oferta' in title else kind}, not the "
        "day-ahead prices, which are labelled 'Precio marginal'"
    )


def _day_in_columns(
    path: Path, rows: _Rows, priced: list[int], heading: list[str], title: str
) -> OmieDay:
    header_line = max((number for number in rows if number < priced[0]), default=priced[0])
    day = _delivery_day(path, heading)
    periods = [_period(path, header_line, cell) for cell in rows[header_line][1:] if cell]
    require_in_sequence(path, day, periods, [header_line] * len(periods))
    series = [(n, rows[n][0], _row_prices(path, n, rows[n][1:], len(periods))) for n in priced]
    return _by_zone(path, day, series, title, priced[0])


def _days_in_rows(path: Path, rows: _Rows, header_line: int, title: str) -> Iterator[OmieDay]:
    """Read a report with columns for the day, the period and each quantity."""
    labels = {at: cell for at, cell in enumerate(rows[header_line]) if _labels_prices(cell)}
    lines_by_day = defaultdict(list)
    for line, cells in rows.items():
        if line > header_line and any(cells[: max(labels) + 1]):
            if len(cells) <= max(labels) or not (found := _DAY.fullmatch(cells[0])):
                raise InputError(f"{path}, line {line}: should hold a day, a period and its prices")
            lines_by_day[_day_in(f"{path}, line {line}", found)].append(line)
    if not lines_by_day:
        raise InputError(f"{path}: there are no rows below the header")
    for day, lines in lines_by_day.items():
        require_in_sequence(path, day, [_period(path, n, rows[n][1]) for n in lines], lines)
        series = [
            (header_line, label, [_price(path, line, rows[line][at]) for line in lines])
            for at, label in labels.items()
        ]
        yield _by_zone(path, day, series, title, lines[-1])


def _by_zone(
    path: Path, day: date, series: list[tuple[int, str, list[float]]], title: str, last_line: int
) -> OmieDay:
    """Sort one day's `series`, each a line number, a label and prices, by zone."""
    prices, note = {}, ""
    for line, label, values in series:
        words = words_of(label)
        is_cents = "cent kwh" in (words if "wh" in words else title)
        note = "converted from cent/kWh" * is_cents
        scale = PER_MWH["cent/kWh"] if is_cents else 1
        zone = "PT" if "portugu" in words else "ES"
        if zone in prices:
            raise InputError(f"{path}, line {line}: has the prices of {zone} a second time")
        prices[zone] = [round(scale * value, 9) for value in values]
    return OmieDay(path, "OMIE daily report", day, prices, last_line, note=note)


def _delivery_day(path: Path, heading: list[str]) -> date:
    """Take a cell that is only a date, since the date of issue always follows some words."""
    found = next(filter(None, map(_DAY.fullmatch, heading)), None) or _DAY.search(path.name)
    if not found:
        raise InputError(
            f"{path}: this OMIE report does not hold its delivery day, so the file's name must, "
            "as in INT_PBC_EV_H_1_26_06_2021_26_06_2021.XLS"
        )
    return _day_in(str(path), found)


def _day_in(place: str, found: re.Match[str]) -> date:
    return day_of(place, *(found.group(3, 2, 1) if found[1] else found.group(4, 5, 6)))


def _period(path: Path, line: int, cell: str) -> int:
    if not (label := _PERIOD.fullmatch(cell)):
        raise InputError(f"{path}, line {line}: {cell[:40]!r} is not a period, such as 1 or H1Q1")
    return 4 * int(label[1]) - 4 + int(label[2]) if label[2] else int(label[1])


def _row_prices(path: Path, line: int, cells: list[str], count: int) -> list[float]:
    given = max((number for number, cell in enumerate(cells, start=1) if cell), default=0)
    if not 0 < given <= count or len(cells) < count:
        raise InputError(f"{path}, line {line}: has {given} prices for {count} periods")
    return [_price(path, line, cell) for cell in cells[:given]]


def _price(path: Path, line: int, cell: str) -> float:
    try:
        return read_price(cell)
    except ValueError:
        raise InputError(f"{path}, line {line}: {cell[:60]!r} is not a number") from None
