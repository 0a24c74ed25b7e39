"""The compiled loops of gradient boosting.

A tree is stored as a heap: node 1 is the root, and node n has the children 2n and 2n + 1. A sample
goes to the second child if its bin of the node's feature exceeds the node's bin.
"""

import numpy as np
from numpy.typing import NDArray

from forecasting.common.arrays import Floats, Ints
from forecasting.common.compiling import compiled

_PENALTY = 20.0  # A leaf's step is shrunk as if it had this many more samples without an error.


@compiled
def binned(features: NDArray[np.float32], edges: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Count the `edges` [feature, edge] below `features` [sample, feature], and transpose."""
    bins = np.empty((features.shape[1], len(features)), np.uint8)
    for row in range(len(features)):
        for column in range(len(edges)):
            below = 0
            for edge in range(edges.shape[1]):
                below += features[row, column] > edges[column, edge]
            bins[column, row] = below
    return bins


@compiled
def grow(
    bins: NDArray[np.uint8],
    bin_count: int,
    residuals: Floats,
    rate: float,
    threshold: float,
    samples: Ints,
    candidates: Ints,
    features: Ints,
    cuts: Ints,
    leaves: Floats,
) -> None:
    """Grow one tree on `samples` and the `candidates` among the `bins` [feature, sample].

    It fills `features` and `cuts` [node] and `leaves`, and takes its step off all `residuals`. The
    loss is Huber's with `threshold`, and each step is one of reweighted least squares.
    """
    count, width = len(samples), len(leaves)
    drawn = np.empty((len(candidates), count), np.uint8)
    for column in range(len(candidates)):
        for row in range(count):
            drawn[column, row] = bins[candidates[column], samples[row]]
    weights, pulls = np.empty(count), np.empty(count)
    for row in range(count):
        weights[row] = threshold / max(abs(residuals[samples[row]]), threshold)
        pulls[row] = weights[row] * residuals[samples[row]]
    nodes = np.ones(count, np.uint32)
    gains, columns = np.zeros(width), np.zeros(width, np.int64)
    sums = np.empty((2 * width, bin_count, 2))
    first = 1
    while first < width:
        for column in range(len(candidates)):
            sums[first : 2 * first].fill(0.0)
            for row in range(count):
                sums[nodes[row], drawn[column, row], 0] += pulls[row]
                sums[nodes[row], drawn[column, row], 1] += weights[row]
            for node in range(first, 2 * first):
                pull, weight, left_pull, left_weight = 0.0, 0.0, 0.0, 0.0
                for cut in range(bin_count):
                    pull += sums[node, cut, 0]
                    weight += sums[node, cut, 1]
                for cut in range(bin_count):
                    left_pull += sums[node, cut, 0]
                    left_weight += sums[node, cut, 1]
                    gain = left_pull**2 / (left_weight + _PENALTY)
                    gain += (pull - left_pull) ** 2 / (weight - left_weight + _PENALTY)
                    if gain > gains[node]:
                        gains[node], columns[node], cuts[node] = gain, column, cut
                features[node] = candidates[columns[node]]
        for row in range(count):
            node = nodes[row]
            nodes[row] = 2 * node + (drawn[columns[node], row] > cuts[node])
        first *= 2
    totals = np.zeros((width, 2))
    for row in range(count):
        totals[nodes[row] - width, 0] += pulls[row]
        totals[nodes[row] - width, 1] += weights[row]
    for leaf in range(width):
        leaves[leaf] = rate * totals[leaf, 0] / (totals[leaf, 1] + _PENALTY)
    # Taking all samples down a level at a time lets the processor work on many at once.
    nodes = np.ones(len(residuals), np.uint32)
    while nodes[0] < width:
        for row in range(len(nodes)):
            node = nodes[row]
            nodes[row] = 2 * node + (bins[np.uint32(features[node]), row] > cuts[node])
    for row in range(len(nodes)):
        residuals[row] -= leaves[nodes[row] - width]
