"""Starting values, and the EM algorithm for a model without moving averages or GARCH."""

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.kernels import kalman_smoother
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.structure import Structure


def starting_values(likelihood: Likelihood, least_variance: float) -> Floats:
    """Start from principal components and their autoregression, rotated to identify the model."""
    structure = likelihood.structure
    r, lags = structure.factors, structure.ar_lags
    days = np.arange(len(likelihood.panel))
    filled = np.array(
        [
            np.interp(days, days[s > 0], y[s > 0])
            for y, s in zip(likelihood.values.T, likelihood.observed.T, strict=True)
        ]
    ).T
    loading = np.linalg.eigh(filled.T @ filled)[1][:, : -r - 1 : -1]
    factors = filled @ loading
    vector = np.zeros(len(structure.free))
    parts = structure.split(vector)
    parts["specific_variance"][:] = np.maximum(
        (filled - factors @ loading.T).var(axis=0), 2 * least_variance
    )
    for _ in range(2):
        lagged = np.hstack(
            [
                *(factors[lags - k : len(days) - k] for k in range(lags + 1)),
                np.ones((len(days) - lags, 1)),
            ]
        )
        moments = lagged.T @ lagged / len(lagged)
        for _ in range(3):
            _update_dynamics(structure, vector, moments)
        rows = _shock_matrix(structure, vector)
        root = np.linalg.cholesky(rows @ moments @ rows.T + least_variance * np.eye(r))
        rotation = root @ np.linalg.qr((loading @ root)[:r].T)[0]
        loading, factors = loading @ rotation, factors @ np.linalg.inv(rotation).T
    parts["loading"][:] = loading
    _update_dynamics(structure, vector, _rotated_moments(moments, np.linalg.inv(rotation)))
    return vector * structure.free


def _rotated_moments(moments: Floats, matrix: Floats) -> Floats:
    rotation = np.eye(len(moments))
    rotation[:-1, :-1] = np.kron(np.eye((len(moments) - 1) // len(matrix)), matrix)
    return np.asarray(rotation @ moments @ rotation.T)


def em_step(likelihood: Likelihood, vector: Floats, least_variance: float) -> tuple[Floats, float]:
    """Take one EM step. Return the new parameters, and the log-likelihood of the old ones.

    That log-likelihood includes the skipped days. The seasonal product makes the dynamics bilinear,
    so the seasonal and regular coefficients are maximised in turn.
    """
    structure, r = likelihood.structure, likelihood.structure.factors
    system, _, run = likelihood.filter(vector, extra_lags=1)
    states, factor_covariance, state_covariance = kalman_smoother(system, run)
    vector = vector.copy()
    parts, free = structure.split(vector), structure.split(structure.free.astype(float))["loading"]

    factors = states[:, :r]
    second = factor_covariance + factors[:, :, None] * factors[:, None]
    squares = (likelihood.observed.T @ second.reshape(-1, r * r)).reshape(-1, r, r)
    squares = squares * free[:, :, None] * free[:, None] + np.eye(r) * (1 - free[:, None])
    products = free * (likelihood.values.T @ factors)
    parts["loading"][:] = np.linalg.solve(squares, products[..., None])[..., 0]
    unexplained = likelihood.squares.sum(axis=0) - (parts["loading"] * products).sum(axis=1)
    parts["specific_variance"][:] = np.maximum(
        unexplained / likelihood.observed.sum(axis=0), 2 * least_variance
    )

    lagged = np.c_[states[1:], np.ones(len(states) - 1)]
    moments = lagged.T @ lagged
    moments[:-1, :-1] += state_covariance
    _update_dynamics(structure, vector, moments)
    return vector, float(run.log_likelihood.sum())


def _shock_matrix(structure: Structure, vector: Floats) -> Floats:
    """Return the matrix that maps today's factors, their lags and a 1 to today's shock."""
    parts, r = structure.split(vector), structure.factors
    transition = structure.transition(parts)[:, : r * structure.ar_lags]
    return np.hstack([np.eye(r), -transition, -parts["constant"][:, None]])


def _update_dynamics(structure: Structure, vector: Floats, moments: Floats) -> None:
    """Update the autoregressions and the constant in `vector` by least squares.

    The shock is linear in each block of coefficients, so finite differences are exact.
    """
    indices = structure.split(np.arange(len(vector), dtype=float))
    for block in ("seasonal_ar", "ar"):
        chosen = np.r_[indices[block].ravel(), indices["constant"]].astype(int)
        if not len(chosen := chosen[structure.free[chosen]]):
            continue
        rows = _shock_matrix(structure, vector)
        moved = [_shock_matrix(structure, vector + (np.arange(len(vector)) == at)) for at in chosen]
        slopes = np.array(moved) - rows
        weighted = (slopes @ moments).reshape(len(chosen), -1)
        normal = weighted @ slopes.reshape(len(chosen), -1).T
        vector[chosen] -= np.linalg.lstsq(normal, weighted @ rows.ravel(), rcond=1e-12)[0]
