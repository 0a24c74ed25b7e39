"""Which factor models are special cases of which, and how their parameters carry over."""

from dataclasses import replace

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.structure import Structure

# A higher order is built directly on this one, or the fits would number the product of the orders.
_HIGHEST_NESTED_ORDER = 3
# ARCH is a poor start for GARCH, since its persistence tends to end at the limit.
_SIMPLER = {"garch": ("constant", "arch"), "arch": ("constant",), "constant": ()}


def nested_in(structure: Structure) -> list[Structure]:
    """List the next special cases that have as many factors, with the best start first.

    A lower autoregressive order is not among them, since its likelihood counts more days.
    """
    smaller = [replace(structure, constant=False)] * structure.constant
    smaller += [replace(structure, volatility=each) for each in _SIMPLER[structure.volatility]]
    if structure.order[2]:
        smaller.append(replace(structure, order=_lower(structure.order)))
    if structure.seasonal_order[2]:
        smaller.append(replace(structure, seasonal_order=_lower(structure.seasonal_order)))
    return smaller


def _lower(order: tuple[int, int, int]) -> tuple[int, int, int]:
    p, d, q = order
    return p, d, min(q - 1, _HIGHEST_NESTED_ORDER)


def embedded(vector: Floats, smaller: Structure, larger: Structure) -> Floats:
    """Return the parameters at which `larger` is the model `smaller`."""
    known = dict(zip(smaller.names, vector, strict=True))
    return np.array([known.get(name, 0.0) for name in larger.names])
