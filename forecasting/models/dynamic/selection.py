"""Evidence on the number of factors and of unit roots."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.common.arrays import Floats

_FREQUENCIES = 16
_LEAST_SHARE = 0.05
_DICKEY_FULLER_5_PERCENT, _NORMAL_5_PERCENT = -2.86, 1.96
_SIGNIFICANCE_LEVEL = 0.05


def dynamic_eigenvalues(changes: Floats) -> Floats:
    """Return the dynamic eigenvalues of a stationary panel as shares of their sum, largest first.

    They are the eigenvalues of the spectral density, averaged over the frequencies (Forni, Hallin,
    Lippi and Reichlin).
    """
    centred = np.nan_to_num(changes - np.nanmean(changes, axis=0))
    window = max(round(np.sqrt(len(centred)) / 4), 1)
    frequencies = np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES
    density = np.tile((centred.T @ centred).astype(complex), (_FREQUENCIES, 1, 1))
    for lag in range(1, window + 1):
        term = np.exp(-1j * lag * frequencies)[:, None, None] * (centred[lag:].T @ centred[:-lag])
        weight = 1 - lag / (window + 1)  # Bartlett's window
        density += weight * (term + term.conj().swapaxes(1, 2))
    eigenvalues = np.linalg.eigvalsh(density).mean(axis=0)[::-1]
    return np.asarray(eigenvalues / max(eigenvalues.sum(), 1e-300))


def factors_by_eigenvalues(changes: Floats) -> int:
    """Count the dynamic eigenvalues that explain at least 5% of the variance. Return 1 or more."""
    return max(int((dynamic_eigenvalues(changes) >= _LEAST_SHARE).sum()), 1)


def pena_poncela(panel: Floats, lags: int = 5) -> pd.DataFrame:
    """Return the p-values [number of factors, lag] of Peña and Poncela's test.

    It uses the canonical correlations of days a lag apart. With r factors and white specific
    components, all but r of them are zero.
    """
    series, columns = panel.shape[1], {}
    for lag in range(1, lags + 1):
        pairs = np.hstack([panel[lag:], panel[:-lag]])
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        now, before = (np.linalg.qr(side - side.mean(axis=0))[0] for side in np.hsplit(pairs, 2))
        squares = np.linalg.svd(now.T @ before, compute_uv=False)[::-1] ** 2
        statistic = -len(pairs) * np.log1p(-np.minimum(squares, 1 - 1e-12)).cumsum()[::-1]
        columns[f"lag {lag}"] = scipy.special.chdtrc(np.arange(series, 0, -1) ** 2, statistic)
    return pd.DataFrame(columns).rename_axis("factors")


def factors_by_test(p_values: pd.DataFrame) -> list[int]:
    """Return, for each lag, the smallest number of factors that is not rejected."""
    return [int(np.append(p_values[lag] > _SIGNIFICANCE_LEVEL, True).argmax()) for lag in p_values]


class CrossCorrelation(NamedTuple):
    """The share of the pairs of series that are correlated at 5%, and the largest correlation."""

    significant_share: float
    largest: float


def cross_correlation(specifics: Floats, implied: Floats) -> CrossCorrelation:
    """Measure how far the correlations of specific components are from an `implied` covariance.

    Filtering correlates even independent components, since all lose the same estimated factors.
    """
    complete = specifics[np.isfinite(specifics).all(axis=1)]
    pairs = np.triu_indices(len(implied), 1)

    def correlations(covariance: Floats) -> Floats:
        sd = np.sqrt(np.maximum(np.diag(covariance), 1e-100))
        return np.asarray((covariance / np.outer(sd, sd))[pairs])

    excess = np.abs(correlations(np.cov(complete.T)) - correlations(implied))
    is_significant = excess * np.sqrt(len(complete)) > _NORMAL_5_PERCENT
    return CrossCorrelation(float(is_significant.mean()), float(excess.max()))


def unit_root_share(specifics: Floats, lags: int = 7) -> float:
    """Return the share of the series for which a unit root is not rejected at 5%."""
    return float(
        np.mean([dickey_fuller(series, lags) > _DICKEY_FULLER_5_PERCENT for series in specifics.T])
    )


def dickey_fuller(series: Floats, lags: int) -> float:
    """Return the augmented Dickey-Fuller statistic, from a regression with a constant."""
    rows = sliding_window_view(series, lags + 2)
    rows = rows[np.isfinite(rows).all(axis=1)]
    changes = np.diff(rows)
    terms = np.c_[rows[:, -2], changes[:, :-1], np.ones(len(rows))]
    inverse = np.linalg.pinv(terms.T @ terms)
    coefficients = inverse @ terms.T @ changes[:, -1]
    variance = ((changes[:, -1] - terms @ coefficients) ** 2).sum() / max(
        len(rows) - terms.shape[1], 1
    )
    standard_error = np.sqrt(variance * inverse[0, 0])
    return float(coefficients[0] / standard_error) if standard_error > 1e-12 else -np.inf
