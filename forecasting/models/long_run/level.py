"""The level of prices over months and years, told apart from the seasons and the weather."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from forecasting.common.arrays import Floats

_WEEKS_A_YEAR = 365.2425 / 7
# A week's dearer hours show the level, which the zeros of sunny hours would hide.
_LEVEL_QUANTILE, _LOWEST_SHARE = 0.9, 0.25
_SLOW_WEEKS, _FAST_WEEKS = 520.0, 4.0
_SEASON_SHARPNESS = 2.0
# These are the prior medians of the standard deviations of the slow and the fast part of the level,
# of the season and of a week's noise. They decide where the history is short.
_USUAL_SD, _PRIOR_LOG_SD = np.array([0.25, 0.1, 0.1, 0.07]), 0.5
_VARIANCE_OF_THE_MEAN, _JITTER = 10.0, 1e-9


@dataclass(frozen=True, eq=False)
class Level:
    """A Gaussian process of weekly log prices, whose two autoregressive parts are the level.

    Times are in weeks from the first day to forecast, so those of the past are negative.
    """

    weeks: Floats
    log_prices: Floats
    sd: Floats

    @classmethod
    def of(cls, panel: Floats, sd: Floats | None = None) -> "Level":
        """Describe prices [day, hour]. Without `sd`, take the mode of its posterior."""
        by_week = panel[len(panel) % 7 :].reshape(-1, 7 * 24)
        is_known = np.isfinite(by_week).mean(axis=1) >= 0.5
        upper = np.nanquantile(by_week[is_known], _LEVEL_QUANTILE, axis=1)
        logs = np.log(np.maximum(upper, _LOWEST_SHARE * np.median(np.abs(upper)) or 1.0))
        weeks, logs = (np.arange(-len(by_week), 0) + 0.5)[is_known], logs - logs.mean()
        if sd is not None:
            return cls(weeks, logs, sd)

        def deviance(log_ratios: Floats) -> float:
            prior = float(log_ratios @ log_ratios) / _PRIOR_LOG_SD**2
            return cls(weeks, logs, _USUAL_SD * np.exp(log_ratios))._deviance + prior

        found = scipy.optimize.minimize(
            deviance, np.zeros(4), method="L-BFGS-B", bounds=[(-4, 3)] * 4, tol=1e-5
        )
        return cls(weeks, logs, _USUAL_SD * np.exp(found.x))

    def expected(self, days: Floats) -> Floats:
        """Return the level, relative to the past's usual one, so many days from the first."""
        weights = scipy.linalg.cho_solve(self._factorised, self.log_prices)
        return np.asarray(np.exp(self._covariance((days + 0.5) / 7, self.weeks) @ weights))

    def simulate(self, days: int, paths: int, random: np.random.Generator) -> Floats:
        """Return levels [path, day] whose expectation is `expected`."""
        knots = np.arange(days // 7 + 2, dtype=float)
        across = self._covariance(knots, self.weeks)
        covariance = self._covariance(knots, knots) - across @ scipy.linalg.cho_solve(
            self._factorised, across.T
        )
        root = np.linalg.cholesky(covariance + _JITTER * np.eye(len(knots)))
        # Antithetic pairs keep the seed from moving the mean of a whole year.
        half = random.standard_normal((len(knots), (paths + 1) // 2))
        weekly = np.exp(
            root @ np.hstack([half, -half])[:, :paths] - np.diag(covariance)[:, None] / 2
        )
        ahead = np.arange(days, dtype=float)
        daily = np.array([np.interp(ahead / 7, knots, path) for path in weekly.T])
        return np.asarray(daily * self.expected(ahead))

    def _covariance(self, these: Floats, those: Floats) -> Floats:
        apart, (slow, fast) = np.abs(these[:, None] - those), self.sd[:2] ** 2
        level = slow * np.exp(-apart / _SLOW_WEEKS) + fast * np.exp(-apart / _FAST_WEEKS)
        return np.asarray(_VARIANCE_OF_THE_MEAN + level)

    @cached_property
    def _factorised(self) -> tuple[Floats, bool]:
        weeks, (season, noise) = self.weeks, self.sd[2:] ** 2
        angles = 2 * np.pi * (weeks[:, None] - weeks) / _WEEKS_A_YEAR
        yearly = np.exp(_SEASON_SHARPNESS * (np.cos(angles) - 1))
        others = season * yearly + noise * np.eye(len(weeks))
        return scipy.linalg.cho_factor(self._covariance(weeks, weeks) + others)

    @property
    def _deviance(self) -> float:
        fit = self.log_prices @ scipy.linalg.cho_solve(self._factorised, self.log_prices)
        return float(fit + 2 * np.log(np.diag(self._factorised[0])).sum())
