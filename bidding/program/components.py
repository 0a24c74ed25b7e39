"""Index sets, sums and constraints for the Pyomo model, from masks and rules."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Bools

Rule = Callable[..., Any]


def index_set(mask: Bools) -> pyo.Set:
    """Return the Pyomo set of the indices at which a mask is true."""
    return pyo.Set(initialize=list(map(tuple, np.argwhere(mask).tolist())), dimen=mask.ndim)


def total(terms: Iterable[Any]) -> Any:
    """Return the sum of variables and their multiples, several times faster than `sum` does."""
    return LinearExpression(list(terms))


def rule_adder(model: pyo.ConcreteModel, deadline: Deadline) -> Callable[[Rule, pyo.Set], None]:
    """Return a function that adds a constraint under its rule's name, within the deadline."""

    def add(rule: Rule, indices: pyo.Set) -> None:
        constraint = pyo.Constraint(indices)
        model.add_component(rule.__name__, constraint)
        for index in indices:
            deadline.check()
            constraint[index] = rule(model, *index)

    return add
