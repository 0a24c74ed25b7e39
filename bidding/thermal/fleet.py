"""The units' limits, costs, switching rules and ramps together."""

from dataclasses import dataclass, replace

import numpy as np

from bidding.inputs.rules import Tick
from bidding.thermal.costs import Costs
from bidding.thermal.ramps import Ramps
from bidding.thermal.switching import Switching
from forecasting.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Fleet:
    """All the thermal units.

    The limits [unit, period] hold while a unit runs. They include derates and the ramp from
    midnight.
    """

    p_min_mw: Floats
    p_max_mw: Floats
    costs: Costs
    switching: Switching
    ramps: Ramps

    def __getitem__(self, units: Ints) -> "Fleet":
        return Fleet(*(part[units] for part in vars(self).values()))

    @property
    def has_choices(self) -> Bools:
        """Whether each unit has more to decide than its share of the contracts."""
        return self.switching.is_open | self.ramps.binding

    def envelope(self, on: Bools) -> tuple[Floats, Floats]:
        """Return the lowest and the highest outputs that can be run under a commitment."""
        return self.ramps.lowest(on, self.p_min_mw), self.ramps.highest(on, self.p_max_mw)

    def within_ticks(self, tick: Tick) -> "Fleet":
        """Return the same fleet with its limits moved inward to powers that can be offered."""
        p_min = tick.round_up(self.p_min_mw)
        return replace(
            self,
            p_min_mw=p_min,
            p_max_mw=np.maximum(tick.round_down(self.p_max_mw), p_min),
            ramps=self.ramps.within_ticks(tick, p_min[:, -1]),
        )
