"""Figures of charts, for a notebook or as files. Drawing them needs no browser or screen."""

import io
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forecasting.common.drawing import Drawing
from forecasting.common.errors import require_type, some_of, warn
from forecasting.common.matplotlib_axes import draw

# A figure is as wide as a paper's text, so that its letters print at their own size.
_WIDTH_IN, _HEIGHT_IN, _ROW_IN, _TALLEST_IN = 6.3, 3.4, 0.22, 30
_PAPER: dict[Any, Any] = {"font.size": 9, "savefig.dpi": 300, "svg.hashsalt": "gencobid"}
# Publishers refuse the Type 3 fonts that matplotlib embeds by default.
_EMBEDDING: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
# Without a date, the same figure gives the same bytes.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class ChartFigure(Figure):
    """A figure that a notebook shows once, and whose PDF a publisher accepts."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(_EMBEDDING):
            super().savefig(*arguments, **options)

    def _repr_mimebundle_(self, **_: object) -> dict[str, bytes]:
        from matplotlib import pyplot

        # The inline backend draws a cell's value, and would draw an open figure again after it.
        if "inline" in mpl.get_backend():
            pyplot.close(self)
            return {}
        return {"image/png": _stored(self, "png")}


def figure_of(drawings: Sequence[Drawing], ax: Axes | None) -> Figure:
    """Draw the first chart in `ax`, or else all of them in a new figure of pyplot's."""
    if ax is not None:
        require_type("ax", ax, Axes)
        draw(drawings[0], ax)
        figure = ax.get_figure(root=True)
        assert figure is not None
        return figure
    from matplotlib import pyplot

    columns = 1 if len(drawings) < 3 else 2
    # A tall chart has a row to itself, so that it does not stretch its neighbour.
    tall = [[each] for each in drawings if _height_in(each) > 1.5 * _HEIGHT_IN]
    usual = [each for each in drawings if [each] not in tall]
    rows = [usual[first : first + columns] for first in range(0, len(usual), columns)] + tall
    heights = [max(map(_height_in, row)) for row in rows]
    size = _WIDTH_IN * (columns if columns > 1 else 1.3), sum(heights)
    figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=ChartFigure)
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights, hspace=0.06)
    for number, row in enumerate(rows):
        for column, drawing in enumerate(row):
            draw(drawing, figure.add_subplot(grid[number, slice(None) if row in tall else column]))
    return figure


def figure_files(drawings: Mapping[str, Drawing], formats: Collection[str]) -> dict[str, bytes]:
    """Return each chart's file in each format, by name. The title is left to a paper's caption."""
    files: dict[str, bytes] = {}
    # A user's matplotlibrc is set aside, so that everyone gets the same files.
    with mpl.style.context(["default", _PAPER]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name, drawing in drawings.items():
            figure = ChartFigure((_WIDTH_IN, _height_in(drawing)), layout="constrained")
            draw(drawing, figure.add_subplot(), titled=False)
            # Each format would otherwise lay the figure out again.
            figure.draw_without_rendering()
            figure.set_layout_engine(None)
            files |= {f"{name}.{suffix}": _stored(figure, suffix) for suffix in formats}
    _pass_on(caught)
    return files


def _height_in(drawing: Drawing) -> float:
    longest_name = min(max(map(len, drawing.x.names), default=0), 48)
    for_slanted_names = 0.04 * max(longest_name - 10, 0)
    return min(max(_HEIGHT_IN, 1.3 + _ROW_IN * drawing.rows) + for_slanted_names, _TALLEST_IN)


def _stored(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=suffix, metadata=_UNDATED.get(suffix))
    return file.getvalue()


def _pass_on(caught: Sequence[warnings.WarningMessage]) -> None:
    """Repeat matplotlib's warnings, with one for all the letters that its font lacks."""
    lacking = set()
    for each in caught:
        if glyph := re.match(r"Glyph (\d+)", str(each.message)):
            lacking.add(chr(int(glyph[1])))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if lacking:
        warn(
            f"the figures' font lacks {some_of(sorted(lacking))}, which show as boxes; use other "
            "names, or save the charts from report.html"
        )
