"""Order selection by backward elimination: terms are dropped while AIC or BIC improves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from forecasting.models.garch.estimation import Estimate, Estimator, standard_errors
from forecasting.models.garch.mean import LAG_GROUPS
from forecasting.models.garch.process import Process, Sample

_TRIED_LAGS = 3


def criteria(log_likelihood: float, parameters: int, count: int) -> dict[str, float]:
    penalties = {"aic": 2.0, "bic": float(np.log(count))}
    return {name: each * parameters - 2 * log_likelihood for name, each in penalties.items()}


def select_orders(
    largest: Estimate, estimator: Estimator, criterion: str
) -> tuple[Estimate, list[dict[str, Any]]]:
    """Return the chosen model, and the dropped terms with the criterion's gain from each."""
    sample = estimator.sample

    def score(found: Estimate) -> float:
        return criteria(found.point.log_likelihood, len(found.process.names), len(sample))[
            criterion
        ]

    best, dropped = largest, list[dict[str, Any]]()
    while True:
        smaller = (estimator.estimate(each) for each in _nested_candidates(best, sample))
        better = next((each for each in smaller if score(each) < score(best)), None)
        if better is None:
            return best, dropped
        terms = [name for name in best.process.names if name not in better.process.names]
        dropped.append({"terms": ", ".join(terms), "gain": score(best) - score(better)})
        best = better


def _nested_candidates(found: Estimate, sample: Sample) -> Iterator[Process]:
    """Yield the process without each of its least significant lags, then with lower orders."""
    process = found.process
    mean, variance, vector = process.mean, process.variance, found.point.vector
    t_ratios = process.named(
        np.nan_to_num(np.abs(vector) / standard_errors(process, sample, vector))
    )
    lags = [(group, lag) for group in LAG_GROUPS for lag in getattr(mean, group)]
    for group, lag in sorted(lags, key=lambda each: t_ratios[mean.name_of(*each)])[:_TRIED_LAGS]:
        kept: dict[str, Any] = {group: tuple(each for each in getattr(mean, group) if each != lag)}
        yield replace(process, mean=replace(mean, **kept))
    for fewer_arch, fewer_garch in ((0, 1), (1, 0), (1, 1)):
        arch, garch = variance.arch_order - fewer_arch, variance.garch_order - fewer_garch
        if arch >= 1 and garch >= 0:
            yield replace(process, variance=replace(variance, arch_order=arch, garch_order=garch))
