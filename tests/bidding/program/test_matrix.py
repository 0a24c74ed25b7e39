import numpy as np
import pyomo.core as pyo

from bidding.solvers.matrix import Matrix
from bidding.solvers.settings import Deadline


def test_repeated_variables_parameters_and_nested_sums_are_read_as_pyomo_means_them():
    model = pyo.ConcreteModel()
    model.x, model.size = pyo.Var(range(2)), pyo.Param(initialize=3, mutable=True)
    x, y = model.x.values()
    model.flat = pyo.Constraint(expr=x + 2 * x + model.size * y + model.size <= 10)
    model.nested = pyo.Constraint(expr=2 * (x - (y + 1)) >= 0)
    model.cancelled = pyo.Constraint(expr=x + y - x == 5)
    model.gain = pyo.Objective(expr=x + 4, sense=pyo.maximize)
    matrix = Matrix(model, Deadline(np.inf))
    assert matrix.rows.toarray().tolist() == [[3, 3], [2, -2], [0, 1]]
    assert np.transpose(matrix.row_bounds).tolist() == [[-np.inf, 7], [2, np.inf], [5, 5]]
    assert (matrix.objective.tolist(), matrix.offset) == ([1, 0], 4)
