"""Scaling past forecast errors to today's volatility."""

from collections.abc import Iterator

import numpy as np

from forecasting.common.arrays import Floats

_DECAY = 0.5 ** (1 / 10)  # The half-life is ten days.
# Part of the long-run variance always stays, so that a calm spell cannot close the interval.
_LONG_RUN_SHARE = 0.2
# A spike counts as this many standard deviations, or it would set the volatility for months.
_LARGEST_ERROR_SD = 4.0


def long_run_variance(errors: Floats) -> Floats:
    """Return each hour's mean squared error, which stays positive where the price never moved."""
    return np.asarray(np.maximum((errors**2).mean(axis=0), 1e-30))


def rescaled_errors(errors: Floats, long_run: Floats, days: int) -> Iterator[Floats]:
    """Yield the past `errors` [day, hour] rescaled to the volatility of each coming day.

    That volatility decays from today's to the long-run one. No error grows past the largest of its
    hour, or a spike on a calm day would be multiplied by the volatility that it caused.
    """
    variance = running_variance(errors, long_run)
    standardised = errors / np.sqrt(variance[:-1])
    largest = np.abs(errors).max(axis=0)
    for day in range(days):
        volatility = np.sqrt(long_run + _DECAY**day * (variance[-1] - long_run))
        yield np.clip(volatility * standardised, -largest, largest)


def running_variance(errors: Floats, long_run: Floats) -> Floats:
    """Return the variance [day, hour] expected before each day of `errors`, and after the last."""
    variance = np.empty((len(errors) + 1, len(long_run)))
    variance[0] = recent = long_run
    for day, error in enumerate(errors):
        capped_square = np.minimum(error**2, _LARGEST_ERROR_SD**2 * variance[day])
        recent = _DECAY * recent + (1 - _DECAY) * capped_square
        variance[day + 1] = _LONG_RUN_SHARE * long_run + (1 - _LONG_RUN_SHARE) * recent
    return variance
