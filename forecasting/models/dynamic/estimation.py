"""Maximum likelihood: EM comes close, and quasi-Newton steps on the exact gradient finish."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.em import em_step, first_guess
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.structure import Structure, Unconstrained

_EM_STEPS = 20
_STEPS_A_ROUND = 100
# Converged when a Newton step would raise the log-likelihood by about this much at most.
_NEGLIGIBLE_GAIN = 1e-4
_FIRST_ARCH, _FIRST_GARCH = 0.15, 0.7


@dataclass(frozen=True, eq=False)
class Estimate:
    vector: Floats
    log_likelihood: float
    converged: bool
    em_log_likelihoods: list[float]
    # Takes steps of similar curvature to the unconstrained coordinates; a refit can reuse it.
    whitening: Floats


def estimate(structure: Structure, panel: Floats, most_steps: int = 600) -> Estimate:
    (p, d, _), (big_p, big_d, _) = structure.order, structure.seasonal_order
    steady = replace(structure, volatility="constant")
    plain = Likelihood(replace(steady, order=(p, d, 0), seasonal_order=(big_p, big_d, 0)), panel)
    floor, trace = least_variance(panel), []
    vector = first_guess(plain, floor)
    for _ in range(min(_EM_STEPS, most_steps)):
        vector, log_likelihood = em_step(plain, vector, floor)
        trace.append(log_likelihood)
    found, simpler = maximise(plain, vector, most_steps), plain.structure
    for richer in (steady, structure):  # Moving averages join first, then GARCH.
        if richer != simpler:
            start, whitening = _extended(found, simpler, richer, len(panel))
            found = maximise(Likelihood(richer, panel), start, most_steps, whitening)
            simpler = richer
    return replace(
        found, vector=_with_positive_loadings(structure, found.vector), em_log_likelihoods=trace
    )


def _extended(
    found: Estimate, simpler: Structure, richer: Structure, days: int
) -> tuple[Floats, Floats]:
    """A start and a whitening for a model with more parameters."""
    known = dict(zip(simpler.names, found.vector, strict=True))
    start = np.array([known.get(name, 0.0) for name in richer.names])
    parts = richer.split(start)
    parts["arch"][:], parts["garch"][:] = _FIRST_ARCH, _FIRST_GARCH
    old = np.isin(np.array(richer.names)[richer.free], np.array(simpler.names)[simpler.free])
    whitening = np.eye(len(old)) / np.sqrt(days) * (1 if richer.volatility == "constant" else 4)
    whitening[np.ix_(old, old)] = found.whitening
    return start * richer.free, whitening


def least_variance(panel: Floats) -> float:
    """No series is explained so well that it would get an infinite weight."""
    changes = np.diff(panel, axis=0)
    return 1e-4 * max(float(np.mean(changes[np.isfinite(changes)] ** 2)), 1e-8)


def maximise(
    likelihood: Likelihood,
    start: Floats,
    most_steps: int = 600,
    whitening: Floats | None = None,
    *,
    negligible_gain: float = _NEGLIGIBLE_GAIN,
) -> Estimate:
    """BFGS in whitened coordinates, which are renewed whenever it stalls."""
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point, tolerance = space.of(start), np.sqrt(2 * negligible_gain)

    def loss(step: Floats, origin: Floats, whitening: Floats) -> tuple[float, Floats]:
        value, slope = _value_and_slope(likelihood, space, origin + whitening @ step)
        return -value, -slope @ whitening

    for done in range(0, most_steps, _STEPS_A_ROUND):
        if whitening is None or done:
            whitening = whitening_at(likelihood, space.vector(point))
        options = {
            "maxiter": min(_STEPS_A_ROUND, most_steps - done),
            "gtol": tolerance / np.sqrt(len(point)),
            "maxcor": 30,
            "ftol": 0,
        }
        result = minimize(
            loss, np.zeros(len(point)), (point, whitening), "L-BFGS-B", True, options=options
        )  # type: ignore[call-overload]
        point = point + whitening @ result.x
        if converged := bool(result.fun < 1e29 and np.linalg.norm(result.jac) <= tolerance):
            break
    assert whitening is not None
    return Estimate(space.vector(point), -result.fun, converged, [], whitening)


def _value_and_slope(
    likelihood: Likelihood, space: Unconstrained, point: Floats
) -> tuple[float, Floats]:
    with np.errstate(all="ignore"):  # A trial step may make the filter explode.
        vector = space.vector(point)
        value, gradient = likelihood.with_gradient(vector)
        slope = space.slope(vector, gradient)
    return (value, slope) if np.isfinite(value + slope.sum()) else (-1e30, np.zeros(len(point)))


def whitening_at(likelihood: Likelihood, vector: Floats) -> Floats:
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point = space.of(vector)
    sizes, directions = np.linalg.eigh(
        _curvature(likelihood, space, point, np.eye(len(point)), 1e-6)
    )
    return np.asarray(directions / np.sqrt(np.maximum(np.abs(sizes), 1)))


def _curvature(
    likelihood: Likelihood, space: Unconstrained, point: Floats, axes: Floats, step: float
) -> Floats:
    """Minus the Hessian along the columns of `axes`, from differences of the exact gradient."""
    slope = _value_and_slope(likelihood, space, point)[1]
    moved = [_value_and_slope(likelihood, space, point + step * axis)[1] for axis in axes.T]
    differences = (slope - np.array(moved)) @ axes / step
    return np.asarray((differences + differences.T) / 2)


def standard_errors(likelihood: Likelihood, vector: Floats) -> Floats:
    """Bollerslev and Wooldridge's sandwich, which holds also where shocks are not Gaussian.

    Trending factors make some curvatures millions of times others, so it works in whitened steps.
    """
    space = Unconstrained(likelihood.structure, least_variance(likelihood.panel))
    point, axes, step = space.of(vector), whitening_at(likelihood, vector), 1e-3
    centre = space.vector(point)
    vectors = np.array([space.vector(point + step * axis) for axis in axes.T])
    moved = np.array([likelihood.by_day(each) for each in vectors])
    scores = (moved - likelihood.by_day(centre)) / step
    inverse = np.linalg.pinv(_curvature(likelihood, space, point, axes, step), 1e-6)
    return np.asarray(np.linalg.norm((vectors - centre).T / step @ inverse @ scores, axis=1))


def _with_positive_loadings(structure: Structure, vector: Floats) -> Floats:
    """A factor's sign is arbitrary. Its largest loading is made positive."""
    loading = structure.split(vector)["loading"]
    return with_signs(
        structure,
        vector,
        np.sign(loading[np.abs(loading).argmax(axis=0), range(structure.factors)]),
    )


def with_signs(structure: Structure, vector: Floats, signs: Floats) -> Floats:
    vector, signs = vector.copy(), np.where(signs < 0, -1, 1)
    for name, part in structure.split(vector).items():
        if name in ("loading", "constant"):
            part *= signs
        elif part.ndim == 3:
            part *= np.outer(signs, signs)
    return vector + 0.0
