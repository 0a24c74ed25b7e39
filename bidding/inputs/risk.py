"""The attitude to risk: the CVaR of the day's profit, and its weight in the objective."""

from typing import Annotated

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Floats
from forecasting.common.settings import Number, Settings, Whole


class Risk(Settings):
    """How much the worst days count.

    The bid maximises (1 - `cvar_weight`) x expected profit + `cvar_weight` x CVaR.
    """

    cvar_weight: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The weight of the CVaR in the objective, from 0 (risk neutral) to 1."""
    cvar_level: Annotated[Number, Field(ge=0, lt=1)] = 0.95
    """The CVaR is the mean profit over the worst 1 - `cvar_level` of the probability."""
    frontier_points: Annotated[Whole, Field(ge=0, le=21)] = 5
    """How many risk weights from 0 to 1 the frontier tries. With 0 it has only the bid's own."""

    def tail(self, profits: Floats, probabilities: Floats) -> Floats:
        """Return each scenario's weight in the CVaR. The scenarios are the profits' last axis."""
        order, weights = np.argsort(profits, kind="stable"), np.empty(profits.shape)
        reached = np.minimum(probabilities[order].cumsum(axis=-1), 1 - self.cvar_level)
        np.put_along_axis(weights, order, np.diff(reached, prepend=0) / reached[..., -1:], axis=-1)
        return weights

    def cvar(self, profits: Floats, probabilities: Floats) -> float:
        return float(self.tail(profits, probabilities) @ profits)

    def objective_eur(self, profits: Floats, probabilities: Floats) -> float:
        """Return the weighted sum of the expected profit and the CVaR."""
        premium = self.cvar_weight and self.premium_eur(profits, probabilities)
        return float(probabilities @ profits) - premium

    def premium_eur(self, profits: Floats, probabilities: Floats) -> float:
        """Return the risk premium: what the objective takes off the expected profit."""
        expected = float(probabilities @ profits)
        return self.cvar_weight * (expected - self.cvar(profits, probabilities))
