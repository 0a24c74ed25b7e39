"""The variance equations' parameters, and where a search for them starts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

EQUATIONS = ("sgarch", "qgarch", "gjr", "egarch", "ngarch")
SGARCH, QGARCH, GJR, EGARCH, NGARCH = range(len(EQUATIONS))


@dataclass(frozen=True)
class Variance:
    """With both orders zero the variance is constant."""

    equation: str = "sgarch"
    arch_order: int = 0
    garch_order: int = 0
    in_mean: bool = False

    @property
    def is_asymmetric(self) -> bool:
        return self.equation != "sgarch"

    @property
    def reach(self) -> int:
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
        return f"{self.equation.upper()}{orders}{' in the mean' * self.in_mean}"

    def guesses(self, level: float) -> list[dict[str, float]]:
        """Plausible first-order parameters for shocks of this mean square."""
        if not self.arch_order:
            return [{"omega": level}]
        guesses = []
        for arch, garch in ((0.05, 0.93), (0.15, 0.8), (0.4, 0.55), (0.2, 0.0)):
            garch *= bool(self.garch_order)
            is_logarithmic = self.equation == "egarch"
            omega = np.log(level) * (1 - garch) if is_logarithmic else level * (1 - arch - garch)
            guesses.append({"omega": omega, "arch[1]": arch, "garch[1]": garch})
        return guesses

    def with_long_memory(self, first_order: dict[str, float]) -> list[dict[str, float]]:
        """Second-order parameters with a slow root that nearly cancels.

        That optimum has negative coefficients, and a search from zeros seldom gets there.
        """
        if min(self.arch_order, self.garch_order) < 2:
            return []
        slow, garch, asymmetry = 0.98, first_order["garch[1]"], first_order.get("asymmetry[1]", 0)
        return [
            first_order
            | {
                "omega": first_order["omega"] * (1 - slow),
                "arch[2]": -slow * first_order["arch[1]"],
                "asymmetry[2]": asymmetry * (1 if self.equation == "ngarch" else -slow),
                "garch[1]": garch + slow,
                "garch[2]": -slow * garch,
            }
        ]
