"""The models `dfa`, `seadfa` and `garch-seadfa`, and the steps of their fit."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, suggestion, warn
from forecasting.common.settings import Whole
from forecasting.history.price_history import PriceHistory
from forecasting.models.dynamic.options import MOST_FACTORS, Differences, FactorOptions, Lags
from forecasting.models.dynamic.selection import factors_by_eigenvalues, unit_root_share
from forecasting.models.dynamic.structure import DYNAMICS, Structure
from forecasting.models.dynamic.yearly import fit_yearly, yearly_terms

if TYPE_CHECKING:
    from forecasting.models.dynamic.fitted import FittedFactors

_MOST_UNIT_ROOT_SHARE = 0.25
_SeasonalLags = Annotated[Whole, Field(ge=0, le=4)]


class _DynamicFactors(FactorOptions):
    """A model in which a few dynamic factors drive the 24 hourly prices."""

    def fit(self, history: PriceHistory) -> "FittedFactors":
        """Estimate the model by maximum likelihood, and run the bootstrap if it has `replicates`.

        Parameters
        ----------
        history : PriceHistory
            The prices. The last `window_days` before its `next_day` are used. Gaps are treated as
            missing values, with a warning.

        Returns
        -------
        FittedFactors
            The fitted model. If the search did not converge, a warning says so and its `converged`
            is false.

        Raises
        ------
        InputError
            If there are too few complete days, a named covariate is missing, the transform is
            undefined for a price, or `zeros` names a parameter that cannot be held at zero.
        """
        # These import Numba, which is slow to load and which other models do not need.
        from forecasting.models.dynamic.bootstrap import Bootstrap, replicate
        from forecasting.models.dynamic.fitting import fit_process

        days = self._days_of(history)
        transform = self._fitted_transform(history, days)
        panel = self._panel(history, days, transform)
        effects = self._fitted_effects(history, days, panel)
        panel = panel - effects.past
        yearly = fit_yearly(days, panel, self.harmonics)
        panel = self._moving_level.departures(panel - yearly_terms(days, self.harmonics) @ yearly)
        structure = self._with_zeros_checked(self._structure(self._factor_count(panel)))

        process, found = fit_process(structure, panel, self.specific_lags, self.most_steps)
        while (
            self.choose_unit_roots
            and structure.order[1] < 2
            and unit_root_share(process.specifics) > _MOST_UNIT_ROOT_SHARE
        ):
            p, d, q = structure.order
            structure = replace(structure, order=(p, d + 1, q))
            process, found = fit_process(structure, panel, self.specific_lags, self.most_steps)
        replicates = np.zeros((0, len(found.vector)))
        while self.replicates:
            replicates = replicate(process, self.replicates, self.bootstrap_seed)
            bootstrap = Bootstrap(structure, found.vector, replicates)
            if not self.prune or not (insignificant := bootstrap.insignificant()):
                break
            structure = replace(structure, zeros=(*structure.zeros, *insignificant))
            process, found = fit_process(structure, panel, self.specific_lags, self.most_steps)
        if not found.converged:
            warn(
                f"{history.name}: {self.model} did not converge within most_steps = "
                f"{self.most_steps}; try fewer factors or lower orders"
            )
        estimates = effects.estimates | {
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
        return min(factors_by_eigenvalues(self._structure(1).differenced(panel)), MOST_FACTORS)

    def _with_zeros_checked(self, structure: Structure) -> Structure:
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
    """The dynamic factor model of Peña and Poncela, whose factors follow a non-seasonal VARIMA.

    Options are keyword arguments, and each field describes its own. docs/dynamic-factors.md has the
    equations.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    model: Literal["dfa"] = "dfa"
    """The model's name in case files and commands."""
    order: tuple[Lags, Differences, Lags] = (9, 0, 0)
    """The orders (p, d, q) of the factors' VARIMA, in days. The default spans over a week."""


class _SeasonalFactors(_DynamicFactors):
    seasonal_order: tuple[_SeasonalLags, Differences, _SeasonalLags] = (1, 0, 0)
    """The seasonal orders (P, D, Q) of the factors' VARIMA, in seasons."""
    season: Annotated[Whole, Field(ge=2, le=14)] = 7
    """The length of the season, in days."""

    @property
    def _level_season(self) -> int:
        return self.season

    def _structure(self, factors: int) -> Structure:
        plain = super()._structure(factors)
        return replace(plain, seasonal_order=self.seasonal_order, season=self.season)


class Seadfa(_SeasonalFactors):
    """The seasonal dynamic factor model of Alonso et al. (2011), for a day to a year ahead.

    The factors follow a multiplicative seasonal VARIMA. Options are keyword arguments, and each
    field describes its own. docs/dynamic-factors.md has the equations.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    model: Literal["seadfa"] = "seadfa"
    """The model's name in case files and commands."""


class GarchSeadfa(_SeasonalFactors):
    """`Seadfa` with ARCH(1) or GARCH(1,1) shocks in the factors (García-Martos et al., 2011).

    Options are keyword arguments, and each field describes its own. docs/dynamic-factors.md has the
    equations.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    model: Literal["garch-seadfa"] = "garch-seadfa"
    """The model's name in case files and commands."""
    volatility: Literal["arch", "garch"] = "garch"
    """The variance equation of each factor's shocks: "arch" or "garch"."""

    def _structure(self, factors: int) -> Structure:
        return replace(super()._structure(factors), volatility=self.volatility)
