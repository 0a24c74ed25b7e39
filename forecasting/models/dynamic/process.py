"""An estimated factor model on a centred panel: its factors, residuals and simulations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.base import even_draws
from forecasting.models.dynamic.kernels import System, simulate_factors
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.selection import CrossCorrelation, cross_correlation
from forecasting.models.dynamic.specifics import filled_and_residuals, run_autoregressions
from forecasting.models.dynamic.structure import DYNAMICS, Structure

# These limit how far the residuals are scaled up when a sample is short or nearly degenerate.
_LEAST_SHOCK_EIGENVALUE = 0.01
_LEAST_FREEDOM_SHARE = 0.25
_MOST_VARIANCE_RATIO = 100


@dataclass(frozen=True, eq=False)
class _FilteredHistory:
    """The filter's estimates for each day, and the state's covariance on the last day."""

    system: System
    states: Floats
    covariance: Floats
    variance: Floats  # [day + 1, factor]
    shocks: Floats  # [day, factor]

    @classmethod
    def of(cls, likelihood: Likelihood, vector: Floats) -> "_FilteredHistory":
        system, _, run = likelihood.filter(vector)
        factor_covariance = run.gain[run.slot, :, : len(system.constant)]
        shocks = np.einsum("tab,tb->ta", factor_covariance, run.weighted_error)
        return cls(system, run.state, run.covariance[run.slot[-1]].copy(), run.variance, shocks)

    def factors_ahead(self, state_noise: Floats, draws: Floats) -> Floats:
        eigenvalues, eigenvectors = np.linalg.eigh(self.covariance)
        root = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)) @ eigenvectors.T
        states = self.states[-1] + state_noise @ root
        return simulate_factors(self.system, states, self.variance[-1], np.ascontiguousarray(draws))


@dataclass(frozen=True, eq=False)
class FactorProcess:
    structure: Structure
    vector: Floats
    panel: Floats
    specific_ar: Floats  # [lag, series]

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.structure, self.panel)

    @cached_property
    def past(self) -> _FilteredHistory:
        return _FilteredHistory.of(self.likelihood, self.vector)

    @property
    def parts(self) -> dict[str, Floats]:
        return self.structure.split(self.vector)

    @property
    def parameters(self) -> dict[str, float]:
        """The estimated parameters by name, with those that `zeros` holds at zero."""
        structure = self.structure
        named = zip(structure.names, self.vector.tolist(), structure.free, strict=True)
        return {name: value for name, value, free in named if free or name in structure.zeros}

    @property
    def factors(self) -> Floats:
        """The filtered factors [day, factor], each given the days up to its own."""
        return self.past.states[:, : self.structure.factors]

    @cached_property
    def specifics(self) -> Floats:
        """The specific components [day, series]: the panel less its common component."""
        return np.asarray(self.panel - self.factors @ self.parts["loading"].T)

    @cached_property
    def cross_correlation(self) -> CrossCorrelation:
        """The correlation between specific components that the model does not account for."""
        loading, variance = self.parts["loading"], self.parts["specific_variance"]
        # So many series pin the factors down that their error is nearly that of one day's fit.
        error = np.linalg.pinv(loading.T / variance @ loading)
        return cross_correlation(self.specifics, np.diag(variance) - loading @ error @ loading.T)

    @cached_property
    def residuals(self) -> tuple[Floats, Floats]:
        """The standardised factor shocks and the specific residuals, on the complete days.

        Filtered estimates vary less than the quantities they estimate, so both are scaled back up.
        """
        _, specific = filled_and_residuals(self.specifics, self.specific_ar)
        usable = np.asarray(np.isfinite(specific).all(axis=1))
        usable[: self.likelihood.skipped_days] = False
        shocks = (self.past.shocks / np.sqrt(self.past.variance[:-1]))[usable]
        shocks, specific = (each - each.mean(axis=0) for each in (shocks, specific[usable]))
        eigenvalues, eigenvectors = np.linalg.eigh(shocks.T @ shocks / len(shocks))
        whitened = (
            shocks
            @ eigenvectors
            / np.sqrt(np.maximum(eigenvalues, _LEAST_SHOCK_EIGENVALUE))
            @ eigenvectors.T
        )
        # Fitting the dynamics took some of the variance too (Stine's correction).
        free = self.structure.split(self.structure.free.astype(float))
        fitted = sum(free[name].sum() for name in ("constant", *DYNAMICS)) / self.structure.factors
        whitened /= np.sqrt(max(1 - fitted / len(shocks), _LEAST_FREEDOM_SHARE))
        filtered_variance = np.maximum(self.specifics[usable].var(axis=0), 1e-12)
        variance_ratio = np.clip(
            self.parts["specific_variance"] / filtered_variance, 1, _MOST_VARIANCE_RATIO
        )
        return whitened, specific * np.sqrt(variance_ratio)

    @property
    def day_ahead_errors(self) -> Floats:
        """The panel [day, series] less its forecast of the day before, after the skipped days."""
        _, specific = filled_and_residuals(self.specifics, self.specific_ar)
        errors = self.past.shocks @ self.parts["loading"].T + specific
        return np.asarray(errors[self.likelihood.skipped_days :])

    @property
    def day_ahead_sd(self) -> Floats:
        """The standard deviation [day, series] of the shocks, on the past days and the next."""
        common = self.past.variance @ self.parts["loading"].T ** 2
        return np.asarray(np.sqrt(common + self.parts["specific_variance"]))

    def variance_ahead(self, days: int) -> Floats:
        """Return the expected variance [day, factor] of the coming shocks."""
        persistence = self.parts["arch"] + self.parts["garch"]
        return np.asarray(
            1 + (self.past.variance[-1] - 1) * persistence ** np.arange(days)[:, None]
        )

    def expected(self, days: int) -> Floats:
        """Return the forecast [1, day, series] in which all future shocks are zero."""
        no_shocks = np.zeros((1, days, self.structure.factors))
        factors = self.past.factors_ahead(np.zeros((1, len(self.past.covariance))), no_shocks)
        return self._with_specifics(
            factors @ self.parts["loading"].T, np.zeros((1, days, self.structure.series))
        )

    def simulate(
        self, days: int, paths: int, random: np.random.Generator, replicates: Floats | None = None
    ) -> Floats:
        """Simulate the coming days [path, day, series] by resampling the residuals.

        With `replicates` of the parameters, the paths use them in turn. Each then starts from the
        state that the real panel gives under its own parameters.
        """
        noise = random.standard_normal((paths, len(self.past.covariance)))
        shocks, specific = self.residuals
        # Whole days are drawn, which keeps the dependence between hours. The two kinds of residual
        # are drawn independently: filtering correlates them, but the model does not.
        draws = [even_draws(len(shocks), paths, random) for _ in range(2 * days)]
        drawn, drawn_specific = np.transpose(draws[::2]), np.transpose(draws[1::2])
        vectors = (
            self.vector[None] if replicates is None or not len(replicates) else replicates[:paths]
        )
        likelihood = self.likelihood
        common = np.empty((paths, days, self.structure.series))
        for number, vector in enumerate(vectors):
            own = slice(number, None, len(vectors))
            past = (
                self.past
                if np.array_equal(vector, self.vector)
                else _FilteredHistory.of(likelihood, vector)
            )
            factors = past.factors_ahead(noise[own], shocks[drawn[own]])
            common[own] = factors @ self.structure.split(vector)["loading"].T
        return self._with_specifics(common, specific[drawn_specific])

    def _with_specifics(self, common: Floats, shocks: Floats) -> Floats:
        past, _ = filled_and_residuals(self.specifics, self.specific_ar)
        return common + run_autoregressions(past, self.specific_ar, shocks)

    def resampled_panel(self, random: np.random.Generator) -> Floats:
        """Draw a bootstrap panel, with the same first days and gaps as the real one."""
        kept, past, (shocks, specific) = self.likelihood.skipped_days, self.past, self.residuals
        days = len(self.panel) - kept
        drawn = shocks[random.integers(len(shocks), size=(1, days))]
        factors = simulate_factors(
            past.system, past.states[kept - 1 : kept], past.variance[kept], drawn
        )
        # Each series is resampled by itself. Whole days lack the part that the filter attributed
        # to the factors, so estimates from them would be biased.
        rows = random.integers(len(specific), size=(days, self.structure.series))
        own_shocks = np.take_along_axis(specific, rows, axis=0)[None]
        own = run_autoregressions(np.zeros(self.specific_ar.shape), self.specific_ar, own_shocks)
        resampled_panel = np.vstack(
            [self.panel[:kept], (factors @ self.parts["loading"].T + own)[0]]
        )
        return np.where(np.isnan(self.panel), np.nan, resampled_panel)
