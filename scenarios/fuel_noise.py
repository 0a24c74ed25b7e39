"""Draw how far a fuel's and CO2's prices stray from their expected curves."""

import zlib
from dataclasses import dataclass

import numpy as np
import scipy

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError

_WEEKS_A_YEAR, _MOST_WEEKS = 52, 260
# A shock fades with this time constant, as far contracts move less than near ones.
_MEMORY_WEEKS = 104.0


def weekly_returns(daily_prices: Floats) -> Floats | None:
    """Return the changes in the log of the weeks' mean prices, if a year of them is known."""
    weeks = min(len(daily_prices) // 7, _MOST_WEEKS)
    if weeks < _WEEKS_A_YEAR:
        return None
    means = daily_prices[-7 * weeks :].reshape(weeks, 7).mean(axis=1)
    return np.diff(np.log(means)) if means.min() > 0 and np.ptp(means) else None


def correlation_of(returns: Floats | None, others: Floats | None) -> float:
    """Return the correlation of two series' last returns, or 0 if either has none."""
    if returns is None or others is None:
        return 0.0
    common = min(len(returns), len(others))
    covariance = np.cov(returns[-common:], others[-common:])
    return float(covariance[0, 1] / (np.sqrt(covariance[0, 0] * covariance[1, 1]) or 1))


@dataclass(frozen=True, eq=False)
class FuelNoise:
    """Random factors on some paths and days. The same name and seed give the same shocks."""

    probabilities: Floats
    days: int
    seed: int

    def shocks(self, fuel: str | None = None, co2_correlation: float = 0.0) -> Floats:
        """Return standard normal shocks [path, week] of a fuel or, without one, of CO2."""
        random = np.random.default_rng([self.seed, 1, zlib.crc32((fuel or "").encode())])
        own = random.standard_normal((self.days // 7 + 1, len(self.probabilities))).T
        if fuel is None:
            return own
        return np.asarray(co2_correlation * self.shocks() + np.sqrt(1 - co2_correlation**2) * own)

    def factors(self, shocks: Floats, volatility: float | str, returns: Floats | None) -> Floats:
        """Return factors [path, day] whose expectation is exactly 1 on each day.

        The yearly `volatility` is a number, or else that of a GARCH(1,1) of the weekly `returns`.
        """
        if not isinstance(volatility, str):
            steps = volatility / np.sqrt(_WEEKS_A_YEAR) * shocks
        elif returns is None:
            raise InputError(
                '"history" needs a year of positive, changing prices before the first day; give '
                "a file of them as the price, or a number such as 0.4 here"
            )
        else:
            steps = _garch_steps(returns, np.ascontiguousarray(shocks))
        weekly = scipy.signal.lfilter(
            [1], [1, -np.exp(-1 / _MEMORY_WEEKS)], np.pad(steps, ((0, 0), (1, 0)))
        )
        week, part = np.divmod(np.arange(self.days), 7)
        factors = np.exp(weekly[:, week] + part / 7 * np.diff(weekly)[:, week])
        return np.asarray(factors / (self.probabilities @ factors))


def _garch_steps(returns: Floats, shocks: Floats) -> Floats:
    # These import Numba, which is slow to load.
    from forecasting.models.garch.estimation import estimate
    from forecasting.models.garch.filtering import Filtered
    from forecasting.models.garch.mean import Mean
    from forecasting.models.garch.process import Process, Sample
    from forecasting.models.garch.variance import Variance

    scale = returns.std()
    process = Process(Mean(), Variance("sgarch", 1, 1))
    sample = Sample(returns / scale, np.zeros((len(returns), 0)), 0)
    found = estimate(process, sample)
    filtered = Filtered(process, found.point.vector, sample, found.variance_range)
    return np.asarray(scale * shocks * np.sqrt(filtered.variances_ahead(shocks)))
