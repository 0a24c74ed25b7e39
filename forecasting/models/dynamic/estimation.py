"""Maximum likelihood: EM comes close, and quasi-Newton steps on the exact gradient finish."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.em import em_step, starting_values
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.structure import Structure, Unconstrained

_EM_STEPS = 20
_STEPS_PER_RESTART = 100
# The search has converged when a Newton step would gain about this much log-likelihood at most.
_NEGLIGIBLE_GAIN = 1e-4
_STARTING_ARCH, _STARTING_GARCH = 0.15, 0.7
# No specific variance goes below this share of the mean squared day-to-day change.
_LEAST_VARIANCE_SHARE = 1e-4
# This loss stands in for infinity, which SciPy's line search cannot handle.
_INFEASIBLE_LOSS = 1e30
_LBFGS_MEMORY = 30


@dataclass(frozen=True, eq=False)
class Estimate:
    vector: Floats
    log_likelihood: float
    converged: bool
    em_log_likelihoods: list[float]
    # This is the last matrix from `whitening_at`, which a refit can reuse.
    whitening: Floats


def estimate(structure: Structure, panel: Floats, most_steps: int = 600) -> Estimate:
    """Maximise the likelihood in stages: the autoregression, moving averages and then GARCH."""
    (p, d, _), (big_p, big_d, _) = structure.order, structure.seasonal_order
    homoskedastic = replace(structure, volatility="constant")
    autoregressive = Likelihood(
        replace(homoskedastic, order=(p, d, 0), seasonal_order=(big_p, big_d, 0)), panel
    )
    floor, trace = least_variance(panel), []
    vector = starting_values(autoregressive, floor)
    for _ in range(min(_EM_STEPS, most_steps)):
        vector, log_likelihood = em_step(autoregressive, vector, floor)
        trace.append(log_likelihood)
    found, simpler = maximise(autoregressive, vector, most_steps), autoregressive.structure
    for richer in (homoskedastic, structure):  # Moving averages join first, then GARCH.
        if richer != simpler:
            start, whitening = _start_for_richer(found, simpler, richer, len(panel))
            found = maximise(Likelihood(richer, panel), start, most_steps, whitening)
            simpler = richer
    return replace(
        found, vector=_with_positive_loadings(structure, found.vector), em_log_likelihoods=trace
    )


def _start_for_richer(
    found: Estimate, simpler: Structure, richer: Structure, days: int
) -> tuple[Floats, Floats]:
    """Extend an estimate and its whitening matrix to start a model with more parameters."""
    known = dict(zip(simpler.names, found.vector, strict=True))
    start = np.array([known.get(name, 0.0) for name in richer.names])
    parts = richer.split(start)
    parts["arch"][:], parts["garch"][:] = _STARTING_ARCH, _STARTING_GARCH
    old = np.isin(np.array(richer.names)[richer.free], np.array(simpler.names)[simpler.free])
    whitening = np.eye(len(old)) / np.sqrt(days) * (1 if richer.volatility == "constant" else 4)
    whitening[np.ix_(old, old)] = found.whitening
    return start * richer.free, whitening


def least_variance(panel: Floats) -> float:
    """Return the floor on the specific variances, which keeps every series' weight finite."""
    changes = np.diff(panel, axis=0)
    return _LEAST_VARIANCE_SHARE * max(float(np.mean(changes[np.isfinite(changes)] ** 2)), 1e-8)


def maximise(
    likelihood: Likelihood,
    start: Floats,
    most_steps: int = 600,
    whitening: Floats | None = None,
    *,
    negligible_gain: float = _NEGLIGIBLE_GAIN,
) -> Estimate:
    """Run L-BFGS in whitened coordinates, and restart with a fresh whitening if it stalls."""
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point, tolerance = space.of(start), np.sqrt(2 * negligible_gain)

    def loss(step: Floats, origin: Floats, whitening: Floats) -> tuple[float, Floats]:
        value, slope = _value_and_gradient(likelihood, space, origin + whitening @ step)
        return -value, -slope @ whitening

    for done in range(0, most_steps, _STEPS_PER_RESTART):
        if whitening is None or done:
            whitening = whitening_at(likelihood, space.vector(point))
        options = {
            "maxiter": min(_STEPS_PER_RESTART, most_steps - done),
            "gtol": tolerance / np.sqrt(len(point)),
            "maxcor": _LBFGS_MEMORY,
            "ftol": 0,
        }
        result = scipy.optimize.minimize(
            loss, np.zeros(len(point)), (point, whitening), "L-BFGS-B", True, options=options
        )  # type: ignore[call-overload]
        point = point + whitening @ result.x
        is_feasible = result.fun < _INFEASIBLE_LOSS / 10
        if converged := bool(is_feasible and np.linalg.norm(result.jac) <= tolerance):
            break
    assert whitening is not None
    return Estimate(space.vector(point), -result.fun, converged, [], whitening)


def _value_and_gradient(
    likelihood: Likelihood, space: Unconstrained, point: Floats
) -> tuple[float, Floats]:
    with np.errstate(all="ignore"):  # A trial step may make the filter explode.
        vector = space.vector(point)
        value, gradient = likelihood.with_gradient(vector)
        slope = space.slope(vector, gradient)
    return (
        (value, slope)
        if np.isfinite(value + slope.sum())
        else (-_INFEASIBLE_LOSS, np.zeros(len(point)))
    )


def whitening_at(likelihood: Likelihood, vector: Floats) -> Floats:
    """Return a matrix W that preconditions the search: W' H W is near the identity in size.

    H is the Hessian of the log-likelihood in the unconstrained coordinates.
    """
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point = space.of(vector)
    eigenvalues, eigenvectors = np.linalg.eigh(
        _minus_hessian(likelihood, space, point, np.eye(len(point)), 1e-6)
    )
    return np.asarray(eigenvectors / np.sqrt(np.maximum(np.abs(eigenvalues), 1)))


def _minus_hessian(
    likelihood: Likelihood, space: Unconstrained, point: Floats, axes: Floats, step: float
) -> Floats:
    """Return minus the Hessian along the columns of `axes`, by differences of the gradient."""
    slope = _value_and_gradient(likelihood, space, point)[1]
    moved = [_value_and_gradient(likelihood, space, point + step * axis)[1] for axis in axes.T]
    differences = (slope - np.array(moved)) @ axes / step
    return np.asarray((differences + differences.T) / 2)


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
    inverse = np.linalg.pinv(_minus_hessian(likelihood, space, point, axes, step), 1e-6)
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
