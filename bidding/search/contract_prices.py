"""Prices for a MW of floor, at which units that decide alone just cover the contracts."""

import numpy as np

from bidding.problem.problem import Problem
from bidding.program.first_stage import pools_of
from forecasting.common.arrays import Floats

_FIRST_STEP_EUR_MWH = 4


class ContractPrices:
    """Lagrange multipliers of (11), moved by the spectral steps of Barzilai and Borwein.

    Each contract has a premium in each period, and so have all together. A unit's floor earns the
    premiums of what it may deliver. Any such prices give a bound, so they need not be the best.
    """

    def __init__(self, problem: Problem) -> None:
        eligible = problem.eligible & problem.due_mw.any(axis=1, keepdims=True)
        self._serves = np.unique(np.vstack([eligible, eligible.any(axis=0)]), axis=0)
        is_confined = ~(~self._serves @ eligible.T)  # No other unit may deliver such a contract.
        self._needed_mw = is_confined @ problem.due_mw
        self._first_units = [pool[0] for pool in pools_of(problem)]
        self._has_row = problem.eligible[:, self._first_units].T @ (problem.due_mw > 0)
        self._first_step_eur_mw = _FIRST_STEP_EUR_MWH * problem.periods.hours.max()
        self._premiums = np.zeros(self._needed_mw.shape)
        self._last: tuple[Floats, Floats, float] | None = None

    @property
    def by_row(self) -> Floats:
        """The price of each row (11), in EUR for a MW."""
        return np.asarray((self._serves[:, self._first_units].T @ self._premiums)[self._has_row])

    def adjust(self, floor_mw: Floats) -> None:
        """Raise the premiums where the floors that they drew are short, and lower the others."""
        short = self._needed_mw - self._serves @ floor_mw
        if self._last is None:
            rate = self._first_step_eur_mw / max(short.max(), 1)
        else:
            premiums_before, short_before, rate = self._last
            moved = self._premiums - premiums_before
            response = float(np.vdot(moved, short_before - short))
            rate = min(
                2 * rate, float(np.vdot(moved, moved)) / response if response > 0 else np.inf
            )
        self._last = self._premiums, short, rate
        self._premiums = np.maximum(self._premiums + rate * short, 0)
