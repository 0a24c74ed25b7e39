"""The units' limits and costs as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bidding.rules import Tick
from bidding.units import Unit
from forecasting.arrays import Bools, Floats
from forecasting.market.periods import Periods


@dataclass(frozen=True, eq=False)
class Fleet:
    """Arrays [unit, period]; costs are [unit, 1]. A unit that is off has limits of zero."""

    on: Bools
    p_min_mw: Floats
    p_max_mw: Floats
    fixed_cost: Floats
    linear_cost: Floats
    quadratic_cost: Floats

    @classmethod
    def of(cls, units: Sequence[Unit], periods: Periods) -> "Fleet":
        def column(key: str) -> Floats:
            return np.array([[getattr(unit, key)] for unit in units], dtype=float)

        on = np.empty((len(units), len(periods)), dtype=bool)
        for row, unit in zip(on, units, strict=True):
            row[:] = (
                unit.commitment == "on" if isinstance(unit.commitment, str) else unit.commitment
            )
        return cls(
            on,
            on * column("p_min_mw"),
            on * column("p_max_mw"),
            column("fixed_cost_eur_h"),
            column("linear_cost_eur_mwh"),
            column("quadratic_cost_eur_mw2h"),
        )

    def cost_rate(self, power_mw: Floats) -> Floats:
        """EUR an hour."""
        variable = (self.linear_cost + self.quadratic_cost * power_mw) * power_mw
        return self.on * self.fixed_cost + variable

    def marginal_cost(self, power_mw: Floats) -> Floats:
        return self.linear_cost + 2 * self.quadratic_cost * power_mw

    def within_ticks(self, tick: Tick) -> "Fleet":
        """The same fleet with its limits moved inward to powers that can be offered."""
        return replace(
            self,
            p_min_mw=tick.amount(tick.above(self.p_min_mw)),
            p_max_mw=tick.amount(tick.below(self.p_max_mw)),
        )
