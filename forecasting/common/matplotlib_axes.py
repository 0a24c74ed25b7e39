"""Translate a `Drawing` for one pair of matplotlib's axes."""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from forecasting.common.drawing import GREY, GRID, HEAT_COLOURS, INK, Axis, Cells, Drawing, Series

_DASHES = {"solid": "-", "dash": "--", "dot": ":"}
_SYMBOLS = {"circle": "o", "diamond": "D", "square": "s", None: ""}
_POINTS_A_PIXEL = 0.75
_LETTER_WIDTH = 0.56  # This is the width of a typical letter, as a share of the font's size.
_SMALL = 0.9
_SHORT_NUMBER = len("10,000")
_LONGEST_LABEL, _MOST_IN_LEGEND, _MOST_SLANTED = 48, 24, 30


class _Numbers(ticker.Formatter):
    """Numbers in full, with their thousands marked and all with the same decimals."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        places = max(
            (len(f"{each:.10f}".rstrip("0").partition(".")[2]) for each in values), default=0
        )
        return [self.fix_minus(f"{value:z,.{places}f}") for value in values]


def draw(drawing: Drawing, ax: Axes, titled: bool = True) -> None:
    """Draw the chart in `ax`. Its fonts are those of matplotlib's settings."""
    right = ax.twinx() if drawing.right else ax
    shown = [series for series in drawing.series if len(series.x) and not series.hidden]
    keys = {series: _draw_series(series, right if series.on_right else ax) for series in shown}
    keys |= _draw_bars([series for series in shown if series.kind == "bars"], drawing.stacked, ax)
    if drawing.cells:
        _draw_cells(drawing.cells, ax)
    if drawing.remark:
        ax.text(0.5, 0.1, _text(drawing.remark), transform=ax.transAxes, ha="center")
    _set_axis(drawing.x, ax, "x")
    _set_axis(drawing.y, ax, "y")
    if drawing.right:
        _set_axis(drawing.right, right, "y")
    if any(series.x.dtype.kind == "M" for series in shown):
        _mark_times(ax)
    if not any(series.kind in ("points", "bars") or series.symbol for series in shown):
        ax.margins(x=0)
    for each in {ax, right}:
        each.spines[:].set(color=GREY, visible=not drawing.cells)
        each.spines[["top"] if drawing.right else ["top", "right"]].set_visible(False)
    listed = [(key, series.name) for series, key in keys.items() if key and series.in_legend]
    legend_pt = _add_legend(listed, ax)
    if titled:
        ax.set_title(_text(drawing.title, 70), loc="left", pad=6 + legend_pt, fontweight="bold")


def _draw_series(series: Series, ax: Axes) -> Artist | None:
    """Draw anything but bars, which share their places, and return its key for the legend."""
    x, y, base = series.x, series.y, 0 if series.base is None else series.base
    look: dict[str, Any] = {"color": series.colour, "alpha": series.opacity}
    size = _POINTS_A_PIXEL * series.width
    if series.kind == "bars":
        return None
    if series.kind == "band":
        # Without an edge, a spike of one day among years would be too thin to see.
        edge = 0.5 if series.opacity == 1 else 0
        return ax.fill_between(x, base, y, step=series.step or None, linewidth=edge, **look)
    if series.kind == "spans":
        ax.barh(y, x - base, 0.62, base, **look)
        return Patch(**look)
    look["marker"] = _SYMBOLS[series.symbol]
    if series.kind == "points":
        look |= {"linestyle": "", "markersize": 0.85 * size}
    else:
        look |= {"linestyle": _DASHES[series.dash], "linewidth": size, "markersize": 4}
        look["drawstyle"] = f"steps-{series.step}" if series.step else "default"
    return ax.plot(x, y, **look)[0]


def _draw_bars(bars: list[Series], stacked: bool, ax: Axes) -> dict[Series, Artist]:
    if not bars:
        return {}
    ax.xaxis.update_units(bars[0].x)  # type: ignore[no-untyped-call]
    # Times become numbers of days, so that their bars can be moved side by side.
    places = [ax.convert_xunits(each.x) for each in bars]  # type: ignore[no-untyped-call]
    slots = np.unique(np.concatenate(places))
    gaps = np.diff(slots)
    width = 0.85 * (gaps.min() if gaps.size else 1) / (1 if stacked else len(bars))
    top = np.zeros(len(slots))
    for number, (series, x) in enumerate(zip(bars, places, strict=True)):
        has = np.nan_to_num(series.y) != 0
        slot, heights = np.searchsorted(slots, x[has]), series.y[has]
        shift = 0 if stacked else width * (number - (len(bars) - 1) / 2)
        look: dict[str, Any] = {"facecolor": series.colour, "alpha": series.opacity}
        ax.bar(slots[slot] + shift, heights, width, bottom=top[slot], **look)
        top[slot] += heights * stacked
    return {each: Patch(facecolor=each.colour, alpha=each.opacity) for each in bars}


def _draw_cells(cells: Cells, ax: Axes) -> None:
    colours = HEAT_COLOURS if cells.faint < cells.strong else HEAT_COLOURS[::-1]
    low, high = sorted((cells.faint, cells.strong))
    rows, columns = cells.values.shape
    mesh = ax.pcolormesh(
        np.arange(columns + 1) - 0.5,
        np.arange(rows + 1) - 0.5,
        np.ma.masked_invalid(cells.values),
        cmap=LinearSegmentedColormap.from_list("heat", colours),
        vmin=low,
        vmax=high,
        edgecolors="white",
        linewidth=0.6,
    )
    ax.invert_yaxis()
    ax.tick_params(length=0)
    extend = "max" if (cells.values > high).any() else "neither"
    bar = ax.figure.colorbar(mesh, ax=ax, label=_text(cells.title), extend=extend, pad=0.02)
    bar.ax.spines[:].set_visible(False)
    depth = (cells.values - cells.faint) / (cells.strong - cells.faint)
    size = _font_pt() * (_SMALL if columns <= 8 else 0.7)
    for row, texts in enumerate(cells.texts):
        for column, text in enumerate(texts):
            colour = "white" if depth[row, column] > 0.55 else INK
            ax.text(column, row, _text(text), ha="center", va="center", color=colour, size=size)


def _set_axis(axis: Axis, ax: Axes, which: str) -> None:
    own = ax.xaxis if which == "x" else ax.yaxis
    own.set_label_text(_text(axis.title, 70))
    own.set_tick_params(color=GREY, labelsize=_SMALL * _font_pt())
    own.set_tick_params(gridOn=axis.grid, grid_color=GRID)
    ax.set_axisbelow(True)
    if axis.log:
        ax.set(**{f"{which}scale": "log"})
    if axis.ticks or axis.names:
        _set_ticks(axis, ax, which)
    elif axis.format == "percent":
        own.set_major_formatter(ticker.PercentFormatter(1))
    elif axis.log:
        own.set(major_locator=ticker.LogLocator(subs=(1, 2, 5)), minor_locator=ticker.NullLocator())
        own.set_major_formatter("{x:,g}")
    else:
        most: Any = 6 if axis.format == "whole" else "auto"
        # matplotlib leaves room for three or four digits, and sums of money have more.
        letters = len(f"{np.abs(ax.get_xlim()).max():,.0f}") if which == "x" else 0
        if letters > _SHORT_NUMBER:
            most = int(np.clip(_letters_across(ax) / (letters + 5), 2, 6))
        own.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]))
        own.set_major_formatter(_Numbers())
    if axis.limits:
        ax.set(**{f"{which}lim": axis.limits})
    elif axis.from_zero:
        ax.set_ylim(bottom=min(ax.dataLim.y0, 0))


def _set_ticks(axis: Axis, ax: Axes, which: str) -> None:
    """Label the ticks. Names that would collide are slanted, or thinned if they are times."""
    places = list(axis.ticks or range(len(axis.names)))
    labels = [_text(label, _LONGEST_LABEL) for label in axis.names or axis.ticks.values()]
    if which == "y":
        ax.set_yticks(places, labels)
        return
    fitting = _letters_across(ax) / (max(map(len, labels)) + 1.5)
    if every := 1 if axis.ticks or len(labels) <= fitting else axis.labelled_every(fitting):
        ax.set_xticks(places[::every], labels[::every])
    else:
        every = math.ceil(len(labels) / _MOST_SLANTED)
        slanted: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(places[::every], labels[::every], **slanted)


def _mark_times(ax: Axes) -> None:
    # The times are readings of the market's clock, which no setting of matplotlib's may shift.
    locator = dates.AutoDateLocator("UTC", minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M"]
    on_turning = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    in_corner = ["", "%Y", "%Y", "%Y", "%d %b %Y", "%d %b %Y"]
    formatter = dates.ConciseDateFormatter(  # type: ignore[no-untyped-call]
        locator, "UTC", formats, in_corner, on_turning
    )
    ax.xaxis.set(major_locator=locator, major_formatter=formatter)


def _add_legend(listed: list[tuple[Artist, str]], ax: Axes) -> float:
    """Put the legend above the axes, where it hides nothing, and return its height in points."""
    if not listed:
        return 0
    if (more := len(listed) - _MOST_IN_LEGEND) > 1:
        listed = [*listed[:_MOST_IN_LEGEND], (Patch(visible=False), f"and {more} more")]
    labels = [_text(name, _LONGEST_LABEL) for _, name in listed]
    lengths = np.array([len(label) + 6 for label in labels])

    def letters(columns: int) -> int:
        return sum(part.max() for part in np.array_split(lengths, columns))

    fitting = [n for n in range(1, len(labels) + 1) if letters(n) <= _letters_across(ax)]
    columns, size = max(fitting, default=1), _SMALL * _font_pt()
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "borderpad": 0.2}
    gaps = {"handlelength": 1.5, "handletextpad": 0.5, "columnspacing": 1.3, "labelspacing": 0.3}
    look: dict[str, Any] = {"ncols": columns, "frameon": False, "fontsize": size, **place, **gaps}
    ax.legend([key for key, _ in listed], labels, **look)
    return size * (1.35 * math.ceil(len(labels) / columns) + 0.3)


def _font_pt() -> float:
    return float(mpl.rcParams["font.size"])


def _letters_across(ax: Axes) -> float:
    # The axes are not laid out yet, and will grow by about a tenth.
    width_pt = 1.1 * 72 * ax.bbox.width / ax.figure.dpi
    return width_pt / (_LETTER_WIDTH * _SMALL * _font_pt())


def _text(text: str, longest: int = 200) -> str:
    """Keep a name as text: a dollar sign would start a formula, and SVG has no control codes."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > longest:  # Long names, such as paths, tend to differ at their ends.
        text = f"{text[: longest // 2]}\N{HORIZONTAL ELLIPSIS}{text[1 - longest // 2 :]}"
    return text.replace("$", r"\$")
