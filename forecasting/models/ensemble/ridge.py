"""A ridge regression with exponential forgetting."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from forecasting.common.arrays import Floats

_DECAY = 0.5 ** (1 / 365)  # A day's weight halves in a year.
_PENALTY = 4.0


@dataclass(frozen=True, eq=False)
class RunningRidge:
    """The weighted sums X'X and X'y, and the coefficients as they were last solved for.

    All targets share X'X, so one solve serves them all.
    """

    gram: Floats
    moments: Floats
    coefficients: Floats  # [feature, target]

    @classmethod
    def unfitted(cls, features: int, targets: int) -> "RunningRidge":
        return cls(np.zeros((features, features)), *np.zeros((2, features, targets)))

    def solved(self) -> "RunningRidge":
        penalised = self.gram + _PENALTY * np.eye(len(self.gram))
        factor = scipy.linalg.cho_factor(penalised, overwrite_a=True, check_finite=False)
        solution = scipy.linalg.cho_solve(factor, self.moments, check_finite=False)
        # A stored copy is in C order, and another order would round the predictions differently.
        return replace(self, coefficients=np.ascontiguousarray(solution))

    def predict(self, features: Floats) -> Floats:
        """Return predictions [sample, target] for features [sample, feature]."""
        return features @ self.coefficients

    def updated(self, features: Floats, targets: Floats, weights: Floats) -> "RunningRidge":
        """Return the regression with one more day's samples added to its sums."""
        weighted = features.T * weights
        gram = weighted @ features
        gram += _DECAY * self.gram
        return replace(self, gram=gram, moments=_DECAY * self.moments + weighted @ targets)
