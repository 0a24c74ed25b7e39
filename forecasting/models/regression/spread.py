"""The delivery day's errors, from a model's past day-ahead errors and the covariates.

A variance that was fitted to years of one-step errors is often too wide or too narrow a whole day
ahead, and does not know that errors grow on days of scarcity and of changing weather.
"""

import numpy as np
import scipy

from forecasting.common.arrays import Floats
from forecasting.models.regression.signals import moving_mean
from forecasting.models.regression.volatility import running_variance

_MOST_DAYS = 728
_SIZE_HALF_LIFE_DAYS, _VOLATILITY_HALF_LIFE_DAYS, _MISSES_HALF_LIFE_DAYS = 20, 10, 30
# An offset keeps errors near zero from dominating the logarithms. It also flattens the regression
# on them, which the gain makes up for.
_OFFSET, _GAIN = 0.3, 1.3
_PENALTY_HOURS = 50.0
_LARGEST_TERM, _LARGEST_LOG_RATIO = 4.0, 1.0
_TAIL = 0.05
_FEWEST_MISSES, _MOST_MISSES = 0.01, 0.5
# Each hour has a level for each weekday, which the errors in sample have already been fitted by.
_FITTED_DAYS, _LEAST_FREEDOM_SHARE = 7, 0.5
_TINY = 1e-12


def delivery_day_errors(
    errors: Floats, of_covariates: Floats, effects: Floats, volatility: Floats | None = None
) -> Floats:
    """Return past `errors` [day, step], each rescaled from its own day to the delivery day.

    The covariates' effect and all `effects` are [day, hour], and the model's own `volatility` is
    [day, step or 1]. These three end a day later than the errors, which may have gaps.
    """
    count = min(len(errors), len(effects) - 1, _MOST_DAYS)
    errors = errors[-count:]
    rows = np.append(np.isfinite(errors).all(axis=1), True)
    errors = errors[rows[:-1]]
    terms = _variance_terms(of_covariates, effects)[-count - 1 :][rows]
    scale = _relative_sizes(errors, terms.repeat(errors.shape[1] // 24, axis=1))
    if volatility is not None:
        own = volatility[-count - 1 :][rows]
        scale *= np.sqrt(own / _earlier_mean(own, _VOLATILITY_HALF_LIFE_DAYS))
    relative = errors / scale[:-1]
    scale *= np.sqrt(running_variance(relative, np.maximum((relative**2).mean(axis=0), _TINY**2)))
    standardised = errors / scale[:-1]
    # As in `rescaled_errors`, a spike must not be multiplied by the volatility that it caused.
    largest = np.abs(errors).max(axis=0)
    return np.asarray(
        np.clip(standardised * scale[-1] * _widening(standardised), -largest, largest)
    )


def with_errors(
    paths: Floats, expected: Floats, errors: Floats, random: np.random.Generator
) -> Floats:
    """Give paths [path, step] the distribution of in-sample `errors` around the `expected` values.

    Each path keeps its rank in each step, and so the model keeps its dependence between steps.
    """
    ranks = paths.argsort(axis=0).argsort(axis=0)
    places = (ranks + random.random((len(paths), 1))) / len(paths) * len(errors)
    chosen = np.take_along_axis(np.sort(errors, axis=0), places.astype(int), axis=0)
    freedom = max(1 - _FITTED_DAYS / len(errors), _LEAST_FREEDOM_SHARE)
    return np.asarray(expected + chosen / freedom)


def _variance_terms(of_covariates: Floats, effects: Floats) -> Floats:
    """Return [day, hour, term]: how high or low the effect is, and how far it moved in a day."""
    sd = of_covariates.std() or effects.std() or 1.0
    level = of_covariates / sd
    change = np.abs(np.diff(effects, axis=0, prepend=effects[:1])) / sd
    of_day = np.broadcast_to(change.mean(axis=1, keepdims=True), change.shape)
    terms = np.maximum(level, 0), np.minimum(level, 0), np.sqrt(change), np.sqrt(of_day)
    return np.stack(terms, axis=-1).clip(-_LARGEST_TERM, _LARGEST_TERM)


def _relative_sizes(errors: Floats, terms: Floats) -> Floats:
    """Return the size [day, step] of an error against recent ones, by a log-linear regression."""
    sizes = np.abs(errors) + _TINY
    logs = np.log(sizes / _earlier_mean(sizes, _SIZE_HALF_LIFE_DAYS) + _OFFSET)
    terms = terms - terms[:-1].mean(axis=0)
    design = terms[:-1].reshape(logs.size, -1)
    gram = design.T @ design + _PENALTY_HOURS * errors.shape[1] / 24 * np.eye(design.shape[1])
    log_ratios = _GAIN * terms @ np.linalg.solve(gram, design.T @ logs.ravel())
    return np.asarray(np.exp(log_ratios.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)))


def _widening(standardised: Floats) -> float:
    """Return the factor by which the 90% interval of recent days fell short, for normal errors."""
    low, high = np.quantile(standardised, [_TAIL, 1 - _TAIL], axis=0)
    if not (moves := high - low > _TINY).any():
        return 1.0
    missed = ((standardised < low) | (standardised > high))[:, moves].mean(axis=1)
    share = moving_mean(missed, _MISSES_HALF_LIFE_DAYS)[-1, 0].clip(_FEWEST_MISSES, _MOST_MISSES)
    return float(scipy.special.ndtri(_TAIL) / scipy.special.ndtri(share / 2))


def _earlier_mean(values: Floats, half_life: float) -> Floats:
    """Average the days before each day. The first has none, so it keeps its own values."""
    return np.vstack([values[:1], moving_mean(values, half_life)[:-1]])
