"""Gradient-boosted regression trees under Huber's loss."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.ensemble.network import Float32s

_BINS = 32
_HUBER_THRESHOLD = 0.05
_SAMPLES_FOR_BINS = 3000


@dataclass(frozen=True, eq=False)
class Forest:
    """Trees of one depth, whose leaves are summed. `tree_kernels` describes the nodes' order."""

    features: Ints  # [tree, node]
    thresholds: Floats  # [tree, node]
    leaves: Floats  # [tree, leaf]
    samples: int  # The trees were grown on this many.

    @classmethod
    def boosted(
        cls,
        features: Float32s,
        targets: Floats,
        samples: Ints,
        candidates: Ints,
        depth: int,
        rate: float,
    ) -> "Forest":
        """Grow a tree for each row of `samples` and `candidates`, which index the `features`."""
        from forecasting.models.ensemble.tree_kernels import binned, grow

        drawn = np.sort(features[samples.ravel()[:_SAMPLES_FOR_BINS]], axis=0)
        # The last edge is there for a node that does not split.
        edges = np.ascontiguousarray(drawn[np.arange(1, _BINS + 1) * len(drawn) // _BINS - 1].T)
        edges[:, -1] = np.finfo(np.float32).max
        bins, residuals = binned(features, edges), targets.copy()
        chosen, cuts = np.zeros((2, len(samples), 2**depth), dtype=np.int64)
        leaves = np.zeros(chosen.shape)
        for tree in zip(samples, candidates, chosen, cuts, leaves, strict=True):
            grow(bins, _BINS, residuals, rate, _HUBER_THRESHOLD, *tree)
        return cls(chosen, edges[chosen, cuts].astype(float), leaves, len(targets))

    def saved(self) -> dict[str, object]:
        return vars(self)

    def predict(self, features: Float32s) -> Floats:
        """Return a prediction for each row of `features` [sample, feature]."""
        trees, width = np.arange(len(self.leaves)), self.leaves.shape[1]
        nodes = np.ones((len(features), len(trees)), dtype=int)
        for _ in range(width.bit_length() - 1):
            values = np.take_along_axis(features, self.features[trees, nodes], axis=1)
            nodes = 2 * nodes + (values > self.thresholds[trees, nodes])
        return np.asarray(self.leaves[trees, nodes - width].sum(axis=1))
