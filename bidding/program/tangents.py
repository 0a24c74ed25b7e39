"""A convex loss in each unit and period, bounded from below by a growing set of tangents."""

from collections.abc import Callable

import numpy as np

from bidding.program.formulation import NEGLIGIBLE_EUR_H
from bidding.solvers.matrix import Matrix, Rows
from forecasting.common.arrays import Bools, Floats, Ints


class Tangents:
    """The tangent cuts of a convex loss f of each unit's power in each period.

    At a power k, the cut is forgone >= f(k) on + f'(k) (power - k on). Scaling by `on` makes it a
    perspective cut, which is also tight for a unit that is partly on.
    """

    def __init__(
        self,
        matrix: Matrix,
        columns: tuple[Ints, Ints, Ints],
        value: Callable[[Floats], Floats],
        slope: Callable[[Floats], Floats],
    ) -> None:
        self._matrix, self.value, self.slope = matrix, value, slope
        self.forgone, self.power, self._on = columns
        self._known: list[tuple[Floats, Floats]] = []

    def missed_at(self, point: Floats, power_mw: Floats) -> Floats:
        """Return by how much an LP solution understates each loss, in EUR an hour."""
        missed = point[self._on] * self.value(power_mw) - point[self.forgone]
        return np.where(self.forgone >= 0, missed, 0)

    def at(self, power_mw: Floats, where: Bools) -> Rows:
        """Return the tangents at these powers that tighten the earlier ones.

        They are recorded as known, so the caller must add them all to the model.
        """
        value, slope = self.value(power_mw), self.slope(power_mw)
        known = np.zeros(value.shape)
        for each_intercept, each_slope in self._known:
            np.maximum(known, each_intercept + each_slope * power_mw, out=known)
        new = where & (self.forgone >= 0) & (value > known + NEGLIGIBLE_EUR_H)
        intercept = value - slope * power_mw
        if new.any():
            self._known.append((intercept * new, slope * new))
        terms = [
            (self.forgone[new], -np.ones(new.sum())),
            (self.power[new], slope[new]),
            (self._on[new], intercept[new]),
        ]
        return self._matrix.sparse_rows(terms, np.zeros(new.sum()))
