"""The options of `dfa`, `seadfa` and `garch-seadfa`, and the steps of their fit."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, suggestion, warn
from forecasting.common.settings import Whole
from forecasting.history.price_history import PriceHistory
from forecasting.models.dynamic.moving_level import MovingLevel
from forecasting.models.dynamic.selection import factors_by_eigenvalues, wandering_share
from forecasting.models.dynamic.structure import DYNAMICS, Structure
from forecasting.models.dynamic.yearly import fit_yearly, yearly_terms
from forecasting.models.hourly import HourlyModel

if TYPE_CHECKING:
    from forecasting.models.dynamic.fitted import FittedFactors

_MOST_FACTORS = 8
_SPARE_DAYS = 28
FEWEST_REPLICATES = 20
_MOST_WANDERING = 0.25
_LEVEL_DAYS, _FEWEST_LEVEL_DAYS = 70, 28
_Lags = Annotated[Whole, Field(ge=0, le=21)]
_Differences = Annotated[Whole, Field(ge=0, le=2)]
_Weeks = Annotated[Whole, Field(ge=0, le=4)]


def _count_or_auto(value: object) -> object:
    if value != "auto" and (isinstance(value, bool) or value not in range(1, _MOST_FACTORS + 1)):
        raise ValueError(f'should be a whole number from 1 to {_MOST_FACTORS}, or "auto"')
    return value


class _DynamicFactors(HourlyModel):
    takes_gaps = True

    factors: Annotated[int | str, BeforeValidator(_count_or_auto)] = 2
    order: tuple[_Lags, _Differences, _Lags] = (3, 0, 0)
    level_days: Annotated[Whole, Field(ge=0)] | None = None  # None goes by the unit roots.
    constant: bool = False
    zeros: tuple[str, ...] = ()
    choose_unit_roots: bool = False
    harmonics: Annotated[Whole, Field(ge=0, le=6)] = 0
    specific_lags: Annotated[Whole, Field(ge=0, le=28)] = 14
    replicates: Annotated[Whole, Field(ge=0, le=10_000)] = 0
    prune: bool = False
    bootstrap_seed: Annotated[Whole, Field(ge=0)] = 0
    most_steps: Annotated[Whole, Field(ge=1)] = 600
    window_days: Annotated[Whole, Field(ge=28)] = 2192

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
        """Factors with a unit root carry the level themselves, and a second one would add up."""
        has_unit_root = self.choose_unit_roots or len(self._structure(1).differencing) > 1
        days = _LEVEL_DAYS * (not has_unit_root) if self.level_days is None else self.level_days
        return MovingLevel(days, self._level_season)

    def _structure(self, factors: int) -> Structure:
        return Structure(24, factors, self.order, constant=self.constant, zeros=self.zeros)

    @property
    def _needed_days(self) -> int:
        structure = self._structure(1)
        needed = structure.ar_lags + structure.ma_lags + _SPARE_DAYS + 2 * self.choose_unit_roots
        return max(self._moving_level.first_day + needed, 365 * bool(self.harmonics))

    def fit(self, history: PriceHistory) -> "FittedFactors":
        # These bring in the compiler, which other models should not wait for.
        from forecasting.models.dynamic.bootstrap import Bootstrap, replicate
        from forecasting.models.dynamic.fitting import fit_process

        days = self._days_of(history)
        transform = self._fitted_transform(history, days)
        panel = self._panel(history, days, transform)
        yearly = fit_yearly(days, panel, self.harmonics)
        panel = self._moving_level.departures(panel - yearly_terms(days, self.harmonics) @ yearly)
        structure = self._checked(self._structure(self._factor_count(panel)))

        process, found = fit_process(structure, panel, self.specific_lags, self.most_steps)
        while (
            self.choose_unit_roots
            and structure.order[1] < 2
            and wandering_share(process.specifics) > _MOST_WANDERING
        ):
            p, d, q = structure.order
            structure = replace(structure, order=(p, d + 1, q))
            process, found = fit_process(structure, panel, self.specific_lags, self.most_steps)
        replicates = np.zeros((0, len(found.vector)))
        while self.replicates:
            replicates = replicate(process, self.replicates, self.bootstrap_seed)
            bootstrap = Bootstrap(structure, found.vector, replicates)
            if not self.prune or not (idle := bootstrap.insignificant()):
                break
            structure = replace(structure, zeros=(*structure.zeros, *idle))
            process, found = fit_process(structure, panel, self.specific_lags, self.most_steps)
        if not found.converged:
            warn(
                f"{history.name}: {self.model} did not converge within most_steps = "
                f"{self.most_steps}; try fewer factors or lower orders"
            )
        estimates = {
            "transform": asdict(transform),
            "yearly": yearly,
            "moving_level": asdict(self._moving_level),
            "structure": asdict(structure),
            "parameters": found.vector,
            "specific_ar": process.specific_ar,
            "replicates": replicates,
            "log_likelihood": found.log_likelihood,
            "converged": found.converged,
            "em_log_likelihoods": found.em_log_likelihoods,
        }
        return self._restored(history, estimates)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedFactors":
        from forecasting.models.dynamic.fitted import FittedFactors

        return FittedFactors(self, history, estimates)

    def _factor_count(self, panel: Floats) -> int:
        if isinstance(self.factors, int):
            return self.factors
        return min(factors_by_eigenvalues(self._structure(1).stationary(panel)), _MOST_FACTORS)

    def _checked(self, structure: Structure) -> Structure:
        allowed = [
            name
            for name in structure.names
            if name.partition("[")[0] in ("constant", "loading", *DYNAMICS)
        ]
        for name in self.zeros:
            if name not in allowed:
                raise InputError(
                    f"zeros: {self.model} has no {name!r} to hold at zero; "
                    f"{suggestion(name, allowed)}"
                )
        return structure


class Dfa(_DynamicFactors):
    """Factors that follow a VARIMA without a season (Peña and Poncela)."""

    model: Literal["dfa"] = "dfa"
    order: tuple[_Lags, _Differences, _Lags] = (9, 0, 0)


class _SeasonalFactors(_DynamicFactors):
    seasonal_order: tuple[_Weeks, _Differences, _Weeks] = (1, 0, 0)
    season: Annotated[Whole, Field(ge=2, le=14)] = 7

    @property
    def _level_season(self) -> int:
        return self.season

    def _structure(self, factors: int) -> Structure:
        plain = super()._structure(factors)
        return replace(plain, seasonal_order=self.seasonal_order, season=self.season)


class Seadfa(_SeasonalFactors):
    """Factors that follow a multiplicative seasonal VARIMA (Alonso et al.)."""

    model: Literal["seadfa"] = "seadfa"


class GarchSeadfa(_SeasonalFactors):
    """`Seadfa` with ARCH(1) or GARCH(1,1) shocks in the factors (García-Martos et al.)."""

    model: Literal["garch-seadfa"] = "garch-seadfa"
    volatility: Literal["arch", "garch"] = "garch"

    def _structure(self, factors: int) -> Structure:
        return replace(super()._structure(factors), volatility=self.volatility)
