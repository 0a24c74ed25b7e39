"""A small neural network that forecasts quantiles, in plain arrays."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from forecasting.common.arrays import Floats

Singles: TypeAlias = NDArray[np.float32]
_ROUNDED_WITHIN = 0.04  # The pinball loss is rounded at its tip, to steady the steps.
_AVERAGING_RATE = 0.006


class Network:
    """Rectified layers beside a linear shortcut, trained by AdamW on the pinball loss.

    It forecasts with the running average of its weights, which is far steadier than their last
    value. Each output has a quantile level of its own.
    """

    def __init__(self, sizes: Sequence[int], levels: Floats, random: np.random.Generator) -> None:
        self._shapes = [shape for a, b in pairwise(sizes) for shape in ((a, b), (b,))]
        self._shapes.append((sizes[0], sizes[-1]))
        self._levels = levels.astype(np.float32)
        count = sum(int(np.prod(shape)) for shape in self._shapes)
        self._weights, self._momentum, self._variance = np.zeros((3, count), dtype=np.float32)
        for matrix in self._parts(self._weights)[:-3:2]:
            matrix[:] = random.normal(0, len(matrix) ** -0.5, matrix.shape)
        self.averaged = self._weights.copy()
        self._steps = 0

    def predict(self, features: Singles) -> Singles:
        return _forward(self._parts(self.averaged), features)[-1]

    def train(
        self, features: Singles, targets: Singles, batches: np.ndarray, rate: float, decay: float
    ) -> None:
        """One step for each row of `batches`, which index the cases."""
        gradient, work = np.zeros((2, len(self._weights)), dtype=np.float32)
        weights, momentum, variance = self._weights, self._momentum, self._variance
        parts, slopes = self._parts(weights), self._parts(gradient)
        for batch in batches:
            self._fill_gradient(parts, slopes, features[batch], targets[batch])
            self._steps += 1
            momentum *= 0.9
            momentum += gradient
            variance *= 0.99
            # The small term keeps an idle weight's sums from decaying into slow subnormal numbers.
            variance += np.multiply(gradient, gradient, out=work) + 1e-12
            unbiased = (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
            np.divide(momentum, np.sqrt(variance, out=work), out=work)
            weights *= 1 - rate * decay
            weights -= rate * unbiased * work
            self.averaged += max(_AVERAGING_RATE, 2 / (self._steps + 1)) * (weights - self.averaged)
            if self._steps % 100 == 0:
                for values in (weights, momentum, self.averaged):
                    values[np.abs(values) < 1e-12] = 0

    def _fill_gradient(
        self, parts: list[Singles], slopes: list[Singles], features: Singles, targets: Singles
    ) -> None:
        *layers, outputs = _forward(parts, features)
        error = (
            np.clip((outputs - targets) / _ROUNDED_WITHIN + self._levels, 0, 1) - self._levels
        ) / len(features)
        np.dot(features.T, error, out=slopes[-1])
        for depth in reversed(range(len(layers))):
            np.dot(layers[depth].T, error, out=slopes[2 * depth])
            error.sum(axis=0, out=slopes[2 * depth + 1])
            if depth:
                error = np.dot(error, parts[2 * depth].T)
                error *= layers[depth] > 0

    def _parts(self, flat: Singles) -> list[Singles]:
        """Views: each layer's matrix and bias, and then the shortcut."""
        ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        pieces = np.split(flat, ends[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, self._shapes, strict=True)]


def _forward(parts: list[Singles], features: Singles) -> list[Singles]:
    layers = [features]
    for matrix, bias in zip(parts[:-3:2], parts[1:-3:2], strict=True):
        values = layers[-1] @ matrix
        values += bias
        layers.append(np.maximum(values, 0, out=values))
    return [*layers, layers[-1] @ parts[-3] + parts[-2] + features @ parts[-1]]
