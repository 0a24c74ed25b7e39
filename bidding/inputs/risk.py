"""How bad the bad days are, and how much they count."""

from typing import Annotated

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Floats
from forecasting.common.settings import Number, Settings, Whole


class Risk(Settings):
    """The bid maximises (1 - `cvar_weight`) x expected profit + `cvar_weight` x CVaR.

    CVaR is the mean profit over the worst 1 - `cvar_level` of the probability.
    """

    cvar_weight: Annotated[Number, Field(ge=0, le=1)] = 0.0
    cvar_level: Annotated[Number, Field(ge=0, lt=1)] = 0.95
    frontier_points: Annotated[Whole, Field(ge=0, le=21)] = 5

    def tail(self, profits: Floats, probabilities: Floats) -> Floats:
        """Each scenario's weight in the CVaR."""
        order = np.argsort(profits, kind="stable")
        weights = np.empty(len(profits))
        reached = np.minimum(probabilities[order].cumsum(), 1 - self.cvar_level)
        weights[order] = np.diff(reached, prepend=0) / reached[-1]
        return weights

    def cvar(self, profits: Floats, probabilities: Floats) -> float:
        return float(self.tail(profits, probabilities) @ profits)

    def premium_eur(self, profits: Floats, probabilities: Floats) -> float:
        """What the objective takes off the expected profit."""
        expected = float(probabilities @ profits)
        return self.cvar_weight * (expected - self.cvar(profits, probabilities))
