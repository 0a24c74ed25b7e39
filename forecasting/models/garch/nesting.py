"""Which processes are special cases of which, and how their parameters carry over."""

from dataclasses import replace
from typing import Any

import numpy as np

from forecasting.models.garch.process import Process
from forecasting.models.garch.variance import Variance

# A higher order is built directly on this one, or the fits would number the product of the orders.
_HIGHEST_NESTED_ORDER = 3
# A polynomial with more lags than this is not built up from shorter ones, for want of time.
_MOST_NESTED_LAGS = 4


def with_shorter_means(process: Process) -> list[Process]:
    """List the process without its last regular lags, and without its last seasonal ones.

    The roots of an autoregression and its moving average can cancel in several ways, each a local
    maximum. A changing variance multiplies the fits, so with one the lags only go down to two.
    """
    mean, processes = process.mean, []
    fewest = 2 if process.variance.arch_order else 1
    for groups in (("ar", "ma"), ("seasonal_ar", "seasonal_ma")):
        count = max(len(getattr(mean, group)) for group in groups)
        if fewest < count <= _MOST_NESTED_LAGS:
            kept: dict[str, Any] = {group: getattr(mean, group)[: count - 1] for group in groups}
            processes.append(replace(process, mean=replace(mean, **kept)))
    return processes


def nested_in(process: Process) -> list[Process]:
    """List the largest special cases of a process that keep its mean, the nearest first."""
    variance, smaller = process.variance, []
    if variance.in_mean:
        smaller.append(replace(variance, in_mean=False))
    if variance.equation not in ("sgarch", "egarch"):
        smaller.append(replace(variance, equation="sgarch"))
    if variance.arch_order > 1:
        smaller.append(replace(variance, arch_order=_lower(variance.arch_order)))
    if variance.garch_order:
        smaller.append(replace(variance, garch_order=_lower(variance.garch_order)))
    if variance.arch_order and not smaller:
        smaller.append(Variance())
    processes = [replace(process, variance=each) for each in smaller]
    if process.innovations != "normal":
        processes.append(replace(process, innovations="normal"))
    return processes


def _lower(order: int) -> int:
    return min(order - 1, _HIGHEST_NESTED_ORDER)


def embedded(parameters: dict[str, float], smaller: Process, larger: Process) -> dict[str, float]:
    """Return the parameters at which `larger` is the process `smaller`."""
    if smaller.innovations != larger.innovations:
        parameters = parameters | {"shape": larger.distribution.normal_shape}
    elif larger.variance.equation == "egarch" and not smaller.variance.arch_order:
        parameters = parameters | {"omega": float(np.log(parameters["omega"]))}
    return larger.named(larger.vector(parameters))
