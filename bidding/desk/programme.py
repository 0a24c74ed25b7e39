"""The operator's programme: what the auction really took from each unit."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from bidding.desk.reading import stamps_of
from bidding.inputs.units import Unit
from forecasting.common.arrays import Floats
from forecasting.common.csv_text import restore_text
from forecasting.common.errors import InputError, some_of, suggestion, warn
from forecasting.common.held import FileOrTable
from forecasting.history.publishers.omie import IBERIA, day_of, read_price
from forecasting.market.calendar import day_range
from forecasting.market.periods import PERIOD_NAMES, Periods
from forecasting.market.placing import place
from forecasting.tables.limits import MOST_ROWS, require_within
from forecasting.tables.numbers import read_numbers
from forecasting.tables.rows import cells_of
from forecasting.tables.table import read_table
from forecasting.tables.text import PARQUET, read_content, text_of
from forecasting.tables.workbook import is_workbook

_SPELLINGS = {"timestamp": "time", "datetime": "time", "mw": "power_mw", "sold_mw": "power_mw"}
_OMIE_TITLE = re.compile(r'^[ "]*(PDBC|PDBCE|PDBF|PDVD)([ "]*[;,|\t])*[ "]*$', re.I | re.MULTILINE)
_OMIE_SEPARATOR = re.compile(r'^[ "]*\d{4}[ "]*([;,|\t])', re.MULTILINE)
_PDBC_ROW = "year;month;day;period;unit;MW;0;offer type;offer number;"


@dataclass(frozen=True, eq=False)
class Programme:
    """One day of a file: the MW in each period, by the unit's name or code as it is written."""

    path: FileOrTable
    power_mw: Mapping[str, Floats]
    is_whole_market: bool

    def of_units(
        self, units: Sequence[Unit], selling: Collection[str], storage: Collection[str]
    ) -> dict[str, Floats]:
        """Return what each listed unit sold, by its name in the case.

        Operators leave out a unit that sold nothing. But if our own clearing has it `selling`, it
        may as well be there under another code. Only `storage` may buy.
        """
        owners = {key: name for key in self.power_mw if (name := self._owner_of(key, units))}
        sold: dict[str, Floats] = {}
        for key, name in owners.items():
            if name in sold and (sold[name] * self.power_mw[key]).any():
                raise InputError(f"{self.path}: lists {name} twice in a period, once as {key}")
            sold[name] = sold.get(name, 0) + self.power_mw[key]
        if buying := [
            name for name, power in sold.items() if power.min() < 0 and name not in storage
        ]:
            raise InputError(f"{self.path}: {buying[0]} has a negative power; give sales above 0")
        self._account_for([u for u in units if u.name in selling and u.name not in sold], owners)
        return sold

    def _owner_of(self, key: str, units: Sequence[Unit]) -> str | None:
        """Name the unit that `key` stands for. Letter case counts only to tell units apart."""
        spellings = [(unit.market_code or unit.name, unit.name) for unit in units]
        if not self.is_whole_market:  # There, a unit's name may be another company's code.
            spellings += [(unit.name, unit.name) for unit in units]
        names = {name for spelt, name in spellings if spelt == key}
        names = names or {name for spelt, name in spellings if spelt.casefold() == key.casefold()}
        if len(names) > 1:
            raise InputError(
                f"{self.path}: {key} stands for each of {some_of(sorted(names))}; give a table "
                "with each unit's own power"
            )
        return min(names, default=None)

    def _account_for(self, missing: Sequence[Unit], owners: Mapping[str, str]) -> None:
        others = [key for key in self.power_mw if key not in owners]
        names_are_codes = self.is_whole_market and any(k == name for k, name in owners.items())
        for unit in missing:
            if others and not (unit.market_code or names_are_codes):
                raise InputError(
                    f"{self.path}: does not list {unit.name}, which sells in our clearing; "
                    f"{suggestion(unit.name, others)}\nGive it a market_code in the case, "
                    "also if it sold nothing."
                )
        if missing:
            names = some_of([unit.market_code or unit.name for unit in missing])
            warn(f"{self.path}: does not list {names}, so that counts as having sold nothing")
        if others and not self.is_whole_market:
            warn(
                f"{self.path}: these are no units of the case, and are left out: {some_of(others)}"
            )


def read_programmes(path: FileOrTable, days: Mapping[date, Periods]) -> dict[date, Programme]:
    """Read a table or OMIE's PDBC file, and return those of the `days` that it holds."""
    text = _text_in(path) if isinstance(path, Path) else ""
    title = _OMIE_TITLE.search(text[:1000])
    if title and title[1].upper() != "PDBC":
        raise InputError(f"{path}: is OMIE's {title[1]}; give the auction's own programme, PDBC")
    by_day = (
        _pdbc_days(Path(str(path)), text, title.end(), days) if title else _table_days(path, days)
    )
    if not by_day:
        raise InputError(f"{path}: has no rows for {some_of(list(map(str, days)), 3)}")
    return {day: Programme(path, power, bool(title)) for day, power in by_day.items()}


def _text_in(path: Path) -> str:
    content = read_content(path)
    return "" if is_workbook(content) or content.startswith(PARQUET) else text_of(path, content)


def _table_days(path: FileOrTable, days: Mapping[date, Periods]) -> dict[date, dict[str, Floats]]:
    table = read_table(path, ["unit", "time", "power_mw"], names=_SPELLINGS)
    power = read_numbers(table, ["power_mw"])["power_mw"]
    if np.isnan(power).any():
        raise table.error(int(np.isnan(power).argmax()), "power_mw", "is not a number")
    names, series = np.unique([*map(restore_text, table.columns["unit"])], return_inverse=True)
    calendar, stamps = days[max(days)].calendar, stamps_of(table, max(days))
    if calendar.zone is None and stamps.has_offset.any():
        raise stamps.error(stamps.has_offset, "has an offset, but the case has a plain clock")
    instants = place(stamps, calendar, series)
    day_of_row, found = calendar.day_of(calendar.wall_clock(instants)), {}
    for day, periods in days.items():
        if not (rows := day_of_row == np.datetime64(day)).any():
            continue
        if (strays := rows & ~np.isin(instants, periods.starts)).any():
            raise stamps.error(strays, f"starts none of the offers' {periods}")
        period = np.searchsorted(periods.starts, instants[rows])
        minutes = int(np.gcd.reduce(period * periods.minutes[0], initial=60))
        if minutes > periods.minutes[0] and len(set(period.tolist())) > 1:
            raise InputError(
                f"{path}: has a row only every {minutes} minutes, but the offers have {periods}; "
                "give a row for each period"
            )
        by_name = np.zeros((len(names), len(periods)))
        by_name[series[rows], period] = power[rows]
        found[day] = {str(names[n]): by_name[n] for n in np.unique(series[rows])}
    return found


def _pdbc_days(
    path: Path, text: str, start: int, days: Mapping[date, Periods]
) -> dict[date, dict[str, Floats]]:
    """Add up each unit's rows, since futures are delivered through an offer of their own."""
    require_within(path, text.count("\n"), MOST_ROWS, "lines")
    separator = found[1] if (found := _OMIE_SEPARATOR.search(text)) else ";"
    by_day: dict[date, dict[str, Floats]] = defaultdict(dict)
    seen: dict[tuple[object, ...], int] = {}
    has_end_mark = False
    for number, line in enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1):
        bare, where = line.strip(f'" {separator}'), f"{path}, line {number}"
        has_end_mark = bare == "*" if bare else has_end_mark
        if bare in ("", "*") or _OMIE_TITLE.match(line):
            continue
        cells = cells_of(line, separator)
        try:
            period, code, power = int(cells[3]), cells[4], read_price(cells[5])
        except (ValueError, IndexError):
            power = np.nan
        if np.isnan(power) or any(cells[9:]):
            raise InputError(f"{where}: {line[:60]!r} is not a row of a PDBC file: {_PDBC_ROW}")
        if (day := day_of(where, *cells[:3])) not in days:
            continue
        if day not in by_day:
            _require_omie_periods(path, days[day])
        if not 1 <= period <= len(days[day]):
            raise InputError(f"{where}: has period {period}, but the offers have {days[day]}")
        if (first := seen.setdefault((day, period, code, *cells[7:9]), number)) != number:
            raise InputError(f"{where}: repeats line {first}")
        by_day[day].setdefault(code, np.zeros(len(days[day])))[period - 1] += power
    if not has_end_mark:
        raise InputError(f"{path}: is cut short, since it does not end in a line with *")
    return by_day


def _require_omie_periods(path: Path, periods: Periods) -> None:
    terms = IBERIA.terms_on(periods.first_day)
    minutes = terms.period_minutes if terms else 60
    omie = Periods.covering(IBERIA, day_range(periods.first_day, 1), minutes)
    if not np.array_equal(omie.starts, periods.starts):
        raise InputError(
            f"{path}: OMIE numbers the {PERIOD_NAMES[minutes]}s of Madrid's day, but the offers "
            f"have {periods} in {periods.calendar.zone or 'no zone'}; give a table instead"
        )
