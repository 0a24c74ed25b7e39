"""Costs given as lists of points, and the shapes that they must have."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from forecasting.common.settings import is_number

Points = tuple[tuple[float, float], ...]
# Points on one straight line, rounded to the cent, may bend the wrong way by this much an hour.
_ROUNDING = 0.0101


def _rising_points(value: Any, form: str, first: str) -> Points:
    def is_list(entry: Any) -> bool:
        return isinstance(entry, Iterable) and not isinstance(entry, str | Mapping)

    pairs = [list(entry) if is_list(entry) else [] for entry in value] if is_list(value) else []
    if not pairs or not all(len(pair) == 2 and all(map(is_number, pair)) for pair in pairs):
        raise ValueError(f"should be {form}")
    points = tuple((float(x), float(y)) for x, y in pairs)
    if points[0][0] < 0 or any(after <= before for (before, _), (after, _) in pairwise(points)):
        raise ValueError(f"the {first} should be 0 or more, and rise from each pair to the next")
    return points


def _convex_points(value: Any) -> Points:
    """Validate cost points, and drop those that only rounding puts above the convex hull."""
    form = "a list of [MW, amount an hour] pairs, such as [[100, 5200], [400, 19000]]"
    points = _rising_points(value, form, "MW")
    hull: list[tuple[float, float]] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    powers, amounts = np.transpose(points)
    excess = amounts - np.interp(powers, *np.transpose(hull))
    if excess.max() > _ROUNDING:
        before, worst, after = points[excess.argmax() - 1 :][:3]
        raise ValueError(
            f"is non-convex: the slope falls from {_slope(before, worst):.8g} to "
            f"{_slope(worst, after):.8g} a MWh at {worst[0]:g} MW, "
            "and the prices of an offer must rise"
        )
    return tuple(hull)


def _slope(first: tuple[float, float], second: tuple[float, float]) -> float:
    return (second[1] - first[1]) / (second[0] - first[0])


def _start_cost(value: Any) -> float | Points:
    if is_number(value):
        if value < 0:
            raise ValueError("should be 0 or more")
        return float(value)
    form = "a number, or [hours offline, EUR] pairs such as [[0, 9000], [12, 15000]]"
    points = _rising_points(value, form, "hours")
    if any(after < before for before, after in pairwise([0.0, *(cost for _, cost in points)])):
        raise ValueError("the costs should be 0 or more, and not fall as the unit cools")
    return points


CostPoints = Annotated[Points, BeforeValidator(_convex_points)]
StartCost = Annotated[float | Points, BeforeValidator(_start_cost)]
