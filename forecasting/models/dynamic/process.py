"""An estimated factor model on a centred panel: its factors, its residuals and its futures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.base import even_draws
from forecasting.models.dynamic.kernels import System, run_ahead
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.specifics import fill_and_whiten, run_autoregressions
from forecasting.models.dynamic.structure import DYNAMICS, Structure


@dataclass(frozen=True, eq=False)
class _Past:
    """What the filter knows on each day; the covariance is that of the last day alone."""

    system: System
    states: Floats
    covariance: Floats
    variance: Floats  # [day + 1, factor]
    shocks: Floats  # [day, factor]

    @classmethod
    def of(cls, likelihood: Likelihood, vector: Floats) -> "_Past":
        system, _, run = likelihood.filter(vector)
        factor_covariance = run.gain[run.slot, :, : len(system.constant)]
        shocks = np.einsum("tab,tb->ta", factor_covariance, run.weighted_error)
        return cls(system, run.state, run.covariance[run.slot[-1]].copy(), run.variance, shocks)

    def factors_ahead(self, state_noise: Floats, draws: Floats) -> Floats:
        sizes, directions = np.linalg.eigh(self.covariance)
        root = directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T
        states = self.states[-1] + state_noise @ root
        return run_ahead(self.system, states, self.variance[-1], np.ascontiguousarray(draws))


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
    def past(self) -> _Past:
        return _Past.of(self.likelihood, self.vector)

    @property
    def parts(self) -> dict[str, Floats]:
        return self.structure.split(self.vector)

    @property
    def parameters(self) -> dict[str, float]:
        """Those that are estimated, and those held at zero by name."""
        structure = self.structure
        named = zip(structure.names, self.vector.tolist(), structure.free, strict=True)
        return {name: value for name, value, free in named if free or name in structure.zeros}

    @property
    def factors(self) -> Floats:
        """[day, factor], each given the days up to its own."""
        return self.past.states[:, : self.structure.factors]

    @cached_property
    def specifics(self) -> Floats:
        return np.asarray(self.panel - self.factors @ self.parts["loading"].T)

    @cached_property
    def residuals(self) -> tuple[Floats, Floats]:
        """Of the factors, standardised, and of the specific components, on the complete days.

        The filter's estimates vary less than what they estimate, so both are scaled back up.
        """
        _, specific = fill_and_whiten(self.specifics, self.specific_ar)
        usable = np.asarray(np.isfinite(specific).all(axis=1))
        usable[: self.likelihood.skipped_days] = False
        shocks = (self.past.shocks / np.sqrt(self.past.variance[:-1]))[usable]
        shocks, specific = (each - each.mean(axis=0) for each in (shocks, specific[usable]))
        sizes, directions = np.linalg.eigh(shocks.T @ shocks / len(shocks))
        whitened = shocks @ directions / np.sqrt(np.maximum(sizes, 0.01)) @ directions.T
        # Fitting the dynamics took some of the variance too (Stine's correction).
        free = self.structure.split(self.structure.free.astype(float))
        fitted = sum(free[name].sum() for name in ("constant", *DYNAMICS)) / self.structure.factors
        whitened /= np.sqrt(max(1 - fitted / len(shocks), 0.25))
        seen_variance = np.maximum(self.specifics[usable].var(axis=0), 1e-12)
        growth = np.clip(self.parts["specific_variance"] / seen_variance, 1, 100)
        return whitened, specific * np.sqrt(growth)

    def variance_ahead(self, days: int) -> Floats:
        """[day, factor]: the expected variance of the coming shocks."""
        persistence = self.parts["arch"] + self.parts["garch"]
        return np.asarray(
            1 + (self.past.variance[-1] - 1) * persistence ** np.arange(days)[:, None]
        )

    def expected(self, days: int) -> Floats:
        """[1, day, series]: the future without any shock."""
        none = np.zeros((1, days, self.structure.factors))
        factors = self.past.factors_ahead(np.zeros((1, len(self.past.covariance))), none)
        return self._with_specifics(
            factors @ self.parts["loading"].T, np.zeros((1, days, self.structure.series))
        )

    def futures(
        self, days: int, paths: int, random: np.random.Generator, replicates: Floats | None = None
    ) -> Floats:
        """[path, day, series]. With `replicates` of the parameters, the paths take turns with them,
        and each starts from the state that the real days give under its own."""
        noise = random.standard_normal((paths, len(self.past.covariance)))
        shocks, specific = self.residuals
        # Whole days are drawn, which keeps the dependence between hours. The two kinds of residual
        # are drawn apart: the filter ties them, but the model does not.
        draws = [even_draws(len(shocks), paths, random) for _ in range(2 * days)]
        drawn, drawn_apart = np.transpose(draws[::2]), np.transpose(draws[1::2])
        vectors = (
            self.vector[None] if replicates is None or not len(replicates) else replicates[:paths]
        )
        likelihood = self.likelihood
        common = np.empty((paths, days, self.structure.series))
        for number, vector in enumerate(vectors):
            own = slice(number, None, len(vectors))
            past = (
                self.past if np.array_equal(vector, self.vector) else _Past.of(likelihood, vector)
            )
            factors = past.factors_ahead(noise[own], shocks[drawn[own]])
            common[own] = factors @ self.structure.split(vector)["loading"].T
        return self._with_specifics(common, specific[drawn_apart])

    def _with_specifics(self, common: Floats, shocks: Floats) -> Floats:
        past, _ = fill_and_whiten(self.specifics, self.specific_ar)
        return common + run_autoregressions(past, self.specific_ar, shocks)

    def replica(self, random: np.random.Generator) -> Floats:
        """Another panel that the model could have given, with the same first days and gaps."""
        kept, past, (shocks, specific) = self.likelihood.skipped_days, self.past, self.residuals
        days = len(self.panel) - kept
        drawn = shocks[random.integers(len(shocks), size=(1, days))]
        factors = run_ahead(past.system, past.states[kept - 1 : kept], past.variance[kept], drawn)
        # Each series by itself: whole days lack the part that the filter took for the factors, and
        # estimates from them would be biased.
        rows = random.integers(len(specific), size=(days, self.structure.series))
        own_shocks = np.take_along_axis(specific, rows, axis=0)[None]
        own = run_autoregressions(np.zeros(self.specific_ar.shape), self.specific_ar, own_shocks)
        replica = np.vstack([self.panel[:kept], (factors @ self.parts["loading"].T + own)[0]])
        return np.where(np.isnan(self.panel), np.nan, replica)
