"""The solver's settings, and the deadline that every step of a solve keeps to."""

from dataclasses import dataclass
from time import monotonic
from typing import Annotated

from pydantic import Field

from forecasting.common.settings import Name, Number, Settings, word_among

# A relative gap alone could never close on a profit near zero.
NEGLIGIBLE_EUR = 1e-3


class SolverSettings(Settings):
    """Which solver is used, and when its search ends."""

    name: Name = "highs"
    """A mixed-integer solver by its Pyomo name, such as "highs", "cbc" or "gurobi"."""
    gap: Annotated[Number, Field(ge=0, lt=1)] = 1e-6
    """The search ends once the best plan is proven to lie within this share of the optimum."""
    time_limit_s: Annotated[Number, Field(gt=0)] = 60.0
    """The seconds allowed for building and solving. After that, the best plan so far becomes the
    offers."""
    formulation: Annotated[str, word_among("reduced", "extensive")] = "reduced"
    """Either "reduced", whose size does not grow with the scenarios, or "extensive", which has an
    output for every scenario and serves as a check."""

    def tolerance_eur(self, objective_eur: float) -> float:
        return max(self.gap * abs(objective_eur), NEGLIGIBLE_EUR)


@dataclass(frozen=True)
class Deadline:
    at: float

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(self.at - monotonic(), 0)

    def share(self, fraction: float) -> "Deadline":
        """Return an earlier deadline, after this fraction of the time that is left."""
        return Deadline.after(fraction * self.seconds_left)

    def check(self) -> None:
        if monotonic() >= self.at:
            raise TimeoutError
