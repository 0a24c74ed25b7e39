"""The base class of fitted models that the user supplies, which cannot be saved."""

from dataclasses import dataclass
from os import PathLike

from forecasting.common.errors import InputError
from forecasting.models.base import FittedAsGiven, Specification


@dataclass(frozen=True, eq=False, repr=False)
class FittedUserModel(FittedAsGiven[Specification]):
    def save(self, path: str | PathLike[str]) -> None:
        raise InputError(f"{path}: a forecast file or a class of your own cannot be saved")
