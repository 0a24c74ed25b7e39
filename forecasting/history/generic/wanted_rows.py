"""Which rows of a table are those of the wanted place, market and auction."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from forecasting.common.arrays import Ints
from forecasting.history.areas import area_of, auction_among, choose_area, labels_named
from forecasting.history.generic.time_columns import TimeColumns
from forecasting.history.generic.vocabulary import says_day_ahead
from forecasting.history.readings import Request
from forecasting.tables.cells import TypedColumn
from forecasting.tables.headings import bare_words
from forecasting.tables.numbers import holds_text
from forecasting.tables.table import Table

_AREA_COLUMN = re.compile(
    r"(bidding |price |delivery |market )?(zone|area)( ?(code|name))?|pricearea|country( code)?"
    r"|pais|zona|land|geo ?name|bzn|map ?code|market|region|iso3 code|sistema"
)
# Both thresholds lie above the number of periods that clock changes repeat.
_FEWEST_SHARED_PERIODS, _LEAST_SHARED_SHARE = 23, 0.001


@dataclass
class WantedRows:
    """The rows that are left, the columns that were `used` to select them, and what those held."""

    table: Table
    used: list[str] = field(default_factory=list)
    area: str | None = None
    auctions: set[int] = field(default_factory=set)

    def keep(self, key: str, labels: Sequence[str]) -> None:
        self.used.append(key)
        if not set(cells := self.table.columns[key]) <= (kept := set(labels)):
            self.table = self.table.where([cell in kept for cell in cells])

    def labels(self, key: str) -> list[str]:
        return list(dict.fromkeys(self.table.columns[key]))


def wanted_rows(times: TimeColumns, request: Request, home: str | None) -> WantedRows:
    """Select by the columns whose headings are known, and then by any that still repeats times."""
    rows = WantedRows(times.table)
    free = [key for key in rows.table.headings if key not in times.used]
    texts = [key for key in free if holds_text(rows.table.columns[key])]
    named = [key for key in texts if labels_named(rows.labels(key), request.options.area)]

    def keep_one_place(key: str) -> None:
        labels = rows.labels(key)
        if len(labels) > 1 or not named or key in named:
            labels = choose_area(rows.table.path, labels, request, home, key)
        rows.keep(key, labels)
        rows.area = rows.area or area_of(labels[0])

    for key in dict.fromkeys([*named, *free]):
        words = bare_words(rows.table.headings[key])
        if key in named or (key in texts and _AREA_COLUMN.fullmatch(words)):
            keep_one_place(key)
        elif words == "contract type" and any(map(says_day_ahead, rows.labels(key))):
            rows.keep(key, list(filter(says_day_ahead, rows.labels(key))))
        elif words == "sequence" and (
            key in texts or len(rows.labels(key)) == 1 or _splitting(rows.table, times, [key])
        ):
            numbers = {label: _auction_in(label) for label in rows.labels(key)}
            rows.auctions = set(numbers.values())
            taken = auction_among(rows.auctions, request)
            rows.keep(key, [label for label in numbers if numbers[label] == taken])

    others = [key for key in dict.fromkeys([*texts, *free]) if key not in rows.used]
    if len(others) > 1 and (times.has_times_of_day or times.within or times.periods):
        for key in _splitting(rows.table, times, others)[:1]:
            keep_one_place(key)
    return rows


def _splitting(table: Table, times: TimeColumns, keys: list[str]) -> list[str]:
    """Return the columns whose labels tell apart rows of one time, as places and auctions do."""
    moments = _numbered(table.columns[times.main])
    if times.within:
        moments = pd.factorize(moments * len(moments) + _numbered(table.columns[times.within]))[0]
    rows_at = np.bincount(moments)
    fewest = max(min(_FEWEST_SHARED_PERIODS, len(rows_at) / 2), _LEAST_SHARED_SHARE * len(moments))

    def splits(cells: Sequence[str]) -> bool:
        labels = _numbered(cells)
        if len(pd.unique(moments * len(moments) + labels)) - len(rows_at) < fewest:
            return False
        # Prices differ between such rows too, but they are not a few whole numbers.
        return holds_text(cells) or (labels.max() < rows_at.max() and "".join(cells).isdigit())

    is_repeated = len(moments) - len(rows_at) >= fewest
    return [key for key in keys if is_repeated and splits(table.columns[key])]


def _numbered(cells: Sequence[str]) -> Ints:
    values = cells.values if isinstance(cells, TypedColumn) else np.array(cells, dtype=object)
    return np.asarray(pd.factorize(values, use_na_sentinel=False)[0])


def _auction_in(cell: str) -> int:
    return int(found[0]) if (found := re.search(r"[0-9]{1,3}", cell)) else 1
