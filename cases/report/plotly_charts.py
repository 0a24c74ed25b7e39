"""Translate a `Drawing` into the traces and layout that Plotly takes in a report."""

from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forecasting.common.arrays import runs
from forecasting.common.drawing import GRID, HEAT_COLOURS, INK, Axis, Cells, Drawing, Series

_SHAPES = {"": "linear", "pre": "vh", "post": "hv"}
_FORMATS = {"whole": ",.0f", "percent": ".0%"}
_DIGITS, _MOST_TIMES = 7, 10


def plotly_figure(drawing: Drawing) -> dict[str, Any]:
    """Return the figure as values for JSON, in which users' names are only text."""
    traces = [trace for series in drawing.series for trace in _traces(series, drawing)]
    layout: dict[str, Any] = {
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "font": {"size": 12, "color": INK},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
        | {"traceorder": "normal"},
        "barmode": "stack" if drawing.stacked else "group",
        "xaxis": _axis(drawing.x) | {"zeroline": False},
        "yaxis": _axis(drawing.y),
    }
    if drawing.x.names and (every := drawing.x.labelled_every(_MOST_TIMES)):
        layout["xaxis"] |= {"dtick": every}
    if drawing.right:
        side = {"overlaying": "y", "side": "right", "zeroline": False, "tickmode": "auto"}
        layout["yaxis2"] = _axis(drawing.right) | side
    if any(series.kind == "spans" for series in drawing.series):
        layout["barmode"] = "overlay"
    if drawing.cells:
        traces.append(_heat_map(drawing.cells, drawing))
        layout["yaxis"] = _axis(drawing.y) | {"autorange": "reversed"}
    remark = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.1, "showarrow": False}
    layout["annotations"] = [remark | {"text": _text(drawing.remark)}]
    return {"name": drawing.name, "data": traces, "layout": layout}


def _axis(axis: Axis) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "title": {"text": _text(axis.title), "standoff": 8},
        "showgrid": axis.grid,
        "gridcolor": GRID,
        "zeroline": not axis.ticks,
        "zerolinecolor": "#c5cdd5",
        "automargin": True,
        "fixedrange": True,
        "ticklabelstandoff": 3,
    }
    if axis.names:
        settings |= {"type": "category", "categoryarray": [_text(name) for name in axis.names]}
    if axis.log:
        settings["type"] = "log"
    if axis.ticks:
        texts = [_text(text) for text in axis.ticks.values()]
        settings |= {"tickvals": [float(place) for place in axis.ticks], "ticktext": texts}
    if axis.limits:
        settings["range"] = [float(end) for end in axis.limits]
    if axis.format:
        settings["tickformat"] = _FORMATS[axis.format]
    if axis.from_zero:
        settings["rangemode"] = "tozero"
    return settings


def _traces(series: Series, drawing: Drawing) -> list[dict[str, Any]]:
    names = drawing.x.names
    trace = {
        "name": _text(series.name),
        "x": [_text(names[place]) for place in series.x] if names else _listed(series.x),
        "y": _listed(series.y),
        "showlegend": series.in_legend,
        "opacity": 1 if series.kind == "band" else series.opacity,
        "legendgroup": _text(series.name),
        "visible": "legendonly" if series.hidden else True,
        "yaxis": "y2" if series.on_right else "y",
    }
    if series.labels:
        value = {"": ": %{y:,.2f}", "whole": ": %{y:,.0f}", "percent": ": %{y:.1%}"}
        trace["customdata"] = [_text(label) for label in series.labels]
        trace["hovertemplate"] = "%{customdata}" + value[drawing.y.format] * (not drawing.y.ticks)
    if series.kind == "bars":
        return [trace | {"type": "bar", "marker": {"color": series.colour}}]
    base = np.zeros(len(series.x)) if series.base is None else series.base
    if series.kind == "spans":
        span = {"base": _listed(base), "x": _listed(series.x - base), "orientation": "h"}
        return [trace | span | {"type": "bar", "width": 0.62, "marker": {"color": series.colour}}]
    line: dict[str, Any] = {
        "color": series.colour,
        "shape": _SHAPES[series.step],
        "dash": series.dash,
    }
    if series.kind == "band":
        colour = f"rgba{(*bytes.fromhex(series.colour[1:]), series.opacity)}"
        edge = trace | {"mode": "lines", "line": line | {"width": 0}}
        return _band(edge, _listed(base), colour)
    size = series.width if series.kind == "points" else 7
    marker = {"color": series.colour, "symbol": series.symbol or "circle", "size": size}
    mode = "markers" if series.kind == "points" else "lines+markers" if series.symbol else "lines"
    line["width"] = series.width
    return [trace | {"mode": mode, "line": line, "marker": marker}]


def _band(edge: dict[str, Any], low: list[Any], colour: str) -> list[dict[str, Any]]:
    """Shade each unbroken stretch by itself, because Plotly would fill across a gap."""
    traces: list[dict[str, Any]] = []
    known = np.array([None not in ends for ends in zip(low, edge["y"], strict=True)])
    for first, last in runs(known):
        part = {k: edge[k][first : last + 1] for k in ("x", "y", "customdata") if k in edge}
        upper: dict[str, Any] = {"fill": "tonexty", "fillcolor": colour}
        upper["showlegend"] = edge["showlegend"] and not traces
        traces += [
            edge | part | {"y": low[first : last + 1], "showlegend": False},
            edge | part | upper,
        ]
    return traces


def _heat_map(cells: Cells, drawing: Drawing) -> dict[str, Any]:
    low, high = sorted(map(float, (cells.faint, cells.strong)))
    colours = HEAT_COLOURS if cells.faint < cells.strong else HEAT_COLOURS[::-1]
    return {
        "type": "heatmap",
        "x": [_text(name) for name in drawing.x.names],
        "y": [_text(name) for name in drawing.y.names],
        "z": [_listed(row) for row in cells.values],
        "zmin": low,
        "zmax": high,
        "colorscale": [[place / (len(colours) - 1), each] for place, each in enumerate(colours)],
        "colorbar": {"title": {"text": _text(cells.title), "side": "right"}, "thickness": 12}
        | {"outlinewidth": 0},
        "text": [[_text(text) for text in row] for row in cells.texts],
        "texttemplate": "%{text}" if cells.texts else "",
        "hovertemplate": "%{y}, %{x}: %{z:.3g}<extra></extra>",
        "hoverongaps": False,
        "xgap": 2,
        "ygap": 2,
    }


def _listed(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, "m").tolist())
    known = np.isfinite(values)
    largest = np.abs(values[known]).max(initial=0) or 1
    decimals = int(np.clip(_DIGITS - np.ceil(np.log10(largest)), 2, 22))
    return list(np.where(known, values.round(decimals).astype(object), np.array(None)).tolist())


def _text(text: str) -> str:
    """Escape text, because Plotly reads tags and entities in its labels."""
    return escape(text, quote=False)
