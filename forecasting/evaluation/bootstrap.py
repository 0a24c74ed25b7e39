"""The circular block bootstrap of daily figures, with a correction for few blocks."""

import numpy as np
import scipy

from forecasting.common.arrays import Floats

RESAMPLES = 2000


def resampled_sums(daily: Floats, length: int) -> Floats:
    """Return the sums [resample, ...] of values [day, ...] drawn in blocks of `length` days."""
    count = len(daily)
    sums = np.concatenate([np.zeros_like(daily[:1]), daily, daily]).cumsum(axis=0)
    lengths = np.diff(np.r_[0:count:length, count])
    starts = np.random.default_rng(0).integers(count, size=(RESAMPLES, len(lengths)))
    return np.asarray((sums[starts + lengths] - sums[starts]).sum(axis=1))


def widening(blocks: float, probability: float) -> float:
    """Return the factor by which a resampled quantile lies too near the centre.

    The spread of a few blocks about their own mean is too small on average, and is itself
    uncertain. So a standardised sum follows a scaled Student's t, where the bootstrap takes it for
    normal. The factor tends to 1 as the blocks grow in number.
    """
    freedom, shrinkage = _student(blocks)
    return float(
        scipy.special.stdtrit(freedom, probability) / scipy.special.ndtri(probability) / shrinkage
    )


def normal_score(statistic: float, blocks: float) -> float:
    """Shrink a positive standardised sum by as much as `widening` would widen its quantile."""
    freedom, shrinkage = _student(blocks)
    return float(-scipy.special.ndtri(scipy.special.stdtr(freedom, -statistic * shrinkage)))


def _student(blocks: float) -> tuple[float, float]:
    # Overlapping blocks give half as many degrees of freedom again as separate ones would.
    return 1.5 * (blocks - 1), (1 - 1 / blocks) ** 0.5
