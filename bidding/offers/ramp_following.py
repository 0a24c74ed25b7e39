"""What a unit really gives when it has sold more of a change than its ramps allow."""

import numpy as np

from bidding.problem.plan import Plan
from bidding.thermal.fleet import Fleet
from forecasting.common.arrays import Floats


class RampFollower:
    """Follows the power sold as closely as the ramps allow, while keeping each stop in reach."""

    def __init__(self, fleet: Fleet, plan: Plan) -> None:
        lowest, highest = fleet.envelope(plan.on)
        self._lowest = np.minimum(lowest, plan.floor_mw)
        self._highest = np.maximum(highest, plan.ceiling_mw)
        apart = np.where(plan.on & np.c_[np.zeros(len(plan.on), bool), plan.on[:, :-1]], 0, np.inf)
        self._up, self._down = fleet.ramps.up_mw[:, None] + apart, fleet.ramps.down_mw + apart

    def output(self, period: int, sold_mw: Floats, before_mw: Floats | float) -> Floats:
        """Return one period's output [unit, scenario], given that of the period before."""
        least = np.maximum(before_mw - self._down[:, period, None], self._lowest[:, period, None])
        most = np.minimum(before_mw + self._up[:, period, None], self._highest[:, period, None])
        return np.minimum(np.maximum(sold_mw, least), most)
