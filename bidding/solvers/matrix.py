"""A linear Pyomo model as arrays, so that cuts and solutions pass in bulk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats, Ints

# HiGHS drops smaller coefficients, and other solvers are no better with them.
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Rows:
    """The constraints `coefficients` @ variables <= `limits`."""

    coefficients: sparse.csr_array
    limits: Floats

    def __len__(self) -> int:
        return len(self.limits)


class Matrix:
    """A linear Pyomo model in matrix form.

    It maximises `objective` @ x + `offset`, with `rows` @ x between `row_bounds`.
    """

    def __init__(self, model: pyo.ConcreteModel, deadline: Deadline) -> None:
        self.model = model
        self.variables: list[Any] = list(model.component_data_objects(pyo.Var))
        self._column_of = {id(variable): column for column, variable in enumerate(self.variables)}
        self.bounds = _infinite_where_none([variable.bounds for variable in self.variables])
        self.is_integer = np.array([variable.is_integer() for variable in self.variables])

        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        coefficients, constants = self._linear([objective.expr], deadline)
        self.objective, self.offset = coefficients.toarray()[0], float(constants[0])

        constraints = model.component_data_objects(pyo.Constraint, active=True)
        sides = [constraint.to_bounded_expression(True) for constraint in constraints]
        self.rows, constants = self._linear([body for _, body, _ in sides], deadline)
        lower, upper = _infinite_where_none([(low, high) for low, _, high in sides])
        self.row_bounds = lower - constants, upper - constants

    def columns(self, variable: Any, shape: tuple[int, ...] = ()) -> Ints:
        """Return the column of each entry of a Pyomo variable, or -1 where it has no entry."""
        columns = np.full(shape, -1)
        for index, entry in variable.items():
            columns[() if index is None else index] = self._column_of[id(entry)]
        return columns

    def sparse_rows(self, terms: Sequence[tuple[Ints, Floats]], limits: Floats) -> Rows:
        """Build a row for each limit. Each term gives every row one column and its coefficient."""
        columns = np.stack([columns for columns, _ in terms], axis=1)
        values = np.stack([values for _, values in terms], axis=1)
        return self._rows(columns, values, limits)

    def dense_row(self, terms: Sequence[tuple[Ints, Floats]], limit: float) -> Rows:
        """Build a single row from all the terms' columns and coefficients."""
        columns = np.concatenate([columns.ravel() for columns, _ in terms])
        values = np.concatenate([values.ravel() for _, values in terms])
        return self._rows(columns[None], values[None], np.array([limit]))

    def _rows(self, columns: Ints, values: Floats, limits: Floats) -> Rows:
        kept = np.abs(values) > _TINY
        entries = values[kept], (np.nonzero(kept)[0], columns[kept])
        return Rows(sparse.csr_array(entries, shape=(len(limits), len(self.variables))), limits)

    def _linear(self, sums: Sequence[Any], deadline: Deadline) -> tuple[sparse.csr_array, Floats]:
        starts, variables, values, constants = [0], [], [], []
        for terms in sums:
            deadline.check()
            if type(terms) is not LinearExpression:  # Most are, which spares this slow step.
                terms = generate_standard_repn(terms, quadratic=False)
                assert terms.is_linear()
            variables += terms.linear_vars
            values += terms.linear_coefs
            starts.append(len(values))
            constants.append(terms.constant)
        columns = [self._column_of[id(variable)] for variable in variables]
        shape = len(sums), len(self.variables)
        rows = sparse.csr_array((_numbers(values), columns, starts), shape)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        return rows, _numbers(constants)


def _numbers(values: Sequence[Any]) -> Floats:
    """Return numbers as an array, with the present value of any Pyomo parameter among them."""
    return np.array(
        [each if type(each) in (int, float) else pyo.value(each) for each in values], float
    )


def _infinite_where_none(
    bounds: Sequence[tuple[float | None, float | None]],
) -> tuple[Floats, Floats]:
    lower, upper = np.array(bounds, dtype=float).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
