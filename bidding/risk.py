"""How bad the bad days are."""

from typing import Annotated

import numpy as np
from pydantic import Field

from forecasting.arrays import Floats
from forecasting.files.settings import Number, Settings


class Risk(Settings):
    """CVaR is the mean profit over the worst 1 - `cvar_level` of the probability."""

    cvar_level: Annotated[Number, Field(ge=0, lt=1)] = 0.95

    def cvar(self, profits: Floats, probabilities: Floats) -> float:
        order = np.argsort(profits)
        tail = np.diff(np.minimum(probabilities[order].cumsum(), 1 - self.cvar_level), prepend=0)
        return float(tail @ profits[order] / tail.sum())
