"""Maximum likelihood through a model's special cases, and its standard errors.

EM comes close to the maximum of the simplest case, and quasi-Newton steps do the rest.
"""

from dataclasses import replace

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.em import em_step, starting_values
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.nesting import embedded, nested_in
from forecasting.models.dynamic.optimiser import (
    NEGLIGIBLE_GAIN,
    Estimate,
    least_variance,
    maximise,
    minus_hessian,
    whitening_at,
)
from forecasting.models.dynamic.structure import Structure, Unconstrained

_EM_STEPS = 20
_STARTING_ARCH, _STARTING_GARCH = 0.15, 0.7
# The GARCH coordinates have about this many times the standard errors of the dynamics.
_GARCH_SCALE = 4
_NUDGE = 0.01
# A model with a factor less gets a few EM steps, and a full fit unless it then trails by this much
# log-likelihood, both in all and by day.
_ROUGH_EM_STEPS, _FACTOR_LEAD, _FACTOR_LEAD_A_DAY = 5, 100.0, 1.5
# ARCH is fitted to within the first gain, and in full unless GARCH then leads by the second.
_ROUGH_GAIN, _GARCH_LEAD = 1.0, 10.0


def estimate(structure: Structure, panel: Floats, most_steps: int = 600) -> Estimate:
    """Maximise the likelihood, to no less than that of any special case."""
    found = _Estimator(panel, most_steps).best(structure)
    return replace(found, vector=_with_positive_loadings(structure, found.vector))


class _Estimator:
    """Fits structures to one panel, so that none ends below a structure that is nested in it.

    A fit includes those of its special cases, and searches on from any that it has not beaten. They
    are the same searches as when a special case is fitted by itself.
    """

    def __init__(self, panel: Floats, most_steps: int) -> None:
        self._panel, self._most_steps = panel, most_steps
        self._found: dict[Structure, Estimate] = {}
        self._leads: dict[Structure, float] = {}

    def best(self, structure: Structure) -> Estimate:
        if structure not in self._found:
            found = self._found[structure] = self._first_search(structure, NEGLIGIBLE_GAIN)
            rivals = nested_in(structure)
            if structure.volatility == "garch" and self._is_far_ahead_of_arch(structure):
                rivals.remove(replace(structure, volatility="arch"))
            if structure.factors > 1 and not self._is_far_ahead_of_fewer_factors(structure):
                rivals.append(replace(structure, factors=structure.factors - 1))
            for smaller in rivals:
                if self.best(smaller).log_likelihood > found.log_likelihood:
                    further = self._no_worse_than(smaller, structure)
                    found = replace(further, em_log_likelihoods=found.em_log_likelihoods)
            self._found[structure] = found
        return self._found[structure]

    def _first_search(self, structure: Structure, gain: float) -> Estimate:
        """Search from the maximum of a special case, or from the end of EM if there is none."""
        likelihood = Likelihood(structure, self._panel)
        if not (special_cases := nested_in(structure)):
            vector, trace = self._em(likelihood, _EM_STEPS)
            return replace(maximise(likelihood, vector, self._most_steps), em_log_likelihoods=trace)
        found = self.best(smaller := special_cases[0])
        start = embedded(found.vector, smaller, structure)
        names = np.array(structure.names)[structure.free]
        is_old, scale = np.isin(names, np.array(smaller.names)[smaller.free]), 1
        if structure.volatility != smaller.volatility:
            parts, scale = structure.split(start), _GARCH_SCALE
            parts["arch"][:], parts["garch"][:] = _STARTING_ARCH, _STARTING_GARCH
        whitening = np.eye(len(names)) * scale / np.sqrt(len(self._panel))
        whitening[np.ix_(is_old, is_old)] = found.whitening
        further = maximise(
            likelihood, start * structure.free, self._most_steps, whitening, negligible_gain=gain
        )
        return replace(further, em_log_likelihoods=found.em_log_likelihoods)

    def _em(self, likelihood: Likelihood, steps: int) -> tuple[Floats, list[float]]:
        floor = least_variance(self._panel)
        vector, trace = starting_values(likelihood, floor), []
        for _ in range(min(steps, self._most_steps)):
            vector, log_likelihood = em_step(likelihood, vector, floor)
            trace.append(log_likelihood)
        return vector, trace

    def _no_worse_than(self, smaller: Structure, structure: Structure) -> Estimate:
        """Search from beside the maximum of a special case, and keep that if it stays higher."""
        nested = self.best(smaller)
        vector = embedded(nested.vector, smaller, structure)
        # At zero, a factor's loadings and the GARCH terms have no slope for a search to follow.
        nudged = np.where(vector == 0, _NUDGE, vector) * structure.free
        further = maximise(Likelihood(structure, self._panel), nudged, self._most_steps)
        if further.log_likelihood >= nested.log_likelihood:
            return further
        converged = nested.converged and further.converged
        return replace(nested, vector=vector, converged=converged, whitening=further.whitening)

    def _is_far_ahead_of_arch(self, structure: Structure) -> bool:
        plain = replace(structure, constant=False)
        if plain not in self._leads:
            rough = self._first_search(replace(plain, volatility="arch"), _ROUGH_GAIN)
            self._leads[plain] = self.best(plain).log_likelihood - rough.log_likelihood
        return self._leads[plain] > _GARCH_LEAD

    def _is_far_ahead_of_fewer_factors(self, structure: Structure) -> bool:
        plain = structure
        while special_cases := nested_in(plain):
            plain = special_cases[0]
        if plain not in self._leads:
            fewer = Likelihood(replace(plain, factors=plain.factors - 1), self._panel)
            rough = fewer.by_day(self._em(fewer, _ROUGH_EM_STEPS)[0]).sum()
            self._leads[plain] = self.best(plain).log_likelihood - rough
        return self._leads[plain] > max(_FACTOR_LEAD, _FACTOR_LEAD_A_DAY * len(self._panel))


def standard_errors(likelihood: Likelihood, vector: Floats) -> Floats:
    """Return Bollerslev and Wooldridge's sandwich standard errors, robust to non-normal shocks.

    Trending factors make some curvatures millions of times larger than others, so the finite
    differences are taken in whitened coordinates.
    """
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point, axes, step = space.of(vector), whitening_at(likelihood, vector), 1e-3
    centre = space.vector(point)
    vectors = np.array([space.vector(point + step * axis) for axis in axes.T])
    moved = np.array([likelihood.by_day(each) for each in vectors])
    scores = (moved - likelihood.by_day(centre)) / step
    inverse = np.linalg.pinv(minus_hessian(likelihood, space, point, axes, step), 1e-6)
    return np.asarray(np.linalg.norm((vectors - centre).T / step @ inverse @ scores, axis=1))


def _with_positive_loadings(structure: Structure, vector: Floats) -> Floats:
    """Fix each factor's arbitrary sign by making its largest loading positive."""
    loading = structure.split(vector)["loading"]
    return with_signs(
        structure,
        vector,
        np.sign(loading[np.abs(loading).argmax(axis=0), range(structure.factors)]),
    )


def with_signs(structure: Structure, vector: Floats, signs: Floats) -> Floats:
    """Return the equivalent parameters in which the factors with a negative sign are flipped."""
    vector, signs = vector.copy(), np.where(signs < 0, -1, 1)
    for name, part in structure.split(vector).items():
        if name in ("loading", "constant"):
            part *= signs
        elif part.ndim == 3:
            part *= np.outer(signs, signs)
    return vector + 0.0
