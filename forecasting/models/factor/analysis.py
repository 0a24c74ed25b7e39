"""Maximum-likelihood factor analysis: covariance = loadings loadings' + diag(specific)."""

from dataclasses import dataclass

import numpy as np
import scipy

from forecasting.common.arrays import Floats

# A series that the factors explain fully (a Heywood case) would get an infinite weight.
_LEAST_UNIQUENESS = 0.005
_CONVERGED_GRADIENT = 1e-3
_MOST_VARIMAX_ITERATIONS = 500


@dataclass(frozen=True, eq=False)
class FactorAnalysis:
    """The estimates, in the units of the data. A constant series has zero loadings and weights.

    The field names are keys of saved models.
    """

    loadings: Floats  # [series, factor], varimax-rotated, the largest factor first
    specific_variances: Floats
    score_weights: Floats  # [series, factor]: Bartlett's scores are the data times these
    eigenvalues: Floats  # Those of the correlation matrix, the largest first.
    log_likelihood: float
    converged: bool

    @property
    def factors(self) -> int:
        return int(self.loadings.shape[1])


def most_factors(series: int) -> int:
    """Return Ledermann's bound. More factors would have more parameters than the covariance."""
    return int((2 * series + 1 - np.sqrt(8 * series + 1)) / 2)


def analyse_factors(data: Floats, factors: int | None = None) -> FactorAnalysis:
    """Fit data [observation, series], by default with a factor for each eigenvalue above 1."""
    sd = data.std(axis=0)
    varies = sd > 1e-9 * sd.max()
    standard = (data - data.mean(axis=0))[:, varies] / sd[varies]
    correlation = standard.T @ standard / len(data)
    eigenvalues = np.linalg.eigvalsh(correlation)[::-1]
    if factors is None:
        factors = min(int((eigenvalues > 1).sum()), most_factors(len(correlation)))
    factors = min(factors, len(correlation))

    uniqueness, discrepancy, converged = _estimate_uniqueness(correlation, factors)
    rotated = _varimax(_loadings_given(uniqueness, correlation, factors))
    weighted = rotated / uniqueness[:, None]
    loadings, weights = np.zeros((2, len(sd), factors))
    loadings[varies] = rotated * sd[varies, None]
    weights[varies] = weighted @ np.linalg.pinv(rotated.T @ weighted) / sd[varies, None]
    specific = np.zeros(len(sd))
    specific[varies] = uniqueness * sd[varies] ** 2
    constant = np.log(2 * np.pi * sd[varies] ** 2).sum()
    log_likelihood = float(-len(data) / 2 * (discrepancy + constant))
    return FactorAnalysis(loadings, specific, weights, eigenvalues, log_likelihood, converged)


def _estimate_uniqueness(correlation: Floats, factors: int) -> tuple[Floats, float, bool]:
    """Return the specific variances' shares, the discrepancy, and whether the search converged."""
    if not factors:
        return np.ones(len(correlation)), len(correlation), True
    lowest = np.log(_LEAST_UNIQUENESS)
    regularised = correlation + _LEAST_UNIQUENESS * np.eye(len(correlation))
    unexplained = 1 / np.diag(np.linalg.inv(regularised))
    # The likelihood has local maxima, and no one start finds the best on all markets.
    starts = [unexplained, np.full_like(unexplained, 0.5), np.full_like(unexplained, 0.05)]
    best = min(
        (
            scipy.optimize.minimize(
                _discrepancy,
                np.log(np.clip(start, _LEAST_UNIQUENESS, 1)),
                args=(correlation, factors),
                jac=True,
                method="L-BFGS-B",
                bounds=[(lowest, 0.0)] * len(start),
                options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 1000},
            )
            for start in starts
        ),
        key=lambda result: result.fun,
    )
    step_within_bounds = np.clip(best.x - best.jac, lowest, 0) - best.x
    return (
        np.exp(best.x),
        float(best.fun),
        bool(np.abs(step_within_bounds).max() < _CONVERGED_GRADIENT),
    )


def _discrepancy(log_uniqueness: Floats, correlation: Floats, factors: int) -> tuple[float, Floats]:
    """Return log det(Sigma) + tr(inv(Sigma) S) at the best loadings, and its gradient."""
    values, vectors = _scaled_spectrum(np.exp(log_uniqueness), correlation)
    fitted = np.ones_like(values)
    fitted[:factors] = np.maximum(values[:factors], 1)
    discrepancy = log_uniqueness.sum() + (np.log(fitted) + values / fitted).sum()
    return float(discrepancy), vectors**2 @ (1 - values / fitted)


def _scaled_spectrum(uniqueness: Floats, correlation: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(correlation / np.sqrt(np.outer(uniqueness, uniqueness)))
    return values[::-1], vectors[:, ::-1]


def _loadings_given(uniqueness: Floats, correlation: Floats, factors: int) -> Floats:
    values, vectors = _scaled_spectrum(uniqueness, correlation)
    lengths = np.sqrt(np.maximum(values[:factors] - 1, 0))
    return np.asarray(np.sqrt(uniqueness)[:, None] * vectors[:, :factors] * lengths)


def _varimax(loadings: Floats) -> Floats:
    """Rotate so that each factor loads on its own hours. Forecasts do not depend on this."""
    if not loadings.size:
        return loadings
    rotated = loadings
    for _ in range(_MOST_VARIMAX_ITERATIONS):
        left, _, right = np.linalg.svd(
            loadings.T @ (rotated**3 - rotated * (rotated**2).mean(axis=0))
        )
        previous, rotated = rotated, loadings @ left @ right
        if np.abs(rotated - previous).max() < 1e-9:
            break
    rotated = rotated * np.where(rotated.sum(axis=0) < 0, -1.0, 1.0)
    return rotated[:, np.argsort(-(rotated**2).sum(axis=0))]
