"""The parameters of the variance equations, and their starting values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

EQUATIONS = ("sgarch", "qgarch", "gjr", "egarch", "ngarch")
SGARCH, QGARCH, GJR, EGARCH, NGARCH = range(len(EQUATIONS))
_STARTING_ARCH_AND_GARCH = ((0.05, 0.93), (0.15, 0.8), (0.4, 0.55), (0.2, 0.0))
_SLOW_ROOT = 0.98


@dataclass(frozen=True)
class Variance:
    """The form of the variance equation. With both orders zero, the variance is constant."""

    equation: str = "sgarch"
    arch_order: int = 0
    garch_order: int = 0
    in_mean: bool = False
    stationary: bool = False

    @property
    def is_asymmetric(self) -> bool:
        return self.equation != "sgarch"

    @property
    def max_lag(self) -> int:
        return max(self.arch_order, self.garch_order, 1)

    @cached_property
    def names(self) -> list[str]:
        orders = {
            "arch": self.arch_order,
            "asymmetry": self.arch_order * self.is_asymmetric,
            "garch": self.garch_order,
        }
        terms = [f"{name}[{lag + 1}]" for name, order in orders.items() for lag in range(order)]
        return [*["in_mean"] * self.in_mean, "omega", *terms]

    def __str__(self) -> str:
        if not self.arch_order:
            return "constant"
        orders = f"({self.arch_order},{self.garch_order})"
        details = " in the mean" * self.in_mean + ", stationary" * self.stationary
        return f"{self.equation.upper()}{orders}{details}"

    def starting_values(self, mean_square: float) -> list[dict[str, float]]:
        """Return first-order guesses for shocks of this mean square, the slowest variance first."""
        starting_values = []
        for arch, garch in _STARTING_ARCH_AND_GARCH:
            garch *= bool(self.garch_order)
            is_logarithmic = self.equation == "egarch"
            omega = (
                np.log(mean_square) * (1 - garch)
                if is_logarithmic
                else mean_square * (1 - arch - garch)
            )
            starting_values.append({"omega": omega, "arch[1]": arch, "garch[1]": garch})
        return starting_values

    @staticmethod
    def with_slow_root(first_order: dict[str, float]) -> dict[str, float]:
        """Extend first-order estimates by a slow root that cancels on both sides of the equation.

        The optimum near that start has negative coefficients, and a search from zeros seldom finds
        it.
        """
        slow, garch = _SLOW_ROOT, first_order["garch[1]"]
        return first_order | {
            "omega": first_order["omega"] * (1 - slow),
            "arch[2]": -slow * first_order["arch[1]"],
            "asymmetry[2]": -slow * first_order.get("asymmetry[1]", 0),
            "garch[1]": garch + slow,
            "garch[2]": -slow * garch,
        }
