"""An LP as blocks of columns that are solved apart, with a price on each row that links them.

A simplex step in a large LP with linking rows costs about a hundred times one in a small block. So
it pays to find nearly right prices here, and to leave only the last steps to the whole LP.
"""

import highspy
import numpy as np
from scipy import sparse

from bidding.solvers.engine import SolveResult
from bidding.solvers.highs import HighsEngine, add_rows, new_lp, run_until, set_costs
from bidding.solvers.matrix import Matrix, Rows
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats, Ints

_Basis = highspy.HighsBasisStatus


class HighsBlocks:
    """The blocks of a matrix, whose linking rows must all have the form row @ x >= 0."""

    def __init__(self, matrix: Matrix, block_of_column: Ints) -> None:
        self._matrix = matrix
        is_member = block_of_column[:, None] == np.unique(block_of_column)
        self._is_member = sparse.csr_array(is_member)
        self._columns = [np.flatnonzero(each) for each in is_member.T]
        self._lps = [new_lp(*(each[own] for each in matrix.bounds)) for own in self._columns]
        self._block_of_row = self._share_out(matrix.rows, *matrix.row_bounds)
        self._linking = np.flatnonzero(self._block_of_row < 0)
        self._prices = np.zeros(len(self._linking))

    def add(self, rows: Rows) -> None:
        """Add rows to their blocks. One that spans blocks is left to the whole LP."""
        blocks = self._share_out(rows.coefficients, np.full(len(rows), -np.inf), rows.limits)
        self._block_of_row = np.append(self._block_of_row, blocks)

    def solve(self, prices: Floats, deadline: Deadline) -> SolveResult:
        """Maximise with the linking rows paid for at prices >= 0, which bounds the whole LP."""
        self._prices = prices
        gains = self._matrix.objective + prices @ self._matrix.rows[self._linking]
        point = np.zeros(len(gains))
        for lp, own in zip(self._lps, self._columns, strict=True):
            set_costs(lp, -gains[own])
            if run_until(lp, deadline) != highspy.HighsModelStatus.kOptimal:
                return SolveResult([], np.inf)
            point[own] = lp.getSolution().col_value
        return SolveResult([point], float(gains @ point) + self._matrix.offset)

    def hand_over_to(self, engine: HighsEngine) -> None:
        """Let an engine with the same rows go on from the last solution."""
        columns = np.empty(len(self._matrix.variables), dtype=object)
        rows = np.full(len(self._block_of_row), _Basis.kBasic, dtype=object)
        for number, (lp, own) in enumerate(zip(self._lps, self._columns, strict=True)):
            basis = lp.getBasis()
            columns[own], rows[self._block_of_row == number] = basis.col_status, basis.row_status
        priced = self._linking[self._prices > 0]
        rows[priced] = _Basis.kLower
        basis = highspy.HighsBasis()
        basis.col_status = [*columns, *[_Basis.kBasic] * len(priced)]
        basis.row_status, basis.valid, basis.alien = rows.tolist(), True, False
        engine.start_from(basis, priced, self._prices[self._prices > 0])

    def _share_out(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> Ints:
        """Give each block its own rows, and return each row's block, or -1 if it links some."""
        touches = (rows.astype(bool) @ self._is_member).toarray()
        blocks = np.where(touches.sum(axis=1) > 1, -1, touches.argmax(axis=1))
        for number in np.unique(blocks[blocks >= 0]):
            own = np.flatnonzero(blocks == number)
            add_rows(self._lps[number], lower[own], upper[own], rows[own][:, self._columns[number]])
        return blocks
