"""Which columns of a table give the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from forecasting.common.errors import InputError, some_of
from forecasting.history.generic.vocabulary import clock_in, clock_stated_in, names_a_clock
from forecasting.history.readings import NotPricesError, Request
from forecasting.tables.date_spellings import looks_dated, parts_of
from forecasting.tables.headings import time_role
from forecasting.tables.numbers import is_numeral, read_numbers
from forecasting.tables.stamps import read_stamps
from forecasting.tables.table import Table, key_of

_SAMPLE = 200
# A spreadsheet may have added marks between the thousands, decimals or an exponent.
_UNIX_TIME = re.compile(r"1(\W?)\d{3}(\1\d{3}){2,3}([.,]0?0?)?|1[.,]\d{1,20}[eE]\+?0?9", re.ASCII)
FEWEST_WIDE_COLUMNS = 23
_CLOCK = r"\d\d?(?:[:.h]\d\d(?::\d\d)?)?(?: ?[AP]M)?"
TIME_OF_DAY = re.compile(
    rf"(?P<start>{_CLOCK})\s*[-\N{{EN DASH}}]\s*{_CLOCK}"
    r"|(?P<alone>\d\d?[:h]\d\d(?::\d\d)?(?: ?[AP]M)?(?: ?(?:Z|\+\d\d:?\d\d))?|\d\d? ?[AP]M)",
    re.IGNORECASE | re.ASCII,
)
PERIOD_NUMBER = re.compile(
    r"(?:(?:h|he|hr|hour|hora|stunde|p|period|periodo|q|qh|price|precio)[ _]?)*(?P<number>\d{1,3})"
    r"(?:[.,]0+)?(?:[ _]?q(?P<quarter>[1-4]))?[ _]?(?:[ah]|(?P<again>[b*x]))?",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class TimeColumns:
    """`main` holds time stamps or days, and `within` any separate period or time of day.

    A wide table has a column for each of its `periods`. `others` may give the times a second time.
    """

    table: Table
    main: str
    within: str | None
    used: list[str]
    clock: str | None
    marks_ends: bool
    has_times_of_day: bool
    periods: list[str]
    others: list[str]


def names_a_period(heading: str) -> bool:
    return bool(
        TIME_OF_DAY.fullmatch(with_plain_spaces(heading)) or PERIOD_NUMBER.fullmatch(heading)
    )


def time_columns(table: Table, request: Request) -> TimeColumns:
    headings = table.headings
    roles = {key: time_role(heading) for key, heading in headings.items()}
    dated = [key for key, cells in table.columns.items() if any(map(looks_dated, cells[:3]))]
    with_role = {role: [key for key in roles if roles[key] == role] for role in set(roles.values())}
    unix = [key for key in headings if _holds_unix_times(headings[key], table.columns[key])]
    for key in unix:
        if not table.columns[key][0].isdigit():
            table = table.with_column(key, [f"{x:.0f}" for x in read_numbers(table, [key])[key]])
    used = dated + unix
    others = [key for key in used if roles[key] in (None, "time")]
    if (main := key_of(request.options.time_column or "")) in headings:
        request.used_options.add("time_column")
        others = []
    elif not dated and all(role in with_role for role in ("year", "month", "date")):
        used += (parts := [with_role[role][0] for role in ("year", "month", "date")])
        days = zip(*(table.columns[part] for part in parts), strict=True)
        table = table.with_column(main := parts[-1], list(map("-".join, days)))
    else:
        main = _main_column(table, roles, dated or used)

    has_times = _has_times_of_day(table, main)
    within = None if has_times else _within_column(table, roles, [main, *used])
    if within:
        for role in ("quarter", "minute"):
            if (finer := with_role.get(role, [within])[0]) != within:
                table = _joined(table, within, finer, role)
                used.append(finer)
        used += [key for key in with_role.get("end", []) if key != within]
    named = f"{headings[main]} {headings.get(within or '', '')}"
    of_clocks = [key for key in headings if names_a_clock(headings[key])]
    beside = re.findall("[A-Z]{3}", table.columns[main][0])
    beside += [table.columns[key][0] for key in of_clocks[:1]]
    clock = clock_in(named) or clock_in(" ".join(beside)) or clock_stated_in(table.title)
    used += [key for key in of_clocks if clock_in(table.columns[key][0])]
    used += [main, within or main]
    periods = [key for key in headings if key not in used and names_a_period(headings[key])]
    periods = periods if len(periods) >= FEWEST_WIDE_COLUMNS and not has_times else []
    others = [] if periods else [key for key in others if key != main]
    is_end = roles.get(within or main) == "end"
    return TimeColumns(table, main, within, used, clock, is_end, has_times, periods, others)


def _holds_unix_times(heading: str, cells: Sequence[str]) -> bool:
    """Tell times since 1970 from other large numbers by their heading or their quarter-hours."""
    found = [cell for cell in cells[:5] if _UNIX_TIME.fullmatch(cell)]
    if len(found) <= len(cells[:5]) / 2:
        return False
    digits = [re.sub(r"[.,]0?0?$|\D", "", cell) for cell in found]
    is_grid = all(len(x) == 13 or (int(x) % 900 == 0 and cells[0] != cells[-1]) for x in digits)
    return is_grid or clock_in(heading) == "UTC"


def _main_column(table: Table, roles: dict[str, str | None], dated: list[str]) -> str:
    headings = table.headings

    def rank(key: str) -> tuple[bool, ...]:
        role = roles[key]
        return (
            key in dated or role in ("time", "date"),
            role != "end",
            role is not None,
            _has_times_of_day(table, key),
            key in dated or not TIME_OF_DAY.fullmatch(table.columns[key][0]),
            key in dated or not PERIOD_NUMBER.fullmatch(table.columns[key][0]),
            "deliver" in key,
            clock_in(headings[key]) == "UTC",
        )

    ranks = {key: rank(key) for key in headings if key in dated or roles[key]}
    best = [key for key in ranks if ranks[key] == max(ranks.values())]
    advice = f"name the column of times ({table.spelling.advice('time_column', 'NAME')})"
    if not best:
        held = some_of([repr(heading[:40]) for heading in headings.values()])
        raise NotPricesError(f"{table.path}: no column of {held} holds times; {advice}")
    if len(best) > 1 and roles[best[0]] is None:
        raise InputError(f"{table.path}: {some_of(best)} all hold times; {advice}")
    return best[0]


def _has_times_of_day(table: Table, key: str) -> bool:
    """Judge by a sample of the cells. Any fault in them is reported when all are read."""
    cells = table.columns[key]
    if len({int(parts["hour"]) for parts in map(parts_of, cells[:5]) if "hour" in parts}) > 1:
        return True
    step = len(cells) // _SAMPLE | 1
    sample = [cell for cell in dict.fromkeys([*cells[:30], *cells[::step]]) if _may_be_time(cell)]
    spelling = table.spelling.model_copy(update={"date_order": "day-first"})
    for part in (sample, sample[:2]):
        try:
            lines = range(len(part))
            wall = read_stamps(Table("", {key: part}, lines, spelling=spelling), key).wall
        except InputError:
            continue
        return bool((wall != wall.astype("M8[D]")).any())
    return any(":" in cell for cell in sample)


def _may_be_time(cell: str) -> bool:
    return looks_dated(cell) or (len(cell) >= 5 and is_numeral(cell))


def _within_column(table: Table, roles: dict[str, str | None], taken: list[str]) -> str | None:
    free = [key for key in table.columns if key not in taken]
    for role in ("time", "period", "end", "quarter"):
        if named := [key for key in free if roles[key] == role]:
            return named[0]
    if len(free) >= FEWEST_WIDE_COLUMNS:
        return None
    for key in free:
        cells = table.columns[key][:_SAMPLE]
        counts_periods = set(map(str, range(1, 24))) <= set(cells) and all(map(str.isdigit, cells))
        if len(free) > 1 and (counts_periods or TIME_OF_DAY.fullmatch(with_plain_spaces(cells[0]))):
            return key
    return None


def _joined(table: Table, hours: str, finer: str, role: str) -> Table:
    pairs = zip(table.columns[hours], table.columns[finer], strict=True)
    if role == "quarter":
        return table.with_column(hours, [f"{h}Q{q.upper().removeprefix('Q')}" for h, q in pairs])
    return table.with_column(hours, [f"{hour}:{minute:0>2}" for hour, minute in pairs])


def with_plain_spaces(cell: str) -> str:
    """Normalise the spaces in a cell. A no-break space from Excel on a Mac reads as Ê."""
    return " ".join(cell[:60].replace("Ê", " ").split())
