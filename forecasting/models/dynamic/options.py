"""The options that all dynamic factor models share, and the structure that they define."""

from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from forecasting.common.settings import Whole
from forecasting.models.dynamic.moving_level import MovingLevel
from forecasting.models.dynamic.structure import Structure
from forecasting.models.regression.options import ModelWithEffects

MOST_FACTORS = 8
_FEWEST_SAMPLE_DAYS = 28
FEWEST_REPLICATES = 20
_LEVEL_DAYS, _FEWEST_LEVEL_DAYS = 70, 28
Lags = Annotated[Whole, Field(ge=0, le=21)]
Differences = Annotated[Whole, Field(ge=0, le=2)]


def _count_or_auto(value: object) -> object:
    if value != "auto" and (isinstance(value, bool) or value not in range(1, MOST_FACTORS + 1)):
        raise ValueError(f'should be a whole number from 1 to {MOST_FACTORS}, or "auto"')
    return value


class FactorOptions(ModelWithEffects):
    """The options of a model in which a few dynamic factors drive the 24 hourly prices."""

    takes_gaps = True

    factors: Annotated[int | str, BeforeValidator(_count_or_auto)] = 2
    """The number of factors, from 1 to 8. "auto" takes one for each dynamic eigenvalue that
    explains at least 5% of the variance.
    """
    order: tuple[Lags, Differences, Lags] = (3, 0, 0)
    """The orders (p, d, q) of the factors' VARIMA, in days."""
    level_days: Annotated[Whole, Field(ge=0)] | None = None
    """The mean age of the days in the moving level: 28 or more, or 0 for a fixed level. The default
    is 70, or 0 with a unit root or `choose_unit_roots`.
    """
    constant: bool = False
    """Whether the factors have a constant. With a moving level or a unit root it is a drift."""
    zeros: tuple[str, ...] = ()
    """The names of constants, VARMA coefficients or loadings to hold at zero."""
    choose_unit_roots: bool = False
    """Whether to raise d, up to 2, while over a quarter of the specific components have a unit
    root.
    """
    harmonics: Annotated[Whole, Field(ge=0, le=6)] = 0
    """The number of yearly harmonics to remove first. Any above 0 need 365 days of prices."""
    specific_lags: Annotated[Whole, Field(ge=0, le=28)] = 14
    """The highest order of a specific component's autoregression, in days."""
    replicates: Annotated[Whole, Field(ge=0, le=10_000)] = 0
    """The number of bootstrap estimates of the parameters. Intervals need 20 or more."""
    prune: bool = False
    """Whether to refit without the constants and VARMA coefficients whose 95% bootstrap interval
    contains zero, until none is left.
    """
    bootstrap_seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the bootstrap's resampling."""
    most_steps: Annotated[Whole, Field(ge=1)] = 600
    """The limit on the optimiser's iterations in each stage of the estimation."""
    window_days: Annotated[Whole, Field(ge=28)] = 2192
    """The most days to fit on. The model needs its lags plus 28 days, and one season more for a
    moving level.
    """

    @field_validator("prune")
    @classmethod
    def _has_intervals(cls, prune: bool, info: ValidationInfo) -> bool:
        if prune and info.data.get("replicates", FEWEST_REPLICATES) < FEWEST_REPLICATES:
            raise ValueError(f"needs {FEWEST_REPLICATES} or more replicates to judge by")
        return prune

    @field_validator("level_days")
    @classmethod
    def _moves_slowly(cls, days: int | None) -> int | None:
        if days and days < _FEWEST_LEVEL_DAYS:
            raise ValueError(f"should be {_FEWEST_LEVEL_DAYS} or more, or 0 for a fixed level")
        return days

    @property
    def _level_season(self) -> int:
        return 1

    @property
    def _moving_level(self) -> MovingLevel:
        """The level, which is fixed by default if the factors carry it through a unit root."""
        has_unit_root = self.choose_unit_roots or len(self._structure(1).differencing) > 1
        days = _LEVEL_DAYS * (not has_unit_root) if self.level_days is None else self.level_days
        return MovingLevel(days, self._level_season)

    def _structure(self, factors: int) -> Structure:
        return Structure(24, factors, self.order, constant=self.constant, zeros=self.zeros)

    @property
    def _needed_days(self) -> int:
        structure = self._structure(1)
        needed = (
            structure.ar_lags + structure.ma_lags + _FEWEST_SAMPLE_DAYS + 2 * self.choose_unit_roots
        )
        return max(self._moving_level.first_day + needed, 365 * bool(self.harmonics))
