"""The scores that need a forecast's paths. They are computed at once, as paths are not kept."""

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.forecast import PriceForecast

DAY_SCORES = ("energy", "variogram", "mean_price", "mean_price_q05", "mean_price_q95")
PATH_SCORES = ("crps", "pit", *DAY_SCORES)
_PATHS_AT_ONCE = 200


def path_scores(
    forecast: PriceForecast, prices: Floats, random: np.random.Generator
) -> dict[str, Floats | float]:
    """Score one day's forecast. The scores of the whole day are NaN if a price is missing."""
    paths, hours = forecast.paths, forecast.periods.hours
    shares = hours / hours.sum()
    low, high = np.quantile(paths @ shares, [0.05, 0.95])
    values = (
        crps(paths, prices),
        pit(paths, prices, random),
        # Periods are weighted by their length, so that hours and quarter-hours score alike.
        energy_score(paths * np.sqrt(hours), prices * np.sqrt(hours)),
        variogram_score(paths, prices),
        float(prices @ shares),
        float(low),
        float(high),
    )
    return dict(zip(PATH_SCORES, values, strict=True))


def crps(paths: Floats, prices: Floats) -> Floats:
    """Return each period's continuous ranked probability score, E|X - y| - E|X - X'| / 2."""
    count = len(paths)
    half_spread = (2 * np.arange(count) + 1 - count) @ np.sort(paths, axis=0) / count**2
    return np.asarray(np.abs(paths - prices).mean(axis=0) - half_spread)


def pit(paths: Floats, prices: Floats, random: np.random.Generator) -> Floats:
    """Return the probability integral transform: each price's rank among the paths, from 0 to 1.

    Ties, as at zero, are broken at random, so it is uniform for a calibrated forecast. It is NaN
    for a point forecast.
    """
    below, tied = (paths < prices).sum(axis=0), (paths == prices).sum(axis=0)
    ranks = (below + random.random(len(prices)) * (tied + 1)) / (len(paths) + 1)
    return np.where(np.isnan(prices) | (len(paths) == 1), np.nan, ranks)


def energy_score(paths: Floats, prices: Floats) -> float:
    """Return the energy score, which extends the CRPS to whole paths by Euclidean distances."""
    errors = paths - prices
    squares, spread = (errors**2).sum(axis=1), 0.0
    for start in range(0, len(paths), _PATHS_AT_ONCE):
        some, rest = slice(start, start + _PATHS_AT_ONCE), slice(start, None)
        distances = squares[some, None] + squares[rest] - 2 * errors[some] @ errors[rest].T
        spread += np.sqrt(np.triu(distances, 1).clip(min=0)).sum()
    return float(np.sqrt(squares).mean() - spread / len(paths) ** 2)


def variogram_score(paths: Floats, prices: Floats) -> float:
    """Return the mean variogram score of order 1/2 (Scheuerer and Hamill, 2015)."""
    by_period = np.ascontiguousarray(paths.T)
    differences = [
        np.sqrt(np.abs(by_period[lag:] - by_period[:-lag])).mean(axis=1)
        - np.sqrt(np.abs(prices[lag:] - prices[:-lag]))
        for lag in range(1, len(prices))
    ]
    return float((np.concatenate(differences) ** 2).mean())
