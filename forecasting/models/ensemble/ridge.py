"""A ridge regression with exponential forgetting, refitted every day."""

from dataclasses import dataclass

import numpy as np
import scipy

from forecasting.common.arrays import Floats

_DECAY = 0.5 ** (1 / 365)  # A day's weight halves in a year.
_PENALTY = 4.0


@dataclass(frozen=True, eq=False)
class RunningRidge:
    """The weighted sums X'X and X'y. All targets share X'X, so one solve serves them all."""

    gram: Floats
    moments: Floats

    @classmethod
    def unfitted(cls, features: int, targets: int) -> "RunningRidge":
        return cls(np.zeros((features, features)), np.zeros((features, targets)))

    def predict(self, features: Floats) -> Floats:
        """Return predictions [sample, target] for features [sample, feature]."""
        penalised = self.gram + _PENALTY * np.eye(len(self.gram))
        factor = scipy.linalg.cho_factor(penalised, overwrite_a=True, check_finite=False)
        solved = scipy.linalg.cho_solve(factor, features.T, check_finite=False)
        return np.asarray(solved.T @ self.moments)

    def updated(self, features: Floats, targets: Floats, weights: Floats) -> "RunningRidge":
        """Return the regression with one more day's samples added."""
        weighted = features.T * weights
        return RunningRidge(
            _DECAY * self.gram + weighted @ features, _DECAY * self.moments + weighted @ targets
        )
