"""What users' own models have in common."""

from dataclasses import dataclass
from os import PathLike

from forecasting.common.errors import InputError
from forecasting.models.base import FittedAsGiven, Specification


@dataclass(frozen=True, eq=False, repr=False)
class FittedOwn(FittedAsGiven[Specification]):
    def save(self, path: str | PathLike[str]) -> None:
        raise InputError(f"{path}: a forecast file or a class of your own cannot be saved")
