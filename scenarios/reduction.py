"""Fast forward selection (Heitsch and Römisch): a few weighted scenarios that stand for many."""

import heapq
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, require_type
from scenarios.scenario_set import ScenarioSet

_MOST_TO_REDUCE = 20_000  # Their distances take 1.6 GB.
_BLOCK = 500


def reduce_scenarios(scenarios: ScenarioSet, count: int) -> ScenarioSet:
    """Keep, one at a time, the scenario that brings the others nearest to a kept one. Each then
    takes the probability of those nearest to it. Distance is the root mean square over time."""
    require_type("scenarios", scenarios, ScenarioSet)
    if count < 1:
        raise InputError(f"the scenario count must be 1 or more, not {count}")
    if count >= len(scenarios):
        return replace(scenarios, distance_lost=0.0)
    if len(scenarios) > _MOST_TO_REDUCE:
        raise InputError(
            f"at most {_MOST_TO_REDUCE:,} scenarios can be reduced, not {len(scenarios):,}"
        )
    hours, chances = scenarios.periods.hours, scenarios.probabilities
    points = (scenarios.prices - scenarios.mean) * np.sqrt(hours / hours.sum())
    distances = _distances(points)
    kept = np.sort(_select(distances, chances, count))
    nearest = distances[kept].argmin(axis=0)
    weights = np.bincount(nearest, chances, len(kept)).astype(float)
    lost = chances @ np.linalg.norm(points - points[kept[nearest]], axis=1)
    kept, weights = kept[weights > 0], weights[weights > 0]
    names = [scenarios.names[index] for index in kept]
    return ScenarioSet(scenarios.periods, scenarios.prices[kept], weights, names, float(lost))


def _distances(points: Floats) -> NDArray[np.float32]:
    distances, squares = np.empty((len(points),) * 2, np.float32), (points**2).sum(axis=1)
    for start in range(0, len(points), _BLOCK):
        block = slice(start, start + _BLOCK)
        apart = squares[block, None] + squares - 2 * points[block] @ points.T
        distances[block] = np.sqrt(np.maximum(apart, 0))
    np.fill_diagonal(distances, 0)
    return distances


def _select(distances: NDArray[np.float32], chances: Floats, count: int) -> list[int]:
    """A scenario's gain can only fall as others are kept, so a stale gain is worked out again only
    when it comes to the top."""
    kept = [int(np.argmin([chances @ row for row in distances]))]
    nearest = distances[kept[0]].copy()
    waiting = [(-np.inf, index, 0) for index in range(len(chances)) if index != kept[0]]
    while len(kept) < count:
        _, index, as_of = heapq.heappop(waiting)
        if as_of == len(kept):
            kept.append(index)
            np.minimum(nearest, distances[index], out=nearest)
        else:
            gain = float(chances @ np.maximum(nearest - distances[index], 0))
            heapq.heappush(waiting, (-gain, index, len(kept)))
    return kept
