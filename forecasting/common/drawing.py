"""The one description of a chart, as plain data.

`figures.py` draws it with matplotlib, and the reports draw it with Plotly. Both only translate, so
every choice of what to show is made where the description is built.
"""

import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

from forecasting.common.arrays import Floats

INK, BLUE, GREY, RED = "#1c2733", "#1f6fb2", "#8794a1", "#b3372f"
LIGHT_BLUE, LIGHT_GREY, LIGHT_RED, GRID = "#9cc3e4", "#dfe4e9", "#dd9a95", "#edf0f3"
# These are mostly Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f5499", "#8c8c2b")
HEAT_COLOURS = ("#eef1f4", LIGHT_BLUE, BLUE, "#0b3560")
Dash = Literal["solid", "dash", "dot"]
Symbol = Literal["circle", "diamond", "square"]
_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis of numbers or of clock times. With `names`, its values are places in that list."""

    title: str = ""
    names: Sequence[str] = ()
    ticks: Mapping[float, str] = field(default_factory=dict)
    limits: tuple[float, float] | None = None
    format: Literal["", "whole", "percent"] = ""
    log: bool = False
    from_zero: bool = False
    grid: bool = True

    def labelled_every(self, most: float) -> int | None:
        """Space the labels so that `most` or fewer show, if they are clock times, days or months.

        Other names cannot be inferred from their neighbours, and give None.
        """
        if not all(re.fullmatch(r"\d+([:-]\d\d)+|\w{3} \d{4}", name) for name in self.names):
            return None
        steps = 1, 2, 3, 4, 6, 12, 24, 48
        return next((step for step in steps if len(self.names) <= step * most), len(self.names))


@dataclass(frozen=True, eq=False)
class Series:
    """One line, set of points, shaded band or set of bars.

    A band runs from `base` up to `y`. A span is a level bar at the height `y`, from `base` to `x`.
    """

    kind: Literal["line", "points", "band", "bars", "spans"]
    name: str
    x: NDArray[Any]
    y: Floats
    colour: str = BLUE
    base: Floats | None = None
    width: float = 1.5  # This is a line's width, or a point's size, in pixels.
    opacity: float = 1.0
    dash: Dash = "solid"
    symbol: Symbol | None = None  # A line has this at each of its points.
    step: Literal["", "pre", "post"] = ""  # A value holds before or after its own x.
    labels: Sequence[str] = ()  # A page shows these in place of x, under the pointer.
    in_legend: bool = True
    hidden: bool = False  # A page shows it when its name is clicked, and a figure leaves it out.
    on_right: bool = False


@dataclass(frozen=True, eq=False)
class Cells:
    """The values of a heat map, [row, column]. Colour deepens from `faint` to `strong`."""

    title: str
    values: Floats
    texts: Sequence[Sequence[str]]
    faint: float
    strong: float


@dataclass(frozen=True, eq=False)
class Drawing:
    """A chart's series and axes. `name` chooses it in `plot`, and names its file."""

    name: str
    title: str
    series: Sequence[Series]
    x: Axis
    y: Axis
    right: Axis | None = None
    stacked: bool = False
    cells: Cells | None = None
    remark: str = ""  # This is written across the chart, to explain why it is empty.
    note: str = ""
    rows: int = 0  # A chart with a row for each unit or model grows with their number.

    def drawing(self) -> "Drawing":
        return self


class Drawable(Protocol):
    def drawing(self) -> Drawing: ...


def name_from(title: str) -> str:
    """Make a name that is safe for a file, such as `cumulative_regret`."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z0-9]+", plain.lower().replace("'", ""))
    return "_".join(textwrap.wrap(" ".join(words) or "chart", _LONGEST_NAME)[0].split())


def by_name(charts: Sequence[Drawable]) -> dict[str, Drawing]:
    """Return the charts' drawings by name, with a number after any name that is repeated."""
    named: dict[str, Drawing] = {}
    for drawing in (chart.drawing() for chart in charts):
        name, number = drawing.name, 1
        while name in named:
            number += 1
            name = f"{drawing.name}_{number}"
        named[name] = drawing
    return named
