"""Charts of tables. A report shows them, and `plot` draws them, without knowing their source."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.common.arrays import Floats
from forecasting.common.drawing import (
    COLOURS,
    INK,
    Axis,
    Cells,
    Dash,
    Drawing,
    Series,
    Symbol,
    name_from,
)

_MOST_COLUMNS_WITH_TEXT = 12
_MOST_POINTS_IN_BOLD = 400


@dataclass(frozen=True, eq=False)
class Chart:
    """Each column of `data` is drawn against its index, as a line unless told otherwise.

    The index may hold numbers, times or names, and its own name is the title of the axis. `bands`
    gives, for a line's column, the columns of its low and high ends, which are shaded in its
    colour. With both `points` and `joined`, each column is a line through its own points.
    """

    title: str
    data: pd.DataFrame
    y_title: str = ""
    note: str = ""
    bars: bool = False
    points: bool = False
    steps: bool = False  # If true, a value is drawn flat back to the point before it.
    log_x: bool = False
    hidden: tuple[str, ...] = ()  # These columns appear only when their name is clicked.
    joined: bool = False  # If true, a line passes over missing values, and leaves no gap.
    bands: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    references: tuple[str, ...] = ()  # These columns, such as the real price, are black lines.
    name: str = ""  # This chooses it in `plot` and names its file. The default is from the title.

    def drawing(self) -> Drawing:
        x, axis = _along(self.data.index)
        return Drawing(
            self.name or name_from(self.title),
            self.title,
            sorted(self._series(x), key=lambda series: series.kind != "band"),
            replace(axis, log=self.log_x, grid=not self.bars),
            Axis(self.y_title),
            note=self.note,
        )

    def _series(self, x: NDArray[Any]) -> Iterator[Series]:
        ends = {end for band in self.bands.values() for end in band}
        columns = [(str(name), column) for name, column in self.data.items() if name not in ends]
        place = 0
        for name, column in columns:
            y = _numbers(column)
            kept = ~np.isnan(y) | (not (self.joined or self.steps))
            series = Series("line", name, x[kept], y[kept], INK, hidden=name in self.hidden)
            if len(x) > _MOST_POINTS_IN_BOLD:
                series = replace(series, width=1.1)
            if name not in self.references:
                series, place = self._styled(series, place), place + 1
            # An empty column still uses up its colour, so that a model has one colour throughout.
            if np.isnan(y).all():
                continue
            if name in self.bands:
                low, high = (_numbers(self.data[end])[kept] for end in self.bands[name])
                band = replace(series, kind="band", base=low, y=high, in_legend=False)
                yield replace(band, opacity=0.1 if name in self.references else 0.2)
            yield series

    def _styled(self, series: Series, place: int) -> Series:
        rounds, colour = divmod(place, len(COLOURS))
        series = replace(series, colour=COLOURS[colour])
        if self.bars:
            return replace(series, kind="bars", opacity=(1, 0.5, 0.25)[rounds % 3])
        symbol = get_args(Symbol)[place % 3] if self.points or len(series.x) == 1 else None
        if self.points and not self.joined:
            return replace(series, kind="points", symbol=symbol, width=10)
        dash = get_args(Dash)[rounds % 3]
        return replace(series, dash=dash, symbol=symbol, step="pre" if self.steps else "")


@dataclass(frozen=True, eq=False)
class HeatMap:
    """Each cell of `data` is coloured by its value, and a missing one is left blank.

    The names of the index and of the columns are the titles of the axes. `scale` gives the values
    with the faintest and the strongest colour, such as (0.1, 0) for p-values. A value beyond it
    takes the colour of the nearer end. The default is from the lowest value to the highest.
    """

    title: str
    data: pd.DataFrame
    value_title: str = ""
    note: str = ""
    scale: tuple[float, float] | None = None
    decimals: int = 3
    name: str = ""

    def drawing(self) -> Drawing:
        values = self.data.to_numpy(dtype=float, na_value=np.nan)
        known = values[np.isfinite(values)]
        faint, strong = self.scale or ((known.min(), known.max()) if known.size else (0, 1))
        has_room = values.shape[1] <= _MOST_COLUMNS_WITH_TEXT
        texts = [[self._text(value) for value in row] for row in values] if has_room else []
        x, y = (
            Axis(str(labels.name or ""), [str(label) for label in labels], grid=False)
            for labels in (self.data.columns, self.data.index)
        )
        cells = Cells(self.value_title, values, texts, faint, strong + (strong == faint))
        name, rows = self.name or name_from(self.title), len(values)
        return Drawing(name, self.title, [], x, y, cells=cells, note=self.note, rows=rows)

    def _text(self, value: float) -> str:
        least = 10.0**-self.decimals
        if 0 < value < least / 2:
            return f"<{least:.{self.decimals}f}"
        return f"{value:z,.{self.decimals}f}" if np.isfinite(value) else ""


def _along(index: "pd.Index[Any]") -> tuple[NDArray[Any], Axis]:
    """Return where each row lies on the horizontal axis, and that axis."""
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy("M8[m]"), Axis()
    title = str(index.name or "")
    if pd.api.types.is_numeric_dtype(index):
        return index.to_numpy(dtype=float), Axis(title)
    if index.inferred_type == "date":
        return _along(pd.DatetimeIndex(index))
    return np.arange(len(index)), Axis(title, [str(label) for label in index])


def _numbers(column: "pd.Series[Any]") -> Floats:
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)
