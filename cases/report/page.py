"""Render a report as one HTML file that needs no network."""

import math
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("cases.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["number"] = _number
    environment.filters["percent"] = _percent
    plotly = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    return environment.get_template(template).render(
        plotly=Markup(plotly), version=version("gencobid"), **values
    )


def _number(value: float, decimals: int = 0) -> str:
    if math.isnan(value):
        return ""
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{100 * share:.3g}%"
