"""Any table of prices, long or wide. The CSV and Excel exports of most publishers are such."""

from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import PurePath

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, nearest, some_of
from forecasting.history.areas import area_of, area_prefix, choose_area
from forecasting.history.generic import vocabulary
from forecasting.history.generic.price_column import (
    PriceChoice,
    choose_price,
    holds_only_neighbours,
    is_about_something_else,
    taken_as_price,
)
from forecasting.history.generic.time_columns import TimeColumns, time_columns
from forecasting.history.generic.timing import timing_of
from forecasting.history.generic.wanted_rows import wanted_rows
from forecasting.history.oddities import HIGHEST_USUAL_PRICE
from forecasting.history.readings import ONE_PRICE_A_DAY, NotPricesError, Readings, Request
from forecasting.market.placing import ZONE_OPTION
from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.footers import without_footer
from forecasting.tables.money import StatedUnit, unit_columns
from forecasting.tables.numbers import holds_text, is_empty, read_numbers
from forecasting.tables.options import option
from forecasting.tables.table import Table, key_of
from forecasting.tables.text import words_of

_FEWEST_TO_JUDGE = 20


@dataclass(frozen=True)
class Publisher:
    """What is known of a table's publisher. The defaults are those of an ordinary table."""

    name: str = ""
    home: str | None = None  # This area is taken where no zone is given.
    clock: str | None = None  # Times that name no clock are on this one.
    is_day_first: bool = False


class PriceTableReader:
    """Reads a long table, with a row for each period, or a wide one, with a row for each day."""

    def __init__(self, table: Table, publisher: Publisher, request: Request) -> None:
        self.table, self.publisher, self.request = table, publisher, request
        self.name = str(table.path)
        self.stem = PurePath(self.name).name.split(".")[0]
        self.title = f"{self.stem} {table.title}"
        self.notes: list[str] = []
        self.areas: dict[str, str | None] = {}
        self.stated_unit = ""

    def read(self) -> Readings:
        request = self.request
        times = time_columns(self.table, request)
        times = replace(times, table=without_footer(times.table, times.main, request.tell))
        rows = wanted_rows(times, request, self.publisher.home)
        table, stated = rows.table, unit_columns(rows.table)
        times = replace(times, table=table, clock=times.clock or self.publisher.clock)
        self.stated_unit = " ".join(stated.values())
        self.title = f"{self.stated_unit} {self.title}"
        used = [*rows.used, *times.used, *stated]
        free = {key: heading for key, heading in table.headings.items() if key not in used}
        if times.periods:
            if others := [free[key][:40] for key in free if key not in times.periods]:
                request.tell(self.name, f"columns of no period are left out: {some_of(others)}")
            times, columns = self._wide_columns(times)
        else:
            columns = self._long_columns(table, free)
        if not columns:
            raise NotPricesError(self._why_no_price(free, times))
        areas = {key: self.areas.get(key) or rows.area for key in columns}
        has_values = reduce(np.logical_or, (~np.isnan(values) for values in columns.values()))
        timing = timing_of(times, has_values, request)
        layout = table.layout or f"{self.publisher.name or 'a'} table of {timing.description}"
        readings = Readings(self.name, layout, columns, timing, areas, rows.auctions)
        readings.notes = self.notes
        if "price" not in columns:
            readings.why_no_price = self._why_no_price(free, times)
            readings.could_be_price = not timing.is_daily and self._could_be_price(columns, free)
        elif timing.is_daily:
            raise NotPricesError(f"{self.name}: {ONE_PRICE_A_DAY}")
        else:
            # Covariates in the rows of the prices belong to them, even if the zone is another.
            readings.areas = self.areas | {"price": areas["price"] or self._area_in_header()}
            said = " ".join([self.title, *(table.columns[key][0] for key in used)])
            if vocabulary.names_another_market(said) and not request.options.column:
                cause = "its name, title or labels speak of another market than the day-ahead one"
                request.tell(self.name, f"is read as day-ahead prices, but {cause}")
        is_european = self.publisher.name or times.clock == CENTRAL_EUROPE
        readings.clock = CENTRAL_EUROPE if is_european else None
        return readings

    def _long_columns(self, table: Table, free: dict[str, str]) -> dict[str, Floats]:
        filled = {k: h for k, h in free.items() if not is_empty(table.columns[k])}
        numeric = {
            k: h for k, h in filled.items() if k == "price" or not holds_text(table.columns[k])
        }
        numeric = numeric or {k: h for k, h in filled.items() if vocabulary.names_a_price(h)}
        if "price" in free and not filled:
            raise InputError(f"{self.name}: the price column is empty")
        choice = choose_price(self.name, numeric, self.title, self.request, self.publisher.home)
        if text := [key for key in filled if key not in numeric]:
            self.request.tell(self.name, f"columns without numbers are left out: {some_of(text)}")
        others = [key for key in numeric if key not in (*choice.keys, *choice.left_out)]
        numbers = read_numbers(table, [*choice.keys, *others])
        columns = {"price": self._price(choice, numbers)} if choice.keys else {}
        self.areas["price"] = choice.area
        for key in others:
            name = vocabulary.covariate_name(free[key], self.publisher.name == "ENTSO-E") or key
            if len(numeric) == 1 and vocabulary.is_neutral(free[key]):
                name = key_of(self.stem) or key
            area = area_of(vocabulary.place_in(free[key]))
            name = area_prefix(area) + name if name in columns else name
            name = key if name in columns or name == "price" else name
            name = "other_price" if name == "price" else name
            columns[name], self.areas[name] = numbers[key], area
        return columns

    def _price(self, choice: PriceChoice, numbers: dict[str, Floats]) -> Floats:
        heading = self.table.headings[choice.keys[0]]
        prices = reduce(lambda a, b: np.where(np.isnan(a), b, a), (numbers[k] for k in choice.keys))
        if "column" not in self.request.used_options:
            if not vocabulary.names_a_price(heading):
                self._require_plausible(prices)
            is_guess = not choice.area and not vocabulary.plainly_names_a_price(heading)
            if is_guess and _look_like_codes(prices, is_alone=len(numbers) == 1):
                raise NotPricesError(
                    f"{self.name}: {heading[:60]!r} holds a constant, codes or a count, and not "
                    f"prices; name the column of prices ({option('column', 'NAME')})"
                )
        if choice.is_guess:
            self.request.tell(self.name, taken_as_price(choice.keys[0]))
        elif heading.lower() != "price":
            self.notes.append(f"prices from the column {heading[:80]!r}")
        return self._per_mwh(prices, heading)

    def _wide_columns(self, times: TimeColumns) -> tuple[TimeColumns, dict[str, Floats]]:
        """Turn a row for each day into a row for each period."""
        table, periods, width = times.table, times.periods, len(times.periods)
        values = np.column_stack(list(read_numbers(table, periods).values())).ravel()
        labels = [self.table.headings[key] for key in periods] * len(table.lines)
        days = [day for day in table.columns[times.main] for _ in range(width)]
        lines = np.repeat(table.lines, width).tolist()
        long = replace(table, columns={times.main: days, "period": labels}, lines=lines)
        # Columns for the autumn hour, or for quarter-hours, are empty on other days.
        is_unset = np.isnan(values).reshape(-1, width)
        is_spare = np.logical_and.accumulate(is_unset[:, ::-1], axis=1)[:, ::-1]
        is_spare = is_spare | (is_unset & (is_unset.mean(axis=0) > 0.5))
        if is_spare.all():
            raise InputError(f"{self.name}: the table holds no numbers")
        kept = ~is_spare.ravel()
        times, values = replace(times, table=long.where(kept), within="period"), values[kept]
        if is_about_something_else(self.title) and not self.request.options.unit:
            return times, {key_of(self.stem) or "value": values}
        self._require_plausible(values)
        return times, {"price": self._per_mwh(values, "")}

    def _could_be_price(self, columns: dict[str, Floats], free: dict[str, str]) -> bool:
        words = " ".join([*free.values(), *columns])
        is_other = vocabulary.names_a_quantity(words) or vocabulary.names_another_price(words)
        is_other |= vocabulary.names_a_price(words)  # It has a price column, which is empty.
        if len(columns) > 1 or is_other or is_about_something_else(self.title):
            return False
        (values,) = columns.values()
        return bool(np.nanmedian(values) <= HIGHEST_USUAL_PRICE) and not _look_like_codes(values)

    def _require_plausible(self, values: Floats) -> None:
        """Refuse numbers that no heading calls prices, if they are too high to be prices."""
        known = values[~np.isnan(values)]
        is_vouched_for = self.request.options.unit or vocabulary.names_a_price(self.table.title)
        if not is_vouched_for and (usual := np.median(known)) > HIGHEST_USUAL_PRICE:
            raise NotPricesError(
                f"{self.name}: nothing says that these numbers are prices, and at about {usual:g} "
                f"they do not look it; if they are, give {option('unit', 'EUR/MWh')}"
            )

    def _per_mwh(self, prices: Floats, heading: str) -> Floats:
        stated = StatedUnit(
            self.name, self.stated_unit, self.request.options.unit, self.table.title
        )
        prices, unit = stated.convert(prices, heading, partial(self.request.tell, self.name))
        if unit != "EUR/MWh":
            self.notes.append(f"converted from {unit}")
        return prices

    def _area_in_header(self) -> str | None:
        """Find the area in ENTSO-E's old export, which names it above an empty column."""
        labels = [h for h in self.table.headings.values() if words_of(h).startswith("bzn ")]
        is_named = len(labels) == 1
        return area_of(choose_area(self.name, labels, self.request)[0]) if is_named else None

    def _why_no_price(self, free: dict[str, str], times: TimeColumns) -> str:
        headings = [heading[:60] for heading in free.values()]
        if times.periods:
            return (
                f"{self.name}: is not a file of day-ahead prices, by its name or title; if it is, "
                f"give {option('unit', 'EUR/MWh')}"
            )
        if holds_only_neighbours(headings, zone := self.request.zone):
            cause = f"holds {some_of(headings)}, but no prices of {zone}"
            return f"{self.name}: {cause}; add those, or give the right zone ({ZONE_OPTION})"
        priced = [key for key in free if vocabulary.names_a_price(free[key])]
        if empty := [free[key] for key in priced if is_empty(self.table.columns[key])]:
            return f"{self.name}: the price column is empty ({empty[0][:60]!r})"
        close = [each for each in headings if nearest(each, ["price"]) and len(each) > 3]
        which = repr(close[0]) if close else "one of them"
        return (
            f"{self.name}: is not a file of day-ahead prices: no column is named as one. It has "
            f"{some_of(list(map(repr, headings))) or 'only times'}; if {which} holds the price, "
            f"name it ({option('column', 'NAME')})"
        )


def _look_like_codes(values: Floats, *, is_alone: bool = True) -> bool:
    """Tell whether numbers are single digits, a counter, or a constant beside other columns."""
    if len(known := values[~np.isnan(values)]) < _FEWEST_TO_JUDGE:
        return False
    is_counter = (known % 1 == 0).all() and (np.diff(known) == 1).mean() > 0.9
    return bool(np.isin(known, range(10)).all() or is_counter or not (is_alone or np.ptp(known)))
