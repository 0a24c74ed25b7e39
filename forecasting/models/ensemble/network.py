"""A small quantile-regression neural network, written in NumPy."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from forecasting.common.arrays import Floats

Float32s: TypeAlias = NDArray[np.float32]
_SMOOTHING_WIDTH = 0.04  # The pinball loss is smoothed at its kink, which steadies the steps.
_AVERAGING_RATE = 0.006
_BETA1, _BETA2 = 0.9, 0.99  # These are Adam's decay rates for the two moments.
_FLUSH_STEPS = 100  # Tiny values are set to zero this often, as subnormal numbers are slow.


class Network:
    """ReLU layers with a linear skip connection, trained by AdamW on the pinball loss.

    It forecasts with the running average of its weights, which is far steadier than their last
    value. Each output has its own quantile level.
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

    def saved(self) -> Float32s:
        return self.averaged

    def predict(self, features: Float32s) -> Float32s:
        return _forward(self._parts(self.averaged), features)[-1]

    def train(
        self,
        features: Float32s,
        targets: Float32s,
        batches: np.ndarray,
        learning_rate: float,
        weight_decay: float,
    ) -> None:
        """Take one optimiser step for each row of `batches`, which holds indices of samples."""
        gradient, work = np.zeros((2, len(self._weights)), dtype=np.float32)
        weights, momentum, variance = self._weights, self._momentum, self._variance
        parts, gradients = self._parts(weights), self._parts(gradient)
        for batch in batches:
            self._fill_gradient(parts, gradients, features[batch], targets[batch])
            self._steps += 1
            momentum *= _BETA1
            momentum += gradient
            variance *= _BETA2
            # The small term keeps an idle weight's sums from decaying into slow subnormal numbers.
            variance += np.multiply(gradient, gradient, out=work) + 1e-12
            bias_correction = (1 - _BETA2**self._steps) ** 0.5 / (1 - _BETA1**self._steps)
            np.divide(momentum, np.sqrt(variance, out=work), out=work)
            weights *= 1 - learning_rate * weight_decay
            weights -= learning_rate * bias_correction * work
            self.averaged += max(_AVERAGING_RATE, 2 / (self._steps + 1)) * (weights - self.averaged)
            if self._steps % _FLUSH_STEPS == 0:
                for values in (weights, momentum, self.averaged):
                    values[np.abs(values) < 1e-12] = 0

    def _fill_gradient(
        self,
        parts: list[Float32s],
        gradients: list[Float32s],
        features: Float32s,
        targets: Float32s,
    ) -> None:
        """Backpropagate the smoothed pinball loss of one batch into `gradients`."""
        *layers, outputs = _forward(parts, features)
        error = (
            np.clip((outputs - targets) / _SMOOTHING_WIDTH + self._levels, 0, 1) - self._levels
        ) / len(features)
        np.dot(features.T, error, out=gradients[-1])
        for depth in reversed(range(len(layers))):
            np.dot(layers[depth].T, error, out=gradients[2 * depth])
            error.sum(axis=0, out=gradients[2 * depth + 1])
            if depth:
                error = np.dot(error, parts[2 * depth].T)
                error *= layers[depth] > 0

    def _parts(self, flat: Float32s) -> list[Float32s]:
        """Split a flat vector into views of each layer's matrix and bias, then the skip matrix."""
        ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        pieces = np.split(flat, ends[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, self._shapes, strict=True)]


def _forward(parts: list[Float32s], features: Float32s) -> list[Float32s]:
    """Return the input, each hidden layer's activations, and the output."""
    layers = [features]
    for matrix, bias in zip(parts[:-3:2], parts[1:-3:2], strict=True):
        values = layers[-1] @ matrix
        values += bias
        layers.append(np.maximum(values, 0, out=values))
    return [*layers, layers[-1] @ parts[-3] + parts[-2] + features @ parts[-1]]
