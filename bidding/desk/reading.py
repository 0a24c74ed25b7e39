"""Reads a result's offer files as a `Book`. Rows with no place in one become findings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bidding.desk.book import Book
from bidding.desk.findings import Finding, where
from bidding.desk.orders import BlockGroup, ComplexOrder, Curve, Purchases
from bidding.inputs.assets import NO_ASSETS, Assets
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel
from bidding.inputs.rules import DayRules
from bidding.inputs.units import Unit
from forecasting.common.arrays import Bools, Floats, Ints
from forecasting.common.csv_text import restore_text
from forecasting.common.errors import InputError, counted, suggestion
from forecasting.market.periods import Periods
from forecasting.market.placing import place
from forecasting.tables.numbers import read_numbers
from forecasting.tables.options import Spelling
from forecasting.tables.stamps import Stamps, read_stamps
from forecasting.tables.table import Table, read_table
from forecasting.tables.text import read_text

OFFERS, SCHEDULE = "offers.csv", "schedule.csv"
ALLOCATION, COMPLEX_ORDERS = "allocation.csv", "complex-orders.csv"
BLOCKS, PURCHASES = "blocks.csv", "purchases.csv"
_NOUNS = {"name": "contract or storage plant"}


class _Row(NamedTuple):
    names: tuple[int, ...]  # its contract, its unit, or both in that order
    period: int
    numbers: tuple[float, ...]


class BookReader:
    """Reads a folder of offers, of which only `offers.csv` must be there.

    Without a schedule, a unit is on wherever it has more than standby steps.
    """

    def __init__(
        self,
        folder: Path,
        units: Sequence[Unit],
        contracts: Sequence[Contract],
        periods: Periods,
        assets: Assets = NO_ASSETS,
    ) -> None:
        self._folder, self._periods, self._assets = folder, periods, assets
        self._units = units = assets.sellers(units)
        self._contracts = tuple(contracts)
        self._shape = len(units), len(periods)
        self._known = {
            "unit": {unit.name: index for index, unit in enumerate(units)},
            "contract": {contract.name: index for index, contract in enumerate(contracts)},
        }
        buyers = [*self._known["contract"], *(each.name for each in assets.storage)]
        self._known["name"] = {name: index for index, name in enumerate(buyers)}
        self.findings: list[Finding] = []

    def read(self, fuels: Sequence[Fuel], rules: DayRules) -> Book:
        orders = self._with_blocks(self._with_complex_terms(list(map(Curve, *self._steps()))))
        allocation = np.zeros((len(self._contracts), *self._shape))
        for names, period, (mw,) in self._rows(ALLOCATION, ["contract", "unit"], ["power_mw"]):
            allocation[*names, period] = mw
        delivers = np.asarray(allocation.sum(axis=0) > 0)
        fleet = self._units, self._contracts, tuple(fuels), self._assets
        book = Book(
            *fleet, rules, self._periods, tuple(orders), delivers, allocation, *self._purchases()
        )
        on = (book.power_mw * ~book.is_standby).any(axis=2) | delivers
        return replace(book, on=self._schedule(on) if (self._folder / SCHEDULE).exists() else on)

    def _purchases(self) -> tuple[Purchases, Purchases]:
        """Return the purchases for the contracts, and those of the units."""
        count, names = len(self._contracts), list(self._known["name"])
        orders = np.zeros((2, count + len(self._units), len(self._periods)))
        columns = ["power_mw", "price_eur_mwh"]
        for (buyer,), period, order in self._rows(PURCHASES, ["name"], columns):
            row = buyer if buyer < count else count + self._known["unit"][names[buyer]]
            orders[:, row, period] = order
        return Purchases(*orders[:, :count]), Purchases(*orders[:, count:])

    def _steps(self) -> tuple[Floats, Floats]:
        curves = defaultdict(list)
        columns = ["step", "power_mw", "price_eur_mwh"]
        for (unit,), period, step in self._rows(OFFERS, ["unit"], columns):
            if step[1] <= 0:
                detail = f"step {step[0]:g} has {step[1]:g} MW, but a step needs more than 0"
                self._find(unit, period, "power-tick", detail)
            curves[unit, period].append(step)
        steps = np.zeros((*self._shape, max(map(len, curves.values()), default=1), 2))
        for (unit, period), curve in curves.items():
            curve.sort()
            if [number for number, _, _ in curve] != list(range(1, len(curve) + 1)):
                numbers = ", ".join(f"{number:g}" for number, _, _ in curve)
                detail = f"its steps are numbered {numbers}; count from 1, with no gap"
                self._find(unit, period, "step-number", detail)
            if real := [(mw, price) for _, mw, price in curve if mw > 0]:
                steps[unit, period, : len(real)] = real
        return steps[..., 0], steps[..., 1]

    def _schedule(self, sells: Bools) -> Bools:
        on, listed = sells.copy(), np.zeros(self._shape, dtype=bool)
        for (unit,), period, (state,) in self._rows(SCHEDULE, ["unit"], ["on"]):
            if state not in (0, 1):
                self._find(unit, period, "commitment", f"{SCHEDULE} has on = {state:g}, not 0 or 1")
            on[unit, period], listed[unit, period] = state != 0, True
        for unit, row in enumerate(listed):
            for period in where(~row):
                self._find(unit, period, "calendar", f"{SCHEDULE} has no row for it")
        return on

    def _with_complex_terms(self, orders: list[Curve]) -> list[Curve]:
        fixed_terms: dict[int, float] = {}
        minimum = np.zeros(self._shape)
        columns = ["fixed_term_eur", "minimum_mw"]
        for (unit,), period, (term, mw) in self._rows(COMPLEX_ORDERS, ["unit"], columns):
            if term != (first := fixed_terms.setdefault(unit, term)):
                detail = f"has a fixed term of {term:.2f} EUR, and of {first:.2f} before"
                self._find(unit, period, "complex-order", f"{detail}; a day has only one")
            minimum[unit, period] = mw
        for unit, term in fixed_terms.items():
            steps = orders[unit].power_mw, orders[unit].price_eur_mwh
            orders[unit] = ComplexOrder(*steps, term, minimum[unit])
        return orders

    def _with_blocks(self, orders: list[Curve]) -> list[Curve]:
        prices: dict[int, dict[int, float]] = defaultdict(dict)
        powers: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(len(self._periods)))
        columns = ["block", "power_mw", "price_eur_mwh"]
        for (unit,), period, (block, mw, price) in self._rows(BLOCKS, ["unit"], columns):
            if block < 1 or not block.is_integer():
                detail = f"has a block {block:g}, but blocks have whole numbers from 1 up"
                self._find(unit, period, "block", detail)
            elif mw < 0:
                detail = f"block {block:g} has {mw:g} MW, but a block cannot buy"
                self._find(unit, period, "power-tick", detail)
            elif mw > 0:
                if price != (first := prices[unit].setdefault(int(block), price)):
                    detail = f"block {block:g} asks {price:.12g} EUR/MWh, and {first:.12g} before"
                    self._find(unit, period, "block", f"{detail}; a block has only one price")
                powers[unit, int(block)][period] = mw
        for unit, asked in prices.items():
            if isinstance(orders[unit], ComplexOrder):
                detail = "has both a complex order and blocks, but an offer may have only one kind"
                self._find(unit, None, "order-mix", detail)
                continue
            numbers, steps = sorted(asked), (orders[unit].power_mw, orders[unit].price_eur_mwh)
            blocks = (
                np.array([powers[unit, n] for n in numbers]),
                np.array([*map(asked.get, numbers)]),
            )
            orders[unit] = BlockGroup(*steps, tuple(numbers), *blocks)
        return orders

    def _rows(self, file: str, names: list[str], numbers: list[str]) -> Iterator[_Row]:
        path = self._folder / file
        if (file != OFFERS and not path.exists()) or _is_bare_header(path, ["time", *numbers]):
            return
        table = read_table(path, [*names, "time", *numbers])
        values = read_numbers(table, numbers)
        for column, read in values.items():
            if np.isnan(read).any():
                raise table.error(int(np.isnan(read).argmax()), column, "is not a number")
        steps = values.get("step", values.get("block", np.zeros(len(table.lines)))).tolist()
        keys = list(zip(*(table.columns[name] for name in names), steps, strict=True))
        series = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        periods = self._placed(table, np.array([series[key] for key in keys])).tolist()
        rows = np.transpose([values[column] for column in numbers]).tolist()
        indices = {key: self._indices(table, names, key) for key in series}
        seen: dict[tuple[object, ...], int] = {}
        strays, known = defaultdict(list), list(self._known[names[-1]])
        for row, (key, period, line) in enumerate(zip(keys, periods, table.lines, strict=True)):
            if (found := indices[key]) is None:
                continue
            if period < 0:
                strays[known[found[-1]]].append(row)
            elif (first := seen.setdefault((key, period), line)) != line:
                detail = f"{file}, line {line} repeats {first}"
                self.findings.append(Finding(known[found[-1]], period, "duplicate", detail))
            else:
                yield _Row(found, period, tuple(rows[row]))
        for name, (row, *others) in strays.items():
            cited = table.place(row, "time").replace(str(path), file)
            more = f"; so it is with {counted(len(others), 'more row')}" if others else ""
            detail = f"{cited} starts none of the {self._periods}{more}"
            self.findings.append(Finding(name, None, "calendar", detail))

    def _indices(
        self, table: Table, kinds: list[str], key: tuple[Any, ...]
    ) -> tuple[int, ...] | None:
        indices = []
        for kind, cell in zip(kinds, key, strict=False):
            known, name = self._known[kind], restore_text(cell)
            if name not in known:
                hint = f"; {suggestion(name, known)}" if known else ""
                line = table.lines[table.columns[kind].index(cell)]
                cited = f"{Path(table.path).name}, line {line}"
                detail = f"{cited} has it, but the case has no such {_NOUNS.get(kind, kind)}{hint}"
                if (
                    finding := Finding(name or "(empty)", None, "name", detail)
                ) not in self.findings:
                    self.findings.append(finding)
                return None
            indices.append(known[name])
        return tuple(indices)

    def _placed(self, table: Table, series: Ints) -> Ints:
        """Return each row's period, or -1 where its time starts none."""
        starts, calendar = self._periods.starts, self._periods.calendar
        stamps = stamps_of(table, self._periods.first_day)
        if calendar.zone is None and stamps.has_offset.any():
            cause = "has an offset, but the case has a plain clock; set market.zone"
            raise table.error(int(stamps.has_offset.argmax()), "time", cause)
        is_plain = calendar.zone is None or stamps.has_offset.all()
        instants = stamps.utc if is_plain else place(stamps, calendar, series)
        position = np.searchsorted(starts, instants).clip(max=len(starts) - 1)
        return np.where(starts[position] == instants, position, -1)

    def _find(self, unit: int, period: int | None, rule: str, detail: str) -> None:
        self.findings.append(Finding(self._units[unit].name, period, rule, detail))


def stamps_of(table: Table, day: date | None) -> Stamps:
    """Read the times. The delivery day tells whether a spreadsheet's 09/03/2026 is in March."""
    for order in ("day-first", "month-first") if day else ():
        with suppress(InputError):
            stamps = read_stamps(replace(table, spelling=Spelling(date_order=order)))
            if (stamps.wall.astype("M8[D]") == np.datetime64(day)).any():
                return stamps
    return read_stamps(table)


def _is_bare_header(path: Path, columns: Sequence[str]) -> bool:
    """Tell whether a file has a header and no rows, which the table reader would refuse."""
    try:
        lines = list(islice(re.finditer(r"\w.*", read_text(path)), 2))
    except InputError:
        return False  # Reading it as a table names the cause.
    return len(lines) == 1 and set(columns) <= set(re.findall(r"\w+", lines[0][0].lower()))
