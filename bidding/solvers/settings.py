"""What the user can tell the solver, and the clock that it must keep to."""

from dataclasses import dataclass
from time import monotonic
from typing import Annotated, ClassVar

from pydantic import Field

from forecasting.common.settings import Name, Number, Settings, word_among

# A relative gap alone could never close on a profit near zero.
NEGLIGIBLE_EUR = 1e-3


class SolverSettings(Settings):
    name: Name = "highs"
    gap: Annotated[Number, Field(ge=0, lt=1)] = 1e-6
    time_limit_s: Annotated[Number, Field(gt=0)] = 60.0
    formulation: Annotated[str, word_among("reduced", "extensive")] = "reduced"
    proves_gap: ClassVar[bool] = True

    def tolerance_eur(self, objective_eur: float) -> float:
        return max(self.gap * abs(objective_eur), NEGLIGIBLE_EUR)


class Sketching(SolverSettings):
    """Stops at a good plan, without the branching that would prove it the best."""

    proves_gap = False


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
        """An earlier deadline, after this part of the time that is left."""
        return Deadline.after(fraction * self.seconds_left)

    def check(self) -> None:
        if monotonic() >= self.at:
            raise TimeoutError
