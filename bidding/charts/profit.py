"""The charts of what a bid earns: the spread of its profit, and what caution costs."""

from itertools import pairwise

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats
from forecasting.common.drawing import (
    BLUE,
    GREY,
    INK,
    LIGHT_BLUE,
    LIGHT_RED,
    RED,
    Axis,
    Drawing,
    Series,
)


def profit_chart(profits: Floats, probabilities: Floats, cvar: float, expected: float) -> Drawing:
    low, high = profits.min(), profits.max()
    margin = max(1 - (high - low), 0)  # A certain profit still needs a bar with some width.
    bins = int(np.clip(len(profits) // 2, 8, 40))
    chances, edges = np.histogram(
        profits, bins, (low - margin, high + margin), weights=probabilities
    )
    middles = (edges[:-1] + edges[1:]) / 2
    labels = [f"{_euros(start)} to {_euros(end)} EUR" for start, end in pairwise(edges)]
    bars = [
        Series("bars", name, middles, chances * which, colour, labels=labels, in_legend=False)
        for name, colour, which in [
            ("Loss", LIGHT_RED, middles < 0),
            ("Profit", LIGHT_BLUE, middles >= 0),
        ]
        if which.any()
    ]
    upright = np.array([0, 1.05 * chances.max()])
    marks = [
        Series("line", f"CVaR: {_euros(cvar)} EUR", np.full(2, cvar), upright, RED, dash="dash"),
        Series("line", f"Expected: {_euros(expected)} EUR", np.full(2, expected), upright, INK),
    ]
    x = Axis("Profit of the day, EUR", format="whole", grid=False)
    y = Axis("Probability", format="percent")
    return Drawing("profit", "Profit distribution", [*bars, *marks], x, y, stacked=True)


def frontier_chart(frontier: pd.DataFrame, own_weight: float) -> Drawing:
    weights, expected, cvar = frontier.to_numpy(dtype=float).T
    own, labels = weights == own_weight, [f"Weight {weight:g}" for weight in weights]
    series = [
        Series("line", "Other weights", cvar, expected, GREY, symbol="circle", labels=labels),
        Series("points", "These offers", cvar[own], expected[own], BLUE, width=13, symbol="circle"),
    ]
    x, y = (Axis(f"{name}, EUR", format="whole") for name in ("CVaR", "Expected profit"))
    return Drawing("frontier", "Profit against risk", series, x, y)


def _euros(amount: float) -> str:
    return f"{amount:z,.0f}".replace("-", "\N{MINUS SIGN}")
