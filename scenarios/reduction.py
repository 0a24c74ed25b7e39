"""Fast forward selection (Heitsch and Römisch): a few weighted scenarios that stand for many."""

import heapq
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.common.held import Labelled
from scenarios.from_pandas import as_scenarios
from scenarios.scenario_set import ScenarioSet

_MOST_TO_REDUCE = 20_000  # Their distances take 1.6 GB.
_ROWS_PER_BLOCK = 500


@checks_types
def reduce_scenarios(scenarios: "ScenarioSet | Labelled", count: int) -> ScenarioSet:
    """Reduce a set of scenarios by fast forward selection (Heitsch and Römisch).

    Each round keeps the scenario that most lowers the expected distance to the nearest kept one.
    Each kept scenario then takes the probability of those nearest to it. Distance is the root mean
    square price difference over time.

    Parameters
    ----------
    scenarios : ScenarioSet or pandas.DataFrame
        The scenarios to reduce.
    count : int
        The number to keep. If there are no more than that, all are kept.

    Returns
    -------
    ScenarioSet
        At most `count` scenarios with their former names, and with `distance_lost` set.

    Raises
    ------
    InputError
        If `count` is below 1, or more than 20,000 scenarios would have to be reduced.
    """
    scenarios = as_scenarios(scenarios)
    if count < 1:
        raise InputError(f"the scenario count must be 1 or more, not {count}")
    if count >= len(scenarios):
        return replace(scenarios, distance_lost=0.0)
    require_reducible(len(scenarios))
    hours, probabilities = scenarios.periods.hours, scenarios.probabilities
    points = (scenarios.prices - scenarios.mean) * np.sqrt(hours / hours.sum())
    distances = _distances(points)
    kept = np.sort(_select(distances, probabilities, count))
    nearest = distances[kept].argmin(axis=0)
    weights = np.bincount(nearest, probabilities, len(kept)).astype(float)
    lost = probabilities @ np.linalg.norm(points - points[kept[nearest]], axis=1)
    kept, weights = kept[weights > 0], weights[weights > 0]
    names = [scenarios.names[index] for index in kept]
    return ScenarioSet(scenarios.periods, scenarios.prices[kept], weights, names, float(lost))


def require_reducible(count: int) -> None:
    if count > _MOST_TO_REDUCE:
        raise InputError(f"at most {_MOST_TO_REDUCE:,} scenarios can be reduced, not {count:,}")


def _distances(points: Floats) -> NDArray[np.float32]:
    distances, squares = np.empty((len(points),) * 2, np.float32), (points**2).sum(axis=1)
    for start in range(0, len(points), _ROWS_PER_BLOCK):
        block = slice(start, start + _ROWS_PER_BLOCK)
        squared_distances = squares[block, None] + squares - 2 * points[block] @ points.T
        distances[block] = np.sqrt(np.maximum(squared_distances, 0))
    np.fill_diagonal(distances, 0)
    return distances


def _select(distances: NDArray[np.float32], probabilities: Floats, count: int) -> list[int]:
    """Return the indices to keep, by lazy greedy selection.

    A scenario's gain can only fall as others are kept, so a stale gain is computed again only when
    it reaches the top of the heap.
    """
    kept = [int(np.argmin([probabilities @ row for row in distances]))]
    nearest = distances[kept[0]].copy()
    heap = [(-np.inf, index, 0) for index in range(len(probabilities)) if index != kept[0]]
    while len(kept) < count:
        _, index, kept_when_computed = heapq.heappop(heap)
        if kept_when_computed == len(kept):
            kept.append(index)
            np.minimum(nearest, distances[index], out=nearest)
        else:
            gain = float(probabilities @ np.maximum(nearest - distances[index], 0))
            heapq.heappush(heap, (-gain, index, len(kept)))
    return kept
